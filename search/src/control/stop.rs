//! The stop rules that are the same with and without rounds.

use super::tracker::Tracker;
use crate::answer::summary::StopReason;

/// So many failures before the first success mean that the study is broken.
pub(crate) const FIRST_FAILURES: u64 = 50;
/// After a success, it takes so many in a row.
pub(crate) const LATER_FAILURES: u64 = 200;
/// After so many rounds in a row, or without rounds proposals, with no new point, there will be none.
const BARREN_ROUNDS: u64 = 200;
/// A noisy estimate must beat the target by so many standard errors.
const TARGET_MARGIN: f64 = 2.0;
/// With scatter, the search has this share of the `time`.
const SEARCH_TIME: f64 = 0.75;

/// Which rules hold, as a policy judges them.
pub(crate) struct Reached {
    pub exhausted: bool,
    pub evaluations: bool,
    pub spent: Option<StopReason>,
    pub iterations: bool,
    pub failures: bool,
    pub patience: bool,
}

impl Tracker {
    /// Of the rules that hold, the one that names the stop.
    pub fn first_reason(&self, reached: Reached) -> Option<StopReason> {
        let rules = [
            (reached.exhausted, StopReason::Exhausted),
            (reached.evaluations, StopReason::Evaluations),
            (reached.spent.is_some(), reached.spent.unwrap_or(StopReason::Cost)),
            (reached.iterations, StopReason::Iterations),
            (self.is_late(), StopReason::Time),
            (reached.failures, StopReason::Failing),
            (reached.patience, StopReason::Patience),
            (self.has_converged(), StopReason::Converged),
        ];
        rules.into_iter().find_map(|(holds, reason)| holds.then_some(reason))
    }

    /// No id at or above this one is evaluated.
    pub fn id_limit(&self) -> u64 {
        let Some(budget) = self.space.study.stop.evaluations else { return u64::MAX };
        if !self.space.study.is_asynchronous() {
            return budget + self.state.uncharged;
        }
        let affordable = budget.saturating_sub(self.summary.evaluations) as usize;
        let beyond = (affordable < self.pending.len()).then(|| self.pending.iter().nth(affordable));
        beyond.flatten().map_or(u64::MAX, |(id, _)| id.0)
    }

    /// Whether the search must leave the rest of the time to the parts of its answer.
    fn is_late(&self) -> bool {
        let limit = self.space.study.stop.time.filter(|_| self.shelf.is_some());
        limit.is_some_and(|limit| self.summary.seconds >= SEARCH_TIME * limit.as_secs_f64())
    }

    fn has_converged(&self) -> bool {
        self.state.barren_rounds >= BARREN_ROUNDS && self.next_on_tour().is_none()
    }

    pub fn reached_target(&self) -> bool {
        let study = &self.space.study;
        let (Some(target), Some(best)) = (study.stop.target, self.summary.feasible_best(study))
        else {
            return false;
        };
        let margin = match best.standard_error {
            Some(error) => TARGET_MARGIN * error,
            None if study.objective.noisy => return false,
            None => 0.0,
        };
        study.goal().direction.score(best.score.value) - margin
            >= study.goal().direction.score(target)
    }
}
