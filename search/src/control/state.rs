//! What is saved beside the optimiser's own state.

use std::ops::Range;

use gass_optimizer::{Search, SearchError};
use serde::{Deserialize, Serialize};

use super::parts::Progress;
use crate::plan::Experience;

/// Its fields are part of the stored format.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct State {
    /// How many rounds have had a new point.
    pub(crate) rounds: u64,
    /// Whether the latest round is still to be closed, and its ids.
    pub(crate) is_open: bool,
    pub(crate) round: Range<u64>,
    /// Each proposal that the optimiser waits for, and the evaluation that answers it.
    pub(crate) awaited: Vec<(u64, u64)>,
    /// In an asynchronous search, the evaluations that have no result.
    #[serde(default)]
    pub(crate) pending: Option<Vec<u64>>,
    /// The first id that this version of the study has given out.
    pub(crate) first_id: u64,
    /// The ids below it that use none of the budget: imported, or dropped by an amendment.
    pub(crate) uncharged: u64,
    /// Rounds in a row with no new point; in an asynchronous search, proposals.
    pub(crate) barren_rounds: u64,
    /// How far the tour of a discrete space has come.
    pub(crate) toured: u64,
    pub(crate) failures_in_a_row: u64,
    /// Under noise or with a front, the next id when the answer last improved.
    pub(crate) gained_at: u64,
    /// Where cases or levels may be skipped, what decides that.
    #[serde(default)]
    pub(crate) experience: Experience,
    /// The hash of the list of designs that was explored last, and the ids that those got.
    #[serde(default)]
    pub(crate) explored: Option<(u64, Range<u64>)>,
    #[serde(default)]
    pub(crate) parts: Progress,
}

#[derive(Deserialize)]
struct Format1 {
    rounds: u64,
    is_open: bool,
    /// For each candidate of the drawn round, the evaluation that answers it.
    asked: Vec<u64>,
    barren_rounds: u64,
    toured: u64,
    failures_in_a_row: u64,
}

impl State {
    /// The evaluations that the saved optimiser may not have been told of, in order.
    pub fn unfinished(&self) -> impl Iterator<Item = u64> {
        let round = self.pending.is_none().then(|| self.round.clone());
        round.into_iter().flatten().chain(self.pending.iter().flatten().copied())
    }

    /// The id after the last that had been given out.
    pub fn next_id(&self) -> u64 {
        self.round.end
    }

    /// Adds the next ids to the round with this number, which may be a new one.
    pub(crate) fn extend_round(&mut self, number: u64, ids: Range<u64>) {
        let start = if number < self.rounds { self.round.start } else { ids.start };
        (self.rounds, self.round, self.is_open) = (number + 1, start..ids.end, true);
    }

    /// Converts the optimiser's bytes and the state of format 1, whose latest round had these ids.
    pub fn from_format_1(
        optimizer: &[u8],
        state: serde_json::Value,
        round: Range<u64>,
    ) -> Result<(Vec<u8>, Self), SearchError> {
        let Format1 { rounds, is_open, asked, barren_rounds, toured, failures_in_a_row } =
            serde_json::from_value(state).map_err(|_| SearchError::Damaged)?;
        let mut optimizer = Search::from_bytes(optimizer)?;
        let awaited = asked.into_iter().map(|id| Some((optimizer.propose(&())?.id.0, id)));
        let awaited = awaited.collect::<Option<_>>().ok_or(SearchError::Damaged)?;
        let state = Self {
            rounds,
            is_open,
            round,
            awaited,
            barren_rounds,
            toured,
            failures_in_a_row,
            ..Self::default()
        };
        Ok((optimizer.to_bytes(), state))
    }
}
