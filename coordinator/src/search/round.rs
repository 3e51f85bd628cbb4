//! The evaluations of one iteration.

use std::ops::Range;

use gass_common::evaluation::{EvaluationId, Fingerprint, Outcome};

use crate::store::Candidates;

/// The new points of an iteration, and their outcomes as they come.
#[derive(Default)]
pub(crate) struct Round {
    pub(super) candidates: Candidates,
    pub(super) outcomes: Vec<Option<Outcome>>,
    /// How many of the first outcomes are all there.
    finished: usize,
}

impl Round {
    pub(super) fn new(candidates: Candidates) -> Self {
        Self { outcomes: vec![None; candidates.fingerprints.len()], candidates, finished: 0 }
    }

    pub fn ids(&self) -> Range<u64> {
        self.candidates.ids()
    }

    fn index(&self, id: EvaluationId) -> Option<usize> {
        self.ids().contains(&id.0).then(|| (id.0 - self.candidates.first_id) as usize)
    }

    pub fn point(&self, id: EvaluationId) -> Option<&[f64]> {
        self.candidates.point(id)
    }

    pub fn fingerprint(&self, id: EvaluationId) -> Option<Fingerprint> {
        Some(self.candidates.fingerprints[self.index(id)?])
    }

    pub(super) fn outcome(&self, id: EvaluationId) -> Option<&Outcome> {
        self.outcomes[self.index(id)?].as_ref()
    }

    pub(super) fn set_outcome(&mut self, id: EvaluationId, outcome: Outcome) {
        if let Some(index) = self.index(id) {
            self.outcomes[index] = Some(outcome);
            self.finished += self.outcomes[self.finished..]
                .iter()
                .take_while(|outcome| outcome.is_some())
                .count();
        }
    }

    /// Every id below this one has its outcome.
    pub(super) fn finished_below(&self) -> u64 {
        self.candidates.first_id + self.finished as u64
    }

    /// The ids below `limit` that have no outcome.
    pub(super) fn unfinished(&self, limit: u64) -> impl Iterator<Item = EvaluationId> {
        (self.finished_below()..self.ids().end.min(limit))
            .map(EvaluationId)
            .filter(|&id| self.outcome(id).is_none())
    }
}
