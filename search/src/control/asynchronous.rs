//! The policy without a barrier. A free slot gets a candidate at once, and results are told as they
//! come. A *round* is then only a count: as many candidates as there are slots.

use std::sync::Arc;

use gass_common::evaluation::DesignId;
use gass_optimizer::portfolio::Portfolio;
use gass_optimizer::{Proposal, SearchError, Updated};

use super::journal::JournalEntry;
use super::pending::Candidates;
use super::step::{Demand, Round, Step};
use super::stop::{FIRST_FAILURES, LATER_FAILURES, Reached};
use super::tracker::Tracker;
use crate::answer::summary::StopReason;
use crate::space::Space;
use crate::space::screen::SpaceScreen;

/// However slow an update is, no more results than this pile up for each slot while it runs.
const MOST_UNLEARNT_PER_SLOT: usize = 1000;

/// So often within a `patience`, the front is measured.
const REVIEWS: u64 = 16;

pub(crate) struct Asynchronous {
    pub optimizer: Portfolio,
    /// How many simulations run at once, and so how many designs.
    all_slots: usize,
    slots: usize,
    /// Set when the optimiser has no new point, until its next update.
    is_dry: bool,
    /// While an update runs: how many results have come since it began.
    unlearnt: Option<usize>,
    /// Failures count as "in a row" only among the candidates that were proposed in the knowledge
    /// of the last success. Otherwise a wide cluster would give up before the search could react.
    last_success: Success,
}

#[derive(Clone, Copy)]
enum Success {
    /// Since this start.
    None,
    /// It came at the limit of failures, and ends their streak once all that runs has come too.
    Awaiting,
    Told,
    BeingLearnt,
    /// From this id on.
    Known(u64),
}

/// The slow part of an asynchronous search, which may run on any thread.
pub struct Update {
    space: Arc<Space>,
    inner: gass_optimizer::Update,
}

impl Update {
    pub fn run(self) -> Updated {
        self.inner.run(&SpaceScreen { space: &self.space, known: None })
    }
}

impl Asynchronous {
    pub fn new(optimizer: Portfolio) -> Self {
        Self {
            optimizer,
            all_slots: 0,
            slots: 0,
            is_dry: false,
            unlearnt: None,
            last_success: Success::None,
        }
    }

    pub fn step(&mut self, tracker: &mut Tracker, demand: Demand) -> Result<Step, SearchError> {
        if tracker.reached_target() && !tracker.is_exploring() {
            return Ok(Step::Stop(StopReason::Target));
        }
        if demand.slots != std::mem::replace(&mut self.all_slots, demand.slots) {
            tracker.note(JournalEntry::Slots(demand.slots as u64));
        }
        self.slots = demand.slots.div_ceil(tracker.width());
        let budget = tracker.space.study.stop.evaluations.unwrap_or(u64::MAX);
        let affordable = budget.saturating_sub(tracker.summary.evaluations) as usize;
        if let Some(due) = tracker.pending.take_due() {
            return Ok(Step::Simulate(due, None));
        }
        if let Some(step) =
            tracker.pending.is_empty().then(|| tracker.explore(&mut self.optimizer)).flatten()
        {
            return Ok(step);
        }
        let room = affordable.saturating_sub(tracker.pending.len());
        if let Some(reason) = self.reason_to_end(tracker, room) {
            // What still runs is waited for. It may bring a success or a gain, and the run goes on.
            let is_over = tracker.pending.is_idle() || affordable == 0;
            let is_learnt = !tracker.space.study.objective.noisy || !self.optimizer.awaits_update();
            let may_stop = is_over && (is_learnt || self.slots == 0);
            return Ok(if may_stop { Step::Stop(reason) } else { Step::Wait });
        }
        let most_unlearnt = self.slots * if demand.is_quick { 1 } else { MOST_UNLEARNT_PER_SLOT };
        if demand.free == 0
            || self.is_dry
            || tracker.is_exploring()
            || tracker.wants_parts()
            || self.optimizer.is_worth_waiting()
            || self.unlearnt.is_some_and(|count| count > most_unlearnt)
        {
            return Ok(Step::Wait);
        }
        let most = demand.free.div_ceil(tracker.width()).min(room);
        let wanted =
            (2..=most).take_while(|&count| tracker.shortage_for(count).is_none()).count() + 1;
        self.propose(tracker, wanted)
    }

    /// Why no more candidates are proposed. The budget has `room` for so many.
    fn reason_to_end(&self, tracker: &mut Tracker, room: usize) -> Option<StopReason> {
        let is_exhausted = tracker.is_exhausted();
        let Tracker { space, state, summary, .. } = &*tracker;
        let stop = &space.study.stop;
        let since_gain = summary.evaluations.saturating_sub(summary.gained_at);
        let is_last = |limit| state.rounds >= limit && self.room_in_round(tracker) == 0;
        tracker.first_reason(Reached {
            exhausted: is_exhausted && (room > 0 || tracker.pending.is_empty()),
            evaluations: room == 0,
            spent: tracker.shortage_for(1),
            iterations: stop.iterations.is_some_and(is_last),
            failures: state.failures_in_a_row >= self.most_failures(tracker),
            patience: stop.patience.is_some_and(|patience| since_gain >= patience),
        })
    }

    fn most_failures(&self, Tracker { space, summary, .. }: &Tracker) -> u64 {
        space.study.stop.failures.unwrap_or(match summary.first_success {
            Some(_) => LATER_FAILURES.max(self.slots as u64),
            None => FIRST_FAILURES,
        })
    }

