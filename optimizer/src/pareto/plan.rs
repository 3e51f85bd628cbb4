//! The slow part. The *main* descent knows every result. As its gains dwindle, it gives plans away
//! to a *restart*, which knows only its own results, and so may settle in another basin.
//!
//! The constants were tuned on pairs of bbob functions, on instances that `bench/fronts.py` does not use.

use std::collections::{BTreeMap, BTreeSet};

use super::archive::Trial;
use super::descent::{Descent, Order};
use super::variation::Variation;
use crate::allowed::Allowed;
use crate::random::Random;
use crate::saved::{self, stored_as};
use crate::{Problem, Screen};

fn t(name: &str, default: f64) -> f64 {
    std::env::var(name).map_or(default, |own| own.parse().unwrap())
}

/// A restart that has found nothing feasible ends after so many reviews.
const FRUITLESS_REVIEWS: u64 = 3;

#[derive(Clone)]
pub(super) struct Knowledge {
    pub updates: u64,
    pub main: Descent,
    restart: Option<Descent>,
    /// The plans that restarts have earned and not had.
    owed: f64,
    /// By its hash, each point that may still bring a result: the update that planned it, and
    /// whether the restart did.
    authors: BTreeMap<u64, (u64, bool)>,
    /// A point that the screen allowed at the last update, which is empty without constraints on
    /// inputs. `None` until there is one.
    pub anchor: Option<Vec<f64>>,
}

pub(super) struct Task {
    pub news: Vec<Trial>,
    /// The candidates whose results are still to come, oldest first.
    pub running: Vec<Vec<f64>>,
    pub wanted: usize,
}

impl Knowledge {
    pub fn new(problem: &Problem, goals: usize) -> Self {
        Self {
            updates: 0,
            main: Descent::new(problem, goals),
            restart: None,
            owed: 0.0,
            authors: BTreeMap::new(),
            anchor: None,
        }
    }

    /// Takes in the news. Returns up to the wanted number of new points, the best first.
    pub fn plan(
        &mut self,
        problem: &Problem,
        task: &Task,
        screen: &dyn Screen,
        random: &mut Random,
    ) -> Vec<Vec<f64>> {
        self.updates += 1;
        self.take_in(problem, task);
        let anchor = self.anchor.take().unwrap_or_default();
        let Some(allowed) = &Allowed::new(screen, &problem.axes, &anchor, random) else {
            return Vec::new();
        };
        self.anchor = Some(allowed.anchor().to_vec());
        self.review(problem, allowed);

        let order =
            Order { running: &task.running, wanted: task.wanted, has_news: !task.news.is_empty() };
        let mut points = self.plan_restart(problem, order, allowed, random);
        let is_restart = points.len() == task.wanted;
        if !is_restart {
            points = self.main.plan(&problem.axes, order, allowed, random);
        }
        self.authors.extend(points.iter().map(|own| (hash(own), (self.updates, is_restart))));
        points
    }

    fn take_in(&mut self, problem: &Problem, task: &Task) {
        for trial in &task.news {
            self.main.add(trial, &problem.axes);
            match (self.authors.remove(&hash(&trial.point)), &mut self.restart) {
                (Some((_, true)), Some(restart)) => {
                    restart.add(trial, &problem.axes);
                    restart.growth.results += 1;
                }
                (Some(_), _) => self.main.growth.results += 1,
                (None, _) => {}
            }
        }
        // The last plan is proposed from until this update ends.
        let running = BTreeSet::from_iter(task.running.iter().map(|own| hash(own)));
        self.authors
            .retain(|own, (update, _)| *update + 1 == self.updates || running.contains(own));
    }

    fn review(&mut self, problem: &Problem, allowed: &Allowed) {
        let dimension = Variation::new(allowed).dimension();
        let window = (t("W0", 20.0) + t("W1", 4.0) * dimension as f64) as usize;
        let mut is_due = self.main.growth.results >= window;
        if let Some(restart) = self.restart.as_mut().filter(|own| own.growth.results >= window) {
            restart.growth.review(restart.front(&problem.axes, allowed), &self.main.growth.front);
            let is_over = match restart.growth.share {
                Some(share) => share < t("RSTALL", 0.04),
                None => restart.growth.reviews >= FRUITLESS_REVIEWS,
            };
            if is_over {
                self.end_restart();
                is_due = true;
            }
        }
        if is_due {
            let front = self.main.front(&problem.axes, allowed);
            self.main.growth.review(front, &[]);
        }
    }

    fn end_restart(&mut self) {
        self.restart = None;
        self.authors.retain(|_, (_, is_restart)| !*is_restart);
    }

    /// Empty unless it is a restart's turn. One that finds too few new points ends.
    fn plan_restart(
        &mut self,
        problem: &Problem,
        order: Order<'_>,
        allowed: &Allowed,
        random: &mut Random,
    ) -> Vec<Vec<f64>> {
        let stall = self.main.growth.share.map_or(0.0, |share| 1.0 - share / t("STALL", 0.03));
        self.owed += stall.clamp(0.0, t("MOST", 0.75));
        if self.owed < 1.0 {
            return Vec::new();
        }
        self.owed -= 1.0;
        let restart = self.restart.get_or_insert_with(|| {
            let centre = Variation::new(allowed).scatter(&[], t("CENTRE", 1.0), random);
            self.main
                .restart(centre, t("WIDE", 0.6) * libm::pow(t("NARROW", 0.2), random.uniform()))
        });
        let points = restart.plan(&problem.axes, order, allowed, random);
        if points.len() < order.wanted {
            self.end_restart();
        }
        points
    }
}

/// Two points with one hash would only give a result to the wrong descent.
fn hash(point: &[f64]) -> u64 {
    let mix = |hash: u64, x: &f64| {
        (hash.rotate_left(27) ^ x.to_bits()).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    };
    point.iter().fold(0, mix)
}

stored_as!(Knowledge => saved::pareto::Knowledge { updates, main, restart, owed, authors, anchor });
stored_as!(Task => saved::pareto::Task { news, running, wanted });
