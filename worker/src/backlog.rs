//! What a worker holds: evaluations that wait, that run, and that are finished but not yet
//! released. The slots' threads and the session share it, and it outlives any connection.

use std::collections::{BTreeMap, VecDeque};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use gass_common::evaluation::{EvaluationId, Fingerprint, Outcome, Report, Verdict};
use gass_common::limits;
use gass_common::wire::WireError;
use gass_proto::v1;
use tokio::sync::Notify;
use tokio::time::Instant;

use crate::task::{Stop, Task};

/// While more evaluations wait, results are gathered for this long and sent together.
const GATHER: Duration = Duration::from_millis(4);
/// Far more results than a working coordinator ever leaves unreleased.
const MOST_UNRELEASED: usize = 32 * limits::HELD_BY_WORKER;

pub(crate) struct Backlog {
    state: Mutex<State>,
    work: Condvar,
    results: Notify,
    /// One for each slot: set when its evaluation is no longer wanted. Written under the lock.
    cancelled: Vec<AtomicBool>,
    /// Set when the worker is ending. Written under the lock.
    closed: AtomicBool,
}

#[derive(Default)]
struct State {
    waiting: VecDeque<Task>,
    running: Vec<Option<(EvaluationId, Fingerprint)>>,
    unsent: Vec<Report>,
    /// When the oldest of `unsent` must leave.
    send_by: Option<Instant>,
    unreleased: BTreeMap<EvaluationId, Report>,
    has_succeeded: bool,
}

impl Backlog {
    pub fn new(slots: usize) -> Self {
        Self {
            state: Mutex::new(State { running: vec![None; slots], ..State::default() }),
            work: Condvar::new(),
            results: Notify::new(),
            closed: AtomicBool::new(false),
            cancelled: (0..slots).map(|_| AtomicBool::new(false)).collect(),
        }
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn accept(&self, tasks: Vec<Task>) -> Result<(), WireError> {
        let mut state = self.lock();
        if state.waiting.len() + tasks.len() > 2 * limits::HELD_BY_WORKER
            || state.unreleased.len() > MOST_UNRELEASED
        {
            return Err(WireError::Malformed("more work than a worker can hold"));
        }
        let wanted_slots = tasks.len().min(self.cancelled.len());
        state.waiting.extend(tasks);
        drop(state);
        (0..wanted_slots).for_each(|_| self.work.notify_one());
        Ok(())
    }

    /// Files a slot's last result, unless it was cancelled, and blocks until there is another
    /// task. `None` means that the worker is ending.
    pub fn exchange(&self, slot: usize, finished: Option<Report>) -> Option<Task> {
        let mut state = self.lock();
        state.running[slot] = None;
        if let Some(report) = finished.filter(|_| !self.cancelled[slot].load(Ordering::Relaxed)) {
            state.has_succeeded |= matches!(report.verdict, Verdict::Finished(Outcome::Ok(_)));
            state.unsent.push(report);
            if state.send_by.is_none() || state.waiting.is_empty() {
                state.send_by.get_or_insert_with(|| Instant::now() + GATHER);
                self.results.notify_one();
            }
        }
        let is_open = || !self.closed.load(Ordering::Relaxed);
        let idle = |state: &mut State| is_open() && state.waiting.is_empty();
        let mut state = self.work.wait_while(state, idle).unwrap_or_else(PoisonError::into_inner);
        let task = state.waiting.pop_front().filter(|_| is_open())?;
        state.running[slot] = Some((task.id, task.fingerprint));
        self.cancelled[slot].store(false, Ordering::Relaxed);
        Some(task)
    }

    pub fn stop(&self, slot: usize) -> Stop<'_> {
        Stop { cancelled: &self.cancelled[slot], closed: &self.closed }
    }

    /// Completes when there are results that should be sent now.
    pub async fn results_ready(&self) {
        loop {
            let (send_by, more_to_come) = {
                let state = self.lock();
                (state.send_by, !state.waiting.is_empty())
            };
            match send_by {
                None => self.results.notified().await,
                Some(deadline) if more_to_come => {
                    if tokio::time::timeout_at(deadline, self.results.notified()).await.is_err() {
                        return;
                    }
                }
                Some(_) => return,
            }
        }
    }

    /// The results to send. Copies stay here until they are released.
    pub fn take_unsent(&self) -> Vec<Report> {
        let mut state = self.lock();
        state.send_by = None;
        let reports = std::mem::take(&mut state.unsent);
        state.unreleased.extend(reports.iter().map(|report| (report.id, report.clone())));
        reports
    }

    /// Queues every kept result to be sent again. Returns all that is held, newest first, and
    /// whether the objective has ever worked here.
    pub fn start_session(&self) -> (Vec<v1::Claim>, bool) {
        let mut state = self.lock();
        let mut reports: Vec<Report> =
            std::mem::take(&mut state.unreleased).into_values().collect();
        reports.append(&mut state.unsent);
        state.send_by = (!reports.is_empty()).then(Instant::now);
        state.unsent = reports;
        let claims = (state.running.iter().flatten().copied())
            .chain(state.waiting.iter().map(|task| (task.id, task.fingerprint)))
            .chain(state.unsent.iter().rev().map(|report| (report.id, report.fingerprint)))
            .map(|(id, fingerprint)| v1::Claim { id: id.0, fingerprint: fingerprint.0 });
        (claims.take(2 * limits::HELD_BY_WORKER).collect(), state.has_succeeded)
    }

    pub fn release(&self, mut ids: Vec<EvaluationId>) {
        ids.sort_unstable();
        let mut state = self.lock();
        for id in &ids {
            state.unreleased.remove(id);
        }
        self.drop_unsent_work(&mut state, |id| ids.binary_search(&id).is_ok());
    }

    /// Drops everything, since it belongs to another run.
    pub fn forget_all(&self) {
        let mut state = self.lock();
        state.unreleased.clear();
        state.has_succeeded = false;
        self.drop_unsent_work(&mut state, |_| true);
    }

    fn drop_unsent_work(&self, state: &mut State, is_unwanted: impl Fn(EvaluationId) -> bool) {
        state.waiting.retain(|task| !is_unwanted(task.id));
        state.unsent.retain(|report| !is_unwanted(report.id));
        for (running, cancelled) in state.running.iter_mut().zip(&self.cancelled) {
            if running.take_if(|(id, _)| is_unwanted(*id)).is_some() {
                cancelled.store(true, Ordering::Relaxed);
            }
        }
    }

    /// Stops the slots. Finished results stay, for a last message.
    pub fn close(&self) {
        let _state = self.lock();
        self.closed.store(true, Ordering::Relaxed);
        self.cancelled.iter().for_each(|cancelled| cancelled.store(true, Ordering::Relaxed));
        self.work.notify_all();
    }
}
