//! Several goals, with rounds or without.

use super::{Observation, whole};
use crate::portfolio::{Kind, Portfolio, Proposal, ProposalId, Setup, Update, Updated};
use crate::problem::{
    Marginal, Problem, Screen, SearchError, Settings, SettingsError, check_front,
};

/// A search for the front of two to six goals. Ask it for a whole [`round`](Self::round), or
/// [`propose`](Self::propose) and [`update`](Self::update) as with an
/// [`AsynchronousSearch`](crate::AsynchronousSearch). No goal's unit matters.
///
/// ```
/// use gass_optimizer::{Axis, ParetoSearch, Problem, Settings};
///
/// let problem = Problem::new(vec![Axis::continuous(-5.0, 5.0); 2]);
/// let mut search = ParetoSearch::new(problem, Settings::default(), 1, 2)?;
/// let mut on_front = 0;
/// for _ in 0..6 {
///     for proposal in search.round(&()) {
///         let [x, y] = proposal.point[..] else { unreachable!() };
///         let [first, second] = [0.0, 2.0].map(|best| -(x - best).powi(2) - y.powi(2));
///         search.report(proposal.id, Some(first.into()), &[second])?;
///         on_front += usize::from((0.0..2.0).contains(&x) && y.abs() < 0.05);
///     }
/// }
/// assert!(on_front > 20);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct ParetoSearch {
    portfolio: Portfolio,
}

impl ParetoSearch {
    /// Starts a search with so many goals. The same calls give the same candidates on every host.
    pub fn new(
        problem: Problem,
        settings: Settings,
        seed: u64,
        goals: usize,
    ) -> Result<Self, SettingsError> {
        let portfolio = Portfolio::new(Setup { goals, ..Setup::new(problem, settings, seed) })?;
        check_front(goals).map(|()| Self { portfolio })
    }

    /// The next round, from all that has been reported. The order of those reports changes
    /// nothing. It is short or empty if the screen allows too few points that it does not know.
    pub fn round(&mut self, screen: &dyn Screen) -> Vec<Proposal> {
        self.portfolio.round(screen)
    }

    /// A settled point inside the bounds that has no positive excess, and that the screen does not
    /// know. `None` if it takes an update to find one, as it does at first.
    pub fn propose(&mut self, screen: &dyn Screen) -> Option<Proposal> {
        self.portfolio.propose(screen)
    }

    /// Gives the result of a proposal. The observation has the first goal's value, and `others`
    /// those of the rest. All are maximised. `None`, or a number that is missing or not finite, is
    /// a failed evaluation. An error leaves the search as it was.
    pub fn report(
        &mut self,
        id: ProposalId,
        observation: Option<Observation>,
        others: &[f64],
    ) -> Result<(), SearchError> {
        self.portfolio.report(id, whole(observation, others, &[]))
    }

    /// The same for a point that was not proposed. It may lie outside the bounds or break the screen.
    pub fn inform(
        &mut self,
        point: &[f64],
        observation: Option<Observation>,
        others: &[f64],
    ) -> Result<(), SearchError> {
        self.portfolio.inform(point, whole(observation, others, &[]))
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

    /// The size of a round.
    pub fn population(&self) -> usize {
        self.portfolio.population()
    }

    /// Where the front lies along each axis, or at first where it is looked for.
    pub fn marginals(&self) -> Vec<Marginal> {
        self.portfolio.marginals()
    }

    /// The whole state. An update that is under way is made again after loading.
    pub fn to_bytes(&self) -> Vec<u8> {
        self.portfolio.to_bytes()
    }

    /// As [`Portfolio::from_bytes`].
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, SearchError> {
        Portfolio::from_bytes_of(Kind::Front, bytes).map(|portfolio| Self { portfolio })
    }
}
