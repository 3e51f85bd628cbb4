//! When nothing is queued, idle slots make second attempts at what is overdue on other workers.

use std::time::Duration;

use super::state::{Evaluation, Worker};
use super::{Scheduler, Time};

/// A twin can land on a slow host too, so there may be one more.
const MOST_ATTEMPTS: usize = 3;

impl Scheduler {
    pub(super) fn rerun_stragglers(&mut self, now: Time) {
        if self.workers.len() < 2 || self.evaluations.is_empty() {
            return;
        }
        if now >= self.next_straggler_check {
            let Some(patience) = self.timing.overdue_after() else {
                return;
            };
            self.next_straggler_check = now + patience / 16;
            self.start_twins(now, patience);
        }
        self.wake_by(self.next_straggler_check);
    }

    fn start_twins(&mut self, now: Time, patience: Duration) {
        let is_overdue = |evaluation: &Evaluation| {
            let attempts = evaluation.attempts();
            (1..MOST_ATTEMPTS).contains(&attempts.len())
                && !evaluation.is_suspect()
                && attempts
                    .iter()
                    .all(|attempt| now >= attempt.since + patience * attempts.len() as u32)
        };
        let mut overdue: Vec<_> = self
            .evaluations
            .iter()
            .filter(|(_, evaluation)| is_overdue(evaluation))
            .map(|(&id, _)| id)
            .collect();
        if overdue.is_empty() {
            return;
        }
        for (worker, room) in self.workers_with(Worker::free_slots) {
            let is_new_there = |id: &mut _| {
                self.evaluations.get(id).is_some_and(|evaluation| {
                    !evaluation.is_on(worker) && !evaluation.has_failed_on(worker)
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
