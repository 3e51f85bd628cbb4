//! The slow part. The *main* descent knows every result. As its gains dwindle, it gives plans away
//! to a *restart*, which knows only its own results, and so may settle in another basin.
//!
//! The constants were tuned on pairs of bbob functions, on instances that `bench/fronts.py` does not use.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::descent::{Descent, Request};
use crate::allowed::Allowed;
use crate::generators::outlook::Outcome;
use crate::generators::outlook::variation::Variation;
use crate::math::random::Random;
use crate::problem::{Axis, Problem, fingerprint};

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
const AMPLE_SUCCESS: f64 = 0.75;
/// Until a restart has had a success, one in so many of its points is the main descent's. So a
/// large round does not fail whole, which would give up the run.
const SAFE_SHARE: usize = 32;
/// A restart that has found nothing feasible ends after so many reviews.
const FRUITLESS_REVIEWS: u64 = 3;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Descents {
    updates: u64,
    pub main: Descent,
    restart: Option<Descent>,
    /// The plans that restarts have earned and not had.
    owed: f64,
    /// By its fingerprint, each point that may still bring a result: the update that planned it, and
    /// whether the restart did.
    planners: BTreeMap<u64, (u64, bool)>,
}

impl Descents {
    pub fn new(problem: &Problem, goals: usize) -> Self {
        Self { main: Descent::new(problem, goals), ..Self::default() }
    }

    /// Takes in the results. Returns up to the wanted number of new points, the best first.
    pub fn plan(
        &mut self,
        results: &[Outcome],
        request: Request,
        random: &mut Random,
    ) -> Vec<Vec<f64>> {
        self.updates += 1;
        self.take_in(results, request);
        self.review(request);

        let mut points = self.plan_restart(request, random);
        let is_restart = points.len() == request.wanted;
        if !is_restart {
            points = self.main.plan(request, random);
        }
        self.planners
            .extend(points.iter().map(|point| (fingerprint(point), (self.updates, is_restart))));
        if is_restart && self.restart.as_ref().is_some_and(|restart| restart.success_rate() == 0.0)
        {
            self.mix_in_safe_points(&mut points, request.allowed, random);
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
            let is_new = |point: &[f64]| {
                !allowed.is_known(point) && !self.planners.contains_key(&fingerprint(point))
            };
            if let Some(point) = self.main.draw(&variation, is_new, random) {
                self.planners.insert(fingerprint(&point), (self.updates, false));
                points[place] = point;
            }
        }
    }

    fn take_in(&mut self, results: &[Outcome], Request { axes, running, .. }: Request) {
        for trial in results {
            self.main.add(trial, axes);
            match (self.planners.remove(&fingerprint(&trial.point)), &mut self.restart) {
                (Some((_, true)), Some(restart)) => {
                    restart.add(trial, axes);
                    restart.growth.results += 1;
                }
                (Some(_), _) => self.main.growth.results += 1,
                (None, _) => {}
            }
        }
        // The last plan is proposed from until this update ends.
        let running = BTreeSet::from_iter(running.iter().map(fingerprint));
        self.planners
            .retain(|key, (update, _)| *update + 1 == self.updates || running.contains(key));
    }

    fn review(&mut self, Request { axes, allowed, .. }: Request) {
        let dimension = Variation::new(allowed).dimension();
        let window = WINDOW[0] + WINDOW[1] * dimension;
        let mut is_due = self.main.growth.results >= window;
        if let Some(restart) =
            self.restart.as_mut().filter(|restart| restart.growth.results >= window)
        {
            restart.growth.review(restart.front(axes, allowed), &self.main.growth.front);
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
            let front = self.main.front(axes, allowed);
            self.main.growth.review(front, &[]);
        }
    }

    fn end_restart(&mut self) {
        self.restart = None;
        self.planners.retain(|_, (_, is_restart)| !*is_restart);
    }

    /// Empty unless it is a restart's turn. One that finds too few new points ends.
    fn plan_restart(&mut self, request: Request, random: &mut Random) -> Vec<Vec<f64>> {
        let stall = self.main.growth.share.map_or(0.0, |share| 1.0 - share / MAIN_STALLS);
        self.owed += stall.clamp(0.0, MOST_GIVEN);
        if self.owed < 1.0 {
            return Vec::new();
        }
        self.owed -= 1.0;
        let restart = self.restart.get_or_insert_with(|| {
            let mostly_works = self.main.success_rate() >= AMPLE_SUCCESS;
            let roams = |index: usize| {
                let Axis { lower, upper, .. } = request.axes[index];
                mostly_works && lower.is_finite() && upper.is_finite()
            };
            let width = WIDTHS[0] * libm::pow(WIDTHS[1] / WIDTHS[0], random.uniform());
            self.main.restart(Variation::new(request.allowed).origin(roams, width, random))
        });
        let points = restart.plan(request, random);
        if points.len() < request.wanted {
            self.end_restart();
        }
        points
    }
}
