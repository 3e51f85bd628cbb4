//! The round that is out: its candidates, and what has been reported about them.

use crate::saved::{self, stored_as};
use crate::{Observation, SearchError};

/// Names a [`Proposal`]. No two proposals of a search have the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ProposalId(pub u64);

/// A point to evaluate, and the id under which to report the result.
#[derive(Clone, Debug, PartialEq)]
pub struct Proposal {
    pub id: ProposalId,
    pub point: Vec<f64>,
}

/// Between rounds it has no candidates.
#[derive(Default)]
pub(crate) struct Round {
    /// The id of the first candidate. The others count on from it.
    first_id: u64,
    /// Row after row.
    pub candidates: Vec<f64>,
    /// For each candidate that has been proposed: whether it has been reported, and what was.
    reported: Vec<bool>,
    observations: Vec<Option<Observation>>,
    reports: usize,
}

impl Round {
    pub fn is_drawn(&self) -> bool {
        !self.candidates.is_empty()
    }

    /// The next candidate that has not been proposed. A row has `width` numbers.
    pub fn propose(&mut self, width: usize) -> Option<Proposal> {
        let index = self.reported.len();
        let point = self.candidates.get(index * width..(index + 1) * width)?.to_vec();
        self.reported.push(false);
        self.observations.push(None);
        Some(Proposal { id: ProposalId(self.first_id + index as u64), point })
    }

    pub fn report(
        &mut self,
        id: ProposalId,
        observation: Option<Observation>,
    ) -> Result<(), SearchError> {
        let index = id.0.checked_sub(self.first_id).and_then(|index| usize::try_from(index).ok());
        let index = index.filter(|&index| self.reported.get(index) == Some(&false));
        let index = index.ok_or(SearchError::NotAwaited(id.0))?;
        (self.reported[index], self.observations[index]) = (true, observation);
        self.reports += 1;
        Ok(())
    }

    /// The observations in candidate order, once all have been reported.
    pub fn take_complete(&mut self, width: usize) -> Option<Vec<Option<Observation>>> {
        (self.reports * width == self.candidates.len())
            .then(|| std::mem::take(&mut self.observations))
    }

    pub fn end(&mut self, width: usize) {
        self.first_id += (self.candidates.len() / width) as u64;
        self.candidates.clear();
        self.reported.clear();
        self.observations.clear();
        self.reports = 0;
    }
}

stored_as!(Round => saved::front::Round { first_id, candidates, reported, observations, reports });
