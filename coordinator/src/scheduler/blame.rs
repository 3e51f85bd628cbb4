//! Whether a failure is the candidate's or the host's.
//!
//! A host that lacks a library fails everything at once, and in the same way as a bad candidate.
//! So a failure counts only when its worker has succeeded since, or a worker on which the
//! objective has worked fails it too, or there is nobody to ask.

use std::time::Duration;

use gass_common::evaluation::{EvaluationId, Outcome};
use gass_common::text::rough_duration;

use super::state::{DoubtedFailure, Evaluation, SLOW_FAILURE_SECONDS, Worker};
use super::{Decision, Order, Scheduler, Time, WorkerId};

/// Results travel in batches, which blurs their order by this much.
const ORDER_SLACK_SECONDS: f64 = 0.05;
/// With so many doubts and not one success, nothing new is started until they are settled.
const DOUBTS_TO_PAUSE: usize = 64;
/// So many refuted failures, with no success between, show a broken host.
const REFUTED_TO_SET_ASIDE: u32 = 3;
/// Where no worker is proven, a failure is tried on so many.
const UNPROVEN_OPINIONS: usize = 8;
/// How long a second opinion is awaited from a worker that has yet to join.
const PATIENCE: Duration = Duration::from_secs(10);
/// The same, where a worker fails many in a row in a run that has worked elsewhere.
const LONG_PATIENCE: Duration = Duration::from_secs(300);
const MANY_FAILURES: u32 = 8;

/// The first time aside; each further one is twice as long. A host that reports its own fault
/// costs nothing to ask again.
const ASIDE_FOR_FAULT: Duration = Duration::from_secs(2);
const ASIDE_FOR_FAILURES: Duration = Duration::from_secs(60);
const LONGEST_ASIDE: Duration = Duration::from_secs(600);

enum Ruling {
    Count,
    Ask(WorkerId),
    /// For a busy worker, or until this time.
    Wait(Option<Time>),
}

impl Scheduler {
    pub(super) fn is_paused(&self) -> bool {
        self.awaits_probe() || (!self.has_succeeded && self.doubted.len() >= DOUBTS_TO_PAUSE)
    }

    pub(super) fn on_failure(&mut self, id: EvaluationId, failure: DoubtedFailure) {
        let is_alone = self.workers.len() == 1;
        let (Some(evaluation), Some(worker)) =
            (self.evaluations.get_mut(&id), self.workers.get_mut(&failure.worker))
        else {
            return;
        };
        worker.trouble.since.get_or_insert(failure.at);
        worker.trouble.failures += 1;
        worker.doubted.insert(id);
        let is_credible =
            is_alone || !evaluation.failures.is_empty() || failure.seconds >= SLOW_FAILURE_SECONDS;
        let counts = !self.policy.is_open || (worker.profile.has_succeeded && is_credible);
        let from = failure.worker;
        evaluation.failures.push(failure);
        if counts { self.count_failure(id, from) } else { self.requeue(id) }
    }

    fn count_failure(&mut self, id: EvaluationId, from: WorkerId) {
        let (Some(failure), Some(worker)) = (self.failure(id, from), self.workers.get(&from))
        else {
            return;
        };
        let outcome = Outcome::Failed(failure.reason.clone());
        self.decide(Decision {
            id,
            outcome,
            worker: worker.profile.name.clone(),
            seconds: failure.seconds,
            ended: failure.at,
        });
    }

    fn failure(&self, id: EvaluationId, from: WorkerId) -> Option<&DoubtedFailure> {
        self.evaluations.get(&id)?.failures.iter().find(|failure| failure.worker == from)
    }

    /// `worker` succeeded with an evaluation that began at `began` seconds, so it was sound then.
    pub(super) fn vindicate(&mut self, worker: WorkerId, began: f64) {
        let doubted = self.workers.get(&worker).into_iter().flat_map(|worker| &worker.doubted);
        let is_earlier =
            |failure: &DoubtedFailure| failure.at.as_secs_f64() <= began + ORDER_SLACK_SECONDS;
        let earlier: Vec<_> = doubted
            .copied()
            .filter(|&id| self.failure(id, worker).is_some_and(is_earlier))
            .collect();
        earlier.into_iter().for_each(|id| self.count_failure(id, worker));
    }

    pub(super) fn settle_doubts(&mut self, now: Time) {
        for id in self.doubted.clone() {
            let Some(evaluation) = self.evaluations.get(&id) else {
                continue;
            };
            let Some(witness) = self.best_witness(evaluation) else {
                continue;
            };
            match self.rule(now, evaluation, witness) {
                Ruling::Count => self.count_failure(id, witness),
                Ruling::Ask(worker) => self.assign(now, worker, vec![id]),
                Ruling::Wait(until) => until.into_iter().for_each(|until| self.wake_by(until)),
            }
        }
    }

