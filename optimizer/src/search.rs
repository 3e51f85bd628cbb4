//! The ask/tell front of every algorithm.

use serde::{Deserialize, Serialize};

use crate::auto::Auto;
use crate::paper::{Full, Independent, PaperSearch};
use crate::random::Random;
use crate::reevaluation::Reevaluation;
use crate::{
    Algorithm, Estimate, Family, Marginal, Observation, Problem, Settings, SettingsError, limits,
    saved,
};

/// A search in progress: [`ask`](Self::ask) for a round of candidates, evaluate them in any order,
/// and [`tell`](Self::tell) their values.
pub struct Search {
    state: State,
    /// The round that was asked for and not yet told, or nothing.
    candidates: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
struct State {
    problem: Problem,
    seed: u64,
    /// How many rounds have been told.
    iteration: u64,
    /// Whether the engine holds a round that awaits its values.
    round_is_drawn: bool,
    engine: Engine,
    /// Only for a noisy problem.
    reevaluation: Option<Reevaluation>,
}

/// What [`Search`] needs from an algorithm.
pub(crate) trait Strategy {
    /// Draws the next round and keeps it as part of the saved state.
    fn draw(&mut self, random: &mut Random);
    /// Writes the drawn round into the empty `candidates`, row after row, inside the bounds.
    fn write_candidates(&self, candidates: &mut Vec<f64>);
    /// Learns from the drawn round. There is one entry for each candidate, with the right number
    /// of constraints; its numbers need not be finite.
    fn learn(&mut self, observations: &[Option<Observation>]);
    fn marginals(&self) -> Vec<Marginal>;
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Engine {
    Auto(Box<Auto>),
    PaperIndependent(Box<PaperSearch<Independent>>),
    PaperFull(Box<PaperSearch<Full>>),
}

impl Engine {
    fn new(problem: &Problem, settings: &Settings) -> Result<Self, SettingsError> {
        Ok(match settings.algorithm {
            Algorithm::Auto => Self::Auto(Auto::new(problem, settings.population).into()),
            Algorithm::Gass | Algorithm::GassAvg | Algorithm::Ce | Algorithm::Mras => {
                match settings.family.unwrap_or_default() {
                    Family::Independent => {
                        Self::PaperIndependent(PaperSearch::new(problem, settings)?.into())
                    }
                    Family::Full => Self::PaperFull(PaperSearch::new(problem, settings)?.into()),
                }
            }
        })
    }

    fn strategy(&self) -> &dyn Strategy {
        match self {
            Self::Auto(search) => search.as_ref(),
            Self::PaperIndependent(search) => search.as_ref(),
            Self::PaperFull(search) => search.as_ref(),
        }
    }

    fn strategy_mut(&mut self) -> &mut dyn Strategy {
        match self {
            Self::Auto(search) => search.as_mut(),
            Self::PaperIndependent(search) => search.as_mut(),
            Self::PaperFull(search) => search.as_mut(),
        }
    }
}

impl Search {
    /// Starts a search. The same arguments and values give the same candidates on every host.
    pub fn new(problem: Problem, mut settings: Settings, seed: u64) -> Result<Self, SettingsError> {
        limits::check_problem(&problem)?;
        settings.check_keys()?;
        if let Some(population) = settings.population {
            limits::check_population(population, problem.axes.len())?;
        }
        let reevaluation = problem.noisy.then(|| Reevaluation::new(&mut settings.population));
        let engine = Engine::new(&problem, &settings)?;
        Ok(Self::resume(State {
            problem,
            seed,
            iteration: 0,
            round_is_drawn: false,
            engine,
            reevaluation,
        }))
    }

    fn resume(state: State) -> Self {
        let mut candidates = Vec::new();
        if state.round_is_drawn {
            state.engine.strategy().write_candidates(&mut candidates);
            if let Some(reevaluation) = &state.reevaluation {
                reevaluation.write_candidates(&mut candidates);
            }
        }
        Self { state, candidates }
    }

    /// The current round's candidates, row after row, with one number for each axis.
    ///
    /// They lie inside the bounds, and are whole numbers on integer and choice axes. Asking again
    /// before [`tell`](Self::tell) gives the same round. If any axis has a `start`, the first
    /// candidate of the first round is the start point.
    pub fn ask(&mut self) -> &[f64] {
        let state = &mut self.state;
        if !state.round_is_drawn {
            let strategy = state.engine.strategy_mut();
            strategy.draw(&mut Random::new(state.seed, state.iteration));
            strategy.write_candidates(&mut self.candidates);
            if let Some(reevaluation) = &mut state.reevaluation {
                let axes = &state.problem.axes;
                reevaluation.plan(self.candidates.len() / axes.len(), axes, &strategy.marginals());
                reevaluation.write_candidates(&mut self.candidates);
            }
            state.round_is_drawn = true;
        }
        &self.candidates
    }

    /// Ends the round, with one entry for each candidate, in candidate order. `None`, or a number
    /// that is not finite, is a failed evaluation. An error leaves the search as it was.
    pub fn tell(&mut self, observations: &[Option<Observation>]) -> Result<(), SearchError> {
        self.check_round(observations)?;
        let searched = match &mut self.state.reevaluation {
            Some(reevaluation) => reevaluation.learn(observations),
            None => observations,
        };
        self.state.engine.strategy_mut().learn(searched);
        self.state.iteration += 1;
        self.state.round_is_drawn = false;
        self.candidates.clear();
        Ok(())
    }

    fn check_round(&self, observations: &[Option<Observation>]) -> Result<(), SearchError> {
        if !self.state.round_is_drawn {
            return Err(SearchError::NothingAsked);
        }
        let problem = &self.state.problem;
        let (expected, found) = (self.candidates.len() / problem.axes.len(), observations.len());
        if found != expected {
            return Err(SearchError::ObservationCount { expected, found });
        }
        let expected = problem.constraints;
        let mut counts = observations.iter().flatten().map(|seen| seen.constraints.len());
        match counts.find(|&count| count != expected) {
            Some(found) => Err(SearchError::ConstraintCount { expected, found }),
            None => Ok(()),
        }
    }

    /// The sampling distribution along each axis.
    pub fn marginals(&self) -> Vec<Marginal> {
        self.state.engine.strategy().marginals()
    }

    /// The present answer to a noisy problem, from re-evaluations that the rounds contain.
    pub fn estimate(&self) -> Option<Estimate> {
        self.state.reevaluation.as_ref()?.estimate()
    }

    /// The whole state, including a round that was asked for and not yet told.
    pub fn to_bytes(&self) -> Vec<u8> {
        saved::encode(&self.state)
    }

    /// Continues exactly where [`to_bytes`](Self::to_bytes) left off.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, SearchError> {
        saved::decode(bytes).map(Self::resume)
    }
}

/// A misuse of [`Search::tell`], or bytes that [`Search::from_bytes`] cannot read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum SearchError {
    #[error("values were told before a round was asked for")]
    NothingAsked,
    #[error("the round has {expected} candidates, but {found} observations were told")]
    ObservationCount { expected: usize, found: usize },
    #[error("the problem has {expected} constraints, but an observation has {found}")]
    ConstraintCount { expected: usize, found: usize },
    #[error("the saved search is damaged")]
    Damaged,
    #[error("the saved search has format version {0}, which this build cannot read")]
    UnknownVersion(u32),
}
