//! What can happen to a run: joins, duplicates, broken connections, kills of either role, suspension,
//! hosts with defects, and outages.
//!
//! Two things are left out, which docs/reference/failures.md lists as limits. Until a success is stored, the
//! first host stays sound and present. And a fault that only shows as failures does not pass while
//! one of those is still in doubt.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use rand::RngExt;

use super::{Worker, World};
use crate::engine::simulation::worker::Defect;
use crate::engine::{Engine, Event};
use crate::scheduler::{Departure, Time};

const HOSTS: usize = 4;
const MOST_WORKERS: usize = 8;
const DEFECTS: [Defect; 4] =
    [Defect::NoProgram, Defect::NoLibrary, Defect::Hanging, Defect::FullDisk];
/// After so long, either side gives a silent peer up.
const SILENCE: Duration = Duration::from_secs(30);

/// Each with the time from which it may pass.
#[derive(Default)]
pub struct Defects {
    hosts: [Option<(Defect, Time)>; HOSTS],
    outage: Option<Time>,
}

impl Defects {
    pub fn of(&self, host: usize) -> Option<Defect> {
        let outage = self.outage.map(|_| Defect::NoLicence);
        self.hosts[host].map(|(defect, _)| defect).or(outage)
    }
}

impl World {
    /// In every other schedule, some hosts never work.
    pub(super) fn break_hosts_for_good(&mut self) {
        for host in 1..HOSTS {
            let defect = DEFECTS[self.random.random_range(0..DEFECTS.len())];
            self.defects.hosts[host] = self.random.random_bool(0.4).then_some((defect, Time::MAX));
        }
    }

    pub(super) fn add_worker(&mut self) {
        self.names += 1;
        let is_first = self.workers.is_empty();
        let host = if is_first { 0 } else { self.random.random_range(0..HOSTS) };
        let pace = self.pace * if !is_first && self.random.random_bool(0.15) { 20 } else { 1 };
        self.incidents
            .extend(self.workers.iter().any(|worker| worker.host == host).then_some("shared host"));
        self.workers.push(Worker::new(self.names, host, self.random.random_range(1..=4), pace));
    }

    pub(super) fn inject_fault(&mut self) {
        let index = self.random.random_range(0..self.workers.len());
        let Worker { connection, host, .. } = self.workers[index];
        let is_spared = host == 0 && !self.has_stored_success;
        let length =
            self.pace.max(Duration::from_millis(10)).mul_f64(self.random.random_range(0.0..30.0));
        match self.random.random_range(0..20) {
            0..3 => self.crash_coordinator(),
            3..6 if self.workers.len() < MOST_WORKERS => self.add_worker(),
            6..8 => {
                let [_, again] = self.workers[index].greeting();
                self.send_up(connection, again);
            }
            8..11 => self.cut(index, Departure::Lost, None),
            11..13 if !is_spared => self.replace(index, Departure::Lost),
            13 if !is_spared => self.replace(index, Departure::Orderly),
            14 if !is_spared => self.suspend(host, length),
            // The whole job is suspended. Every clock stands still, but the connections time out.
            15 => (0..self.workers.len()).for_each(|index| self.cut(index, Departure::Lost, None)),
            16..19 if self.has_stored_success && self.defects.hosts[host].is_none() => {
                let defect = DEFECTS[self.random.random_range(0..DEFECTS.len())];
                self.defects.hosts[host] = Some((defect, self.now + length));
            }
            19 if self.has_stored_success => self.defects.outage = Some(self.now + length),
            _ => {}
        }
    }

    pub(super) fn heal(&mut self) {
        let doubted = self.workers.iter().filter(|worker| worker.has_false_failure());
        let doubted: Vec<_> = doubted.map(|worker| worker.host).collect();
        for (host, defect) in self.defects.hosts.iter_mut().enumerate() {
            defect.take_if(|(_, until)| self.now >= *until && !doubted.contains(&host));
        }
        let mut sound = (0..HOSTS).filter(|&host| self.defects.hosts[host].is_none());
        if !sound.any(|host| doubted.contains(&host)) {
            self.defects.outage.take_if(|until| self.now >= *until);
        }
    }

    fn replace(&mut self, index: usize, departure: Departure) {
        self.cut(index, departure, None);
        self.names += 1;
        let Worker { host, pace, ref profile, .. } = self.workers[index];
        self.workers[index] = Worker::new(self.names, host, profile.slots, pace);
    }

    fn suspend(&mut self, host: usize, length: Duration) {
        for index in 0..self.workers.len() {
            let worker = &mut self.workers[index];
            if worker.host == host && worker.suspended_until <= self.now {
                worker.suspended_until = self.now + length;
                worker.running.iter_mut().for_each(|(end, _)| *end += length);
                self.incidents.extend((!worker.running.is_empty()).then_some("suspension"));
                if length > SILENCE {
                    self.cut(index, Departure::Lost, Some(SILENCE));
                }
            }
        }
    }

    /// Whatever is on its way is lost, and the coordinator may notice only much later.
    fn cut(&mut self, index: usize, departure: Departure, delay: Option<Duration>) {
        let by_chance = Duration::from_millis([0, 0, 30, 3000][self.random.random_range(0..4)]);
        let worker = self.workers[index].connection.take();
        if let Some(connection) = worker.and_then(|worker| self.connections.get_mut(&worker)) {
            let noticed = self.now + delay.unwrap_or(by_chance);
            connection.up = VecDeque::from([(noticed, Event::Left(departure))]);
            connection.down.clear();
            connection.is_cut = true;
        }
    }

    fn crash_coordinator(&mut self) {
        self.incidents.extend((self.written != self.stored).then_some("results lost in a crash"));
        let is_committing = self.engine.store.lock_as_it_is().queued.is_some();
        self.incidents.extend(is_committing.then_some("crash during a commit"));
        let store = self.crash_store();
        self.engine = Engine::new(Arc::clone(&self.study), 5, store, true).unwrap();
        self.written = self.committed();
        assert_eq!(self.written, self.stored);
        self.started = self.now + self.pace.mul_f64(self.random.random_range(0.0..3.0));
        self.connections.clear();
        self.update = None;
        if self.study.is_asynchronous() {
            let search = &self.engine.stored.search;
            let mut running = self.workers.iter().flat_map(|worker| &worker.running);
            let all_known = running.all(|(_, own)| search.has_given_out(own.id, own.fingerprint));
            assert!(all_known || self.pace.as_secs() == 0, "a costly simulation was lost");
            self.incidents.extend((!all_known).then_some("candidates lost in a crash"));
        }
        self.workers.iter_mut().for_each(|worker| worker.connection = None);
    }
}
