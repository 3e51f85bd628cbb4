//! One run from start to end: an engine, its hosts, and the connections between them.

mod faults;

use std::collections::{BTreeMap, BTreeSet, HashSet, VecDeque};
use std::sync::Arc;
use std::time::Duration;

use gass_common::evaluation::{EvaluationId, Fingerprint, Outcome, Verdict};
use gass_common::outputs::Outputs;
use gass_common::study::{Source, Study};
use gass_search::{Update, derive_candidates};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::host::Host;
use crate::engine::{Engine, Event};
use crate::scheduler::{Order, Time, WorkerId};
use crate::store::{Header, Store, StoreError};

pub type History = Vec<(u64, Vec<f64>, Result<f64, String>)>;

const FAULTS_PER_SCHEDULE: usize = 25;

#[derive(Clone, Copy, PartialEq)]
pub enum Faults {
    None,
    Random,
}

enum Delivery {
    Shard(Vec<(EvaluationId, Vec<f64>)>),
    Release(Vec<EvaluationId>),
}

/// Each direction keeps its order, as TCP does.
#[derive(Default)]
struct Connection {
    up: VecDeque<(Time, Event)>,
    down: VecDeque<(Time, Delivery)>,
    /// What the engine has given out on it and not heard back about.
    held: BTreeSet<EvaluationId>,
    is_cut: bool,
}

pub struct World {
    random: Xoshiro256PlusPlus,
    now: Time,
    study: Arc<Study>,
    engine: Engine,
    /// When the engine was last started. It is down until then.
    started: Time,
    /// The update of an asynchronous search, and when it ends.
    update: Option<(Time, Update)>,
    hosts: Vec<Host>,
    connections: BTreeMap<WorkerId, Connection>,
    names: u64,
    pace: Duration,
    /// Then the first host is never killed: where no worker has ever succeeded, a broken host
    /// cannot be told from a bad candidate.
    has_broken_hosts: bool,
    faults: Vec<Time>,
    /// The evaluations that are known to be committed.
    stored: BTreeSet<EvaluationId>,
    deaths: BTreeMap<EvaluationId, usize>,
    incidents: HashSet<&'static str>,
}

impl World {
    pub fn new(study: &str, seed: u64, faults: Faults) -> Self {
        let text = format!("direction = 'minimize'\nobjective.command = 'model'\n{study}");
        let study = Arc::new(Study::parse(Source::new("study.toml", &text)).unwrap());
        let header = Header {
            id: 1,
            seed: 5,
            name: "study.toml".to_owned(),
            study: text,
            files: Vec::new(),
            outside: Default::default(),
            unreceived: Vec::new(),
        };
        let store = Store::create(":memory:".into(), &header).unwrap();
        let engine = Engine::new(Arc::clone(&study), 5, store, true).unwrap();
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        // From batches that outrun the commits, to evaluations that outlast every time limit.
        let pace =
            Duration::from_micros([300, 20_000, 2_000_000, 60_000_000][random.random_range(0..4)]);
        let count = if faults == Faults::Random { FAULTS_PER_SCHEDULE } else { 0 };
        let mut times: Vec<Time> = (0..count)
            .map(|_| (pace.max(Duration::from_millis(10)) * 40).mul_f64(random.random()))
            .collect();
        times.sort_by(|left, right| right.cmp(left));
        let mut world = Self {
            has_broken_hosts: seed % 2 == 1,
            random,
            now: Time::ZERO,
            study,
            engine,
            started: Time::ZERO,
            update: None,
            hosts: Vec::new(),
            connections: BTreeMap::new(),
            names: 0,
            pace,
            faults: times,
            stored: BTreeSet::new(),
            deaths: BTreeMap::new(),
            incidents: HashSet::new(),
        };
        (0..if faults == Faults::Random { 3 } else { 1 }).for_each(|_| world.add_host());
        world
    }

    pub fn run(mut self) -> (History, HashSet<&'static str>) {
        for _ in 0..200_000 {
            while self.faults.pop_if(|time| *time <= self.now).is_some() {
                self.inject_fault();
            }
            (0..self.hosts.len()).for_each(|host| self.step_host(host));
            if self.now >= self.started {
                self.step_engine();
            }
            if self.engine.summary().stop.is_some() {
                return (self.history(), self.incidents);
            }
            self.now = self.next_moment();
        }
        panic!("the run is stuck at {:?}", self.engine.summary());
    }

