//! Increasing transforms of the losses. The search needs only their order, so the model may fit
//! whichever transform it explains best: the root of a quartic, or the square of a cone.

use libm::log;

use crate::linear::Factor;
use crate::linear::dot;
use crate::statistics::{quantile, sorted, spread};

/// A value this many typical distances from the bulk is a simulator's way of saying "failed".
const FENCE: f64 = 1e4;

/// The shifts that are tried, in the bulk's unit. The smaller, the stronger the transform.
const SHIFTS: [f64; 3] = [0.05, 0.4, 3.0];

/// The bulk of some values: a middle and a unit.
#[derive(Clone, Copy)]
pub(super) struct Bulk {
    pub middle: f64,
    pub unit: f64,
}

impl Bulk {
    /// `values` must not be empty.
    pub fn of(values: impl IntoIterator<Item = f64>) -> Self {
        let values = sorted(values);
        let middle = quantile(&values, 0.5);
        // The lower side gives the unit, because up to half of the values may be wild high ones.
        let below = Some(middle - quantile(&values, 0.1)).filter(|&gap| gap > 0.0);
        let unit = below.or_else(|| spread(values)).unwrap_or(1.0);
        Self { middle, unit }
    }

    /// The value in the bulk's terms, held within the fence.
    pub fn tame(&self, value: f64) -> f64 {
        ((value - self.middle) / self.unit).clamp(-FENCE, FENCE)
    }

    pub fn is_wild(&self, value: f64) -> bool {
        self.tame(value).abs() == FENCE
    }
}

/// The p in the Box–Cox transform y = ((x + shift)ᵖ − 1)/p of the losses x, counted from their least.
#[derive(Clone, Copy)]
enum Power {
    Logarithm,
    Root,
    Identity,
    Square,
}

impl Power {
    fn exponent(self) -> f64 {
        match self {
            Self::Logarithm => 0.0,
            Self::Root => 0.5,
            Self::Identity => 1.0,
            Self::Square => 2.0,
        }
    }

    fn apply(self, x: f64, logarithm: f64) -> f64 {
        match self {
            Self::Logarithm => logarithm,
            Self::Root => 2.0 * (x.sqrt() - 1.0),
            Self::Identity => x - 1.0,
            Self::Square => 0.5 * (x * x - 1.0),
        }
    }
}

/// The transform of the standardised losses that is likeliest under a prior with this covariance:
/// the one with the least N/2 · ln(yᵀK⁻¹y) − Σ ln(dy/dx).
pub(super) fn likeliest(losses: &[f64], covariance: &Factor) -> Vec<f64> {
    let least = losses.iter().copied().fold(f64::INFINITY, f64::min);
    let count = losses.len() as f64;
    let mut best = (f64::INFINITY, losses.to_vec());
    for shift in SHIFTS {
        let shifted: Vec<f64> = losses.iter().map(|x| x - least + shift).collect();
        let logarithms: Vec<f64> = shifted.iter().map(|&x| log(x)).collect();
        let log_sum: f64 = logarithms.iter().sum();
        for power in [Power::Identity, Power::Root, Power::Logarithm, Power::Square] {
            let pairs = shifted.iter().zip(&logarithms);
            let mut warped: Vec<f64> = pairs.map(|(&x, &ln)| power.apply(x, ln)).collect();
            let middle = power.apply(shift - least, log(shift - least));
            warped.iter_mut().for_each(|y| *y -= middle);
            let white = covariance.whiten(&warped);
            let cost = 0.5 * count * log(dot(&white, &white)) - (power.exponent() - 1.0) * log_sum;
            if cost < best.0 {
                best = (cost, warped);
            }
        }
    }
    best.1
}
