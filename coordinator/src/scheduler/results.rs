//! What comes back from workers. The first success counts, whoever brings it.

use gass_common::evaluation::{EvaluationId, Outcome, Report, Verdict};

use super::state::{DoubtedFailure, Trouble};
use super::{Decision, Scheduler, Time, WorkerId};

/// A simulator that is killed from outside this often has probably brought it on itself, by
/// running out of memory say.
const MOST_INTERRUPTIONS: u32 = 3;

impl Scheduler {
    /// The report's inputs must be those of its id.
    pub fn on_report(&mut self, now: Time, worker: WorkerId, report: Report) {
        let Report { id, verdict, seconds, remarks, .. } = report;
        if !self.workers.contains_key(&worker) {
            return;
        }
        if !self.evaluations.contains_key(&id) {
            return self.acknowledge_later(worker, id);
        }
        let since = self.end_attempt(id, worker).map(|attempt| attempt.since);
        let failure = |reason| DoubtedFailure { worker, reason, seconds, at: now };
        let is_probe = self.outages.is_probe(id);
        let is_excused = !is_probe && since.is_some_and(|since| self.outages.excuses(since));
        if let Verdict::Finished(Outcome::Failed(reason) | Outcome::Timeout(reason)) = &verdict
            && since.is_some()
            && !is_probe
        {
            if is_excused {
                return self.discard(worker, id);
            }
            self.outages.note_failure(now, id, reason);
        }
        match (verdict, since) {
            (Verdict::Finished(Outcome::Ok(_)), Some(since)) if is_probe => {
                self.acknowledge_later(worker, id);
                self.on_probe_success(now, since, remarks.retries > 0);
            }
            (Verdict::Finished(outcome @ Outcome::Ok(_)), _) if !is_probe => {
                let waited = since.map_or(0.0, |since| now.saturating_sub(since).as_secs_f64());
                self.timing.record(seconds, waited);
                if let Some(since) = since.filter(|_| remarks.retries == 0) {
                    self.on_sound(since);
                }
                self.on_success(now, worker, id, outcome, seconds);
            }
            // A copy of a failure that may yet count, and that the worker must keep until then.
            (_, None) if self.evaluations[&id].has_failed_on(worker) => {}
            (_, None) | (Verdict::Finished(Outcome::Ok(_)), _) => self.release_now(worker, id),
            (Verdict::Finished(outcome @ Outcome::Timeout(_)), _) => {
                self.accept(now, worker, id, outcome, seconds)
            }
            (Verdict::Finished(Outcome::Failed(reason)), _) => self.on_failure(id, failure(reason)),
            (Verdict::Interrupted(reason), _) => self.on_interruption(id, failure(reason)),
            (Verdict::HostFault(reason), _) => self.on_host_fault(now, worker, id, reason),
        }
    }

    /// Has `worker` drop what it holds under `id`, which is of no use.
    pub fn discard(&mut self, worker: WorkerId, id: EvaluationId) {
        self.end_attempt(id, worker);
        self.release_now(worker, id);
        self.requeue(id);
    }

    /// A copy of a result is released only once the result that counts is safe.
    pub(super) fn acknowledge_later(&mut self, worker: WorkerId, id: EvaluationId) {
        if let Some(worker) = self.workers.get_mut(&worker) {
            worker.unacknowledged.push(id);
        }
    }

    fn accept(
        &mut self,
        ended: Time,
        from: WorkerId,
        id: EvaluationId,
        outcome: Outcome,
        seconds: f64,
    ) {
        let Some(worker) = self.workers.get_mut(&from) else {
            return;
        };
        worker.unacknowledged.push(id);
        let decision =
            Decision { id, outcome, worker: worker.profile.name.clone(), seconds, ended };
        self.decide(decision);
    }

    fn on_success(
        &mut self,
        now: Time,
        from: WorkerId,
        id: EvaluationId,
        outcome: Outcome,
        seconds: f64,
    ) {
        self.has_succeeded = true;
        let refuted =
            self.evaluations.get(&id).into_iter().flat_map(|evaluation| &evaluation.failures);
        let refuted: Vec<_> =
            refuted.map(|failure| (failure.worker, failure.reason.clone())).collect();
        self.accept(now, from, id, outcome, seconds);
        for (worker, reason) in refuted {
            self.on_refuted(now, worker, &reason);
        }
        if let Some(worker) = self.workers.get_mut(&from) {
            worker.profile.has_succeeded = true;
            worker.trouble = Trouble::default();
        }
        self.vindicate(from, now.as_secs_f64() - seconds);
    }

    fn on_interruption(&mut self, id: EvaluationId, failure: DoubtedFailure) {
        let Some(evaluation) = self.evaluations.get_mut(&id) else {
            return;
        };
        evaluation.interruptions += 1;
        if evaluation.interruptions >= MOST_INTERRUPTIONS {
            self.on_failure(id, failure);
        } else {
            self.discard(failure.worker, id);
        }
    }
}
