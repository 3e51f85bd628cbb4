//! Failures that wait for proof that the simulator still works. Their workers keep them meanwhile.
//!
//! The proof is a success that began after the failure. For a new reason it must come from a worker
//! that saw the failure, or hosts that broke together would confirm each other.

use std::collections::BTreeMap;

use gass_common::evaluation::SimulationId;

use super::state::{SLOW_FAILURE_SECONDS, Worker};
use super::usual::UsualFailures;
use super::{Decision, Scheduler, Time, WorkerId};

pub(super) struct Held {
    pub decision: Decision,
    pub kind: String,
    /// Who saw it, and when.
    pub witnesses: Vec<(WorkerId, Time)>,
    pub is_cramped: bool,
    /// None of them gets any more work, so any worker's success must do.
    pub is_bequeathed: bool,
}

impl Held {
    fn needs_witness(&self, usual: &UsualFailures) -> bool {
        !self.is_bequeathed && (self.is_cramped || usual.is_new(&self.kind))
    }
}

fn are_dismissed(workers: &BTreeMap<WorkerId, Worker>, held: &Held) -> bool {
    held.witnesses.iter().all(|(id, _)| workers.get(id).is_some_and(|own| own.dismissal.is_some()))
}

impl Scheduler {
    /// A worker has been dismissed.
    pub(super) fn bequeath_held(&mut self) {
        for held in self.held.values_mut().filter(|own| !own.witnesses.is_empty()) {
            held.is_bequeathed |= are_dismissed(&self.workers, held);
        }
    }

    /// Takes a failure that no host is blamed for.
    pub(super) fn hold(&mut self, mut held: Held) {
        held.is_bequeathed = are_dismissed(&self.workers, &held);
        if self.outages.is_probe(held.decision.id) {
            return self.on_probe_failure(held.decision);
        }
        // A slow failure of a usual kind is too dear to be lost in a crash.
        let is_dear =
            held.decision.seconds >= SLOW_FAILURE_SECONDS && !held.needs_witness(&self.usual);
        if is_dear || !self.outages.can_probe() || self.is_proven(&held) {
            self.settle(held);
        } else {
            self.held.insert(held.decision.id, held);
        }
    }

    /// A failure on a full disk runs once more before it counts, since the disk may have had room
    /// again when the later success ran.
    fn settle(&mut self, Held { decision, is_cramped, .. }: Held) {
        if is_cramped && self.cramped.insert(decision.id) {
            self.submit_again(decision.id)
        } else {
            self.count(decision)
        }
    }

    fn is_proven(&self, held: &Held) -> bool {
        let has_succeeded_since = |(worker, at): &(WorkerId, Time)| {
            self.workers.get(worker).is_some_and(|worker| worker.last_sound >= *at)
        };
        match held.needs_witness(&self.usual) {
            true => held.witnesses.iter().any(has_succeeded_since),
            false => self.last_sound >= held.decision.ended,
        }
    }

    /// A simulation that `worker` was given at `since` has succeeded at the first try.
    pub(super) fn on_sound(&mut self, worker: WorkerId, since: Time) {
        self.last_sound = self.last_sound.max(since);
        self.workers.entry(worker).and_modify(|own| own.last_sound = own.last_sound.max(since));
        self.outages.note_sound(since);
        // The first of a kind makes the rest of it usual.
        for _ in 0..2 {
            let proven = self.held.values().filter(|held| self.is_proven(held));
            for id in Vec::from_iter(proven.map(|held| held.decision.id)) {
                self.held.remove(&id).into_iter().for_each(|held| self.settle(held));
            }
        }
    }

    /// The workers whose success would prove a failure with a new reason.
    pub(super) fn needed_witnesses(&self) -> impl Iterator<Item = WorkerId> {
        let news = self.held.values().filter(|held| held.needs_witness(&self.usual));
        news.flat_map(|held| &held.witnesses).map(|(worker, _)| *worker)
    }

    /// What is left without a witness runs again, unless its reason is usual.
    pub(super) fn withdraw_held(&mut self, worker: WorkerId) {
        let unseen = self.held.extract_if(.., |_, held| {
            held.witnesses.retain(|(witness, _)| *witness != worker);
            held.witnesses.is_empty() && held.needs_witness(&self.usual)
        });
        Vec::from_iter(unseen).into_iter().for_each(|(id, _)| self.submit_again(id));
    }

    pub(super) fn count_held(&mut self) {
        std::mem::take(&mut self.held).into_values().for_each(|held| self.settle(held));
    }

    /// A release that came later would call the new attempt off, so workers forget the old one now.
    pub(super) fn submit_again(&mut self, id: SimulationId) {
        let holders = self.workers.iter_mut().filter_map(|(&holder, worker)| {
            (worker.unacknowledged.extract_if(.., |(kept, _)| *kept == id).count() > 0)
                .then_some(holder)
        });
        Vec::from_iter(holders).into_iter().for_each(|holder| self.release_now(holder, id));
        self.submit(&[id]);
    }
}
