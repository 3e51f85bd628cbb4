//! What the front needs from an algorithm, and the choice between them.

use crate::allowed::Allowed;
use crate::auto::Auto;
use crate::history::History;
use crate::paper::{Full, Independent, PaperSearch};
use crate::random::Random;
use crate::saved::{self, Stored};
use crate::{Algorithm, Family, Marginal, Observation, Problem, Settings, SettingsError};

/// What a round is drawn from, beside the algorithm's own state.
pub(crate) struct Occasion<'a> {
    pub allowed: &'a Allowed<'a>,
    /// What the search has been informed of since the last round, if anything.
    pub history: Option<&'a History>,
    pub random: &'a mut Random,
}

pub(crate) trait Strategy {
    /// Draws the next round into the empty `candidates`, row after row, each settled and allowed.
    /// Returns whether it wants the history again, with the results of this round.
    fn draw(&mut self, occasion: Occasion, candidates: &mut Vec<f64>) -> bool;
    /// Writes the drawn round into the empty `candidates` again, as far as it can without a screen.
    fn write_candidates(&self, candidates: &mut Vec<f64>);
    /// Learns from the drawn round. There is one entry for each candidate, with the right number
    /// of constraints; its numbers need not be finite.
    fn learn(&mut self, observations: &[Option<Observation>]);
    fn marginals(&self) -> Vec<Marginal>;
}

pub(crate) enum AnyStrategy {
    Auto(Box<Auto>),
    PaperIndependent(Box<PaperSearch<Independent>>),
    PaperFull(Box<PaperSearch<Full>>),
}

impl AnyStrategy {
    pub fn new(problem: &Problem, settings: &Settings) -> Result<Self, SettingsError> {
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

    pub fn get(&self) -> &dyn Strategy {
        match self {
            Self::Auto(search) => search.as_ref(),
            Self::PaperIndependent(search) => search.as_ref(),
            Self::PaperFull(search) => search.as_ref(),
        }
    }

    pub fn get_mut(&mut self) -> &mut dyn Strategy {
        match self {
            Self::Auto(search) => search.as_mut(),
            Self::PaperIndependent(search) => search.as_mut(),
            Self::PaperFull(search) => search.as_mut(),
        }
    }
}

impl Stored for AnyStrategy {
    type Form = saved::front::Strategy;

    fn store(&self) -> Self::Form {
        match self {
            Self::Auto(inner) => Self::Form::Auto(Box::new(inner.store())),
            Self::PaperIndependent(inner) => Self::Form::PaperIndependent(Box::new(inner.store())),
            Self::PaperFull(inner) => Self::Form::PaperFull(Box::new(inner.store())),
        }
    }

    fn restore(form: Self::Form) -> Self {
        match form {
            Self::Form::Auto(inner) => Self::Auto(Box::new(Stored::restore(*inner))),
            Self::Form::PaperIndependent(inner) => {
                Self::PaperIndependent(Box::new(Stored::restore(*inner)))
            }
            Self::Form::PaperFull(inner) => Self::PaperFull(Box::new(Stored::restore(*inner))),
        }
    }
}
