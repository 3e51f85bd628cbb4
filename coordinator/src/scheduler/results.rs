//! What comes back from workers. The first success counts, whoever brings it.

use gass_common::evaluation::{Outcome, Remarks, Report, SimulationId, Verdict};

use super::state::{Attempt, Failure, Trouble};
use super::{Decision, Order, Scheduler, Time, WorkerId};

/// A simulator that is killed from outside this often, or meets a full disk this often, may have
/// brought it on itself.
const MOST_MISHAPS: u32 = 3;

impl Scheduler {
    /// The report's inputs must be those of its id.
    pub fn on_report(&mut self, now: Time, worker: WorkerId, report: Report) {
        let id = report.id;
        let Some(own) = self.workers.get_mut(&worker) else { return };
        own.limit_slots(report.remarks.slots);
        let is_success = matches!(report.verdict, Verdict::Finished(Outcome::Ok(_)));
        if is_success && self.held.remove(&id).is_some() {
            self.submit(&[id]);
        }
        let Some(simulation) = self.simulations.get_mut(&id) else {
            return self.acknowledge_later(worker, id);
        };
        let is_stale = simulation.has_superseded(worker, &report);
        let Report { verdict, seconds, mut remarks, .. } = report;
        // An earlier success is as good as any, except that it may have begun before the failures
        // that a probe is to judge.
        if is_stale && (!is_success || self.outages.is_probe(id)) {
            return;
        }
        let mishaps = match verdict {
            Verdict::Interrupted(_) => Some(&mut simulation.interruptions),
            Verdict::HostFault(_) if remarks.may_pass => Some(&mut simulation.full_disks),
            _ => None,
        };
        let is_habit = mishaps.is_some_and(|count| {
            *count += 1;
            *count >= MOST_MISHAPS
        });
        let attempt = self.end_attempt(id, worker).filter(|_| !is_stale);
        let failure = |outcome| Failure::new(worker, outcome, seconds, now);
        match (verdict, attempt) {
            (Verdict::Finished(outcome @ Outcome::Ok(_)), _)
                if attempt.is_some() || !self.outages.is_probe(id) =>
            {
                let worker_name = self.workers[&worker].profile.name.clone();
                let decision = Decision {
                    id,
                    outcome,
                    worker: worker_name,
                    seconds,
                    ended: now,
                    files: std::mem::take(&mut remarks.files),
                };
                self.on_success(worker, decision, attempt, remarks.retries > 0);
            }
            // A copy of a failure that may yet count, and that the worker must keep until then.
            (_, None) if self.simulations[&id].has_failed_on(worker) => {}
            (_, None) => self.release_now(worker, id),
            (Verdict::Finished(outcome), Some(attempt)) => {
                self.doubt(id, failure(outcome), attempt, &remarks)
            }
            (Verdict::Interrupted(reason), Some(attempt)) if is_habit => {
                self.doubt(id, failure(Outcome::Failed(reason)), attempt, &remarks)
            }
            (Verdict::Interrupted(_), Some(_)) => self.discard(worker, id),
            // Only a probe could show that there is room for others.
            (Verdict::HostFault(reason), Some(attempt))
                if is_habit && self.outages.can_probe() && !self.outages.is_probe(id) =>
            {
                let failure = Failure { is_cramped: true, ..failure(Outcome::Failed(reason)) };
                self.doubt(id, failure, attempt, &remarks)
            }
            (Verdict::HostFault(reason), Some(_)) => {
                if let Some(doubted) = self.simulations.get_mut(&id)
                    && !doubted.failures.is_empty()
                    && !doubted.declined.contains(&worker)
                {
                    doubted.declined.push(worker);
                }
                self.discard(worker, id);
                self.on_host_fault(now, worker, reason, remarks.may_pass);
            }
        }
    }

    /// The report's inputs are not those of its id. The worker may by now be running the right
    /// ones, which must not be called off.
    pub fn on_foreign_report(&mut self, worker: WorkerId, report: &Report) {
        if !self
            .simulations
            .get(&report.id)
            .is_some_and(|known| known.has_superseded(worker, report))
        {
            self.discard(worker, report.id);
        }
    }

    /// Has `worker` drop what it holds under `id`, which is of no use.
    pub fn discard(&mut self, worker: WorkerId, id: SimulationId) {
        self.end_attempt(id, worker);
        self.release_now(worker, id);
        self.requeue(id);
    }

    /// A copy of a result is released only once the result that counts is safe.
    pub(super) fn acknowledge_later(&mut self, worker: WorkerId, id: SimulationId) {
        if let Some(worker) = self.workers.get_mut(&worker) {
            worker.unacknowledged.push((id, self.commits));
        }
    }

    /// Drops a failure that a known fault may explain. So does one that has passed unseen, if the
    /// worker was cut off meanwhile.
    fn doubt(&mut self, id: SimulationId, failure: Failure, attempt: Attempt, remarks: &Remarks) {
        let is_probe = self.outages.is_probe(id);
        if !self.workers[&failure.worker].is_usable()
            || (!is_probe && self.outages.excuses(attempt.since))
            || (remarks.is_late && self.usual.is_new(&failure.kind))
        {
            return self.discard(failure.worker, id);
        }
        if !is_probe {
            self.outages.note_failure(failure.at, id, &failure.kind);
        }
        self.on_failure(id, failure);
    }

    fn on_success(
        &mut self,
        from: WorkerId,
        decision: Decision,
        attempt: Option<Attempt>,
        needed_retries: bool,
    ) {
        let Decision { id, seconds, ended: now, .. } = decision;
        let refuted = self.simulations[&id].failures.iter();
        let refuted: Vec<_> =
            refuted.map(|refuted| (refuted.worker, refuted.outcome.clone())).collect();
        self.has_succeeded = true;
        // It may just have been told to drop this, which must now wait for the commit.
        for (_, order) in self.orders.iter_mut().filter(|(worker, _)| *worker == from) {
            if let Order::Release(ids) = order {
                ids.retain(|released| *released != id);
            }
        }
        self.acknowledge_later(from, id);
        if self.outages.is_probe(id) {
            self.on_probe_success(now, from, needed_retries);
        } else {
            let waited = attempt.map(|attempt| now.saturating_sub(attempt.since).as_secs_f64());
            self.timing.record(seconds, waited.unwrap_or(0.0));
            self.finish(id);
            self.count(decision);
        }
        for (worker, outcome) in refuted {
            self.on_refuted(now, worker, outcome.error().unwrap_or_default());
        }
        if let Some(worker) = self.workers.get_mut(&from) {
            worker.profile.has_succeeded = true;
            worker.trouble = Trouble::default();
        }
        // What was brought along from an earlier connection says nothing about the present.
        if let Some(attempt) = attempt.filter(|attempt| !attempt.is_claimed) {
            // Without a serial number, it may be the result of an earlier attempt that crossed its release.
            let began = now.saturating_sub(Time::try_from_secs_f64(seconds).unwrap_or(now));
            if !needed_retries {
                self.on_sound(from, attempt.since.min(began));
            }
            self.vindicate(from, began.as_secs_f64());
        }
    }
}
