//! Evaluations from all over a run, in a number that does not grow with it.

use gass_common::evaluation::DesignId;
use gass_coordinator::store::{History, Row, Store, StoreError};
use gass_search::{Assessment, Score};

/// A search draws its first candidates widest, so all of these are taken.
const FIRST: u64 = 500;
/// Of the rest, so many stretches of so many. Neighbours are stored together, and so cheap to read.
const STRETCHES: u64 = 150;
const STRETCH: u64 = 10;

/// An evaluation that fits the present study.
pub(crate) struct Sampled {
    pub id: DesignId,
    pub point: Vec<f64>,
    pub assessment: Assessment,
    pub is_imported: bool,
}

/// In the order of their ids.
pub(crate) fn read(store: &Store, history: &History) -> Result<Vec<Sampled>, StoreError> {
    // With thousands of variables, fewer must do.
    let thinning = (history.study.variables.dimension() as u64).div_ceil(1000);
    let (end, first, mut sample) = (store.end()?, FIRST / thinning, Vec::new());
    // An odd stride does not keep hitting the same place in every round.
    let stride = end.saturating_sub(first).div_ceil(STRETCHES / thinning) | 1;
    let stretches = (first..end).step_by(stride as usize).map(|id| id..id + STRETCH.min(stride));
    for ids in std::iter::once(0..first).chain(stretches) {
        history.for_each(store, ids, |row: Row<'_>| {
            let point = row.translated().point.filter(|_| !row.record.assessment.is_excluded());
            let (id, is_imported) = (row.record.id, row.record.simulation.source.is_some());
            let assessment = row.record.assessment;
            sample.extend(point.map(|point| Sampled { id, point, assessment, is_imported }));
            Ok::<(), StoreError>(())
        })?;
    }
    Ok(sample)
}

pub(crate) fn scored(sample: &[Sampled]) -> impl Iterator<Item = (&[f64], &Score)> {
    sample.iter().filter_map(|own| Some((&own.point[..], own.assessment.score.as_ref()?)))
}

/// With what the search takes the scores of partial designs to be. Only models may have those.
pub(crate) fn guessed(sample: &[Sampled]) -> impl Iterator<Item = (&[f64], &Score)> {
    sample.iter().filter_map(|own| Some((&own.point[..], own.assessment.guess()?)))
}
