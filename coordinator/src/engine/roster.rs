//! The connected workers as the store has them, for `gass status` and for the next start.

use std::collections::HashMap;
use std::sync::Arc;

use crate::scheduler::Scheduler;
use crate::store::{Store, StoreError, WorkerState};

pub(super) struct Roster(Vec<WorkerState>);

impl Roster {
    pub fn load(store: &Store) -> Result<Self, StoreError> {
        Ok(Self(store.workers()?.into_iter().filter(|worker| worker.is_connected).collect()))
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn hosts(&self) -> impl Iterator<Item = Arc<str>> {
        self.0.iter().filter_map(|worker| worker.host.as_deref().map(Arc::from))
    }

    /// The rows to write. After a restart, the stored workers stay until they have had their time
    /// to come back.
    pub fn changes(&mut self, scheduler: &Scheduler, is_over: bool) -> Vec<WorkerState> {
        if scheduler.is_holding_back() && !is_over {
            return Vec::new();
        }
        let workers = scheduler.roster().map(|(profile, busy, set_aside)| WorkerState {
            instance: profile.instance,
            name: profile.name.to_string(),
            host: Some(profile.host.to_string()),
            slots: profile.slots as u32,
            busy: busy as u32,
            is_connected: true,
            set_aside: set_aside.map(str::to_owned),
        });
        let roster: Vec<_> =
            workers.map(|worker| if is_over { worker.gone() } else { worker }).collect();
        let mut earlier: HashMap<_, _> =
            self.0.drain(..).map(|worker| (worker.instance, worker)).collect();
        let changed = roster
            .iter()
            .filter(|&worker| earlier.remove(&worker.instance).as_ref() != Some(worker));
        let mut changed: Vec<_> = changed.cloned().collect();
        changed.extend(earlier.into_values().map(WorkerState::gone));
        self.0 = roster;
        changed
    }
}
