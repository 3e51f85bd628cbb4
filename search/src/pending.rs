//! The evaluations that have an id and no result yet.

use std::collections::VecDeque;
use std::ops::Range;

use gass_common::evaluation::{EvaluationId, Fingerprint};
use gass_optimizer::ProposalId;

/// Points of one round with consecutive ids, as they are stored.
#[derive(Default)]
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

pub(crate) struct Evaluation {
    pub point: Vec<f64>,
    pub fingerprint: Fingerprint,
    /// What the optimiser knows it by, unless it has been told or did not ask.
    pub proposal: Option<ProposalId>,
}

/// Ids are given out in order, so the table is a window over them.
#[derive(Default)]
pub(crate) struct Pending {
    /// Every id below this one is finished.
    first: u64,
    /// `None` where it is finished.
    window: VecDeque<Option<Evaluation>>,
}

impl Pending {
    pub fn starting_at(first: u64) -> Self {
        Self { first, window: VecDeque::new() }
    }

    pub fn finished_below(&self) -> u64 {
        self.first
    }

    pub fn next_id(&self) -> u64 {
        self.first + self.window.len() as u64
    }

    pub fn is_empty(&self) -> bool {
        self.window.is_empty()
    }

    pub fn push(&mut self, evaluation: Evaluation) {
        self.window.push_back(Some(evaluation));
    }

    fn index(&self, id: EvaluationId) -> Option<usize> {
        usize::try_from(id.0.checked_sub(self.first)?).ok()
    }

    pub fn get(&self, id: EvaluationId) -> Option<&Evaluation> {
        self.window.get(self.index(id)?)?.as_ref()
    }

    pub fn finish(&mut self, id: EvaluationId) -> Option<Evaluation> {
        let evaluation = self.window.get_mut(self.index(id)?)?.take();
        while self.window.pop_front_if(|first| first.is_none()).is_some() {
            self.first += 1;
        }
        evaluation
    }

    pub fn iter(&self) -> impl Iterator<Item = (EvaluationId, &Evaluation)> {
        (self.first..)
            .zip(&self.window)
            .filter_map(|(id, evaluation)| Some((EvaluationId(id), evaluation.as_ref()?)))
    }
}
