//! The front of every algorithm: proposals, reports and informed points.

use crate::allowed::Allowed;
use crate::history::History;
use crate::random::Random;
use crate::reevaluation::Reevaluation;
use crate::round::Round;
use crate::saved::{self, Stored};
use crate::strategy::{AnyStrategy, Occasion};
use crate::{
    Estimate, Marginal, Observation, Problem, Proposal, ProposalId, Screen, Settings,
    SettingsError, limits,
};

/// A search in progress: [`propose`](Self::propose) candidates, evaluate them, and
/// [`report`](Self::report) the results in any order. [`ask`](Self::ask) and [`tell`](Self::tell)
/// do the same for a whole round.
pub struct Search {
    problem: Problem,
    seed: u64,
    /// How many rounds have ended, or have found no allowed point.
    rounds: u64,
    strategy: AnyStrategy,
    /// Only for a noisy problem.
    reevaluation: Option<Reevaluation>,
    round: Round,
    history: History,
    /// A point that the screen allowed in the last round. Empty without constraints on inputs.
    anchor: Vec<f64>,
}

impl Search {
    /// Starts a search. The same arguments and results give the same candidates on every host.
    pub fn new(problem: Problem, mut settings: Settings, seed: u64) -> Result<Self, SettingsError> {
        limits::check(&problem, &settings)?;
        Ok(Self {
            reevaluation: problem.noisy.then(|| Reevaluation::new(&mut settings.population)),
            strategy: AnyStrategy::new(&problem, &settings)?,
            problem,
            seed,
            rounds: 0,
            round: Round::default(),
            history: History::default(),
            anchor: Vec::new(),
        })
    }

    /// The next candidate of the present round. `None` once all are out and some still await a
    /// report, or if this round found no point that the screen allows (the next call then tries
    /// again). Reporting the last one ends the round.
    ///
    /// The point is settled, lies inside the bounds and has no positive excess. The call that
    /// begins a round screens all its candidates.
    pub fn propose(&mut self, screen: &dyn Screen) -> Option<Proposal> {
        if !self.round.is_drawn() {
            self.draw(screen);
        }
        self.round.propose(self.problem.axes.len())
    }

    /// Gives the result of a proposal. `None`, or a number that is not finite, is a failed
    /// evaluation. The order of a round's reports changes nothing. An error leaves the search as it
    /// was.
    pub fn report(
        &mut self,
        id: ProposalId,
        observation: Option<Observation>,
    ) -> Result<(), SearchError> {
        self.problem.check_constraints(&observation)?;
        self.round.report(id, observation)?;
        if let Some(observations) = self.round.take_complete(self.problem.axes.len()) {
            self.end_round(&observations);
        }
        Ok(())
    }

    /// Gives the result of a point that was not proposed. It may lie outside the bounds or break
    /// the screen. The search takes it in when the next round begins.
    pub fn inform(
        &mut self,
        point: &[f64],
        observation: Option<Observation>,
    ) -> Result<(), SearchError> {
        self.problem.check_result(point, &observation)?;
        self.history.add(point, observation, &self.problem.axes);
        Ok(())
    }

    fn draw(&mut self, screen: &dyn Screen) {
        let (axes, candidates) = (&self.problem.axes, &mut self.round.candidates);
        let random = &mut Random::new(self.seed, self.rounds);
        let Some(allowed) = &Allowed::new(screen, axes, &self.anchor, random) else {
            // The next attempt gets other random numbers.
            self.rounds += 1;
            return;
        };
        let strategy = self.strategy.get_mut();
        let history = Some(&self.history).filter(|history| history.count > 0);
        match strategy.draw(Occasion { allowed, history, random }, candidates) {
            true => self.history.trials += 1,
            false => self.history = History::default(),
        }
        if allowed.has_constraints() {
            self.anchor = candidates[..axes.len()].to_vec();
        }
        if let Some(reevaluation) = &mut self.reevaluation {
            reevaluation.plan(candidates.len() / axes.len(), axes, &strategy.marginals(), allowed);
            reevaluation.write_candidates(candidates);
        }
    }