    fn history(&mut self) -> History {
        self.engine.store.crash();
        self.engine.store.verify().unwrap();
        let mut history = History::new();
        let store = &self.engine.store;
        let visit = |row: crate::history::Row<'_>| {
            assert_eq!(row.record.id.0, history.len() as u64);
            let result = row
                .record
                .error()
                .map_or_else(|| Ok(row.record.simulated.unwrap()), |reason| Err(reason.to_owned()));
            history.push((row.round, row.point, result));
            Ok::<(), StoreError>(())
        };
        crate::history::History::read(store).unwrap().for_each(store, 0..u64::MAX, visit).unwrap();
        if self.study.is_asynchronous() {
            let outputs =
                |id: EvaluationId| history[id.0 as usize].2.clone().ok().map(Outputs::of_value);
            let derived = derive_candidates(&self.study, 5, store.journal(), outputs).unwrap();
            let derived =
                derived.iter().flat_map(|own| own.points.chunks(2).map(|point| (own.round, point)));
            assert!(derived.eq(history.iter().map(|(round, point, _)| (*round, &point[..]))));
        }
        history
    }

    fn next_moment(&self) -> Time {
        let messages = self.connections.values().flat_map(|link| {
            [link.up.front().map(|up| up.0), link.down.front().map(|down| down.0)]
        });
        let ends = self.hosts.iter().flat_map(|host| &host.running).map(|(end, _)| *end);
        let engine = self.started + self.engine.wake_at();
        messages
            .flatten()
            .chain(ends)
            .chain(self.faults.last().copied())
            .chain(self.update.as_ref().map(|(end, _)| *end))
            .fold(engine, Time::min)
            .max(self.now)
    }

    /// When a message that is sent now arrives: mostly at once, and sometimes very late.
    fn arrival(&mut self) -> Time {
        let longest = if self.faults.is_empty() || self.random.random_bool(0.95) { 2 } else { 700 };
        self.now + Duration::from_millis(longest).mul_f64(self.random.random())
    }

    fn send_up(&mut self, worker: Option<WorkerId>, event: Event) {
        let arrival = self.arrival();
        if let Some(connection) = worker.and_then(|worker| self.connections.get_mut(&worker)) {
            connection.up.push_back((arrival, event));
        }
    }

    fn step_host(&mut self, index: usize) {
        if self.hosts[index].connection.is_none() && self.now >= self.started {
            self.names += 1;
            let worker = WorkerId(self.names);
            self.connections.insert(worker, Connection::default());
            self.hosts[index].connection = Some(worker);
            self.hosts[index]
                .greeting()
                .into_iter()
                .for_each(|event| self.send_up(Some(worker), event));
        }
        let host = &mut self.hosts[index];
        if let Some(connection) =
            host.connection.and_then(|worker| self.connections.get_mut(&worker))
        {
            while let Some((_, delivery)) =
                connection.down.pop_front_if(|(arrival, _)| *arrival <= self.now)
            {
                match delivery {
                    Delivery::Shard(tasks) => host.waiting.extend(tasks),
                    Delivery::Release(ids) => host.release(&ids),
                }
            }
        }
        let (reports, worker) = (host.work(self.now), host.connection);
        if !reports.is_empty() {
            self.send_up(worker, Event::Reports(reports));
        }
    }

    fn step_engine(&mut self) {
        let now = self.now - self.started;
        if let Some((_, update)) = self.update.take_if(|(end, _)| *end <= self.now) {
            self.engine.finish_update(update.run());
        }
        let mut delivered = BTreeSet::new();
        for (&worker, connection) in &mut self.connections {
            while let Some((_, event)) =
                connection.up.pop_front_if(|(arrival, _)| *arrival <= self.now)
            {
                match &event {
                    Event::Joined { claims, .. } => {
                        connection.held.extend(claims.iter().map(|(id, _)| id));
                        self.incidents.extend((!claims.is_empty()).then_some("work brought back"));
                    }
                    Event::Reports(reports) => {
                        for report in reports {
                            connection.held.remove(&report.id);
                            self.incidents
                                .extend(self.stored.contains(&report.id).then_some("late result"));
                            let is_success =
                                matches!(report.verdict, Verdict::Finished(Outcome::Ok(_)));
                            let inputs =
                                self.engine.stored.search.point(report.id).map(Fingerprint::of);
                            let is_awaited = inputs == Some(report.fingerprint);
                            delivered.extend((is_success && is_awaited).then_some(report.id));
                        }
                    }
                    Event::Left(_) => {}
                }
                self.engine.handle(now, worker, event);
            }
        }
        self.connections.retain(|_, connection| !connection.is_cut || !connection.up.is_empty());
        let orders = self.engine.advance(now).unwrap();
        let (was_updating, was_stored) = (self.update.is_some(), self.stored.len());
        if !self.engine.is_dirty() {
            self.stored = self.recorded();
        }
        if let Some(update) = self.engine.take_update() {
            let length = self.pace.mul_f64([0.001, 0.1, 3.0][self.random.random_range(0..3)]);
            assert!(self.update.replace((self.now + length, update)).is_none());
        }
        self.engine.catch_up().unwrap();
        let recorded = self.recorded();
        let has_dispatched = orders.iter().any(|(_, order)| matches!(order, Order::Evaluate(_)));
        if was_updating && has_dispatched && self.stored.len() > was_stored {
            self.incidents.insert("work stored and handed out during an update");
        }
        assert!(delivered.is_subset(&recorded), "a success was ignored");
        orders.into_iter().for_each(|(worker, order)| self.send_down(worker, order, &recorded));
    }

    /// Committed or not.
    fn recorded(&self) -> BTreeSet<EvaluationId> {
        if self.engine.summary().evaluations == self.stored.len() as u64 {
            return self.stored.clone();
        }
        self.engine.store.records(0..1000).unwrap().into_iter().map(|record| record.id).collect()
    }

    fn send_down(&mut self, worker: WorkerId, order: Order, recorded: &BTreeSet<EvaluationId>) {
        let delivery = match order {
            Order::Evaluate(ids) => {
                assert!(
                    ids.iter().all(|&id| !recorded.contains(&id)
                        || self.engine.scheduler().probe() == Some(id)),
                    "a stored evaluation runs again"
                );
                let is_twin =
                    self.connections.values().any(|connection| connection.held.contains(&ids[0]));
                self.incidents.extend(is_twin.then_some("twin"));
                self.connections
                    .entry(worker)
                    .and_modify(|connection| connection.held.extend(&ids));
                Delivery::Shard(
                    ids.into_iter()
                        .map(|id| (id, self.engine.point(id).unwrap().to_vec()))
                        .collect(),
                )
            }
            Order::Release(ids) => {
                self.check_release(worker, &ids);
                self.connections
                    .entry(worker)
                    .and_modify(|connection| connection.held.retain(|id| !ids.contains(id)));
                Delivery::Release(ids)
            }
            Order::SetAside(_) => return self.incidents.extend(["set aside"]),
            Order::Disconnect => {
                self.connections.remove(&worker);
                let cut_off = self.hosts.iter_mut().filter(|host| host.connection == Some(worker));
                return cut_off.for_each(|host| host.connection = None);
            }
        };
        let arrival = self.arrival();
        if let Some(connection) =
            self.connections.get_mut(&worker).filter(|connection| !connection.is_cut)
        {
            connection.down.push_back((arrival, delivery));
        }
    }

    /// The worker whose result counts may forget it only once it is committed.
    fn check_release(&self, worker: WorkerId, ids: &[EvaluationId]) {
        let Some(host) = self.hosts.iter().find(|host| host.connection == Some(worker)) else {
            return;
        };
        for id in ids.iter().filter(|id| !self.stored.contains(id)) {
            let record = self.engine.store.records(id.0..id.0 + 1).unwrap().pop();
            assert!(
                record.is_none_or(|record| record.worker != host.profile.name),
                "{id} is acknowledged before it is committed"
            );
        }
    }
}
