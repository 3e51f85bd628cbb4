//! Whether a failure is the simulation's or the host's. docs/reference/failures.md states the policy.
//!
//! A broken host looks just like a run of bad simulations. So a failure or a timeout is doubted
//! until another host has seen it too, or there is none to ask. One with a usual reason also
//! counts once its worker has succeeded again, or at once if it is too dear to repeat.

use gass_common::evaluation::SimulationId;

use super::aside::{LONG_PATIENCE, PATIENCE, REFUTED_TO_SET_ASIDE};
use super::held::Held;
use super::state::{Failure, Simulation, Worker};
use super::{Decision, Scheduler, Time, WorkerId};

/// Results travel in batches, which blurs their order by this much.
const ORDER_SLACK_SECONDS: f64 = 0.05;
/// With so many doubts and not one success, nothing new is started until they are settled.
const UNJUDGED_TO_PAUSE: usize = 64;
/// A worker is trusted with dear failures in a row up to its number of slots, and so many more.
const TRUSTED_FAILURES: usize = 3;
/// So many proven workers settle it, even if each words the failure in its own way.
const PROVEN_OPINIONS: usize = 3;
/// Unproven workers are asked until a failure has so many opinions. A dear one is not given to a
/// third that has just failed in the same way.
const UNPROVEN_OPINIONS: usize = 8;
const MANY_FAILURES: u32 = 8;

enum Ruling {
    Count,
    Ask(WorkerId),
    /// For a busy worker, or until this time.
    Wait(Option<Time>),
}

impl Scheduler {
    pub(super) fn is_paused(&self) -> bool {
        self.awaits_probe() || (!self.has_succeeded && self.doubted.len() >= UNJUDGED_TO_PAUSE)
    }

    pub(super) fn on_failure(&mut self, id: SimulationId, failure: Failure) {
        let (Some(simulation), Some(worker)) =
            (self.simulations.get_mut(&id), self.workers.get_mut(&failure.worker))
        else {
            return;
        };
        worker.trouble.since.get_or_insert(failure.at);
        worker.trouble.failures += 1;
        worker.trouble.last_kind.clone_from(&failure.kind);
        worker.doubted.insert(id);
        let is_proven = worker.is_proven();
        let is_trusted = worker.trouble.failures as usize
            <= worker.profile.slots + TRUSTED_FAILURES
            && failure.is_dear()
            && !failure.is_cramped
            && !self.usual.is_new(&failure.kind);
        let now = failure.at;
        simulation.failures.push(failure);
        let is_settled = || matches!(self.rule(now, &self.simulations[&id]), Ruling::Count);
        if !self.policy.is_open || (is_proven && (is_trusted || is_settled())) {
            self.count_failure(id)
        } else {
            self.requeue(id)
        }
    }

    /// `worker` succeeded with a simulation that began at `began` seconds, so it was sound then.
    pub(super) fn vindicate(&mut self, worker: WorkerId, began: f64) {
        let is_explained = |failure: &Failure| {
            failure.worker == worker
                && failure.at.as_secs_f64() <= began + ORDER_SLACK_SECONDS
                && !self.usual.is_new(&failure.kind)
        };
        let doubted = self.workers.get(&worker).into_iter().flat_map(|worker| &worker.doubted);
        let explained = doubted.copied().filter(|id| {
            self.simulations
                .get(id)
                .is_some_and(|simulation| simulation.failures.iter().any(is_explained))
        });
        Vec::from_iter(explained).into_iter().for_each(|id| self.count_failure(id));
    }

    pub(super) fn judge_failures(&mut self, now: Time) {
        for id in self.doubted.clone() {
            match self.simulations.get(&id).map(|simulation| self.rule(now, simulation)) {
                Some(Ruling::Count) => self.count_failure(id),
                Some(Ruling::Ask(worker)) => self.assign(now, worker, vec![id]),
                Some(Ruling::Wait(Some(until))) => self.wake_by(until),
                Some(Ruling::Wait(None)) | None => {}
            }
        }
    }

