//! Workers that join and leave, and candidates that take them down.
//!
//! One death says nothing about the candidates that were there. After two, a candidate runs on its
//! own. It is recorded as failed after four, two of them on its own.

use std::time::Duration;

use gass_common::evaluation::{EvaluationId, Outcome};

use super::state::{Attempt, Death, Evaluation, Worker};
use super::{Decision, Departure, Order, Profile, Scheduler, Time, WorkerId};

const DEATHS_TO_FAIL: usize = 4;
const DEATHS_ALONE_TO_FAIL: usize = 2;
/// Even where workers die all the time, so many deaths are no chance.
const MOST_DEATHS: usize = 12;
/// A suspect waits this long for each death that is held against it. If idle workers die
/// meanwhile, the cause lies elsewhere.
const PAUSE_PER_DEATH: Duration = Duration::from_millis(500);
/// A little more than a worker's longest pause between attempts to reconnect.
const RECONNECT_TIME: Duration = Duration::from_secs(3);

impl Scheduler {
    /// Holds work back until the workers of before a restart have said what they have.
    pub fn await_workers(&mut self, now: Time, count: usize) {
        self.awaited = Some((count, now + RECONNECT_TIME));
    }

    pub fn is_holding_back(&self) -> bool {
        self.awaited.is_some()
    }

    pub(super) fn end_wait_if_due(&mut self, now: Time) {
        self.awaited.take_if(|(count, until)| self.workers.len() >= *count || now >= *until);
        self.wake_at = self.awaited.map(|(_, until)| until);
    }

    pub fn on_join(&mut self, now: Time, id: WorkerId, profile: Profile) {
        let instance = profile.instance;
        // It noticed the broken connection before we did.
        if let Some((&stale, _)) =
            self.workers.iter().find(|(_, worker)| worker.profile.instance == instance)
        {
            self.on_leave(now, stale, Departure::Orderly);
            self.orders.push((stale, Order::Disconnect));
        }
        // It was cut off, not dead.
        let was_there = |evaluation: &mut Evaluation| {
            evaluation.deaths.extract_if(.., |death| death.instance == instance).count() > 0
        };
        let cleared: Vec<_> = self
            .evaluations
            .iter_mut()
            .filter_map(|(&id, evaluation)| was_there(evaluation).then_some(id))
            .collect();
        cleared.into_iter().for_each(|id| self.requeue(id));
        self.workers.insert(id, Worker::new(profile));
    }

    /// A worker that has just joined still has `id`, whose inputs have been checked.
    pub fn on_claim(&mut self, now: Time, worker: WorkerId, id: EvaluationId) {
        let Some(evaluation) = self.evaluations.get(&id) else {
            return self.acknowledge_later(worker, id);
        };
        if evaluation.is_on(worker) {
            return;
        }
        // Where twins are not allowed, the attempt that took its place has less to lose.
        let unwanted = evaluation
            .attempts()
            .iter()
            .filter(|attempt| !self.policy.rerun_stragglers && !attempt.is_claimed);
        let unwanted: Vec<_> = unwanted.map(|attempt| attempt.worker).collect();
        self.begin_attempt(id, Attempt { worker, since: now, is_claimed: true });
        unwanted.into_iter().for_each(|other| self.discard(other, id));
    }

    pub fn on_leave(&mut self, now: Time, id: WorkerId, departure: Departure) {
        self.withdraw_failures(id);
        let Some(worker) = self.workers.remove(&id) else {
            return;
        };
        if worker.profile.has_succeeded {
            self.proven_left = now;
        }
        let held: Vec<_> = self
            .evaluations
            .iter()
            .filter(|(_, evaluation)| evaluation.is_on(id))
            .map(|(&id, _)| id)
            .collect();
        if departure == Departure::Lost && held.is_empty() {
            self.evaluations
                .values_mut()
                .flat_map(|evaluation| &mut evaluation.deaths)
                .for_each(|death| death.is_excused = true);
        }
        for &evaluation in &held {
            self.end_attempt(evaluation, id);
            if departure == Departure::Lost {
                let death = Death {
                    instance: worker.profile.instance,
                    at: now,
                    was_alone: held.len() == 1,
                    is_excused: false,
                };
                self.on_death(evaluation, death, &worker);
            }
            self.requeue(evaluation);
        }
    }

    fn on_death(&mut self, id: EvaluationId, death: Death, worker: &Worker) {
        let Some(evaluation) = self.evaluations.get_mut(&id) else {
            return;
        };
        let now = death.at;
        evaluation.deaths.push(death);
        let deaths = &evaluation.deaths;
        let unexcused = || deaths.iter().filter(|death| !death.is_excused);
        let is_guilty = unexcused().count() >= DEATHS_TO_FAIL
            && unexcused().filter(|death| death.was_alone).count() >= DEATHS_ALONE_TO_FAIL;
        if is_guilty || deaths.len() >= MOST_DEATHS {
            tracing::warn!(
                "evaluation {id} is recorded as failed: {} workers died while running it",
                deaths.len()
            );
            let outcome = Outcome::Failed("every worker that ran it died".to_owned());
            self.decide(Decision {
                id,
                outcome,
                worker: worker.profile.name.clone(),
                seconds: 0.0,
                // No outage of the simulator explains it, unless it is a probe's.
                ended: if self.outages.is_probe(id) { now } else { Time::ZERO },
            });
        }
    }

    /// Gives each suspect, once its pause is over, a worker to itself.
    pub(super) fn isolate_suspects(&mut self, now: Time) {
        self.workers.values_mut().for_each(|worker| worker.is_draining = false);
        for id in self.suspected.clone() {
            let deaths = self.evaluations.get(&id).map_or(&[][..], |evaluation| &evaluation.deaths);
            let pause =
                PAUSE_PER_DEATH * deaths.iter().filter(|death| !death.is_excused).count() as u32;
            let ready_at = deaths.last().map_or(now, |last| last.at + pause);
            if now < ready_at {
                self.wake_by(ready_at);
            } else if let Some(&(idle, _)) =
                self.workers_with(|worker| worker.room_below(1)).first()
            {
                self.assign(now, idle, vec![id]);
                self.workers.entry(idle).and_modify(|worker| worker.isolating = Some(id));
            } else if self.policy.is_asynchronous {
                let usable = self.workers.values_mut().filter(|worker| worker.is_usable());
                if let Some(worker) = usable.min_by_key(|worker| worker.load) {
                    worker.is_draining = true;
                }
            }
        }
    }
}
