//! What one commit adds to a run, and the sharing of the store with a thread that commits it.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use gass_common::evaluation::{DesignId, SimulationId};
use gass_search::{Assessment, FrontIds, JournalEntry, Round, State, StudySearch, Summary};

use super::{Kept, Simulation, Store, StoreError, WorkerState};

#[derive(Default)]
pub(crate) struct Changes {
    /// The point of each simulation that is of a part.
    pub parts: Vec<(SimulationId, Vec<f64>)>,
    pub rounds: Vec<Round>,
    /// Each with its packed outputs.
    pub simulations: Vec<(Simulation, Vec<u8>)>,
    /// Each is named by the simulation that stands for it.
    pub designs: Vec<(SimulationId, Assessment)>,
    /// New files, the designs whose files go, and whether the best are others now.
    pub kept: Vec<Kept>,
    pub unkept: Vec<DesignId>,
    pub moves_kept: bool,
    pub workers: Vec<WorkerState>,
    journal: Vec<JournalEntry>,
    checkpoint: Option<(Vec<u8>, State)>,
    front: Option<FrontIds>,
    summary: Option<Summary>,
}

impl Changes {
    pub fn has_rows(&self) -> bool {
        !(self.rounds.is_empty()
            && self.simulations.is_empty()
            && self.designs.is_empty()
            && self.workers.is_empty())
    }

    /// Adds all that resuming needs. With `is_whole` false, the optimiser's last state stays.
    pub fn with_search(self, search: &mut StudySearch, is_whole: bool) -> Self {
        let checkpoint = is_whole.then(|| search.take_unsaved()).flatten();
        let (journal, front) = (search.take_journal(), search.take_unsaved_front());
        Self { journal, checkpoint, front, summary: Some(search.summary_to_store()), ..self }
    }

    /// The size of the optimiser's state, if that is among them.
    pub fn checkpoint_bytes(&self) -> Option<usize> {
        self.checkpoint.as_ref().map(|(optimizer, _)| optimizer.len())
    }
}

impl Store {
    /// Adds them to the open transaction.
    pub(crate) fn add(&mut self, changes: &Changes) -> Result<(), StoreError> {
        changes.rounds.iter().try_for_each(|round| self.add_round(round))?;
        self.add_simulations(&changes.simulations)?;
        self.add_parts(&changes.parts)?;
        self.add_designs(&changes.designs)?;
        changes.kept.iter().try_for_each(|own| self.add_kept(own))?;
        changes.unkept.iter().try_for_each(|&id| self.drop_kept(id))?;
        self.set_workers(&changes.workers)?;
        self.add_to_journal(&changes.journal)?;
        if let Some((optimizer, state)) = &changes.checkpoint {
            self.set_checkpoint(optimizer, state)?;
        }
        changes.front.iter().try_for_each(|front| self.set("front", front))?;
        changes.summary.iter().try_for_each(|summary| self.set_summary(summary))
    }
}

/// A store with at most one commit waiting. Whichever thread locks it first makes that commit, so
/// no reader misses it, and it is made even if no other thread comes.
#[derive(Clone)]
pub(crate) struct SharedStore(Arc<Mutex<Shared>>);

pub(crate) struct Shared {
    pub store: Store,
    pub queued: Option<Changes>,
    /// What [`Store::commit`] said of the last, until the engine takes it.
    pub outcome: Option<Result<bool, StoreError>>,
}

impl SharedStore {
    pub fn new(store: Store) -> Self {
        Self(Arc::new(Mutex::new(Shared { store, queued: None, outcome: None })))
    }

    pub fn lock(&self) -> MutexGuard<'_, Shared> {
        let mut shared = self.lock_as_it_is();
        if let Some(changes) = shared.queued.take() {
            shared.outcome = Some(shared.store.add(&changes).and_then(|()| shared.store.commit()));
            let has_moved = changes.moves_kept || !changes.unkept.is_empty();
            if has_moved && matches!(shared.outcome, Some(Ok(true))) {
                shared.store.show_kept();
            }
        }
        shared
    }

    pub fn lock_as_it_is(&self) -> MutexGuard<'_, Shared> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Whether the commit is over. It never waits.
    pub fn has_outcome(&self) -> bool {
        self.0.try_lock().is_ok_and(|shared| shared.outcome.is_some())
    }
}