    fn round_size(&self) -> usize {
        self.slots.max(self.optimizer.population())
    }

    fn room_in_round(&self, Tracker { state, .. }: &Tracker) -> usize {
        let size = (state.round.end - state.round.start) as usize;
        if state.is_open { self.round_size().saturating_sub(size) } else { 0 }
    }

    /// Up to `wanted` candidates, all of one round.
    fn propose(&mut self, tracker: &mut Tracker, wanted: usize) -> Result<Step, SearchError> {
        let room = self.room_in_round(tracker);
        let wanted = wanted.min(if room > 0 { room } else { self.round_size() });
        let mut fresh = tracker.fresh(tracker.state.rounds - u64::from(room > 0));
        tracker.note(JournalEntry::Asked((wanted * tracker.width()) as u64));
        tracker.is_unsaved = true;
        self.ask(tracker, wanted, &mut fresh)?;
        let (ids, state) = (fresh.ids(), &mut tracker.state);
        if ids.is_empty() {
            return Ok(if self.is_dry { Step::Wait } else { Step::Again });
        }
        state.extend_round(fresh.round, ids.clone());
        let distribution = match room {
            0 => tracker.space.distribution(&self.optimizer.marginals()),
            _ => Vec::new(),
        };
        let round = Round { candidates: fresh, distribution };
        tracker.admit(ids.start);
        Ok(Step::Simulate(tracker.pending.take_due().unwrap_or_default(), Some(round)))
    }

    fn ask(
        &mut self,
        tracker: &mut Tracker,
        wanted: usize,
        fresh: &mut Candidates,
    ) -> Result<(), SearchError> {
        for _ in 0..wanted {
            let Some(Proposal { id, mut point }) = self.optimizer.propose(&tracker.screen()) else {
                tracker.state.barren_rounds += 1;
                tracker.tour(wanted, fresh);
                self.is_dry = fresh.fingerprints.len() < wanted;
                break;
            };
            tracker.space.decode(&mut point);
            // The last digit of a placeholder can still cross a constraint.
            if tracker.space.broken(&point).is_some()
                || tracker.add(point, Some(id), fresh).is_some()
            {
                tracker.state.barren_rounds += 1;
                self.optimizer.report(id, None)?;
            } else {
                tracker.state.barren_rounds = 0;
            }
        }
        Ok(())
    }

    /// Takes note of a design that is settled.
    pub fn count(&mut self, tracker: &mut Tracker, id: DesignId, has_worked: bool) {
        self.count_failures(tracker, id, has_worked);
        review_front(tracker);
        if tracker.explored().contains(&id.0) {
            tracker.summary.gained_at = tracker.summary.evaluations;
        }
        (self.unlearnt, tracker.is_unsaved) = (self.unlearnt.map(|count| count + 1), true);
    }

    fn count_failures(&mut self, tracker: &mut Tracker, id: DesignId, has_worked: bool) {
        // At the limit, all that runs is awaited. If the simulator has stopped working, each success
        // from before would otherwise pay for another streak.
        let is_draining = tracker.state.failures_in_a_row >= self.most_failures(tracker)
            && !tracker.pending.is_empty()
            && !matches!(self.last_success, Success::None);
        match self.last_success {
            _ if has_worked && is_draining => self.last_success = Success::Awaiting,
            Success::Awaiting if is_draining => {}
            _ if has_worked || matches!(self.last_success, Success::Awaiting) => {
                (self.last_success, tracker.state.failures_in_a_row) = (Success::Told, 0)
            }
            Success::Known(from) if id.0 < from => {}
            Success::Known(_) | Success::None => tracker.state.failures_in_a_row += 1,
            Success::Told | Success::BeingLearnt | Success::Awaiting => {}
        }
    }

    pub fn take_update(&mut self, tracker: &mut Tracker) -> Option<Update> {
        if self.unlearnt.is_some() || self.slots == 0 {
            return None;
        }
        self.slots = self.all_slots.div_ceil(tracker.width());
        let inner = self.optimizer.update(self.slots)?;
        if let Success::Told = self.last_success {
            self.last_success = Success::BeingLearnt;
        }
        self.unlearnt = Some(0);
        tracker.note(JournalEntry::UpdateBegan);
        Some(Update { space: Arc::clone(&tracker.space), inner })
    }

    pub fn finish_update(&mut self, tracker: &mut Tracker, updated: Updated) {
        self.optimizer.finish(updated);
        if let Success::BeingLearnt = self.last_success {
            self.last_success = Success::Known(tracker.pending.next_id());
        }
        if tracker.adopt(self.optimizer.estimate()) {
            tracker.summary.gained_at = tracker.summary.evaluations;
        }
        (self.unlearnt, self.is_dry, tracker.is_unsaved) = (None, false, true);
        tracker.note(JournalEntry::UpdateEnded);
    }
}

/// Notes a gain of the front. Only the order of the results decides when it is measured.
fn review_front(tracker: &mut Tracker) {
    let Some(patience) = tracker.space.study.stop.patience else { return };
    let since_gain = tracker.summary.evaluations.saturating_sub(tracker.summary.gained_at);
    let is_due = since_gain >= patience || since_gain.is_multiple_of(patience.div_ceil(REVIEWS));
    if is_due && tracker.front_has_grown() {
        tracker.summary.gained_at = tracker.summary.evaluations;
    }
}
