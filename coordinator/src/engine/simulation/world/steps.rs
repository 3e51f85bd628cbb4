//! One moment of a run: what the workers and the engine do, and the messages between them.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use gass_common::evaluation::{Outcome, SimulationId, Verdict};
use rand::RngExt;

use super::{Connection, Delivery, World};
use crate::engine::Event;
use crate::scheduler::{Departure, Order, Time, WorkerId};

impl World {
    /// When a message that is sent now arrives: mostly at once, and sometimes very late.
    fn arrival(&mut self) -> Time {
        let longest = if self.faults.is_empty() || self.random.random_bool(0.95) { 2 } else { 700 };
        self.now + Duration::from_millis(longest).mul_f64(self.random.random())
    }

    pub(super) fn send_up(&mut self, worker: Option<WorkerId>, event: Event) {
        let arrival = self.arrival();
        if let Some(connection) = worker.and_then(|worker| self.connections.get_mut(&worker)) {
            connection.up.push_back((arrival, event));
        }
    }

    pub(super) fn step_worker(&mut self, index: usize) {
        if self.now < self.workers[index].suspended_until {
            return;
        }
        if self.workers[index].connection.is_none() && self.now >= self.started {
            self.names += 1;
            let worker = WorkerId(self.names);
            self.connections.insert(worker, Connection::default());
            self.workers[index].connection = Some(worker);
            self.workers[index]
                .greeting()
                .into_iter()
                .for_each(|event| self.send_up(Some(worker), event));
        }
        let model = &mut self.workers[index];
        if let Some(connection) =
            model.connection.and_then(|worker| self.connections.get_mut(&worker))
        {
            while let Some((_, delivery)) =
                connection.down.pop_front_if(|(arrival, _)| *arrival <= self.now)
            {
                match delivery {
                    Delivery::Shard(tasks, first) => model.accept(tasks, first),
                    Delivery::Release(ids) => model.release(&ids),
                }
            }
        }
        let (reports, worker) =
            (model.work(self.now, self.defects.of(model.host)), model.connection);
        if !reports.is_empty() {
            self.send_up(worker, Event::Reports(reports));
        }
    }

    pub(super) fn step_engine(&mut self) {
        let now = self.now - self.started;
        let arrivals = self.connections.values().filter_map(|link| link.up.front().map(|up| up.0));
        let mut events = arrivals.chain(self.update.as_ref().map(|(end, _)| *end));
        if now < self.engine.wake_at() && events.all(|time| time > self.now) {
            return;
        }
        self.stepped = self.now;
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
                        connection.held.extend(claims.iter().map(|claim| claim.id));
                        self.incidents.extend((!claims.is_empty()).then_some("work brought back"));
                    }
                    Event::Reports(reports) => {
                        for report in reports {
                            connection.held.remove(&report.id);
                            self.incidents
                                .extend(self.stored.contains(&report.id).then_some("late result"));
                            *self.full_disks.entry(report.id).or_default() +=
                                usize::from(report.remarks.may_pass);
                            self.incidents.extend(match report.verdict {
                                Verdict::Finished(Outcome::Timeout(_)) => Some("hanging host"),
                                _ => report.remarks.may_pass.then_some("full disk"),
                            });
                            let is_success =
                                matches!(report.verdict, Verdict::Finished(Outcome::Ok(_)));
                            let inputs = self.engine.stored.search.point(report.id.design);
                            let is_awaited = inputs.is_some()
                                && self
                                    .engine
                                    .stored
                                    .search
                                    .has_given_out(report.id, report.fingerprint);
                            delivered.extend((is_success && is_awaited).then_some(report.id));
                        }
                    }
                    Event::Left(Departure::Lost) => connection
                        .held
                        .iter()
                        .for_each(|&id| *self.deaths.entry(id).or_default() += 1),
                    Event::Left(Departure::Orderly) => {}
                }
                self.engine.handle(now, worker, event);
            }
        }
        self.connections.retain(|_, connection| !connection.is_cut || !connection.up.is_empty());
        let orders = self.engine.advance(now).unwrap();
        let (was_updating, was_stored) = (self.update.is_some(), self.stored.len());
        // The other thread is quick, slow, or never gets to it.
        if self.random.random_bool(0.5) {
            drop(self.engine.store.lock());
        }
        if self.engine.summary().spent().simulations != was_stored as u64 {
            self.stored = self.committed();
            self.has_stored_success = self.has_committed_success();
        }
        self.incidents.extend(self.engine.scheduler().outage().map(|_| "outage"));
        if let Some(update) = self.engine.take_update() {
            let length = self.pace.mul_f64([0.001, 0.1, 3.0][self.random.random_range(0..3)]);
            assert!(self.update.replace((self.now + length, update)).is_none());
        }
        self.written = self.uncommitted().into_keys().chain(self.stored.iter().copied()).collect();
        let has_dispatched = orders.iter().any(|(_, order)| matches!(order, Order::Simulate(..)));
        if was_updating && has_dispatched && self.stored.len() > was_stored {
            self.incidents.insert("work stored and handed out during an update");
        }
        assert!(delivered.is_subset(&self.written), "a success was ignored");
        orders.into_iter().for_each(|(worker, order)| self.send_down(worker, order));
    }

    pub(super) fn committed(&self) -> BTreeSet<SimulationId> {
        self.engine.store.lock_as_it_is().store.simulation_ids().into_iter().collect()
    }

    fn has_committed_success(&self) -> bool {
        self.has_stored_success
            || self.engine.store.lock_as_it_is().store.summary().unwrap().has_succeeded()
    }

    /// The results that count but are not on disk, and who brought each.
    fn uncommitted(&self) -> BTreeMap<SimulationId, Arc<str>> {
        let shared = self.engine.store.lock_as_it_is();
        let changes = shared.queued.iter().chain([&self.engine.stored.unwritten]);
        let simulations = changes.flat_map(|changes| &changes.simulations);
        simulations.map(|(simulation, _)| (simulation.id, Arc::clone(&simulation.worker))).collect()
    }

    fn send_down(&mut self, worker: WorkerId, order: Order) {
        let delivery = match order {
            Order::Simulate(ids, first) => {
                assert!(
                    ids.iter().all(|&id| !self.written.contains(&id)
                        || self.engine.scheduler().probe() == Some(id)),
                    "a stored simulation runs again"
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
                    first,
                )
            }
            Order::Release(ids) => {
                self.check_release(worker, &ids);
                self.connections
                    .entry(worker)
                    .and_modify(|connection| connection.held.retain(|id| !ids.contains(id)));
                Delivery::Release(ids)
            }
            Order::SetAside(_) | Order::Dismiss(_) => return self.incidents.extend(["set aside"]),
            Order::Disconnect => {
                self.connections.remove(&worker);
                let cut_off =
                    self.workers.iter_mut().filter(|model| model.connection == Some(worker));
                return cut_off.for_each(|model| model.connection = None);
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
    fn check_release(&self, worker: WorkerId, ids: &[SimulationId]) {
        let Some(model) = self.workers.iter().find(|model| model.connection == Some(worker)) else {
            return;
        };
        let uncommitted = self.uncommitted();
        for id in ids {
            let is_its = uncommitted.get(id) == Some(&model.profile.name);
            assert!(!is_its, "{id} is acknowledged before it is committed");
        }
    }
}
