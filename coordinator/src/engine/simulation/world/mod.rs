//! One run from start to end: an engine, its workers, and the connections between them.

mod faults;
mod steps;

use std::collections::{BTreeMap, BTreeSet, HashSet, VecDeque};
use std::sync::Arc;
use std::time::Duration;

use gass_common::evaluation::{Outcome, Serial, SimulationId};
use gass_common::study::{Source, Study};
use gass_search::{Assessment, Update, derive_candidates};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::worker::{DISK_FULL, Worker};
use crate::engine::{Engine, Event};
use crate::scheduler::{Time, WorkerId};
use crate::store::{Header, Store, StoreError};
use faults::Defects;

pub type History = Vec<Design>;

#[derive(Debug, PartialEq)]
pub struct Design {
    pub round: u64,
    pub point: Vec<f64>,
    pub assessment: Assessment,
    /// Each with its inputs.
    pub simulations: BTreeMap<SimulationId, (Vec<f64>, Outcome)>,
}

const FAULTS_PER_SCHEDULE: usize = 30;
/// As the manual says, a candidate that is so unlucky may be blamed.
const DEATHS_TO_BLAME: usize = 4;
const FULL_DISKS_TO_BLAME: usize = 6;
pub const BAD_LUCK: &str = "blamed for bad luck";

#[derive(Clone, Copy, PartialEq)]
pub enum Faults {
    None,
    Random,
}

enum Delivery {
    Shard(Vec<(SimulationId, Vec<f64>)>, Serial),
    Release(Vec<SimulationId>),
}

/// Each direction keeps its order, as TCP does.
#[derive(Default)]
struct Connection {
    up: VecDeque<(Time, Event)>,
    down: VecDeque<(Time, Delivery)>,
    /// What the engine has given out on it and not heard back about.
    held: BTreeSet<SimulationId>,
    is_cut: bool,
}

pub struct World {
    random: Xoshiro256PlusPlus,
    now: Time,
    study: Arc<Study>,
    engine: Engine,
    /// When the engine was last started. It is down until then.
    started: Time,
    /// When it last had something to do.
    stepped: Time,
    /// The update of an asynchronous search, and when it ends.
    update: Option<(Time, Update)>,
    workers: Vec<Worker>,
    connections: BTreeMap<WorkerId, Connection>,
    names: u64,
    pace: Duration,
    defects: Defects,
    faults: Vec<Time>,
    /// The simulations that are in the store, and those that are known to be committed.
    written: BTreeSet<SimulationId>,
    stored: BTreeSet<SimulationId>,
    has_stored_success: bool,
    /// How often each simulation has been on a worker that was lost, and on a full disk.
    deaths: BTreeMap<SimulationId, usize>,
    full_disks: BTreeMap<SimulationId, usize>,
    incidents: HashSet<&'static str>,
}

impl World {
    pub fn new(study: &str, seed: u64, faults: Faults) -> Self {
        let goal = if study.contains("minimize") {
            "objective.value = {}"
        } else {
            "direction = 'minimize'"
        };
        let text = format!("{goal}\nobjective.command = 'model'\nstop.outage = '300d'\n{study}");
        let study = Arc::new(Study::parse(Source::new("study.toml", &text)).unwrap());
        let header = Header {
            id: 1,
            seed: 5,
            name: "study.toml".to_owned(),
            study: text,
            ..Header::default()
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
            defects: Defects::default(),
            random,
            now: Time::ZERO,
            study,
            engine,
            started: Time::ZERO,
            stepped: Time::ZERO,
            update: None,
            workers: Vec::new(),
            connections: BTreeMap::new(),
            names: 0,
            pace,
            faults: times,
            written: BTreeSet::new(),
            stored: BTreeSet::new(),
            has_stored_success: false,
            deaths: BTreeMap::new(),
            full_disks: BTreeMap::new(),
            incidents: HashSet::new(),
        };
        (0..if faults == Faults::Random { 3 } else { 1 }).for_each(|_| world.add_worker());
        if seed % 2 == 1 {
            world.break_hosts_for_good();
        }
        world
    }

    pub fn run(mut self) -> (History, HashSet<&'static str>) {
        for _ in 0..200_000 {
            while self.faults.pop_if(|time| *time <= self.now).is_some() {
                self.inject_fault();
            }
            self.heal();
            (0..self.workers.len()).for_each(|model| self.step_worker(model));
            if self.now >= self.started {
                self.step_engine();
            }
            if self.engine.summary().stop.is_some() {
                let mut history = self.history();
                self.cut_at_bad_luck(&mut history);
                return (history, self.incidents);
            }
            self.now = self.next_moment();
        }
        panic!("the run is stuck at {:?}", self.engine.summary());
    }

