//! Simulations that take their workers down.
//!
//! One death says nothing about the simulations that were there. After two, a simulation runs on its
//! own. It is recorded as failed after four, two of them on its own, unless workers are dying by chance.

use std::time::Duration;

use gass_common::evaluation::{Outcome, SimulationId};

use super::state::{Death, Worker};
use super::{Decision, Scheduler, Time};

const DEATHS_TO_FAIL: usize = 4;
const DEATHS_ALONE_TO_FAIL: usize = 2;
/// Even where workers die all the time, so many deaths are no chance.
const MOST_DEATHS: usize = 12;
/// A suspect waits this long for each death that is held against it. If other workers die
/// meanwhile, the cause lies elsewhere.
const PAUSE_PER_DEATH: Duration = Duration::from_millis(500);

impl Scheduler {
    /// `worker` was lost while it had `held`.
    pub(super) fn on_death(&mut self, now: Time, worker: &Worker, held: &[SimulationId]) {
        if held.is_empty() {
            self.excuse_deaths();
        }
        for id in held {
            self.simulations.entry(*id).and_modify(|simulation| {
                simulation.deaths.push(Death {
                    instance: worker.profile.instance,
                    host: worker.profile.host.clone(),
                    at: now,
                    was_alone: held.len() == 1,
                    is_excused: false,
                })
            });
        }
        if let &[id] = held
            && self.simulations.get(&id).is_some_and(|simulation| is_guilty(&simulation.deaths))
        {
            self.convict(now, id, worker);
        }
    }

    fn convict(&mut self, now: Time, id: SimulationId, worker: &Worker) {
        let deaths = self.close(id);
        tracing::warn!(
            "evaluation {id} is recorded as failed: {} workers died while running it",
            deaths.len()
        );
        deaths.iter().for_each(|death| self.forget_death(death.instance));
        let outcome = Outcome::Failed("every worker that ran it died".to_owned());
        let worker = worker.profile.name.clone();
        let decision =
            Decision { id, outcome, worker, seconds: 0.0, ended: now, files: Default::default() };
        if self.outages.is_probe(id) {
            self.on_probe_failure(decision)
        } else {
            self.count(decision)
        }
    }

    /// That death has another explanation.
    pub(super) fn forget_death(&mut self, instance: u64) {
        let cleared = self.simulations.iter_mut().filter_map(|(&id, simulation)| {
            let deaths = simulation.deaths.extract_if(.., |death| death.instance == instance);
            (deaths.count() > 0).then_some(id)
        });
        Vec::from_iter(cleared).into_iter().for_each(|id| self.requeue(id));
    }

    /// Closes a simulation that has run to its end. A death that leaves no suspect was chance.
    pub(super) fn finish(&mut self, id: SimulationId) {
        let deaths = self.close(id);
        let has_suspect = |death: &Death| {
            let mut others = self.simulations.values().flat_map(|simulation| &simulation.deaths);
            others.any(|other| other.instance == death.instance)
        };
        if !deaths.iter().all(has_suspect) {
            self.excuse_deaths();
        }
    }

    fn excuse_deaths(&mut self) {
        let deaths = self.simulations.values_mut().flat_map(|simulation| &mut simulation.deaths);
        deaths.for_each(|death| death.is_excused = true);
    }

    /// Gives each suspect, once its pause is over, a worker to itself, on a new host if it can.
    pub(super) fn isolate_suspects(&mut self, now: Time) {
        self.workers.values_mut().for_each(|worker| worker.is_draining = false);
        let may_run = |id: &SimulationId| !self.awaits_probe() || self.outages.is_probe(*id);
        for id in Vec::from_iter(self.suspected.iter().copied().filter(may_run)) {
            let deaths = self.simulations.get(&id).map_or(&[][..], |simulation| &simulation.deaths);
            let pause =
                PAUSE_PER_DEATH * deaths.iter().filter(|death| !death.is_excused).count() as u32;
            let ready_at = deaths.last().map_or(now, |last| last.at + pause);
            let deaths_at = |worker: &Worker| {
                deaths.iter().filter(|death| death.host == worker.profile.host).count()
            };
            let idle = self.workers_with(|worker| worker.room_below(1)).into_iter();
            let idle = idle.map(|(idle, _)| idle).min_by_key(|idle| deaths_at(&self.workers[idle]));
            if now < ready_at {
                self.wake_by(ready_at);
            } else if let Some(idle) = idle {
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

fn is_guilty(deaths: &[Death]) -> bool {
    let are_enough = |least: usize, counts: fn(&&Death) -> bool| {
        let alone = deaths.iter().filter(counts).filter(|death| death.was_alone);
        deaths.iter().filter(counts).count() >= least && alone.count() >= DEATHS_ALONE_TO_FAIL
    };
    are_enough(DEATHS_TO_FAIL, |death| !death.is_excused) || are_enough(MOST_DEATHS, |_| true)
}
