//! All that timing decides in an asynchronous search. The same entries in the same order, with the
//! same results, give the same candidates.

use std::collections::BTreeMap;
use std::error::Error;
use std::sync::Arc;

use gass_common::evaluation::EvaluationId;
use gass_common::outputs::Outputs;
use gass_common::study::Study;

use crate::pending::Candidates;
use crate::search::StudySearch;
use crate::step::{Demand, Step};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Entry {
    /// From here on there are so many slots.
    Slots(u64),
    /// So many candidates were asked for.
    Asked(u64),
    Told(EvaluationId),
    /// An update began, with all that had been told.
    UpdateBegan,
    UpdateEnded,
    /// The search's state was saved.
    Saved,
    /// The search went back to the last saved state, and was told again what had finished since.
    Resumed,
}

impl Entry {
    /// Its word and its number, which are part of the stored format.
    pub fn columns(self) -> (&'static str, Option<u64>) {
        match self {
            Self::Slots(count) => ("slots", Some(count)),
            Self::Asked(count) => ("asked", Some(count)),
            Self::Told(id) => ("told", Some(id.0)),
            Self::UpdateBegan => ("update began", None),
            Self::UpdateEnded => ("update ended", None),
            Self::Saved => ("saved", None),
            Self::Resumed => ("resumed", None),
        }
    }

    pub fn from_columns(event: &str, value: Option<u64>) -> Option<Self> {
        let number = value.unwrap_or_default();
        let with_number =
            [Self::Slots(number), Self::Asked(number), Self::Told(EvaluationId(number))];
        let others = [Self::UpdateBegan, Self::UpdateEnded, Self::Saved, Self::Resumed];
        with_number.into_iter().chain(others).find(|entry| entry.columns() == (event, value))
    }
}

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
