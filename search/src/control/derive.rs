//! The check that a journal is whole: from it and the results, a new search gives the same candidates.

use std::collections::BTreeMap;
use std::error::Error;
use std::sync::Arc;

use gass_common::evaluation::{DesignId, SimulationId};
use gass_common::outputs::Outputs;
use gass_common::study::Study;

use super::StudySearch;
use super::journal::JournalEntry;
use super::pending::Candidates;
use super::step::{Demand, Step};
use crate::score::Simulated;

/// Derives the candidates of a run that has had no amendment or import. `outputs` gives those of a
/// finished simulation, or `None` if it failed.
pub fn derive_candidates(
    study: &Arc<Study>,
    seed: u64,
    journal: impl IntoIterator<Item = JournalEntry>,
    outputs: impl Fn(SimulationId) -> Option<Outputs>,
) -> Result<Vec<Candidates>, Box<dyn Error>> {
    let mut search = StudySearch::new(Arc::clone(study), seed)?;
    let (mut all, mut told) = (Vec::<Candidates>::new(), BTreeMap::<DesignId, _>::new());
    let mut simulated = BTreeMap::<DesignId, Simulated>::new();
    let (mut slots, mut update, mut saved) = (0, None, None);
    // A search takes its first step before anything is noted.
    for entry in std::iter::once(JournalEntry::Slots(0)).chain(journal) {
        let mut free = 0;
        match entry {
            JournalEntry::Slots(count) => slots = count as usize,
            JournalEntry::Asked(count) => free = count as usize,
            JournalEntry::Told(id) => {
                simulated.entry(id.design).or_default().insert(id.index, outputs(id));
                search.record(id, outputs(id))?.then_some(()).ok_or("a result was not awaited")?;
            }
            JournalEntry::UpdateBegan => update = search.take_update(),
            JournalEntry::UpdateEnded => {
                search.finish_update(update.take().ok_or("no update began")?.run())
            }
            JournalEntry::Saved => saved = search.take_unsaved().or(saved),
            JournalEntry::Resumed => {
                let (optimizer, state) = saved.clone().ok_or("no state was saved")?;
                let found = (search.summary_to_store(), search.tracker.front.clone());
                search = StudySearch::resume(Arc::clone(study), &optimizer, state, found, &all)?;
                for id in Vec::from_iter(search.pending()) {
                    let own = simulated.get(&id).cloned().unwrap_or_default();
                    match told.get(&id) {
                        Some(assessment) => search.recall(id, assessment, &own)?,
                        None => search.recall_simulations(id, own),
                    }
                }
                let (kept, first) = search.shelved().unwrap_or((Vec::new(), u64::MAX));
                for (&design, assessment) in
                    told.iter().filter(|(id, _)| id.0 >= first || kept.contains(&id.0))
                {
                    let point =
                        all.iter().find_map(|batch| batch.point(design)).unwrap_or_default();
                    search.shelve(design, point, assessment, &simulated[&design]);
                    for (index, outputs) in
                        simulated[&design].iter().filter(|own| study.cases.draw(own.0) > 0)
                    {
                        search.recall_part(SimulationId { design, index }, outputs.cloned());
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
        // The waves that are due come first, in a step of their own.
        while let Step::Simulate(_, round) = search.step(Demand { slots, free, is_quick: false })? {
            if let Some(round) = round {
                all.push(round.candidates);
                break;
            }
        }
        told.extend(search.take_settled().map(|(id, assessment)| (id.design, assessment)));
    }
    Ok(all)
}
