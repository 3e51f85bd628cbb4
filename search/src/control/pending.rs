//! The evaluations that have an id and no result yet.

use std::collections::BTreeMap;
use std::ops::Range;

use gass_common::evaluation::{EvaluationId, Fingerprint};
use gass_optimizer::ProposalId;

/// Points of one round with consecutive ids, as they are stored.
#[derive(Clone, Default)]
pub struct Candidates {
    pub round: u64,
    pub first_id: u64,
    pub dimension: usize,
    pub fingerprints: Vec<Fingerprint>,
    /// Row after row.
    pub points: Vec<f64>,
}

impl Candidates {
    pub fn new(round: u64, first_id: u64, dimension: usize) -> Self {
        Self { round, first_id, dimension, ..Self::default() }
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

pub(crate) struct PendingDesign {
    pub point: Vec<f64>,
    pub fingerprint: Fingerprint,
    /// What the optimiser knows it by, unless it has been told or did not ask.
    pub proposal: Option<ProposalId>,
}

pub(crate) struct Pending {
    next_id: u64,
    evaluations: BTreeMap<EvaluationId, PendingDesign>,
}

impl Pending {
    pub fn starting_at(next_id: u64) -> Self {
        Self { next_id, evaluations: BTreeMap::new() }
    }

    pub fn finished_below(&self) -> u64 {
        self.evaluations.first_key_value().map_or(self.next_id, |(id, _)| id.0)
    }

    pub fn next_id(&self) -> u64 {
        self.next_id
    }

    /// Passes the next id over.
    pub fn skip(&mut self) -> EvaluationId {
        self.next_id += 1;
        EvaluationId(self.next_id - 1)
    }

    pub fn len(&self) -> usize {
        self.evaluations.len()
    }

    pub fn is_empty(&self) -> bool {
        self.evaluations.is_empty()
    }

    pub fn insert(&mut self, id: EvaluationId, evaluation: PendingDesign) {
        self.next_id = self.next_id.max(id.0 + 1);
        self.evaluations.insert(id, evaluation);
    }

    pub fn get(&self, id: EvaluationId) -> Option<&PendingDesign> {
        self.evaluations.get(&id)
    }

    pub fn finish(&mut self, id: EvaluationId) -> Option<PendingDesign> {
        self.evaluations.remove(&id)
    }

    pub fn iter(&self) -> impl Iterator<Item = (EvaluationId, &PendingDesign)> {
        self.evaluations.iter().map(|(&id, evaluation)| (id, evaluation))
    }
}
