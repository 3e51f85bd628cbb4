//! When nothing is queued, idle slots take over what is overdue on other workers: they are given
//! what is stuck in a batch, and make second attempts at what is running.

use std::time::Duration;

use super::state::{Simulation, Worker};
use super::{Scheduler, Time};

/// A twin can land on a slow host too, so there may be one more.
const MOST_ATTEMPTS: usize = 3;

impl Scheduler {
    pub(super) fn relieve_stragglers(&mut self, now: Time) {
        if self.workers.len() < 2 || self.simulations.is_empty() {
            return;
        }
        if now >= self.next_straggler_check {
            let Some(patience) = self.timing.overdue_after() else {
                return;
            };
            self.next_straggler_check = now + patience / 16;
            self.split_batches(now, patience);
            if self.policy.rerun_stragglers {
                self.start_twins(now, patience);
            }
        }
        self.wake_by(self.next_straggler_check);
    }

    /// Simulations that turn out slow hold up the rest of their batch. A worker takes its batch in
    /// order, so all but the first for each slot have not begun.
    fn split_batches(&mut self, now: Time, patience: Duration) {
        let idle = self.workers_with(Worker::free_slots);
        if idle.is_empty()
            || self.workers.values().all(|worker| worker.load <= worker.profile.slots)
        {
            return;
        }
        let attempts = self.simulations.iter().flat_map(|(&id, simulation)| {
            simulation.attempts().iter().map(move |attempt| (attempt.worker, attempt.since, id))
        });
        let mut attempts: Vec<_> = attempts.collect();
        attempts.sort_unstable();
        let slots =
            |worker| self.workers.get(&worker).map_or(0, |worker: &Worker| worker.profile.slots);
        let waiting = attempts
            .chunk_by(|left, right| left.0 == right.0)
            .flat_map(|batch| batch.iter().skip(slots(batch[0].0)).rev());
        let is_plain = |id| {
            self.simulations.get(id).is_some_and(|simulation| {
                simulation.attempts().len() == 1 && simulation.failures.is_empty()
            })
        };
        let stuck: Vec<_> = waiting
            .filter(|(_, since, id)| now >= *since + patience && is_plain(id))
            .copied()
            .collect();
        let free_slots =
            idle.into_iter().flat_map(|(worker, room)| std::iter::repeat_n(worker, room));
        for ((from, _, id), to) in stuck.into_iter().zip(free_slots) {
            self.discard(from, id);
            self.assign(now, to, vec![id]);
        }
    }

    fn start_twins(&mut self, now: Time, patience: Duration) {
        let is_overdue = |simulation: &Simulation| {
            let attempts = simulation.attempts();
            (1..MOST_ATTEMPTS).contains(&attempts.len())
                && !simulation.is_suspect()
                && attempts
                    .iter()
                    .all(|attempt| now >= attempt.since + patience * attempts.len() as u32)
        };
        let mut overdue: Vec<_> = self
            .simulations
            .iter()
            .filter(|(_, simulation)| is_overdue(simulation))
            .map(|(&id, _)| id)
            .collect();
        if overdue.is_empty() {
            return;
        }
        for (worker, room) in self.workers_with(Worker::free_slots) {
            let is_new_there = |id: &mut _| {
                self.simulations.get(id).is_some_and(|simulation| {
                    !simulation.is_on(worker) && !simulation.has_failed_on(worker)
                })
            };
            let ids: Vec<_> = overdue.extract_if(.., is_new_there).take(room).collect();
            if !ids.is_empty() {
                tracing::debug!("evaluations {ids:?} are overdue and get a second attempt");
                self.assign(now, worker, ids);
            }
        }
    }
}
