//! What can happen to a run: joins, duplicates, broken connections, and kills of either role.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use rand::RngExt;

use super::{Host, World};
use crate::engine::{Engine, Event};
use crate::scheduler::{Departure, WorkerId};
use crate::store::Store;

/// A candidate that is on this many workers as they die would rightly be blamed, so the schedules
/// spare its host.
const DEATHS_TO_BLAME: usize = 4;

impl World {
    pub(super) fn add_host(&mut self) {
        self.names += 1;
        let slowness = if self.hosts.len() > 1 && self.random.random_bool(0.2) { 20 } else { 1 };
        let mut host = Host::new(self.names, self.random.random_range(1..=4), self.pace * slowness);
        host.is_broken =
            self.has_broken_hosts && self.hosts.len() > 2 && self.random.random_bool(0.5);
        self.hosts.push(host);
    }

    pub(super) fn inject_fault(&mut self) {
        let index = self.random.random_range(0..self.hosts.len());
        let worker = self.hosts[index].connection;
        match self.random.random_range(0..6) {
            0 => self.crash_coordinator(),
            1 if self.hosts.len() < 6 => self.add_host(),
            2 => {
                let again = self.hosts[index].unreleased.values().cloned().collect();
                self.send_up(worker, Event::Reports(again));
            }
            // A broken connection, a killed worker, and one that leaves in good order.
            kind if self.may_lose(worker) => {
                self.cut(worker, if kind == 5 { Departure::Orderly } else { Departure::Lost });
                self.names += 1;
                let host = &mut self.hosts[index];
                host.connection = None;
                if kind >= 4 && !(index == 0 && self.has_broken_hosts) {
                    *host = Host {
                        is_broken: host.is_broken,
                        ..Host::new(self.names, host.profile.slots, host.pace)
                    };
                }
            }
            _ => {}
        }
    }

    fn may_lose(&self, worker: Option<WorkerId>) -> bool {
        let held = worker
            .and_then(|worker| self.connections.get(&worker))
            .into_iter()
            .flat_map(|connection| &connection.held);
        held.into_iter()
            .all(|id| self.deaths.get(id).is_none_or(|deaths| deaths + 2 < DEATHS_TO_BLAME))
    }

    /// Whatever is on its way is lost, and the coordinator may notice only much later.
    fn cut(&mut self, worker: Option<WorkerId>, departure: Departure) {
        let noticed =
            self.now + Duration::from_millis([0, 0, 30, 3000][self.random.random_range(0..4)]);
        let Some(connection) = worker.and_then(|worker| self.connections.get_mut(&worker)) else {
            return;
        };
        connection.held.iter().for_each(|&id| *self.deaths.entry(id).or_default() += 1);
        connection.up = VecDeque::from([(noticed, Event::Left(departure))]);
        connection.down.clear();
        connection.is_cut = true;
    }

    fn crash_coordinator(&mut self) {
        self.incidents
            .extend((self.recorded() != self.stored).then_some("results lost in a crash"));
        self.engine.store.crash();
        let blank = Store::create(":memory:".into(), &self.engine.store.header().unwrap()).unwrap();
        let store = std::mem::replace(&mut self.engine.store, blank);
        self.engine = Engine::new(Arc::clone(&self.study), 5, store, true).unwrap();
        assert_eq!(self.recorded(), self.stored);
        self.started = self.now + self.pace.mul_f64(self.random.random_range(0.0..3.0));
        self.connections.clear();
        self.update = None;
        if self.study.is_asynchronous() {
            let search = &self.engine.stored.search;
            let mut running = self.hosts.iter().flat_map(|host| &host.running);
            let all_known = running.all(|(_, own)| search.has_given_out(own.id, own.fingerprint));
            assert!(all_known || self.pace.as_secs() == 0, "a costly simulation was lost");
            self.incidents.extend((!all_known).then_some("candidates lost in a crash"));
        }
        self.hosts.iter_mut().for_each(|host| host.connection = None);
    }
}