    fn witnesses<'a>(&'a self, simulation: &'a Simulation) -> Vec<(&'a Failure, &'a Worker)> {
        let failures = simulation.failures.iter();
        failures.filter_map(|failure| Some((failure, self.workers.get(&failure.worker)?))).collect()
    }

    /// Whose account would count: a proven worker's, then a usual one, then the commonest.
    fn best_witness<'a>(
        &self,
        seen: &[(&'a Failure, &'a Worker)],
    ) -> Option<(&'a Failure, &'a Worker)> {
        seen.iter().copied().min_by_key(|(failure, worker)| {
            let dissent = seen.iter().filter(|(other, _)| other.kind != failure.kind).count();
            let (is_unproven, refuted, in_a_row) = worker.standing();
            (is_unproven, self.usual.is_new(&failure.kind), dissent, refuted, in_a_row)
        })
    }

    fn rule(&self, now: Time, simulation: &Simulation) -> Ruling {
        let seen = self.witnesses(simulation);
        let proven = || seen.iter().filter(|(_, worker)| worker.is_proven());
        let is_confirmed = proven().any(|(failure, worker)| {
            let mut elsewhere = seen.iter().filter(|(_, other)| !other.shares_host(worker));
            elsewhere.any(|(other, _)| other.kind == failure.kind)
        });
        let Some((_, witness)) = self.best_witness(&seen) else { return Ruling::Wait(None) };
        if is_confirmed || proven().count() >= PROVEN_OPINIONS {
            return Ruling::Count;
        }
        let has_seen = |host: &str| seen.iter().any(|(_, worker)| *worker.profile.host == *host);
        let is_dear = seen.iter().any(|(failure, _)| failure.is_dear());
        let is_worth_asking = |Worker { trouble, .. }: &Worker| {
            let is_alike = || seen.iter().any(|(failure, _)| failure.kind == trouble.last_kind);
            seen.len() < UNPROVEN_OPINIONS && !(is_dear && seen.len() > 1 && is_alike())
        };
        let is_proven = witness.is_proven();
        let judges = self.workers.iter().filter_map(|(&id, worker)| {
            let is_neighbour = has_seen(&worker.profile.host);
            let may_judge = worker.takes_work()
                && !simulation.has_failed_on(id)
                && !simulation.declined.contains(&id)
                && (worker.is_proven() || is_worth_asking(worker))
                && !(is_neighbour && is_proven && seen.len() > 1);
            // Runs of failures count only coarsely, so that the judging is shared out.
            let (is_unproven, refuted, failures) = worker.standing();
            let rank = (is_neighbour, is_unproven, refuted, failures / 3);
            may_judge.then_some((rank, worker.free_slots() == 0, id))
        });
        let expected = self.absent.iter().filter(|(host, _)| !is_proven || !has_seen(host));
        let expected = expected.map(|(_, &until)| until).filter(|&until| now < until).max();
        match judges.min() {
            // Its word would be lost with it, and the next witness might fare no better.
            Some((_, true, _)) | None if witness.dismissal.is_some() => Ruling::Count,
            Some(((true, ..), ..)) | None if expected.is_some() => Ruling::Wait(expected),
            Some((_, false, judge)) => Ruling::Ask(judge),
            Some((_, true, _)) => Ruling::Wait(None),
            None if is_proven => Ruling::Count,
            None => match self.await_better_witness(now, witness) {
                Ruling::Wait(None) => self.ask_again(simulation),
                ruling => ruling,
            },
        }
    }

    /// The only workers that could judge may be those that once could not run it. Their fault may
    /// have passed, and with no other work left, nothing else would show that.
    fn ask_again(&self, simulation: &Simulation) -> Ruling {
        let is_fit = |id: &&WorkerId| {
            let worker = self.workers.get(id).filter(|_| !simulation.has_failed_on(**id));
            worker.is_some_and(|one| one.is_usable() && one.is_proven() && one.free_slots() > 0)
        };
        simulation.declined.iter().find(is_fit).map_or(Ruling::Wait(None), |&id| Ruling::Ask(id))
    }

    fn await_better_witness(&self, now: Time, Worker { trouble, .. }: &Worker) -> Ruling {
        let looks_broken = trouble.failures >= MANY_FAILURES || trouble.refuted > 0;
        let is_worth_it = self.expects_workers || (self.has_succeeded && looks_broken);
        let patience = if is_worth_it { LONG_PATIENCE } else { PATIENCE };
        match trouble.since.map(|since| since + patience) {
            // One that was set aside has had its second opinion already.
            _ if trouble.refuted >= REFUTED_TO_SET_ASIDE => Ruling::Wait(None),
            Some(until) if now < until => Ruling::Wait(Some(until)),
            // What still runs may bring the first success.
            _ if !self.has_succeeded && self.slots().1 > 0 => Ruling::Wait(None),
            _ => Ruling::Count,
        }
    }

    fn count_failure(&mut self, id: SimulationId) {
        let Some(simulation) = self.simulations.get(&id) else { return };
        let seen = self.witnesses(simulation);
        let Some((failure, worker)) = self.best_witness(&seen) else { return };
        let alike = seen.iter().filter(|(other, _)| other.kind == failure.kind);
        let witnesses = alike.map(|(other, _)| (other.worker, other.at)).collect();
        let decision = Decision {
            id,
            outcome: failure.outcome.clone(),
            worker: worker.profile.name.clone(),
            seconds: failure.seconds,
            ended: failure.at,
            files: Default::default(),
        };
        let (kind, is_cramped) = (failure.kind.clone(), failure.is_cramped);
        self.finish(id);
        self.hold(Held { decision, kind, witnesses, is_cramped, is_bequeathed: false });
    }

    /// Forgets the failures of `worker` that do not count yet. Returns the ids of the doubted ones.
    pub(super) fn withdraw_failures(&mut self, worker: WorkerId) -> Vec<SimulationId> {
        self.withdraw_held(worker);
        let doubted = self.workers.get_mut(&worker).map(|own| std::mem::take(&mut own.doubted));
        let doubted = Vec::from_iter(doubted.into_iter().flatten());
        for id in &doubted {
            if let Some(simulation) = self.simulations.get_mut(id) {
                simulation.failures.retain(|failure| failure.worker != worker);
            }
            self.requeue(*id);
        }
        doubted
    }
}
