//! Handing out queued work: one simulation for each free slot when simulations are slow, and
//! batches when they are fast.

use gass_search::Demand;

use super::state::Worker;
use super::{Scheduler, Time, WorkerId};

/// No new simulations are asked for while so many for each slot, and so many more, are undecided. A
/// host that fails everything at once would otherwise take the whole budget for itself.
const UNDECIDED_PER_SLOT: usize = 4;
const UNDECIDED_BESIDES: usize = 16;

impl Scheduler {
    /// What an asynchronous search may fill.
    pub fn demand(&self) -> Demand {
        if self.is_holding_back() {
            return Demand::default();
        }
        let (slots, _) = self.slots();
        let free: usize = self.workers.values().map(Worker::free_slots).sum();
        let room =
            (UNDECIDED_PER_SLOT * slots + UNDECIDED_BESIDES).saturating_sub(self.undecided());
        let free = if self.is_paused() { 0 } else { free.saturating_sub(self.queued.len()) };
        Demand { slots, free: free.min(room), is_quick: self.timing.is_quick() }
    }

    /// Of the latest successes.
    pub fn mean_seconds(&self) -> Option<f64> {
        self.timing.mean_seconds()
    }

    /// The slots that could work now, and how many do. A twin adds nothing.
    pub fn working_slots(&self) -> (usize, usize) {
        let (slots, busy) = self.slots();
        if self.is_holding_back() || self.is_paused() || !self.has_succeeded && busy == 0 {
            return (0, 0);
        }
        (slots, busy.min(self.simulations.len()))
    }

    pub(super) fn dispatch(&mut self, now: Time) {
        if self.queued.is_empty() {
            return;
        }
        let (slots, _) = self.slots();
        let depth = self.timing.batch_per_slot();
        let (largest, unfinished) = (self.policy.largest_batch, self.simulations.len());
        // First no more than its share of all that is unfinished, so that work spreads over hosts
        // and no batch is left waiting behind another at the end.
        self.top_up(now, |worker| {
            let own = worker.profile.slots;
            let wanted =
                (own * depth).min(largest.max(own)).min((unfinished * own).div_ceil(slots.max(1)));
            // Batches are refilled when half done, not one by one.
            if wanted > own && worker.load > own.max(wanted / 2) {
                0
            } else {
                worker.room_below(wanted)
            }
        });
        self.top_up(now, Worker::free_slots);
    }

    fn top_up(&mut self, now: Time, room: impl Fn(&Worker) -> usize) {
        if self.queued.is_empty() {
            return;
        }
        for (worker, room) in self.workers_with(room) {
            let ids: Vec<_> = self.queued.iter().take(room).copied().collect();
            if ids.is_empty() {
                break;
            }
            self.assign(now, worker, ids);
        }
    }

    /// The workers that have room, and how much: the sound and quick ones first.
    pub(super) fn workers_with(&self, room: impl Fn(&Worker) -> usize) -> Vec<(WorkerId, usize)> {
        let mut found: Vec<_> = self
            .workers
            .iter()
            .map(|(&id, worker)| (id, room(worker), worker))
            .filter(|(_, room, _)| *room > 0)
            .collect();
        found.sort_by_key(|(_, _, worker)| (worker.trouble.faults(), worker.overtaken));
        found.into_iter().map(|(id, room, _)| (id, room)).collect()
    }
}
