//! Workers that get no work for a while, because their host cannot run the simulator.

use std::time::Duration;

use gass_common::text::rough_duration;

use super::state::Worker;
use super::{Order, Scheduler, Time, WorkerId};

/// So many refuted failures, with no success between, show a broken host.
pub(super) const REFUTED_TO_SET_ASIDE: u32 = 3;
/// How long a worker that has never succeeded waits for a better one to join.
pub(super) const PATIENCE: Duration = Duration::from_secs(10);
/// The same while others have been asked for, or where it fails many in a row in a run that has worked elsewhere.
pub(super) const LONG_PATIENCE: Duration = Duration::from_secs(300);

/// The first time aside; each further one is twice as long. A host that reports its own fault
/// costs nothing to ask again.
const ASIDE_FOR_FAULT: Duration = Duration::from_secs(2);
const ASIDE_FOR_FAILURES: Duration = Duration::from_secs(60);
const LONGEST_ASIDE: Duration = Duration::from_secs(600);

impl Scheduler {
    /// What it failed for this reason has succeeded elsewhere.
    pub(super) fn on_refuted(&mut self, now: Time, id: WorkerId, reason: &str) {
        let Some(worker) = self.workers.get_mut(&id) else {
            return;
        };
        worker.trouble.refuted += 1;
        if worker.trouble.refuted >= REFUTED_TO_SET_ASIDE {
            let reason = format!("it fails candidates that succeed elsewhere: {reason}");
            self.set_aside(now, id, ASIDE_FOR_FAILURES, reason);
        }
    }

    pub(super) fn on_host_fault(
        &mut self,
        now: Time,
        id: WorkerId,
        reason: String,
        may_pass: bool,
    ) {
        self.workers.entry(id).and_modify(|worker| worker.trouble.may_pass = may_pass);
        self.set_aside(now, id, ASIDE_FOR_FAULT, reason);
    }

    fn set_aside(&mut self, now: Time, id: WorkerId, first_time: Duration, reason: String) {
        let Some(worker) = self.workers.get_mut(&id).filter(|worker| worker.is_usable()) else {
            return;
        };
        let trouble = &mut worker.trouble;
        worker.aside_until =
            Some(now + (first_time * (1 << trouble.times_set_aside.min(10))).min(LONGEST_ASIDE));
        trouble.since.get_or_insert(now);
        trouble.times_set_aside += 1;
        // With no other worker to come and no hope, the reason ends the run, and is shown then.
        let is_news = trouble.reason.replace(reason.clone()).is_none();
        if is_news && self.policy.is_open {
            tracing::warn!("worker {} is set aside: {reason}", worker.profile.name);
            self.orders.push((id, Order::SetAside(reason)));
        } else if is_news && (self.has_succeeded || trouble.may_pass) {
            let limit = rough_duration(self.outage_limit(now));
            tracing::warn!(
                "the simulator cannot be run now, and the run waits for up to {limit}: {reason}"
            );
        }
        for simulation in self.withdraw_failures(id) {
            self.release_now(id, simulation);
        }
    }

    pub(super) fn readmit_workers(&mut self, now: Time) {
        let mut next = None;
        for worker in self.workers.values_mut() {
            worker.aside_until.take_if(|until| *until <= now);
            next = [next, worker.aside_until].into_iter().flatten().min();
        }
        next.into_iter().for_each(|until| self.wake_by(until));
    }

    /// Why the run cannot go on, if no worker can run the objective and no better one is likely to come.
    pub fn dead_end(&self, now: Time) -> Option<String> {
        let now = if self.expects_workers { now.saturating_sub(LONG_PATIENCE) } else { now };
        if let Some(verdict) = self.outage_verdict(now) {
            return Some(verdict);
        }
        if self.absent.values().any(|&until| now < until) && self.policy.is_open {
            return None;
        }
        let is_hopeless = |worker: &Worker| {
            let has_hope = self.has_succeeded || worker.trouble.may_pass;
            let patience = |since: Time| match (self.policy.is_open, has_hope) {
                (true, true) => None,
                (true, false) => Some(PATIENCE),
                (false, true) => Some(self.outage_limit(since)),
                (false, false) => Some(Duration::ZERO),
            };
            let deadline = worker.trouble.since.and_then(|since| Some(since + patience(since)?));
            !worker.is_usable() && worker.load == 0 && deadline.is_some_and(|time| now >= time)
        };
        let first =
            self.workers.values().next().filter(|_| self.workers.values().all(is_hopeless))?;
        first.trouble.reason.clone()
    }
}
