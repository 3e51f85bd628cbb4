//! Which worker simulates what. A state machine with no sockets and no clock: events and the time
//! go in, effects come out. It knows simulations and workers, not designs, rounds or mathematics.
//!
//! | Module | Job |
//! | --- | --- |
//! | `state` | A simulation's life cycle, and a worker's standing |
//! | `dispatch` | Handing out queued work, and asking for more |
//! | `results` | What comes back |
//! | `blame` | Whether a failure is the simulation's or the host's |
//! | `usual` | Which failures are usual in this run |
//! | `held` | Failures that wait for proof that the simulator works |
//! | `outages` | Whether it fails everywhere for a while |
//! | `aside` | Workers whose host cannot run it |
//! | `membership` | Workers that join and leave |
//! | `leaving` | Workers that get no more work, such as those whose time is running out |
//! | `deaths` | Simulations that kill them |
//! | `stragglers` | What is overdue while slots are idle |
//! | `timing` | How long simulations take |

mod aside;
mod blame;
mod deaths;
mod dispatch;
mod held;
mod leaving;
mod membership;
mod outages;
mod results;
mod state;
mod stragglers;
#[cfg(test)]
mod tests;
mod timing;
mod usual;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use gass_common::evaluation::{Outcome, Serial, SimulationId};
use gass_common::kept::KeptFiles;

use held::Held;
use outages::Outages;
use state::{Attempt, Death, Simulation, Stage, Worker};
use timing::Timing;
use usual::UsualFailures;

const ACKNOWLEDGE_DELAY: Duration = Duration::from_millis(700);
const MANY_UNACKNOWLEDGED: usize = 32;

/// The time since the coordinator started.
pub(crate) type Time = Duration;

/// One connection of a worker. A worker that reconnects gets a new one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct WorkerId(pub u64);

/// What a worker says of itself.
#[derive(Clone, Debug, Default)]
pub(crate) struct Profile {
    pub name: Arc<str>,
    pub host: Arc<str>,
    /// The same on all connections of one process.
    pub instance: u64,
    pub slots: usize,
    pub has_succeeded: bool,
    /// The request that it was started for.
    pub request: Option<Arc<str>>,
    /// How long its job may go on, from when it joined.
    pub time_left: Option<Duration>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Departure {
    /// It said goodbye, or was sent away.
    Orderly,
    Lost,
}

/// Something to do about one worker, in the order given.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Order {
    /// The attempts count up from this serial number.
    Simulate(Vec<SimulationId>, Serial),
    Release(Vec<SimulationId>),
    SetAside(String),
    /// It gets no more work, for this reason.
    Dismiss(String),
    Disconnect,
}

/// An outcome that counts. There is exactly one for each submitted simulation.
#[derive(Debug)]
pub(crate) struct Decision {
    pub id: SimulationId,
    pub outcome: Outcome,
    pub worker: Arc<str>,
    pub seconds: f64,
    /// When it was reported.
    pub ended: Time,
    pub files: KeptFiles,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Policy {
    /// Whether more workers can ever join.
    pub is_open: bool,
    /// Whether the search fills every free slot, so that none is ever idle by itself.
    pub is_asynchronous: bool,
    pub rerun_stragglers: bool,
    /// The most that one worker is given at once, unless it has more slots.
    pub largest_batch: usize,
    /// `stop.outage`, and the run's wall time before this start, which its default depends on.
    pub outage: Option<Duration>,
    pub earlier: Duration,
}

pub(crate) struct Scheduler {
    policy: Policy,
    /// Those without a decision.
    simulations: BTreeMap<SimulationId, Simulation>,
    /// The simulations in each stage that waits, lowest id first.
    queued: BTreeSet<SimulationId>,
    doubted: BTreeSet<SimulationId>,
    suspected: BTreeSet<SimulationId>,
    workers: BTreeMap<WorkerId, Worker>,
    /// Whether more have been asked for.
    pub expects_workers: bool,
    timing: Timing,
    /// That of the stored simulations, which serves only to judge the time that a job has left.
    stored_timing: Timing,
    usual: UsualFailures,
    held: BTreeMap<SimulationId, Held>,
    /// Those that have once been shown to fill a disk on which others succeed.
    cramped: BTreeSet<SimulationId>,
    /// When the latest simulation that succeeded at the first try was handed out.
    last_sound: Time,
    outages: Outages,
    /// Whether the objective has ever worked in this run.
    has_succeeded: bool,
    /// After a restart: so many workers are awaited, until then, before anything is handed out.
    awaited: Option<(usize, Time)>,
    /// Hosts that are expected back, and until when.
    absent: BTreeMap<Arc<str>, Time>,
    acknowledge_at: Option<Time>,
    /// How many commits have begun.
    commits: u64,
    next_straggler_check: Time,
    next_serial: Serial,
    wake_at: Option<Time>,
    orders: Vec<(WorkerId, Order)>,
    decisions: Vec<Decision>,
}

impl Scheduler {
    pub fn new(policy: Policy, has_succeeded: bool) -> Self {
        Self {
            policy,
            simulations: BTreeMap::new(),
            queued: BTreeSet::new(),
            doubted: BTreeSet::new(),
            suspected: BTreeSet::new(),
            workers: BTreeMap::new(),
            expects_workers: false,
            timing: Timing::default(),
            stored_timing: Timing::default(),
            usual: UsualFailures::default(),
            held: BTreeMap::new(),
            cramped: BTreeSet::new(),
            last_sound: Time::ZERO,
            outages: Outages::default(),
            has_succeeded,
            awaited: None,
            absent: BTreeMap::new(),
            acknowledge_at: None,
            commits: 0,
            next_straggler_check: Time::ZERO,
            next_serial: Serial::unique(),
            wake_at: None,
            orders: Vec::new(),
            decisions: Vec::new(),
        }
    }

