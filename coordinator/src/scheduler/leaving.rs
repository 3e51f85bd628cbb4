//! Workers that get no more work, and what their leaving says of others that might be started.

use std::time::Duration;

use gass_common::text::rough_duration;

use super::state::Worker;
use super::{Order, Scheduler, Time, WorkerId};

/// A worker is dismissed at least so long before its job ends, or a fifth of its time, to hand over what it holds.
const LAST_MOMENTS: Duration = Duration::from_secs(30);

impl Scheduler {
    /// It finishes what it has.
    pub fn dismiss(&mut self, id: WorkerId, reason: String) {
        if let Some(worker) = self.workers.get_mut(&id).filter(|own| own.dismissal.is_none()) {
            worker.dismissal = Some(reason.clone());
            self.orders.push((id, Order::Dismiss(reason)));
            self.bequeath_held();
        }
    }

    pub fn note_stored_time(&mut self, seconds: f64) {
        self.stored_timing.record(seconds, 0.0);
    }

    /// Those whose time is unlikely to cover another simulation. If even all of it hardly would, one still
    /// tries at its start, as long as that covers half of them.
    pub(super) fn dismiss_the_late(&mut self, now: Time) {
        let timed = self.workers.iter().filter(|(_, own)| own.dismissal.is_none());
        let timed = Vec::from_iter(
            timed.filter_map(|(&id, own)| Some((id, own.joined, own.profile.time_left?))),
        );
        let times = || self.timing.usual_and_long().or_else(|| self.stored_timing.usual_and_long());
        let (median, long) = timed.first().and_then(|_| times()).unwrap_or_default();
        for (id, joined, whole) in timed {
            let needed = long.min(median.max(whole * 9 / 10)).max(LAST_MOMENTS.min(whole / 5));
            let left = (joined + whole).saturating_sub(now);
            if left <= needed {
                let [left, needed] = [left, needed].map(rough_duration);
                self.dismiss(
                    id,
                    format!("its job has {left} left, and a simulation may take {needed}"),
                );
            } else {
                self.wake_by(joined + whole - needed);
            }
        }
    }

    /// Why a worker has been of no use, if that is not for lack of work.
    pub fn complaint(&self, id: WorkerId) -> Option<String> {
        let worker = self.workers.get(&id).filter(|own| !own.profile.has_succeeded)?;
        let is_late = worker.profile.time_left.is_some();
        let was_cut_off = worker.load > 0 && worker.trouble.failures == 0;
        (worker.trouble.reason.clone())
            .or_else(|| worker.dismissal.clone().filter(|_| is_late))
            .or_else(|| was_cut_off.then(|| "it ended before its first simulation did".to_owned()))
    }

    /// The simulations that no worker has.
    pub fn waiting(&self) -> usize {
        self.queued.len() + self.suspected.len()
    }

    /// How many more slots could be of use, if `to_come` new simulations would fill them.
    pub fn lacking_slots(&self, to_come: usize) -> usize {
        let mut workers = self.workers.values();
        let is_in_doubt =
            !self.has_succeeded && workers.clone().any(|own| own.trouble.reason.is_some());
        let has_only_failed = |own: &Worker| !own.is_proven() && own.trouble.since.is_some();
        match workers.any(|own| own.free_slots() > 0) {
            // Only a second worker can show whether the first one's host is at fault.
            _ if self.workers.len() == 1 && self.workers.values().all(has_only_failed) => 1,
            has_room if has_room || is_in_doubt || self.is_holding_back() => 0,
            _ if self.is_paused() => usize::from(self.slots().0 == 0),
            _ => self.waiting().saturating_add(to_come),
        }
    }

    /// Those that were submitted, and have no decision.
    pub fn undecided(&self) -> usize {
        self.simulations.len() + self.held.len()
    }
}