    fn end_round(&mut self, observations: &[Option<Observation>]) {
        let axes = &self.problem.axes;
        if self.history.trials > 0 {
            for (point, observation) in self.round.candidates.chunks(axes.len()).zip(observations) {
                self.history.add(point, observation.clone(), axes);
            }
        }
        let searched = match &mut self.reevaluation {
            Some(reevaluation) => reevaluation.learn(observations),
            None => observations,
        };
        self.strategy.get_mut().learn(searched);
        self.rounds += 1;
        self.round.end(axes.len());
    }

    /// The current round's candidates, row after row, with one number for each axis.
    ///
    /// They lie inside the bounds, and are whole numbers on integer and choice axes. Asking again
    /// before [`tell`](Self::tell) gives the same round. If any axis has a `start`, the first
    /// candidate of the first round is the start point.
    pub fn ask(&mut self) -> &[f64] {
        if !self.round.is_drawn() {
            match &self.strategy {
                AnyStrategy::Auto(auto) => self.draw(&auto.recent_points()),
                _ => self.draw(&()),
            }
            if let AnyStrategy::Auto(auto) = &mut self.strategy {
                auto.remember_round();
            }
        }
        &self.round.candidates
    }

    /// Ends the round, with one entry for each candidate, in candidate order. `None`, or a number
    /// that is not finite, is a failed evaluation. An error leaves the search as it was.
    pub fn tell(&mut self, observations: &[Option<Observation>]) -> Result<(), SearchError> {
        let (round, width) = (&self.round, self.problem.axes.len());
        if !round.is_drawn() {
            return Err(SearchError::NothingAsked);
        }
        let (expected, found) = (round.candidates.len() / width, observations.len());
        if found != expected {
            return Err(SearchError::ObservationCount { expected, found });
        }
        observations
            .iter()
            .try_for_each(|observation| self.problem.check_constraints(observation))?;
        self.end_round(observations);
        Ok(())
    }

    /// The sampling distribution along each axis.
    pub fn marginals(&self) -> Vec<Marginal> {
        self.strategy.get().marginals()
    }

    /// The present answer to a noisy problem, from re-evaluations that the rounds contain.
    pub fn estimate(&self) -> Option<Estimate> {
        self.reevaluation.as_ref()?.estimate()
    }

    /// The whole state, including the round that is out and its reports so far.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut round = self.round.store();
        // That halves the state of a large round which the screen has left alone.
        let round_is_implied = self.round.is_drawn() && {
            let bits = |number: &f64| number.to_bits();
            self.implied_candidates().iter().map(bits).eq(round.candidates.iter().map(bits))
        };
        if round_is_implied {
            round.candidates.clear();
        }
        saved::encode(
            saved::IN_ROUNDS,
            &saved::front::Search {
                problem: self.problem.store(),
                seed: self.seed,
                rounds: self.rounds,
                strategy: self.strategy.store(),
                reevaluation: self.reevaluation.store(),
                round,
                round_is_implied,
                history: self.history.store(),
                anchor: self.anchor.store(),
            },
        )
    }

    /// Continues exactly where [`to_bytes`](Self::to_bytes) left off. It reads every format
    /// that has been released.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, SearchError> {
        let form = saved::decode(bytes)?;
        let mut search = Self {
            problem: form.problem,
            seed: form.seed,
            rounds: form.rounds,
            strategy: Stored::restore(form.strategy),
            reevaluation: Stored::restore(form.reevaluation),
            round: Stored::restore(form.round),
            history: Stored::restore(form.history),
            anchor: form.anchor,
        };
        if form.round_is_implied {
            search.round.candidates = search.implied_candidates();
        }
        Ok(search)
    }

    /// The drawn round, as far as the algorithm knows it.
    fn implied_candidates(&self) -> Vec<f64> {
        let mut candidates = Vec::new();
        self.strategy.get().write_candidates(&mut candidates);
        if let Some(reevaluation) = &self.reevaluation {
            reevaluation.write_candidates(&mut candidates);
        }
        candidates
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
