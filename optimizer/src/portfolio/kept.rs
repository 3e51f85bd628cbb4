//! The results that outlast a build: the best, or those that span the front.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::math::spread::{keep, spread_out};
use crate::problem::{Standing, Trial, dominates};

/// From one to two times so many are kept, times the square of the number of goals: enough to start
/// a model in a few variables, and few enough to be saved every round.
const KEPT: usize = 32;
/// As many informed results wait for an update to end.
pub(super) const MOST_GIVEN: usize = 2048;
/// But fewer, down to the second number, where that would be more than so many numbers.
const MOST_NUMBERS: usize = 1 << 17;
const LEAST_KEPT: usize = 4;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Kept {
    /// By the first goal. It alone has its elements and residuals.
    best: Option<Arc<Trial>>,
    /// Successes, in no order. They are shared with the copy that an update works on.
    others: Arc<Vec<Trial>>,
    /// With one goal, what is no better than this would be cut at once.
    bar: Option<Standing>,
}

impl Kept {
    pub fn add(&mut self, trial: &Trial) {
        let Some(observation) = &trial.observation else { return };
        let (standing, goals) = (observation.standing(), observation.goals.len());
        let other = if self.best.as_ref().is_none_or(|best| standing < best.standing()) {
            self.best.replace(trial.clone().into()).map(|best| best.without_details())
        } else {
            self.bar.is_none_or(|bar| standing < bar).then(|| trial.without_details())
        };
        let Some(other) = other else { return };
        let (others, count) = (Arc::make_mut(&mut self.others), KEPT * goals * goals);
        let before = others.len();
        push(others, other, count);
        if goals == 1 && others.len() <= before {
            self.bar = others.last().map(Trial::standing);
        }
    }

    pub fn trials(&self) -> impl Iterator<Item = &Trial> {
        self.best.as_deref().into_iter().chain(self.others.iter())
    }
}

/// Adds a trial. When there are twice `count`, they are cut back to the best, which are then in order.
pub(super) fn push(trials: &mut Vec<Trial>, trial: Trial, count: usize) {
    let sizes = trial.observation.iter().map(|seen| seen.constraints.len() + seen.details());
    let count =
        count.min(MOST_NUMBERS / (trial.point.len() + sizes.sum::<usize>())).max(LEAST_KEPT);
    trials.push(trial);
    if trials.len() < 2 * count {
        return;
    }
    trials.sort_by_cached_key(|trial| trial.standing().key());
    let feasible = trials.iter().filter(|trial| trial.standing().is_feasible());
    let goals =
        Vec::from_iter(feasible.flat_map(|trial| &trial.observation).map(|seen| &seen.goals));
    let mut front = Vec::new();
    if goals.first().is_some_and(|first| first.len() > 1) {
        let is_undominated = |&i: &usize| !goals.iter().any(|other| dominates(other, goals[i]));
        let all = Vec::from_iter((0..goals.len()).filter(is_undominated));
        let values = Vec::from_iter(all.iter().map(|&place| goals[place].clone()));
        front.extend(spread_out(&values, &[]).take(count).map(|(place, _)| all[place]));
    }
    let others = 0..trials.len();
    keep(trials, front.into_iter().chain(others), count);
}
