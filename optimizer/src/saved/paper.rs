//! The stored forms of the paper's algorithms. `F` is the form of the family.

use serde::{Deserialize, Serialize};

use crate::{LowerBound, Variance};

#[derive(Serialize, Deserialize)]
pub(crate) struct Search<F> {
    pub space: Space,
    pub sample_size: SampleSize,
    pub quantile: f64,
    pub rule: Rule<F>,
    pub distribution: F,
    pub round: u64,
    #[serde(with = "super::floats")]
    pub draws: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Space {
    pub axes: Vec<ScaledAxis>,
    /// New in format 2.
    #[serde(default)]
    pub indices: Vec<usize>,
    /// New in format 2.
    #[serde(default)]
    pub template: Vec<f64>,
    pub has_start: bool,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct ScaledAxis {
    pub start: f64,
    pub spread: f64,
    pub lower: f64,
    pub upper: f64,
    pub discrete: bool,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct SampleSize {
    pub initial: usize,
    pub growth: f64,
    pub largest: usize,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct StepSize {
    pub initial: f64,
    pub decay: f64,
    pub offset: f64,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Independent {
    #[serde(with = "super::floats")]
    pub mean: Vec<f64>,
    #[serde(with = "super::floats")]
    pub spread: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Full {
    #[serde(with = "super::floats")]
    pub mean: Vec<f64>,
    #[serde(with = "super::floats")]
    pub factor: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Gass<F> {
    pub shape: ShapeFunction,
    pub fisher: Fisher,
    pub step_size: StepSize,
    pub max_variance_change: f64,
    pub averaging: Option<Averaging<F>>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Averaging<F> {
    pub feedback: f64,
    pub average: F,
    pub count: u64,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Logistic {
    pub steepness: f64,
    pub lower_bound: LowerBound,
    pub lowest_seen: f64,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Fisher {
    pub variance: Variance,
    pub regularizer: f64,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct CrossEntropy {
    pub step_size: StepSize,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Mras {
    pub rate: f64,
    pub smoothing: f64,
    pub mixture: f64,
    pub threshold: Merit,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Rule<F> {
    Gass(Gass<F>),
    CrossEntropy(CrossEntropy),
    Mras(Mras),
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum ShapeFunction {
    Logistic(Logistic),
    Exp { rate: f64 },
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Merit {
    Failed,
    Infeasible(f64),
    Feasible(f64),
}
