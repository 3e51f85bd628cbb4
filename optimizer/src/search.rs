//! The front of every algorithm: proposals, reports and informed points.

use crate::least_squares::{Blend, Finding, Solver};
use crate::rounds::Rounds;
use crate::saved::{self, Stored};
use crate::{
    Algorithm, Estimate, Marginal, Observation, Problem, Proposal, ProposalId, Screen, Settings,
    SettingsError, SumOfSquares,
};

/// A search in progress: [`propose`](Self::propose) candidates, evaluate them, and
/// [`report`](Self::report) the results in any order. [`ask`](Self::ask) and [`tell`](Self::tell)
/// do the same for a whole round.
pub struct Search {
    rounds: Rounds,
    /// Only for a sum of squares.
    blend: Option<Blend>,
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
        let (is_auto, population) = (settings.algorithm == Algorithm::Auto, settings.population);
        let rounds = Rounds::new(problem, settings, seed)?;
        let solver = squares.filter(|_| is_auto).and_then(|own| Solver::new(&rounds.problem, &own));
        Ok(Self { rounds, blend: solver.map(|solver| Blend::new(solver, population)) })
    }

    /// The next candidate of the present round. `None` once all are out and some still await a
    /// report, or if this round found no point that the screen allows (the next call then tries
    /// again). Reporting the last one ends the round.
    ///
    /// The point is settled, lies inside the bounds and has no positive excess. The call that
    /// begins a round screens all its candidates.
    pub fn propose(&mut self, screen: &dyn Screen) -> Option<Proposal> {
        match &mut self.blend {
            Some(blend) => blend.propose(&mut self.rounds, screen),
            None => self.rounds.propose(screen),
        }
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
        self.rounds.problem.check_constraints(&observation)?;
        match &mut self.blend {
            Some(blend) => blend.report(&mut self.rounds, id, observation, residuals),
            None => self.rounds.report(id, observation),
        }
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
        let Rounds { problem, history, .. } = &mut self.rounds;
        problem.check_result(point, &observation)?;
        if let Some(blend) = &mut self.blend {
            blend.solver.inform(&Finding::new(point.to_vec(), observation.as_ref(), residuals));
        }
        history.add(point, observation, &problem.axes);
        Ok(())
    }

    /// The current round's candidates, row after row, with one number for each axis.
    ///
    /// They lie inside the bounds, and are whole numbers on integer and choice axes. Asking again
    /// before [`tell`](Self::tell) gives the same round. If any axis has a `start`, the first
    /// candidate of the first round is the start point.
    pub fn ask(&mut self) -> &[f64] {
        // There is no way to tell residuals.
        self.blend = None;
        self.rounds.ask()
    }

    /// Ends the round, with one entry for each candidate, in candidate order. `None`, or a number
    /// that is not finite, is a failed evaluation. An error leaves the search as it was.
    pub fn tell(&mut self, observations: &[Option<Observation>]) -> Result<(), SearchError> {
        self.rounds.tell(observations)?;
        self.blend = None;
        Ok(())
    }

    /// The sampling distribution along each axis.
    pub fn marginals(&self) -> Vec<Marginal> {
        let own = self.blend.as_ref().and_then(|blend| blend.solver.marginals());
        own.unwrap_or_else(|| self.rounds.marginals())
    }

    /// The present answer to a noisy problem, from re-evaluations that the rounds contain.
    pub fn estimate(&self) -> Option<Estimate> {
        self.rounds.estimate()
    }

    /// The whole state, including the round that is out and its reports so far.
    pub fn to_bytes(&self) -> Vec<u8> {
        let form = saved::front::Search { blend: self.blend.store(), ..self.rounds.store() };
        saved::encode(saved::IN_ROUNDS, &form)
    }

    /// Continues exactly where [`to_bytes`](Self::to_bytes) left off. It reads every format
    /// that has been released.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, SearchError> {
        let mut form = saved::decode(bytes)?;
        let blend = Stored::restore(form.blend.take());
        Ok(Self { rounds: Stored::restore(form), blend })
    }
}

/// A misuse of a [`Search`], or bytes that [`Search::from_bytes`] cannot read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum SearchError {
    #[error("values were told before a round was asked for")]
    NothingAsked,
    #[error("the round has {expected} candidates, but {found} observations were told")]
    ObservationCount { expected: usize, found: usize },
    #[error("the problem has {expected} constraints, but an observation has {found}")]
    ConstraintCount { expected: usize, found: usize },
    #[error("the problem has {expected} axes, but a point has {found} coordinates")]
    CoordinateCount { expected: usize, found: usize },
    #[error("proposal {0} was never made, or has been reported already")]
    NotAwaited(u64),
    #[error("the saved search is damaged")]
    Damaged,
    #[error("the saved search has format version {0}, which this build cannot read")]
    UnknownVersion(u32),
}