    /// Whose account of the failure would count: a proven worker's, or else the commonest.
    fn best_witness(&self, evaluation: &Evaluation) -> Option<WorkerId> {
        let failures = &evaluation.failures;
        let doubt = |failure: &&DoubtedFailure| {
            let dissent = failures.iter().filter(|other| other.reason != failure.reason).count();
            let (is_unproven, refuted, in_a_row) = self.workers.get(&failure.worker)?.standing();
            Some((is_unproven, refuted, dissent, in_a_row))
        };
        failures.iter().min_by_key(doubt).map(|failure| failure.worker)
    }

    fn rule(&self, now: Time, evaluation: &Evaluation, witness: WorkerId) -> Ruling {
        // A proven worker is the best judge. Failing that, a few others are asked.
        let may_judge = |worker: &Worker| {
            worker.profile.has_succeeded || evaluation.failures.len() < UNPROVEN_OPINIONS
        };
        let judges = || {
            self.workers.iter().filter(|&(&id, worker)| {
                worker.is_usable() && !evaluation.has_failed_on(id) && may_judge(worker)
            })
        };
        // Runs of failures count only coarsely, so that the judging is shared out.
        let standing = |worker: &Worker| {
            let (is_unproven, refuted, failures) = worker.standing();
            (is_unproven, refuted, failures / 3)
        };
        if let Some(best) = judges().map(|(_, worker)| standing(worker)).min() {
            let free =
                judges().find(|(_, worker)| standing(worker) == best && worker.free_slots() > 0);
            return free.map_or(Ruling::Wait(None), |(&id, _)| Ruling::Ask(id));
        }
        let Some(worker) =
            self.workers.get(&witness).filter(|worker| !worker.profile.has_succeeded)
        else {
            return Ruling::Count;
        };
        let looks_broken = worker.trouble.failures >= MANY_FAILURES || worker.trouble.refuted > 0;
        let patience = if self.has_succeeded && looks_broken { LONG_PATIENCE } else { PATIENCE };
        // One that was set aside has had its second opinion already.
        match worker.trouble.since.map(|since| since.max(self.proven_left) + patience) {
            _ if worker.trouble.refuted >= REFUTED_TO_SET_ASIDE => Ruling::Wait(None),
            Some(until) if now < until => Ruling::Wait(Some(until)),
            _ => Ruling::Count,
        }
    }

    pub(super) fn on_refuted(&mut self, now: Time, id: WorkerId, reason: &str) {
        let Some(worker) = self.workers.get_mut(&id) else {
            return;
        };
        worker.trouble.refuted += 1;
        if worker.trouble.refuted >= REFUTED_TO_SET_ASIDE {
            self.set_aside(
                now,
                id,
                ASIDE_FOR_FAILURES,
                format!("it fails candidates that succeed elsewhere: {reason}"),
            );
        }
    }

    pub(super) fn on_host_fault(
        &mut self,
        now: Time,
        worker: WorkerId,
        id: EvaluationId,
        reason: String,
    ) {
        self.discard(worker, id);
        self.set_aside(now, worker, ASIDE_FOR_FAULT, reason);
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
        // With no other worker to come and no success, the reason ends the run, and is shown then.
        let is_news = trouble.reason.replace(reason.clone()).is_none();
        if is_news && self.policy.is_open {
            tracing::warn!("worker {} is set aside: {reason}", worker.profile.name);
            self.orders.push((id, Order::SetAside(reason)));
        } else if is_news && self.has_succeeded {
            let limit = rough_duration(self.outage_limit(now));
            tracing::warn!(
                "the simulator cannot be run now, and the run waits for up to {limit}: {reason}"
            );
        }
        for evaluation in self.withdraw_failures(id) {
            self.release_now(id, evaluation);
        }
    }

    /// Forgets the failures of `worker` that do not count yet, and returns their ids.
    pub(super) fn withdraw_failures(&mut self, worker: WorkerId) -> Vec<EvaluationId> {
        let doubted = self
            .workers
            .get_mut(&worker)
            .map(|worker| std::mem::take(&mut worker.doubted))
            .unwrap_or_default();
        for id in &doubted {
            if let Some(evaluation) = self.evaluations.get_mut(id) {
                evaluation.failures.retain(|failure| failure.worker != worker);
            }
            self.requeue(*id);
        }
        doubted.into_iter().collect()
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
        if let Some(verdict) = self.outage_verdict(now) {
            return Some(verdict);
        }
        let patience = |since: Time| match (self.policy.is_open, self.has_succeeded) {
            (true, true) => None,
            (true, false) => Some(PATIENCE),
            (false, true) => Some(self.outage_limit(since)),
            (false, false) => Some(Duration::ZERO),
        };
        let is_hopeless = |worker: &Worker| {
            let deadline = worker.trouble.since.and_then(|since| Some(since + patience(since)?));
            !worker.is_usable() && worker.load == 0 && deadline.is_some_and(|time| now >= time)
        };
        let first =
            self.workers.values().next().filter(|_| self.workers.values().all(is_hopeless))?;
        first.trouble.reason.clone()
    }
}
