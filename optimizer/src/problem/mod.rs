//! What is searched, and what is learnt about a candidate.

mod error;
mod field;
pub(crate) mod limits;
mod observation;
mod screen;
mod settings;
mod setup;
mod standing;

use serde::{Deserialize, Serialize};

pub use self::error::SearchError;
pub use self::field::Field;
pub use self::observation::{Cut, Observation, Part};
pub(crate) use self::observation::{Trial, are_finite, fingerprint};
pub use self::screen::Screen;
pub use self::settings::{Algorithm, Family, LowerBound, Settings, SettingsError, Shape, Variance};
pub(crate) use self::setup::{MOST_GOALS, check_front};
pub use self::setup::{Setup, SumOfSquares};
pub use self::standing::{Standing, dominates};

/// The space to search and the nature of the values that come back.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Problem {
    pub axes: Vec<Axis>,
    /// How many constraints an observation has.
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

    pub(crate) fn is_fixed(&self) -> bool {
        self.lower == self.upper
    }

    pub(crate) fn contains(&self, x: f64) -> bool {
        self.lower <= x && x <= self.upper
    }

    pub(crate) fn width(&self) -> f64 {
        (self.upper - self.lower).min(f64::MAX)
    }

    /// A distance that matters along this axis.
    pub(crate) fn scale(&self) -> f64 {
        self.spread.map_or(self.width(), |spread| spread.min(self.width()))
    }

    /// The least move that changes a coordinate.
    pub(crate) fn least_step(&self) -> f64 {
        if self.kind == AxisKind::Continuous { 0.0 } else { 1.0 }
    }

    /// The nearest value that this axis takes. Even NaN has one.
    pub(crate) fn nearest(&self, x: f64) -> f64 {
        // Adding zero turns −0 into 0.
        let x = if self.kind == AxisKind::Continuous { x } else { x.round() + 0.0 };
        x.max(self.lower).min(self.upper)
    }

    /// The value so far along its range, in which every whole number has the same room.
    pub(crate) fn at_share(&self, share: f64) -> f64 {
        let room = 0.5 * self.least_step();
        self.nearest((1.0 - share) * (self.lower - room) + share * (self.upper + room))
    }

    pub(crate) fn first_guess(&self) -> f64 {
        self.start.unwrap_or_else(|| self.nearest(self.lower.midpoint(self.upper)))
    }

    /// Replaces an infinite bound by one too far from the start to matter.
    pub(crate) fn bounded(&self) -> Self {
        let start = self.start.unwrap_or(0.0);
        let reach = (1e9 * self.spread.unwrap_or(1.0)).max(start.abs()).ceil();
        let finite = |bound: f64| match bound.is_finite() {
            true => bound,
            false => (start + reach.copysign(bound)).clamp(f64::MIN, f64::MAX),
        };
        Self { lower: finite(self.lower), upper: finite(self.upper), ..*self }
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

/// The sampling distribution along one axis, in that axis's units.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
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