    pub fn submit(&mut self, ids: &[SimulationId]) {
        self.simulations.extend(ids.iter().map(|&id| (id, Simulation::default())));
        self.queued.extend(ids);
    }

    /// Acts on the present state. Call it after any event, and at [`Self::wake_at`].
    pub fn advance(&mut self, now: Time) {
        self.serve(now, self.simulations.is_empty());
        if self.queued.is_empty() && !self.is_holding_back() {
            self.relieve_stragglers(now);
        }
    }

    /// Gives free slots to all that waits, before an asynchronous search fills the rest.
    pub fn serve_waiting(&mut self, now: Time) {
        self.serve(now, false);
    }

    /// `is_idle` says that nothing is left to run.
    fn serve(&mut self, now: Time, is_idle: bool) {
        self.end_wait_if_due(now);
        if self.is_holding_back() {
            return;
        }
        self.readmit_workers(now);
        self.dismiss_the_late(now);
        self.isolate_suspects(now);
        self.watch_for_outage(now, is_idle);
        if !self.is_paused() {
            self.dispatch(now);
        }
        if self.queued.is_empty() || self.is_paused() {
            let doubts = self.doubted.len();
            self.judge_failures(now);
            if self.doubted.len() < doubts {
                self.wake_by(now);
            }
        }
    }

    pub fn wake_at(&self) -> Option<Time> {
        self.wake_at
    }

    pub fn take_orders(&mut self) -> Vec<(WorkerId, Order)> {
        std::mem::take(&mut self.orders)
    }

    pub fn take_decisions(&mut self) -> Vec<Decision> {
        std::mem::take(&mut self.decisions)
    }

    /// A commit has begun, with every decision taken so far.
    pub fn on_commit_begun(&mut self) {
        self.commits += 1;
        for worker in self.workers.values_mut().filter(|_| !self.held.is_empty()) {
            let undecided = worker.unacknowledged.iter_mut();
            undecided
                .filter(|(id, _)| self.held.contains_key(id))
                .for_each(|(_, commit)| *commit = self.commits);
        }
    }

    /// The last commit that began is on disk, so workers may forget its results. There is no
    /// hurry, and at a round's end the messages would hold up the next round.
    pub fn on_stored(&mut self, now: Time) {
        let is_due = self.acknowledge_at.take_if(|due| now >= *due).is_some();
        for (&id, worker) in
            self.workers.iter_mut().filter(|(_, worker)| !worker.unacknowledged.is_empty())
        {
            if is_due || worker.unacknowledged.len() >= MANY_UNACKNOWLEDGED {
                let stored = worker.unacknowledged.extract_if(.., |(id, commit)| {
                    *commit < self.commits && !self.held.contains_key(id)
                });
                let stored: Vec<_> = stored.map(|(id, _)| id).collect();
                self.orders.extend((!stored.is_empty()).then_some((id, Order::Release(stored))));
            } else {
                self.acknowledge_at.get_or_insert(now + ACKNOWLEDGE_DELAY);
            }
        }
        self.acknowledge_at.into_iter().for_each(|due| self.wake_by(due));
    }

    pub fn worker_count(&self) -> usize {
        self.workers.len()
    }

    /// Each connected worker, with its busy slots and, while it is in trouble, why it was set aside.
    pub fn roster(&self) -> impl Iterator<Item = (&Profile, usize, Option<&str>)> {
        self.workers.values().map(|worker| {
            (
                &worker.profile,
                worker.load.min(worker.profile.slots),
                worker.trouble.reason.as_deref(),
            )
        })
    }

