//! What a worker holds: simulations that wait, that run, and that are finished but not yet
//! released. The slots' threads and the session share it, and it outlives any connection.

use std::collections::{HashMap, VecDeque};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use gass_common::evaluation::{Claim, Outcome, Report, SimulationId, Verdict};
use gass_common::limits;
use gass_common::wire::WireError;
use tokio::sync::Notify;
use tokio::time::Instant;

use crate::concurrency::{Concurrency, Disturbance};
use crate::task::{Ended, Stop, Task};

/// While more simulations wait, results are gathered for this long and sent together.
const GATHER: Duration = Duration::from_millis(4);
/// Far more results than a working coordinator ever leaves unreleased.
const MOST_UNRELEASED: usize = 32 * limits::HELD_BY_WORKER;

pub(crate) struct Backlog {
    state: Mutex<State>,
    work: Condvar,
    results: Notify,
    /// One for each slot: set when its simulation is no longer wanted. Written under the lock.
    cancelled: Vec<AtomicBool>,
    /// Set when the worker is ending. Written under the lock.
    closed: AtomicBool,
}

/// What a slot is to do.
pub(crate) enum Next {
    Simulate(Task),
    /// End its server, to make room.
    Clear,
    End,
}

struct State {
    concurrency: Concurrency,
    waiting: VecDeque<Task>,
    running: Vec<Option<Claim>>,
    unsent: Vec<Report>,
    /// When the oldest of `unsent` must leave.
    send_by: Option<Instant>,
    unreleased: HashMap<SimulationId, Report>,
    has_succeeded: bool,
    /// Its idle time counts from then.
    last_needed: Instant,
    /// It will get no more work.
    is_dismissed: bool,
}

impl Backlog {
    pub fn new(slots: usize) -> Self {
        Self {
            state: Mutex::new(State {
                concurrency: Concurrency::new(slots),
                waiting: VecDeque::new(),
                running: vec![None; slots],
                unsent: Vec::new(),
                send_by: None,
                unreleased: HashMap::new(),
                has_succeeded: false,
                last_needed: Instant::now(),
                is_dismissed: false,
            }),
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
        let is_narrow = state.concurrency.limit().is_some();
        drop(state);
        match is_narrow {
            true => self.work.notify_all(),
            false => (0..wanted_slots).for_each(|_| self.work.notify_one()),
        }
        Ok(())
    }

    /// Files a slot's last result, unless it was cancelled, and blocks until it has something to do.
    pub fn exchange(&self, slot: usize, finished: Option<(Task, Ended)>) -> Next {
        let mut state = self.lock();
        let was_narrow = state.concurrency.limit().is_some();
        if let Some((task, ended)) =
            finished.filter(|_| !self.cancelled[slot].load(Ordering::Relaxed))
        {
            self.file(&mut state, slot, task, ended);
        }
        if state.running[slot].take().is_some() {
            state.last_needed = state.last_needed.max(Instant::now());
        }
        if was_narrow || state.concurrency.limit().is_some() {
            self.work.notify_all();
        }
        while !self.closed.load(Ordering::Relaxed) {
            if state.concurrency.must_clear(slot) {
                return Next::Clear;
            }
            if state.concurrency.may_begin(slot)
                && let Some(task) = state.waiting.pop_front()
            {
                state.concurrency.begin(slot);
                state.running[slot] = Some(task.claim());
                self.cancelled[slot].store(false, Ordering::Relaxed);
                return Next::Simulate(task);
            }
            state = self.work.wait(state).unwrap_or_else(PoisonError::into_inner);
        }
        Next::End
    }

    fn file(
        &self,
        state: &mut State,
        slot: usize,
        task: Task,
        Ended { report, disturbance }: Ended,
    ) {
        if let Some(cause) = disturbance {
            let (before, running) =
                (state.concurrency.limit(), state.running.iter().flatten().count());
            if state.concurrency.on_disturbance(slot, running, cause) {
                let cause = match cause {
                    Disturbance::FullDisk => "the work directory's disk is full",
                    Disturbance::SpoiltLink => "an evaluation changes a linked file",
                };
                if let Some(limit) =
                    state.concurrency.limit().filter(|&limit| Some(limit) != before)
                {
                    tracing::warn!("{cause}; for now, evaluations run {limit} at a time");
                }
                return state.waiting.push_front(task);
            }
        }
        if matches!(report.verdict, Verdict::Finished(Outcome::Ok(_))) {
            state.has_succeeded = true;
            state.concurrency.on_success();
        }
        state.unsent.push(report);
        if state.send_by.is_none() || state.waiting.is_empty() {
            state.send_by.get_or_insert_with(|| Instant::now() + GATHER);
            self.results.notify_one();
        }
    }

    /// Whether ending now would lose a simulation.
    pub fn holds_work(&self) -> bool {
        let state = self.lock();
        !state.unsent.is_empty()
            || !state.unreleased.is_empty()
            || state.running.iter().any(Option::is_some)
    }

    /// It does not count as idle before this time has passed.
    pub fn stay_for(&self, time: Duration) {
        let mut state = self.lock();
        state.last_needed = state.last_needed.max(Instant::now() + time);
    }

    pub fn dismiss(&self) {
        self.lock().is_dismissed = true;
    }

    pub fn is_dismissed(&self) -> bool {
        self.lock().is_dismissed
    }

    /// Whether it holds nothing, and is dismissed or has had nothing to do for `limit`.
    pub fn may_leave(&self, limit: Option<Duration>) -> bool {
        let is_spare = |state: MutexGuard<'_, State>| {
            let is_idle = limit.is_some_and(|limit| Instant::now() >= state.last_needed + limit);
            state.waiting.is_empty() && (is_idle || state.is_dismissed)
        };
        is_spare(self.lock()) && !self.holds_work()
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
        let mut reports = std::mem::take(&mut state.unsent);
        let slots = state.concurrency.limit().and_then(|limit| (limit as u32).try_into().ok());
        reports.iter_mut().for_each(|report| report.remarks.slots = slots);
        state.unreleased.extend(reports.iter().map(|report| (report.id, report.clone())));
        reports
    }

    /// Queues every kept result to be sent again. Returns all that is held, newest first, and
    /// whether the objective has ever worked here.
    pub fn start_session(&self) -> (Vec<Claim>, bool) {
        let mut state = self.lock();
        let mut reports: Vec<Report> =
            std::mem::take(&mut state.unreleased).into_values().collect();
        reports.sort_unstable_by_key(|report| report.id);
        reports.append(&mut state.unsent);
        reports.iter_mut().for_each(|report| report.remarks.is_late = true);
        state.send_by = (!reports.is_empty()).then(Instant::now);
        state.unsent = reports;
        let claims = (state.running.iter().flatten().copied())
            .chain(state.waiting.iter().map(Task::claim))
            .chain(state.unsent.iter().rev().map(Report::claim));
        (claims.take(2 * limits::HELD_BY_WORKER).collect(), state.has_succeeded)
    }

    pub fn release(&self, mut ids: Vec<SimulationId>) {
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

    fn drop_unsent_work(&self, state: &mut State, is_unwanted: impl Fn(SimulationId) -> bool) {
        state.waiting.retain(|task| !is_unwanted(task.id));
        state.unsent.retain(|report| !is_unwanted(report.id));
        for (running, cancelled) in state.running.iter_mut().zip(&self.cancelled) {
            if running.take_if(|claim| is_unwanted(claim.id)).is_some() {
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
