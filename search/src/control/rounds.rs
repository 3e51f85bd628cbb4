//! The default policy. It proposes a round, gives its new points ids, and is told their results in
//! any order. The next round begins when all are in. Apart from `time`, only the history decides
//! when the run ends, never the order of arrival.

use gass_common::evaluation::DesignId;
use gass_optimizer::portfolio::Portfolio;
use gass_optimizer::{Proposal, ProposalId, SearchError};

use super::step::{Round, Step};
use super::stop::{FIRST_FAILURES, LATER_FAILURES, Reached};
use super::tracker::Tracker;
use crate::answer::summary::StopReason;
use crate::score::Assessment;

pub(crate) struct Rounds {
    pub optimizer: Portfolio,
    /// Proposals of a point that had an id already.
    pub repeats: Vec<(ProposalId, DesignId)>,
    /// Whether any of the round's new points has.
    pub has_succeeded: bool,
}

impl Rounds {
    pub fn new(optimizer: Portfolio) -> Self {
        Self { optimizer, repeats: Vec::new(), has_succeeded: false }
    }

    pub fn step(&mut self, tracker: &mut Tracker) -> Result<Step, SearchError> {
        if failures_from_the_start(tracker).is_some() {
            return Ok(Step::Stop(StopReason::Failing));
        }
        if let Some(due) = tracker.pending.take_due() {
            return Ok(Step::Simulate(due, None));
        }
        if !tracker.pending.is_idle() {
            return Ok(Step::Wait);
        }
        // A round that the budget cut short stays open, for the day that the budget grows.
        if tracker.state.is_open && tracker.pending.is_empty() {
            if !self.repeats.is_empty() {
                return Ok(Step::Recall(self.repeats.iter().rev().map(|(_, id)| *id).collect()));
            }
            self.close(tracker);
        }
        if let Some(step) =
            tracker.pending.is_empty().then(|| tracker.explore(&mut self.optimizer)).flatten()
        {
            self.has_succeeded = false;
            return Ok(step);
        }
        if let Some(reason) = stop_reason(tracker) {
            return Ok(Step::Stop(reason));
        } else if tracker.wants_parts() {
            return Ok(Step::Wait);
        }
        let Some(round) = self.open(tracker)? else { return Ok(Step::Again) };
        tracker.admit(0);
        Ok(Step::Simulate(tracker.pending.take_due().unwrap_or_default(), Some(round)))
    }

    fn open(&mut self, tracker: &mut Tracker) -> Result<Option<Round>, SearchError> {
        let proposals = self.optimizer.round(&tracker.screen());
        let (population, distribution) =
            (proposals.len(), tracker.space.distribution(&self.optimizer.marginals()));
        let mut fresh = tracker.fresh(tracker.state.rounds);
        fresh.points.reserve(population * fresh.dimension);
        for Proposal { id, mut point } in proposals {
            tracker.space.decode(&mut point);
            // The last digit of a placeholder can still cross a constraint.
            if tracker.space.broken(&point).is_some() {
                self.optimizer.report(id, None)?;
            } else if let Some(known) = tracker.add(point, Some(id), &mut fresh) {
                self.repeats.push((id, known));
            }
        }
        tracker.state.barren_rounds =
            if fresh.ids().is_empty() { tracker.state.barren_rounds + 1 } else { 0 };
        tracker.tour(population.max(1), &mut fresh);
        (tracker.state.is_open, tracker.state.round) = (true, fresh.ids());
        (tracker.is_unsaved, self.has_succeeded) = (true, false);
        tracker.state.rounds += u64::from(!fresh.ids().is_empty());
        Ok((!fresh.ids().is_empty()).then_some(Round { candidates: fresh, distribution }))
    }

    fn close(&mut self, tracker: &mut Tracker) {
        if tracker.adopt(self.optimizer.estimate()) || tracker.front_has_grown() {
            tracker.state.gained_at = tracker.state.round.end;
        }
        tracker.prune_shelf();
        let state = &mut tracker.state;
        (tracker.is_unsaved, state.is_open) = (true, false);
        let failures = state.failures_in_a_row + (state.round.end - state.round.start);
        state.failures_in_a_row = if self.has_succeeded { 0 } else { failures };
    }

    /// Takes in the stored result of a repeat.
    pub fn recall(
        &mut self,
        tracker: &Tracker,
        id: DesignId,
        assessment: &Assessment,
    ) -> Result<(), SearchError> {
        // They are asked for from the last to the first, so this is quick.
        let position = self.repeats.iter().rposition(|(_, known)| *known == id);
        let proposal = position.map(|position| self.repeats.swap_remove(position).0);
        proposal.map_or(Ok(()), |id| {
            let seen = assessment.guess().map(|score| tracker.space.observation(score));
            self.optimizer.report(id, seen.map(|seen| tracker.aim().apply(seen)))
        })
    }
}

/// How many of the first ids have all failed, once that is too many. It is checked in mid-round,
/// since a first round can be large. A later id that was quick to succeed on a wide cluster changes
/// nothing.
pub(crate) fn failures_from_the_start(tracker: &Tracker) -> Option<u64> {
    let limit = tracker.space.study.stop.failures.unwrap_or(FIRST_FAILURES);
    let end = tracker.state.first_id + limit;
    let is_hopeless = tracker.summary.first_success.is_none_or(|first| first >= end);
    (tracker.pending.finished_below() >= end && is_hopeless).then_some(limit)
}

/// Checked when no evaluation is under way.
fn stop_reason(tracker: &mut Tracker) -> Option<StopReason> {
    let is_exhausted = tracker.is_exhausted() && tracker.pending.is_empty();
    let (stop, state) = (&tracker.space.study.stop, &tracker.state);
    if tracker.reached_target() {
        return Some(StopReason::Target);
    }
    tracker.first_reason(Reached {
        exhausted: is_exhausted,
        evaluations: tracker.pending.finished_below() >= tracker.id_limit(),
        spent: if tracker.pending.is_empty() {
            tracker.shortage_for(1)
        } else {
            tracker.shortage.or(Some(StopReason::Evaluations))
        },
        iterations: stop.iterations.is_some_and(|limit| state.rounds >= limit),
        failures: state.failures_in_a_row >= stop.failures.unwrap_or(LATER_FAILURES),
        patience: stop.patience.is_some_and(|patience| since_gain(tracker) >= patience),
    })
}

/// Evaluations since the answer last improved, since the study was amended, or since it explored.
fn since_gain(tracker @ Tracker { summary, state, pending, .. }: &Tracker) -> u64 {
    let best = summary
        .best
        .as_ref()
        .filter(|best| summary.front.is_none() && best.repeats.is_empty())
        .and_then(|best| best.id);
    let best = best.map_or(state.gained_at, |id| id + 1);
    pending.next_id().saturating_sub(best.max(state.first_id).max(tracker.explored().end))
}
