//! The optimiser under each policy: one for a single goal, or one for several.

use gass_common::study::StudyError;
use gass_optimizer::{
    AsynchronousSearch, Estimate, Marginal, Observation, ParetoSearch, ParetoUpdate, ParetoUpdated,
    Proposal, ProposalId, Screen, Search, SearchError,
};

use crate::algorithm;
use crate::space::Space;

/// What the optimiser is told about a point.
#[derive(Default)]
pub(crate) struct Feedback {
    /// `None` if it failed.
    pub observation: Option<Observation>,
    /// The values of the further goals, or else the residuals of a calibration.
    pub details: Vec<f64>,
}

/// `One` is the optimiser for a single goal.
pub(crate) enum Optimizer<One> {
    One(One),
    Several(Box<ParetoSearch>),
}

pub(crate) enum AnyUpdate {
    One(gass_optimizer::Update),
    Several(ParetoUpdate),
}

/// What an [`Update`](crate::Update) has worked out.
pub struct Updated(Learnt);

enum Learnt {
    One(Box<gass_optimizer::Updated>),
    Several(Box<ParetoUpdated>),
}

/// The calls that both optimisers for a single goal spell alike.
macro_rules! shared_calls {
    ($one:ident) => {
        impl Optimizer<$one> {
            pub fn new(space: &Space, seed: u64) -> Result<Self, StudyError> {
                algorithm::start(space, |problem, settings| match space.study.goals.len() {
                    1 => {
                        $one::least_squares(problem, settings, seed, space.squares()).map(Self::One)
                    }
                    goals => ParetoSearch::new(problem, settings, seed, goals)
                        .map(|own| Self::Several(own.into())),
                })
            }

            pub fn from_bytes(space: &Space, bytes: &[u8]) -> Result<Self, SearchError> {
                match space.study.has_several_goals() {
                    false => $one::from_bytes(bytes).map(Self::One),
                    true => ParetoSearch::from_bytes(bytes).map(|own| Self::Several(own.into())),
                }
            }

            pub fn to_bytes(&self) -> Vec<u8> {
                match self {
                    Self::One(own) => own.to_bytes(),
                    Self::Several(own) => own.to_bytes(),
                }
            }

            pub fn report(
                &mut self,
                id: ProposalId,
                feedback: Feedback,
            ) -> Result<(), SearchError> {
                let Feedback { observation, details } = feedback;
                match self {
                    Self::One(own) => own.report_residuals(id, observation, &details),
                    Self::Several(own) => own.report(id, observation, &details),
                }
            }

            pub fn inform(&mut self, point: &[f64], feedback: Feedback) -> Result<(), SearchError> {
                let Feedback { observation, details } = feedback;
                match self {
                    Self::One(own) => own.inform_residuals(point, observation, &details),
                    Self::Several(own) => own.inform(point, observation, &details),
                }
            }

            pub fn marginals(&self) -> Vec<Marginal> {
                match self {
                    Self::One(own) => own.marginals(),
                    Self::Several(own) => own.marginals(),
                }
            }

            pub fn estimate(&self) -> Option<Estimate> {
                match self {
                    Self::One(own) => own.estimate(),
                    Self::Several(_) => None,
                }
            }
        }
    };
}
shared_calls!(Search);
shared_calls!(AsynchronousSearch);

impl Optimizer<Search> {
    pub fn round(&mut self, screen: &dyn Screen) -> Vec<Proposal> {
        match self {
            Self::One(own) => std::iter::from_fn(|| own.propose(screen)).collect(),
            Self::Several(own) => own.round(screen),
        }
    }
}

impl Optimizer<AsynchronousSearch> {
    pub fn propose(&mut self, screen: &dyn Screen) -> Option<Proposal> {
        match self {
            Self::One(own) => own.propose(screen),
            Self::Several(own) => own.propose(screen),
        }
    }

    pub fn population(&self) -> usize {
        match self {
            Self::One(own) => own.population(),
            Self::Several(own) => own.population(),
        }
    }

    /// Whether an update is still to change the answer to a noisy study.
    pub fn awaits_update(&self) -> bool {
        matches!(self, Self::One(own) if own.awaits_update())
    }

    pub fn update(&mut self, slots: usize) -> Option<AnyUpdate> {
        match self {
            Self::One(own) => own.update(slots).map(AnyUpdate::One),
            Self::Several(own) => own.update(slots).map(AnyUpdate::Several),
        }
    }

    pub fn finish(&mut self, Updated(learnt): Updated) {
        match (self, learnt) {
            (Self::One(own), Learnt::One(updated)) => own.finish(*updated),
            (Self::Several(own), Learnt::Several(updated)) => own.finish(*updated),
            // It is another search's.
            _ => {}
        }
    }
}

impl AnyUpdate {
    pub fn run(self, screen: &dyn Screen) -> Updated {
        Updated(match self {
            Self::One(own) => Learnt::One(own.run(screen).into()),
            Self::Several(own) => Learnt::Several(own.run(screen).into()),
        })
    }
}
