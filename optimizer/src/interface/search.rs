//! One goal, in rounds.

use super::{Observation, whole};
use crate::portfolio::{Kind, Portfolio, Proposal, ProposalId, Setup};
use crate::problem::{
    Estimate, Marginal, Problem, Screen, SearchError, Settings, SettingsError, SumOfSquares,
};

/// A search in progress: [`propose`](Self::propose) candidates, evaluate them, and
/// [`report`](Self::report) the results in any order. [`ask`](Self::ask) and [`tell`](Self::tell)
/// do the same for a whole round.
pub struct Search {
    portfolio: Portfolio,
    /// What [`Self::ask`] lends.
    asked: Vec<f64>,
}

impl Search {
    /// Starts a search. The same arguments and results give the same candidates on every host.
    pub fn new(problem: Problem, settings: Settings, seed: u64) -> Result<Self, SettingsError> {
        Self::least_squares(problem, settings, seed, None)
    }

    /// The same, for what may be a sum of squares. `auto` then models each residual, if it is given
    /// them by [`report_residuals`](Self::report_residuals).
    pub fn least_squares(
        problem: Problem,
        settings: Settings,
        seed: u64,
        squares: Option<SumOfSquares>,
    ) -> Result<Self, SettingsError> {
        let portfolio = Portfolio::new(Setup { squares, ..Setup::new(problem, settings, seed) })?;
        Ok(Self { portfolio, asked: Vec::new() })
    }

    /// The next candidate of the present round. `None` once all are out and some still await a
    /// report, or if this round found no point that the screen allows (the next call then tries
    /// again). Reporting the last one ends the round.
    ///
    /// The point is settled, lies inside the bounds and has no positive excess. The call that
    /// begins a round screens all its candidates.
    pub fn propose(&mut self, screen: &dyn Screen) -> Option<Proposal> {
        self.portfolio.next_in_round(screen)
    }

    /// Gives the result of a proposal. `None`, or a number that is not finite, is a failed
    /// evaluation. The order of a round's reports changes nothing. An error leaves the search as it
    /// was.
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

    /// Gives the result of a point that was not proposed. It may lie outside the bounds or break
    /// the screen. The search takes it in when the next round begins.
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

    /// The current round's candidates, row after row, with one number for each axis.
    ///
    /// They lie inside the bounds, and are whole numbers on integer and choice axes. Asking again
    /// before [`tell`](Self::tell) gives the same round. If any axis has a `start`, the first
    /// candidate of the first round is the start point.
    pub fn ask(&mut self) -> &[f64] {
        // There is no way to tell residuals.
        self.portfolio.forget_residuals();
        self.asked.clear();
        self.asked.extend(self.portfolio.whole_round().into_iter().flat_map(|(_, point)| point));
        &self.asked
    }

    /// Ends the round, with one entry for each candidate, in candidate order. `None`, or a number
    /// that is not finite, is a failed evaluation. An error leaves the search as it was.
    pub fn tell(&mut self, observations: &[Option<Observation>]) -> Result<(), SearchError> {
        self.portfolio.report_round(observations.iter().map(|one| whole(one.clone(), &[], &[])))
    }

    /// The sampling distribution along each axis.
    pub fn marginals(&self) -> Vec<Marginal> {
        self.portfolio.marginals()
    }

    /// The present answer to a noisy problem, from re-evaluations that the rounds contain.
    pub fn estimate(&self) -> Option<Estimate> {
        self.portfolio.estimate()
    }

    /// The whole state, including the round that is out and its reports so far.
    pub fn to_bytes(&self) -> Vec<u8> {
        self.portfolio.to_bytes()
    }

    /// As [`Portfolio::from_bytes`].
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, SearchError> {
        Ok(Self { portfolio: Portfolio::from_bytes_of(Kind::InRounds, bytes)?, asked: Vec::new() })
    }
}
