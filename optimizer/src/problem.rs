//! What is searched, and what is learnt about a candidate.

use serde::{Deserialize, Serialize};

/// The space to search and the nature of the values that come back.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Problem {
    pub axes: Vec<Axis>,
    /// The length of [`Observation::constraints`].
    pub constraints: usize,
    /// Whether two evaluations of one point may differ.
    pub noisy: bool,
}

impl Problem {
    /// A problem with exact values and no constraints.
    pub fn new(axes: Vec<Axis>) -> Self {
        Self { axes, constraints: 0, noisy: false }
    }
}

/// One coordinate of a candidate. Candidates never leave `[lower, upper]`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Axis {
    pub kind: AxisKind,
    pub lower: f64,
    pub upper: f64,
    /// A first guess, which becomes the first mean. By default, the middle of the range.
    pub start: Option<f64>,
    /// The standard deviation of the first guess.
    pub spread: Option<f64>,
}

impl Axis {
    /// A real coordinate with no first guess.
    pub fn continuous(lower: f64, upper: f64) -> Self {
        Self { kind: AxisKind::Continuous, lower, upper, start: None, spread: None }
    }
}

/// Which values an [`Axis`] takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum AxisKind {
    Continuous,
    /// Whole numbers, where neighbours are alike.
    Integer,
    /// Whole numbers that label alternatives, in no meaningful order.
    Choice,
}

/// What a successful evaluation found. A failed one is told as `None`.
#[derive(Clone, Debug, PartialEq)]
pub struct Observation {
    /// The value to maximise.
    pub value: f64,
    /// One signed excess for each constraint: zero or less where it holds.
    pub constraints: Vec<f64>,
}

impl From<f64> for Observation {
    fn from(value: f64) -> Self {
        Self { value, constraints: Vec::new() }
    }
}

/// The sampling distribution along one axis, in that axis's units.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Marginal {
    pub mean: f64,
    pub spread: f64,
}

/// The answer to a noisy problem: a point and the mean of repeated evaluations of it.
#[derive(Clone, Debug, PartialEq)]
pub struct Estimate {
    pub point: Vec<f64>,
    pub value: f64,
    pub standard_error: f64,
    /// How many evaluations the means are taken over; at least two.
    pub samples: u64,
    /// The mean excess of each constraint.
    pub constraints: Vec<f64>,
}
