//! The stored forms of `auto`.

use serde::{Deserialize, Serialize};

use super::failures::{Boundary, Failures};
use super::front::{Matrix, Standing};
use crate::Axis;

#[derive(Serialize, Deserialize)]
pub(crate) struct Auto {
    pub space: Space,
    pub descent: Descent,
    pub restarts: Restarts,
    pub novelty: Option<RecentPoints>,
    pub average: Option<Average>,
    pub start_pending: bool,
    /// New in format 2.
    #[serde(default)]
    pub failures: Failures,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Space {
    pub axes: Vec<Axis>,
    pub ordered: Vec<OrderedAxis>,
    pub choices: Vec<ChoiceAxis>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct OrderedAxis {
    pub index: usize,
    pub integer: bool,
    pub unit: f64,
    pub lower: f64,
    pub upper: f64,
    pub first_spread: f64,
    pub margin: f64,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct ChoiceAxis {
    pub index: usize,
    pub labels: usize,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Point {
    #[serde(with = "super::floats")]
    pub coordinates: Vec<f64>,
    pub labels: Vec<usize>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Descent {
    pub distribution: Distribution,
    pub population: usize,
    pub progress: Gains,
    pub method: Method,
    pub ranking: Ranking,
    pub samples: Vec<Draw>,
    pub recalled: Vec<(Draw, Cost)>,
    /// New in format 2.
    #[serde(default)]
    pub boundary: Boundary,
    /// New in format 2.
    #[serde(default)]
    pub rejected: Vec<Draw>,
    /// New in format 2.
    #[serde(default)]
    pub centre_repair: f64,
    /// New in format 2.
    #[serde(default)]
    pub curvature_rounds: u32,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Distribution {
    pub gaussian: Gaussian,
    pub choices: Vec<Categorical>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Draw {
    pub point: Point,
    #[serde(with = "super::floats")]
    pub draw: Vec<f64>,
    /// New in format 2.
    #[serde(default)]
    pub repair: f64,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Gaussian {
    pub mean: Vec<f64>,
    pub spreads: Vec<f64>,
    pub correlation: Option<Matrix>,
    pub scale_path: Vec<f64>,
    pub spread_path: Vec<f64>,
    pub correlation_path: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Categorical {
    pub chances: Vec<f64>,
    pub held: bool,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Gains {
    pub rounds: u64,
    pub best: Option<Incumbent>,
    pub best_median: Standing,
    pub rounds_without_gain: u64,
    pub pace: Milestone,
    pub recent_losses: Vec<[f64; 2]>,
    pub excess_units: Vec<Option<f64>>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Incumbent {
    pub point: Point,
    pub standing: Standing,
    pub converged: bool,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Milestone {
    pub mean: Vec<f64>,
    pub log_size: f64,
    pub rounds_since_milestone: u64,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Ranking {
    pub log_penalties: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Cost {
    pub loss: f64,
    pub excesses: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Model {
    pub archive: Vec<Evaluation>,
    pub variances: [f64; 6],
    pub trust: f64,
    pub forecasts: Vec<Option<Cost>>,
    pub useless_fits: u32,
    pub resting: u32,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Evaluation {
    pub point: Point,
    pub outcome: Cost,
    /// New in format 2.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub beside: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Restarts {
    pub first_population: usize,
    pub doubled_population: usize,
    pub constraints: usize,
    pub regime: Regime,
    pub spent_doubling: u64,
    pub spent_local: u64,
    pub spent_wide: u64,
    pub count: u64,
    pub best: Option<Incumbent>,
    /// Only an asynchronous search has one.
    #[serde(default, skip_serializing_if = "Duty::is_all")]
    pub duty: Duty,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Duty {
    #[default]
    All,
    Local,
    AllButLocal,
}

impl Duty {
    fn is_all(&self) -> bool {
        matches!(self, Self::All)
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct RecentPoints {
    pub recent: Vec<u64>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Average {
    pub centre: Vec<f64>,
    pub memory: u64,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Method {
    Modelled(Model),
    Paper,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Regime {
    Doubling,
    Local,
    Wide,
}
