//! The check that a journal is whole: from it and the results, a new search gives the same candidates.

use std::collections::BTreeMap;
use std::error::Error;
use std::sync::Arc;

use gass_common::evaluation::DesignId;
use gass_common::outputs::Outputs;
use gass_common::study::Study;

use super::StudySearch;
use super::journal::JournalEntry;
use super::pending::Candidates;
use super::step::{Demand, Step};

/// Derives the candidates of a run that has had no amendment or import. `outputs` gives those of a
/// finished evaluation, or `None` if it failed.
pub fn derive_candidates(
    study: &Arc<Study>,
    seed: u64,
    journal: impl IntoIterator<Item = JournalEntry>,
    outputs: impl Fn(DesignId) -> Option<Outputs>,
) -> Result<Vec<Candidates>, Box<dyn Error>> {
    let mut search = StudySearch::new(Arc::clone(study), seed)?;
    let (mut all, mut told) = (Vec::<Candidates>::new(), BTreeMap::new());
    let (mut slots, mut update, mut saved) = (0, None, None);
    for entry in journal {
        let mut free = 0;
        match entry {
            JournalEntry::Slots(count) => slots = count as usize,
            JournalEntry::Asked(count) => free = count as usize,
            JournalEntry::Told(id) => _ = told.insert(id, search.settle(id, outputs(id).as_ref())?),
            JournalEntry::UpdateBegan => update = search.take_update(),
            JournalEntry::UpdateEnded => {
                search.finish_update(update.take().ok_or("no update began")?.run())
            }
            JournalEntry::Saved => saved = search.take_unsaved().or(saved),
            JournalEntry::Resumed => {
                let (optimizer, state) = saved.clone().ok_or("no state was saved")?;
                let found = (search.summary().clone(), search.tracker.front.clone());
                search = StudySearch::resume(Arc::clone(study), &optimizer, state, found, &all)?;
                for id in Vec::from_iter(search.pending()) {
                    if let Some(Some(assessment)) = told.get(&id) {
                        search.recall(id, assessment, outputs(id).as_ref())?;
                    }
                }
                for (id, &point) in
                    all.iter().flat_map(|batch| batch.ids().zip(&batch.fingerprints))
                {
                    search.remember(DesignId(id), point);
                }
                slots = 0;
            }
        }
        if let Step::Simulate(_, Some(round)) =
            search.step(Demand { slots, free, is_quick: false })?
        {
            all.push(round.candidates);
        }
    }
    Ok(all)
}
