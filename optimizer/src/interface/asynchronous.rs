//! One goal, without rounds.

use super::{Observation, whole};
use crate::portfolio::{Kind, Portfolio, Proposal, ProposalId, Setup, Update, Updated};
use crate::problem::{
    Estimate, Marginal, Problem, Screen, SearchError, Settings, SettingsError, SumOfSquares,
};

/// A search that has no rounds: it proposes a candidate whenever it is asked, and learns from
/// results in the order in which they come.
///
/// Proposing and reporting take microseconds. The slow work is in an [`Update`], which may run on
/// another thread meanwhile. The same calls in the same order give the same candidates.
///
/// ```
/// use gass_optimizer::{AsynchronousSearch, Axis, Problem, Settings};
///
/// let problem = Problem::new(vec![Axis::continuous(-5.0, 5.0); 2]);
/// let mut search = AsynchronousSearch::new(problem, Settings::default(), 1)?;
/// let (slots, mut running, mut best) = (4, Vec::new(), f64::NEG_INFINITY);
/// for _ in 0..100 {
///     if let Some(update) = search.update(slots) {
///         search.finish(update.run(&()));
///     }
///     running.extend(std::iter::from_fn(|| search.propose(&())).take(slots - running.len()));
///     let proposal = running.remove(0); // whichever has finished
///     let value = -(proposal.point[0] - 2.0).powi(2) - proposal.point[1].powi(2);
///     best = best.max(value);
///     search.report(proposal.id, Some(value.into()))?;
/// }
/// assert!(best > -1e-6);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct AsynchronousSearch {
    portfolio: Portfolio,
}

impl AsynchronousSearch {
    /// Starts a search. `population` is the least number of results for a step.
    pub fn new(problem: Problem, settings: Settings, seed: u64) -> Result<Self, SettingsError> {
        Self::least_squares(problem, settings, seed, None)
    }

    /// As [`Search::least_squares`](crate::Search::least_squares).
    pub fn least_squares(
        problem: Problem,
        settings: Settings,
        seed: u64,
        squares: Option<SumOfSquares>,
    ) -> Result<Self, SettingsError> {
        let setup = Setup { squares, in_rounds: false, ..Setup::new(problem, settings, seed) };
        Portfolio::new(setup).map(|portfolio| Self { portfolio })
    }

    /// A settled point inside the bounds, with no positive excess. Unless the problem is noisy, the
    /// screen does not know it. `None` if it takes an update to find one, as it does at first.
    pub fn propose(&mut self, screen: &dyn Screen) -> Option<Proposal> {
        self.portfolio.propose(screen)
    }

    /// Gives the result of a proposal. `None`, or a number that is not finite, is a failed
    /// evaluation. An error leaves the search as it was.
    pub fn report(
        &mut self,
        id: ProposalId,
        observation: Option<Observation>,
    ) -> Result<(), SearchError> {
        self.report_residuals(id, observation, &[])
    }

    /// The same, with the residuals of a sum of squares.
    pub fn report_residuals(
        &mut self,
        id: ProposalId,
        observation: Option<Observation>,
        residuals: &[f64],
    ) -> Result<(), SearchError> {
        self.portfolio.report(id, whole(observation, &[], residuals))
    }

    /// As [`Search::inform`](crate::Search::inform). The next update takes it in.
    pub fn inform(
        &mut self,
        point: &[f64],
        observation: Option<Observation>,
    ) -> Result<(), SearchError> {
        self.inform_residuals(point, observation, &[])
    }

    /// The same, with the residuals of a sum of squares.
    pub fn inform_residuals(
        &mut self,
        point: &[f64],
        observation: Option<Observation>,
        residuals: &[f64],
    ) -> Result<(), SearchError> {
        self.portfolio.inform(point, whole(observation, &[], residuals))
    }

    /// Whether an update is under way, or enough has been reported for one.
    pub fn awaits_update(&self) -> bool {
        self.portfolio.awaits_update()
    }

    /// Begins an update for so many evaluations at once, if one is due. Until that is
    /// [finished](Self::finish), every call returns the same one.
    pub fn update(&mut self, slots: usize) -> Option<Update> {
        self.portfolio.update(slots)
    }

    /// Proposes from now on by what the update has learnt. One that is out of date is ignored.
    pub fn finish(&mut self, updated: Updated) {
        self.portfolio.finish(updated);
    }

    /// How many results the leading descent takes for a step.
    pub fn population(&self) -> usize {
        self.portfolio.population()
    }

    /// The sampling distribution of the leading descent along each axis.
    pub fn marginals(&self) -> Vec<Marginal> {
        self.portfolio.marginals()
    }

    /// The present answer to a noisy problem, from re-evaluations among the proposals.
    pub fn estimate(&self) -> Option<Estimate> {
        self.portfolio.estimate()
    }

    /// The whole state. An update that is under way is made again after loading.
    pub fn to_bytes(&self) -> Vec<u8> {
        self.portfolio.to_bytes()
    }

    /// As [`Portfolio::from_bytes`].
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, SearchError> {
        Portfolio::from_bytes_of(Kind::Asynchronous, bytes).map(|portfolio| Self { portfolio })
    }
}