    /// Takes the store away, without what is not committed.
    fn crash_store(&mut self) -> Store {
        let store = &mut self.engine.store.lock_as_it_is().store;
        store.crash();
        std::mem::replace(store, Store::blank())
    }

    fn history(&mut self) -> History {
        let store = &self.crash_store();
        store.verify().unwrap();
        let mut history = History::new();
        let mut merits = Vec::new();
        let visit = |row: crate::store::Row<'_>| {
            merits.extend(
                row.record
                    .assessment
                    .eligible()
                    .map(|own| (row.record.id.0, own.merits(&self.study))),
            );
            assert_eq!(row.record.id.0, history.len() as u64);
            let simulations = row.simulations(store)?.into_iter().map(|own| {
                let outputs = row.outputs(store, &own).unwrap();
                let outcome = outputs
                    .map_or_else(|| Outcome::Failed(own.failure.unwrap().reason), Outcome::Ok);
                (own.id, (self.study.cases.point(&row.point, own.id.index).to_vec(), outcome))
            });
            let (simulations, assessment) = (simulations.collect(), row.record.assessment);
            history.push(Design { round: row.round, point: row.point, assessment, simulations });
            Ok::<(), StoreError>(())
        };
        crate::store::History::read(store).unwrap().for_each(store, 0..u64::MAX, visit).unwrap();
        let count: usize = history.iter().map(|design| design.simulations.len()).sum();
        assert_eq!(store.summary().unwrap().spent().simulations, count as u64);
        if self.study.has_several_goals() {
            let beats = |a: &[f64], b: &[f64]| a != b && a[0] >= b[0] && a[1] >= b[1];
            let front =
                merits.iter().filter(|merit| !merits.iter().any(|other| beats(&other.1, &merit.1)));
            assert_eq!(store.front().unwrap().members, Vec::from_iter(front.map(|(id, _)| *id)));
        }
        if self.study.is_asynchronous() {
            let outputs = |id: SimulationId| match &history[id.design.0 as usize].simulations[&id].1
            {
                Outcome::Ok(outputs) => Some(outputs.clone()),
                _ => None,
            };
            let derived = derive_candidates(&self.study, 5, store.journal(), outputs).unwrap();
            let derived =
                derived.iter().flat_map(|own| own.points.chunks(2).map(|point| (own.round, point)));
            assert!(derived.eq(history.iter().map(|own| (own.round, &own.point[..]))));
        }
        history
    }

    fn cut_at_bad_luck(&mut self, history: &mut History) {
        let is_unlucky = |(id, (_, outcome)): (&SimulationId, &(_, Outcome))| {
            let count = |counts: &BTreeMap<_, _>| counts.get(id).copied().unwrap_or(0);
            match outcome.error() {
                Some("every worker that ran it died") => count(&self.deaths) >= DEATHS_TO_BLAME,
                Some(DISK_FULL) => count(&self.full_disks) >= FULL_DISKS_TO_BLAME,
                _ => false,
            }
        };
        if let Some(first) = history.iter().position(|own| own.simulations.iter().any(is_unlucky)) {
            // With cases, the plans of its whole round may have changed.
            let round = history[first].round;
            history.truncate(first);
            history.retain(|own| self.study.cases.is_plain() || own.round < round);
            self.incidents.insert(BAD_LUCK);
        }
    }

    fn next_moment(&self) -> Time {
        let up = self.connections.values().map(|link| link.up.front().map(|up| up.0));
        let down = self.workers.iter().map(|worker| match worker.suspended_until {
            until if until > self.now => Some(until),
            _ => Some(self.connections.get(&worker.connection?)?.down.front()?.0),
        });
        let ends = self.workers.iter().flat_map(|model| &model.running).map(|(end, _)| *end);
        // A timer may fire late. These do, so that idle checks do not take most of a schedule.
        let engine = match self.started + self.engine.wake_at() {
            due if due <= self.stepped || self.now < self.started || self.engine.has_changes() => {
                due
            }
            due => due.max(self.stepped + (4 * self.pace).max(Duration::from_secs(1))),
        };
        up.chain(down)
            .flatten()
            .chain(ends)
            .chain(self.faults.last().copied())
            .chain(self.update.as_ref().map(|(end, _)| *end))
            .fold(engine, Time::min)
            .max(self.now)
    }
}
