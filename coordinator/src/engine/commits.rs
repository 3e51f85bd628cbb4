//! When to commit, and what may follow a commit. The engine waits for one that guards costly work.
//! Another thread makes the others, so that cheap evaluations go on meanwhile.

use std::time::Duration;

use gass_common::evaluation::SimulationId;

use super::Engine;
use crate::error::CoordinatorError;
use crate::scheduler::Time;
use crate::store::SharedStore;

/// Quick results share a commit that begins at most this long after they come.
const COMMIT_GAP: Duration = Duration::from_millis(100);
/// After a shorter round, the next need not be on disk before it is handed out.
pub(super) const QUICK_ROUND: Duration = COMMIT_GAP;
/// The time spent is committed this often even if nothing else happens.
pub(super) const HEARTBEAT: Duration = Duration::from_secs(10);
/// At a stop, a commit that is blocked and has no way round is given about a minute.
const LAST_COMMIT_TRIES: u32 = 60;

#[derive(Default)]
pub(super) struct Commits {
    last_began: Time,
    under_way: Option<Commit>,
    /// Whether another program's lock held the last one up. The next takes its writes along.
    is_blocked: bool,
}

struct Commit {
    /// A success that is on disk once it is over.
    proven: Option<SimulationId>,
    is_handed_over: bool,
}

impl Commits {
    pub fn new(is_blocked: bool) -> Self {
        Self { is_blocked, ..Self::default() }
    }
}

impl Engine {
    /// The store, once for each commit that has begun. Another thread should lock it, which commits.
    pub fn take_commit(&mut self) -> Option<SharedStore> {
        let commit = self.commits.under_way.as_mut()?;
        (!std::mem::replace(&mut commit.is_handed_over, true)).then(|| self.store.clone())
    }

    /// Commits everything, for the last time.
    pub fn save(&mut self) -> Result<(), CoordinatorError> {
        self.end_commit(Time::ZERO)?;
        for _ in 0..LAST_COMMIT_TRIES {
            self.begin_commit(None);
            self.end_commit(Time::ZERO)?;
            if !self.commits.is_blocked {
                return Ok(self.store.lock().store.settle()?);
            }
            std::thread::sleep(Duration::from_secs(1));
        }
        Err(self.store.lock().store.busy().into())
    }

    /// Whether there is something for the next commit.
    pub(super) fn has_changes(&self) -> bool {
        self.commits.is_blocked || self.stored.unwritten.has_rows()
    }

    pub(super) fn commit_if_due(
        &mut self,
        now: Time,
        at_once: bool,
    ) -> Result<(), CoordinatorError> {
        let gap = if self.has_changes() { COMMIT_GAP } else { HEARTBEAT };
        let is_due = at_once || now >= self.commits.last_began + gap;
        // Waiting for a slow disk here bounds what is held in memory.
        if is_due || self.store.has_outcome() {
            self.end_commit(now)?;
        }
        if is_due {
            self.commits.last_began = now;
            self.begin_commit(Some(now));
        }
        if at_once {
            self.end_commit(now)?;
        }
        if self.has_changes() {
            self.wake_at = self.wake_at.min(self.commits.last_began + COMMIT_GAP);
        } else if self.commits.under_way.is_some() {
            self.wake_at = self.wake_at.min(now + COMMIT_GAP);
        } else {
            // All is on disk, so an empty commit would be over at once.
            self.scheduler.on_commit_begun();
            self.on_stored(now, self.stored.search.proven());
        }
        Ok(())
    }

    pub(super) fn note_roster(&mut self) {
        let is_over = self.summary().stop.is_some();
        self.stored.unwritten.workers.extend(self.roster.changes(&self.scheduler, is_over));
    }

    /// The last one must have ended. `now` is `None` for the last time.
    fn begin_commit(&mut self, now: Option<Time>) {
        self.note_roster();
        self.store.lock().queued = Some(self.stored.take_changes(now));
        self.scheduler.on_commit_begun();
        self.commits.under_way =
            Some(Commit { proven: self.stored.search.proven(), is_handed_over: false });
        self.unsaved_seconds = 0.0;
    }

    /// Waits for the one that is under way, if any.
    fn end_commit(&mut self, now: Time) -> Result<(), CoordinatorError> {
        let Some(commit) = self.commits.under_way.take() else { return Ok(()) };
        let outcome = self.store.lock().outcome.take().ok_or(CoordinatorError::Crashed)?;
        self.commits.is_blocked = !outcome?;
        if !self.commits.is_blocked {
            self.on_stored(now, commit.proven);
        }
        Ok(())
    }

    fn on_stored(&mut self, now: Time, proven: Option<SimulationId>) {
        proven.into_iter().for_each(|id| self.scheduler.set_reference(id));
        self.scheduler.on_stored(now);
    }
}
