//! What the tables hold.

use std::ops::Range;
use std::sync::Arc;

use gass_common::evaluation::{EvaluationId, Fingerprint, Outcome};
use gass_common::files::ShippedFile;
use gass_common::outside::Stamps;
use serde::{Deserialize, Serialize};

/// What a run is of. Its fields are part of the stored format.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Header {
    pub id: u64,
    pub seed: u64,
    /// The study file's name.
    pub name: String,
    /// Its text when the run was last started.
    pub study: String,
    pub files: Vec<ShippedFile>,
    #[serde(default)]
    pub outside: Stamps,
}

/// Points of one iteration with consecutive ids.
#[derive(Default)]
pub(crate) struct Candidates {
    pub iteration: u64,
    pub first_id: u64,
    pub dimension: usize,
    pub fingerprints: Vec<Fingerprint>,
    /// Row after row.
    pub points: Vec<f64>,
}

impl Candidates {
    pub fn new(iteration: u64, first_id: u64, dimension: usize) -> Self {
        Self { iteration, first_id, dimension, ..Self::default() }
    }

    pub fn ids(&self) -> Range<u64> {
        self.first_id..self.first_id + self.fingerprints.len() as u64
    }

    pub fn push(&mut self, point: &[f64], fingerprint: Fingerprint) {
        self.points.extend_from_slice(point);
        self.fingerprints.push(fingerprint);
    }

    pub fn point(&self, id: EvaluationId) -> Option<&[f64]> {
        let index = usize::try_from(id.0.checked_sub(self.first_id)?).ok()?;
        self.points.chunks_exact(self.dimension.max(1)).nth(index)
    }
}

/// A finished evaluation.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Record {
    pub id: EvaluationId,
    pub outcome: Outcome,
    pub worker: Arc<str>,
    pub seconds: f64,
    /// When, in seconds of the run's own wall time.
    pub finished: f64,
}

pub(crate) struct RoundRow {
    pub iteration: u64,
    pub ids: Range<u64>,
}

/// A worker process as it was when last seen.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct WorkerState {
    pub(crate) instance: u64,
    pub name: String,
    pub slots: u32,
    pub busy: u32,
    pub is_connected: bool,
    /// Why it gets no work, if it gets none.
    pub set_aside: Option<String>,
}

impl WorkerState {
    pub(crate) fn gone(self) -> Self {
        Self { busy: 0, is_connected: false, ..self }
    }
}
