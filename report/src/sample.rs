//! Evaluations from all over a run, in a number that does not grow with it.

use gass_common::evaluation::DesignId;
use gass_common::study::Study;
use gass_coordinator::store::{History, Row, Store, StoreError};
use gass_search::{Assessment, Flaw, Score};

/// A search draws its first candidates widest, so all of these are taken.
const FIRST: u64 = 500;
/// The same in a study that explores.
const FIRST_EXPLORED: u64 = 10_000;
/// Of the rest, so many stretches of so many. Neighbours are stored together, and so cheap to read.
const STRETCHES: u64 = 150;
const STRETCH: u64 = 10;

/// An evaluation that fits the present study.
#[derive(Clone)]
pub struct Sampled {
    pub id: DesignId,
    pub point: Vec<f64>,
    pub assessment: Assessment,
    pub is_imported: bool,
}

impl Sampled {
    /// A word on what is wrong with it, or none. One that lacks only its yield is judged as it is.
    pub fn verdict(&self, study: &Study) -> &'static str {
        let Assessment { flaw, .. } = &self.assessment;
        let mut numbers = self
            .assessment
            .guess()
            .into_iter()
            .flat_map(|own| own.constraints.iter().zip(&study.constraints));
        match flaw {
            _ if self.assessment.is_failure() => "failed",
            Some(Flaw::Stopped(_)) => "stopped",
            Some(Flaw::Partial(_)) if !study.seeks_yield() => "partial",
            _ if numbers.any(|(&number, own)| own.bounds.excess(number) > 0.0) => "infeasible",
            _ => "",
        }
    }

    pub(crate) fn of(row: Row<'_>) -> Option<Self> {
        let point = row.translated().point.filter(|_| !row.record.assessment.is_excluded())?;
        let (id, is_imported) = (row.record.id, row.record.simulation.source.is_some());
        Some(Self { id, point, assessment: row.record.assessment, is_imported })
    }
}

/// In the order of their ids.
pub(crate) fn read(store: &Store, history: &History) -> Result<Vec<Sampled>, StoreError> {
    // With thousands of variables, fewer must do.
    let thinning = (history.study.variables.dimension() as u64).div_ceil(1000);
    let first = if history.study.explore.is_some() { FIRST_EXPLORED } else { FIRST };
    let (end, first, mut sample) = (store.end()?, first / thinning, Vec::new());
    // An odd stride does not keep hitting the same place in every round.
    let stride = end.saturating_sub(first).div_ceil(STRETCHES / thinning) | 1;
    let stretches = (first..end).step_by(stride as usize).map(|id| id..id + STRETCH.min(stride));
    for ids in std::iter::once(0..first).chain(stretches) {
        history.for_each(store, ids, |row: Row<'_>| {
            sample.extend(Sampled::of(row));
            Ok::<(), StoreError>(())
        })?;
    }
    Ok(sample)
}

pub(crate) fn scored(sample: &[Sampled]) -> impl Iterator<Item = (&[f64], &Score)> {
    sample.iter().filter_map(|own| Some((&own.point[..], own.assessment.score.as_ref()?)))
}
