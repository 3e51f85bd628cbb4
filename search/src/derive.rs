//! The check that a journal is whole: from it and the results, a new search gives the same candidates.

use std::collections::BTreeMap;
use std::error::Error;
use std::sync::Arc;

use gass_common::evaluation::EvaluationId;
use gass_common::outputs::Outputs;
use gass_common::study::Study;

use crate::journal::Entry;
use crate::pending::Candidates;
use crate::search::StudySearch;
use crate::step::{Demand, Step};

/// Derives the candidates of a run that has had no amendment or import. `outputs` gives those of a
/// finished evaluation, or `None` if it failed.
pub fn derive_candidates(
    study: &Arc<Study>,
    seed: u64,
    journal: impl IntoIterator<Item = Entry>,
    outputs: impl Fn(EvaluationId) -> Option<Outputs>,
) -> Result<Vec<Candidates>, Box<dyn Error>> {
    let mut search = StudySearch::new(Arc::clone(study), seed)?;
    let (mut all, mut told) = (Vec::<Candidates>::new(), BTreeMap::new());
    let (mut slots, mut update, mut saved) = (0, None, None);
    for entry in journal {
        let mut free = 0;
        match entry {
            Entry::Slots(count) => slots = count as usize,
            Entry::Asked(count) => free = count as usize,
            Entry::Told(id) => _ = told.insert(id, search.record(id, outputs(id).as_ref())?),
            Entry::UpdateBegan => update = search.take_update(),
            Entry::UpdateEnded => {
                search.finish_update(update.take().ok_or("no update began")?.run())
            }
            Entry::Saved => saved = search.take_unsaved().or(saved),
            Entry::Resumed => {
                let (optimizer, state) = saved.clone().ok_or("no state was saved")?;
                let found = (search.summary().clone(), search.front().clone());
                search = StudySearch::resume(Arc::clone(study), &optimizer, state, found, &all)?;
                for id in Vec::from_iter(search.pending()) {
                    if let Some(Some(assessment)) = told.get(&id) {
                        search.recall(id, assessment, outputs(id).as_ref())?;
                    }
                }
                for (id, &point) in all.iter().flat_map(|own| own.ids().zip(&own.fingerprints)) {
                    search.remember(EvaluationId(id), point);
                }
                slots = 0;
            }
        }
        if let Step::Evaluate(_, Some(round)) =
            search.step(Demand { slots, free, is_quick: false })?
        {
            all.push(round.candidates);
        }
    }
    Ok(all)
}
