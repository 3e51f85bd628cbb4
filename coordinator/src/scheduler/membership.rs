//! Workers that join and leave.

use std::sync::Arc;
use std::time::Duration;

use gass_common::evaluation::Claim;

use super::state::{Attempt, Worker};
use super::{Departure, Order, Profile, Scheduler, Time, WorkerId};

/// A little more than a worker's longest pause between attempts to reconnect.
const RECONNECT_TIME: Duration = Duration::from_secs(3);
/// For so long, a failure waits for the opinion of a host that was lost.
const ABSENCE: Duration = Duration::from_secs(30);

impl Scheduler {
    /// Holds work back until the workers of before a restart have said what they have.
    pub fn await_workers(
        &mut self,
        now: Time,
        count: usize,
        hosts: impl Iterator<Item = Arc<str>>,
    ) {
        self.awaited = Some((count, now + RECONNECT_TIME));
        self.absent.extend(hosts.map(|host| (host, now + ABSENCE)));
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
        self.forget_death(instance);
        self.absent.remove(&profile.host);
        self.workers.insert(id, Worker::new(profile, now));
    }

    /// A worker that has just joined still has an attempt, whose inputs have been checked.
    pub fn on_claim(&mut self, now: Time, worker: WorkerId, Claim { id, serial, .. }: Claim) {
        let Some(simulation) = self.simulations.get(&id) else {
            return self.acknowledge_later(worker, id);
        };
        if simulation.is_on(worker) {
            return;
        }
        // Where twins are not allowed, the attempt that took its place has less to lose.
        let unwanted = simulation
            .attempts()
            .iter()
            .filter(|attempt| !self.policy.rerun_stragglers && !attempt.is_claimed);
        let unwanted: Vec<_> = unwanted.map(|attempt| attempt.worker).collect();
        self.begin_attempt(id, Attempt { worker, serial, since: now, is_claimed: true });
        unwanted.into_iter().for_each(|other| self.discard(other, id));
    }

    pub fn on_leave(&mut self, now: Time, id: WorkerId, departure: Departure) {
        self.withdraw_failures(id);
        let Some(worker) = self.workers.remove(&id) else {
            return;
        };
        let held = self.simulations.iter().filter(|(_, simulation)| simulation.is_on(id));
        let held: Vec<_> = held.map(|(&id, _)| id).collect();
        held.iter().for_each(|&simulation| _ = self.end_attempt(simulation, id));
        if departure == Departure::Lost {
            self.on_death(now, &worker, &held);
            self.absent.retain(|_, until| now < *until);
            self.absent.insert(worker.profile.host, now + ABSENCE);
        }
        held.into_iter().for_each(|simulation| self.requeue(simulation));
    }
}
