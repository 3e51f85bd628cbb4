//! The methods. Each proposes designs and learns from observations, through [`Generator`].
//!
//! | Module | Job |
//! | --- | --- |
//! | `paper` | The paper's four algorithms: `gass`, `gass-avg`, `ce` and `mras` |
//! | `descent` | The Gaussian descent of `auto`, with rounds or without |
//! | `local` | The local step, under constraints or for a sum of squares, and its standard errors |
//! | `large` | A sum of squares that is too large for that |
//! | `whole_box` | The model of the whole box, which opens `auto` and finds places for its restarts |
//! | `pareto` | The front of several goals |
//! | `outlook` | The models that those two share |
//! | `even` | An even sample, for a caller to give to a search |
//! | `history` | A digest of given results, for a generator that takes them in later |

pub(crate) mod descent;
pub(crate) mod even;
mod history;
pub(crate) mod large;
pub(crate) mod local;
mod outlook;
pub(crate) mod paper;
pub(crate) mod pareto;
pub(crate) mod whole_box;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::allowed::Allowed;
use crate::math::linear::{Factor, Matrix};
use crate::math::random::Random;
use crate::problem::{Axis, Marginal, SettingsError, Setup, Trial};

/// A method. Only the first three functions must be written. Its type also derives `Clone`,
/// `Serialize` and `Deserialize`, and all that it does follows from these calls alone.
#[allow(unused_variables, reason = "the defaults do nothing")]
pub(crate) trait Generator {
    /// `None` if it has no part in this search.
    fn new(setup: &Setup) -> Result<Option<Self>, SettingsError>
    where
        Self: Sized;

    /// Takes a result. Those of proposals come in the order of their ids.
    fn observe(&mut self, trial: &Trial, source: Source);

    /// The slow part. Returns a new *plan*, or `None` to keep what is left of the last. A plan is
    /// the points to propose next, in order. Each is settled and allowed (see `Repair::admit`).
    /// In rounds it is called only once the last plan has been proposed.
    fn update(&mut self, context: &mut Context) -> Option<Vec<Vec<f64>>>;

    /// Its share of the slots that the generators before it leave. The last gets all the rest.
    fn share(&self) -> f64 {
        0.5
    }

    /// Without rounds: whether it wants an update now.
    fn is_due(&self, backlog: &Backlog) -> bool {
        backlog.planned == 0 && !backlog.results.is_empty()
    }

    /// Without rounds: a point for `context.next_id` when its plan has run out. It must take microseconds. What it
    /// changes, an update may read only up to its own `next_id`.
    fn draw(&mut self, context: &mut Context) -> Option<Vec<f64>> {
        None
    }

    /// Without rounds, an update works on a copy, which then replaces the `original`. This takes
    /// over what [`Self::draw`] has changed there meanwhile.
    fn carry_over(&mut self, original: &mut Self)
    where
        Self: Sized,
    {
    }

    /// Without rounds: whether a free slot should wait until an update has learnt its results.
    fn is_worth_waiting(&self, slots: usize) -> bool {
        false
    }

    /// Whether its points crowd round one spot, and would draw a wider search there too soon. It may
    /// observe such a point twice: first in some cases, and then in all.
    fn is_local(&self) -> bool {
        false
    }

    /// Whether it can do nothing without residuals.
    fn needs_residuals(&self) -> bool {
        false
    }

    /// Where it is looking along each axis, if that is what the user should be shown.
    fn marginals(&self) -> Option<Vec<Marginal>> {
        None
    }

    /// How many results it takes for a step.
    fn population(&self) -> Option<usize> {
        None
    }

    /// Its sampling distribution, from which another build can [`Self::resume`].
    fn theta(&self) -> Option<Theta> {
        None
    }

    /// Goes on, after [`Self::new`], from a distribution that has a marginal for each axis. It may
    /// be damaged otherwise.
    fn resume(&mut self, theta: &Theta) {}

    /// Whether the other generators, and the answer to a noisy problem, should wait for what it
    /// finds.
    fn holds_answer_back(&self) -> bool {
        false
    }
}

/// Whose result it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Source {
    /// Of its own proposal with this id.
    Own(u64),
    /// Of another generator's proposal.
    Other,
    /// The same, if that generator [keeps to one spot](Generator::is_local).
    Local,
    /// None: it is only a point, which another generator takes to lie in a basin of its own. The most
    /// promising comes last.
    Lead,
    /// From the caller, or a finding of another generator. It may lie outside the bounds.
    Given,
    /// Of a proposal that another build made before the search was saved.
    Inherited,
}

/// What a generator works with.
pub(crate) struct Context<'a> {
    /// The axes, and the points that may be proposed.
    pub allowed: &'a Allowed<'a>,
    /// The only source of chance.
    pub random: &'a mut Random,
    /// How many evaluations run at once. `None` in rounds.
    pub slots: Option<usize>,
    /// In rounds, how many of its points the next round takes. `None` if its plan sets the size.
    pub room: Option<usize>,
    /// How many points of its last plan have not been proposed.
    pub planned: usize,
    /// Its own proposals whose results are still to come, by id.
    pub running: &'a BTreeMap<u64, Vec<f64>>,
    /// The id of the next proposal.
    pub next_id: u64,
    /// Whether some generator [holds the answer back](Generator::holds_answer_back).
    pub is_answer_held: bool,
    /// What an update adds here, the other generators observe.
    pub findings: Vec<(Trial, Source)>,
}

/// What has happened to a generator's proposals since its last update.
pub(crate) struct Backlog<'a> {
    /// The results that it has yet to observe, with their ids.
    pub results: Vec<(u64, &'a Trial)>,
    /// How many points of its last plan have not been proposed.
    pub planned: usize,
    pub slots: usize,
}

/// θ, the parameters of a sampling distribution. Its keys are part of the saved format.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Theta {
    pub marginals: Vec<Marginal>,
    /// The lower Cholesky factor of the correlations between the axes that the Gaussian covers,
    /// column by column. Empty if they are independent.
    pub correlation: Vec<f64>,
    /// For each choice that is drawn apart from the Gaussian, the chance of each label.
    pub chances: Vec<Vec<f64>>,
    /// How many steps have led to it.
    pub steps: u64,
}

impl Theta {
    /// The nearest point to the means that these axes take.
    fn centre(&self, axes: &[Axis]) -> Vec<f64> {
        axes.iter()
            .zip(&self.marginals)
            .map(|(axis, marginal)| axis.nearest(marginal.mean))
            .collect()
    }

    /// That of the correlations between so many axes, if it has a sound one.
    fn factor(&self, size: usize) -> Option<Factor> {
        let entries = Some(&self.correlation).filter(|entries| entries.len() == size * size)?;
        let lower = Matrix::from_column_slice(size, size, entries).lower_triangle();
        let is_sound = lower.iter().all(|entry| entry.abs() < 1.001);
        Some(Factor(lower)).filter(|factor| is_sound && factor.smallest_pivot() > 1e-12)
    }
}