    /// The slots that can be given work, and how many of all slots are busy.
    pub fn slots(&self) -> (usize, usize) {
        let usable = self
            .workers
            .values()
            .filter(|worker| worker.takes_work())
            .map(|worker| worker.profile.slots);
        (
            usable.sum(),
            self.workers.values().map(|worker| worker.load.min(worker.profile.slots)).sum(),
        )
    }

    fn wake_by(&mut self, time: Time) {
        self.wake_at = Some(self.wake_at.map_or(time, |earlier| earlier.min(time)));
    }

    /// Notes that `worker` has `id`, whatever stage it was in.
    fn begin_attempt(&mut self, id: SimulationId, attempt: Attempt) {
        let (Some(simulation), Some(worker)) =
            (self.simulations.get_mut(&id), self.workers.get_mut(&attempt.worker))
        else {
            return;
        };
        worker.load += 1;
        match &mut simulation.stage {
            Stage::Running(attempts) => attempts.push(attempt),
            stage => {
                let earlier = std::mem::replace(stage, Stage::Running(vec![attempt]));
                self.unlist(id, &earlier);
            }
        }
    }

    fn assign(&mut self, now: Time, worker: WorkerId, ids: Vec<SimulationId>) {
        let first = self.next_serial;
        for &id in &ids {
            let serial = Some(self.next_serial);
            self.next_serial = self.next_serial.after(1);
            self.begin_attempt(id, Attempt { worker, serial, since: now, is_claimed: false });
        }
        self.orders.push((worker, Order::Simulate(ids, first)));
    }

    /// Notes that `worker` no longer runs `id`, and returns its attempt if it did. If nobody else
    /// does, the caller must [`Self::close`] or [`Self::requeue`] it.
    fn end_attempt(&mut self, id: SimulationId, worker: WorkerId) -> Option<Attempt> {
        let Stage::Running(attempts) = &mut self.simulations.get_mut(&id)?.stage else {
            return None;
        };
        let attempt =
            attempts.remove(attempts.iter().position(|attempt| attempt.worker == worker)?);
        if let Some(worker) = self.workers.get_mut(&worker) {
            worker.unload(id);
        }
        Some(attempt)
    }

    /// Unless it is running, puts `id` in the waiting stage that its past calls for.
    fn requeue(&mut self, id: SimulationId) {
        let Some(simulation) =
            self.simulations.get_mut(&id).filter(|simulation| simulation.attempts().is_empty())
        else {
            return;
        };
        let stage = simulation.waiting_stage();
        let earlier = std::mem::replace(&mut simulation.stage, stage.clone());
        self.unlist(id, &earlier);
        self.list_of(&stage).map(|list| list.insert(id));
    }

    fn unlist(&mut self, id: SimulationId, stage: &Stage) {
        self.list_of(stage).map(|list| list.remove(&id));
    }

    fn list_of(&mut self, stage: &Stage) -> Option<&mut BTreeSet<SimulationId>> {
        match stage {
            Stage::Queued => Some(&mut self.queued),
            Stage::Doubted => Some(&mut self.doubted),
            Stage::Suspected => Some(&mut self.suspected),
            Stage::Running(_) => None,
        }
    }

    /// Learns what is usual from an outcome in the history: a success, or a failure's reason.
    pub fn note_stored(&mut self, failure: Option<&str>) {
        self.usual.note(failure);
    }

    fn count(&mut self, decision: Decision) {
        self.note_stored(decision.outcome.error());
        self.cramped.remove(&decision.id);
        self.decisions.push(decision);
    }

    /// Forgets a simulation, and cancels the attempts that still run. Returns the deaths that it had seen.
    fn close(&mut self, id: SimulationId) -> Vec<Death> {
        let Some(simulation) = self.simulations.remove(&id) else {
            return Vec::new();
        };
        self.unlist(id, &simulation.stage);
        for attempt in simulation.attempts() {
            if let Some(worker) = self.workers.get_mut(&attempt.worker) {
                worker.unload(id);
                worker.overtaken += 1;
                self.release_now(attempt.worker, id);
            }
        }
        for failure in &simulation.failures {
            if let Some(worker) = self.workers.get_mut(&failure.worker) {
                worker.doubted.remove(&id);
                worker.unacknowledged.push((id, self.commits));
            }
        }
        simulation.deaths
    }

    /// Has `worker` drop something that will not count, before it could be given the same id again.
    fn release_now(&mut self, worker: WorkerId, id: SimulationId) {
        match self.orders.last_mut() {
            Some((last, Order::Release(ids))) if *last == worker => ids.push(id),
            _ => self.orders.push((worker, Order::Release(vec![id]))),
        }
    }
}
