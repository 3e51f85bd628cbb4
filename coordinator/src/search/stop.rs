//! When a run ends. Apart from `time`, only the history decides, never the order of arrival.

use super::SearchLoop;
use crate::summary::StopReason;

/// So many failures before the first success mean that the study is broken.
const FIRST_FAILURES: u64 = 50;
/// After a success, it takes whole rounds of failures that add up to so many.
const LATER_FAILURES: u64 = 200;
/// After so many rounds in a row with no new point, there will be none.
const BARREN_ROUNDS: u64 = 200;
/// A noisy estimate must beat the target by so many standard errors.
const TARGET_MARGIN: f64 = 2.0;

impl SearchLoop {
    /// No id at or above this one is evaluated.
    pub(super) fn budget(&self) -> u64 {
        self.study.stop.evaluations.unwrap_or(u64::MAX)
    }

    /// How many of the first ids have all failed, once that is too many. It is checked in
    /// mid-round, since a first round can be large. A later id that was quick to succeed on a wide
    /// cluster changes nothing.
    pub(super) fn failures_from_the_start(&self) -> Option<u64> {
        let limit = self.study.stop.failures.unwrap_or(FIRST_FAILURES);
        (self.round.finished_below() >= limit
            && self.summary.first_success.is_none_or(|first| first >= limit))
        .then_some(limit)
    }

    /// Checked when no evaluation is under way.
    pub(super) fn stop_reason(&self) -> Option<StopReason> {
        let stop = &self.study.stop;
        let next_id = self.round.ids().end;
        let is_whole = self.round.finished_below() == next_id;
        let reason = if self.reached_target() {
            StopReason::Target
        } else if is_whole && self.lattice.as_ref().is_some_and(|lattice| next_id >= lattice.size) {
            StopReason::Exhausted
        } else if next_id >= self.budget() {
            StopReason::Evaluations
        } else if stop.iterations.is_some_and(|limit| self.state.rounds >= limit) {
            StopReason::Iterations
        } else if self.state.failures_in_a_row >= stop.failures.unwrap_or(LATER_FAILURES) {
            StopReason::Failing
        } else if self.lattice.is_none() && self.state.barren_rounds >= BARREN_ROUNDS {
            StopReason::Converged
        } else {
            return None;
        };
        Some(reason)
    }

    fn reached_target(&self) -> bool {
        let study = &self.study;
        let (Some(target), Some(best)) = (study.stop.target, self.summary.feasible_best(study))
        else {
            return false;
        };
        let margin = match best.standard_error {
            Some(error) => TARGET_MARGIN * error,
            None if study.objective.noisy => return false,
            None => 0.0,
        };
        study.direction.score(best.measurement.value) - margin >= study.direction.score(target)
    }
}
