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
use crate::{Axis, Problem, Screen};

/// A descent's growth is reviewed after so many of its results, and so many more for each variable.
const WINDOW: [usize; 2] = [20, 4];
/// As the main descent's growth falls from this share to nothing, restarts get up to the second
/// share of the plans.
const MAIN_STALLS: f64 = 0.015;
const MOST_GIVEN: f64 = 0.75;
/// A restart ends when it grows by less than this.
const RESTART_STALLS: f64 = 0.04;
/// The first draws of a restart are between these multiples of the first spread.
const WIDTHS: [f64; 2] = [0.12, 0.6];
/// If less than this share of the results has worked, restarts keep near the user's guess.
const FRIENDLY: f64 = 0.75;
/// Until a restart has had a success, one in so many of its points is the main descent's. So a
/// large round does not fail whole, which would give up the run.
const SAFE_SHARE: usize = 32;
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
        if is_restart && self.restart.as_ref().is_some_and(|own| own.success_rate() == 0.0) {
            self.mix_in_safe_points(&mut points, allowed, random);
        }
        points
    }

    fn mix_in_safe_points(
        &mut self,
        points: &mut [Vec<f64>],
        allowed: &Allowed,
        random: &mut Random,
    ) {
        let variation = Variation::new(allowed);
        for place in (SAFE_SHARE - 1..points.len()).step_by(SAFE_SHARE) {
            let is_new =
                |own: &[f64]| !allowed.is_known(own) && !self.authors.contains_key(&hash(own));
            if let Some(point) = self.main.draw(&variation, is_new, random) {
                self.authors.insert(hash(&point), (self.updates, false));
                points[place] = point;
            }
        }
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
        let window = WINDOW[0] + WINDOW[1] * dimension;
        let mut is_due = self.main.growth.results >= window;
        if let Some(restart) = self.restart.as_mut().filter(|own| own.growth.results >= window) {
            restart.growth.review(restart.front(&problem.axes, allowed), &self.main.growth.front);
            let is_over = match restart.growth.share {
                Some(share) => share < RESTART_STALLS,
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
        let stall = self.main.growth.share.map_or(0.0, |share| 1.0 - share / MAIN_STALLS);
        self.owed += stall.clamp(0.0, MOST_GIVEN);
        if self.owed < 1.0 {
            return Vec::new();
        }
        self.owed -= 1.0;
        let restart = self.restart.get_or_insert_with(|| {
            let is_friendly = self.main.success_rate() >= FRIENDLY;
            let roams = |index: usize| {
                let Axis { lower, upper, .. } = problem.axes[index];
                is_friendly && lower.is_finite() && upper.is_finite()
            };
            let width = WIDTHS[0] * libm::pow(WIDTHS[1] / WIDTHS[0], random.uniform());
            self.main.restart(Variation::new(allowed).origin(roams, width, random))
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
