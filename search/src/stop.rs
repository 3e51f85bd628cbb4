//! When a run ends. Apart from `time`, only the history decides, never the order of arrival.

use gass_common::evaluation::EvaluationId;

use crate::rounds::StudySearch;
use crate::summary::StopReason;

/// So many failures before the first success mean that the study is broken.
const FIRST_FAILURES: u64 = 50;
/// After a success, it takes whole rounds of failures that add up to so many.
const LATER_FAILURES: u64 = 200;
/// After so many rounds in a row with no new point, there will be none.
const BARREN_ROUNDS: u64 = 200;
/// A noisy estimate must beat the target by so many standard errors.
const TARGET_MARGIN: f64 = 2.0;

impl StudySearch {
    /// No id at or above this one is evaluated.
    pub(crate) fn budget(&self) -> u64 {
        self.space.study.stop.evaluations.map_or(u64::MAX, |budget| budget + self.state.uncharged)
    }

    /// How many of the first ids have all failed, once that is too many. It is checked in
    /// mid-round, since a first round can be large. A later id that was quick to succeed on a wide
    /// cluster changes nothing.
    pub(crate) fn failures_from_the_start(&self) -> Option<u64> {
        let limit = self.space.study.stop.failures.unwrap_or(FIRST_FAILURES);
        let end = self.state.first_id + limit;
        let is_hopeless = self.summary.first_success.is_none_or(|first| first >= end);
        (self.pending.finished_below() >= end && is_hopeless).then_some(limit)
    }

    /// How many evaluations in a row have failed, and one of them.
    pub fn failures(&self) -> (u64, EvaluationId) {
        let last = EvaluationId(self.pending.finished_below().saturating_sub(1));
        match self.failures_from_the_start() {
            Some(count) => (count, EvaluationId(self.state.first_id)),
            None if self.summary.has_succeeded() => (self.state.failures_in_a_row, last),
            None => (self.summary.failed, last),
        }
    }

    /// Checked when no evaluation is under way.
    pub(crate) fn stop_reason(&self) -> Option<StopReason> {
        let stop = &self.space.study.stop;
        let is_whole = self.pending.is_empty();
        let reason = if self.reached_target() {
            StopReason::Target
        } else if is_whole && self.lattice.as_ref().is_some_and(|lattice| lattice.is_exhausted()) {
            StopReason::Exhausted
        } else if self.pending.next_id() >= self.budget() {
            StopReason::Evaluations
        } else if stop.iterations.is_some_and(|limit| self.state.rounds >= limit) {
            StopReason::Iterations
        } else if self.state.failures_in_a_row >= stop.failures.unwrap_or(LATER_FAILURES) {
            StopReason::Failing
        } else if stop.patience.is_some_and(|patience| self.since_gain() >= patience) {
            StopReason::Patience
        } else if self.state.barren_rounds >= BARREN_ROUNDS
            && self
                .lattice
                .as_ref()
                .is_none_or(|lattice| lattice.point(self.state.toured).is_none())
        {
            StopReason::Converged
        } else {
            return None;
        };
        Some(reason)
    }

    /// Evaluations since the answer last improved, or since the study was amended.
    fn since_gain(&self) -> u64 {
        let best = self
            .summary
            .best
            .as_ref()
            .and_then(|best| best.id)
            .map_or(self.state.gained_at, |id| id + 1);
        self.pending.next_id().saturating_sub(best.max(self.state.first_id))
    }

    fn reached_target(&self) -> bool {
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
        study.direction.score(best.score.value) - margin >= study.direction.score(target)
    }
}
