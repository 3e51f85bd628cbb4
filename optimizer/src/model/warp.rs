//! Increasing transforms of the losses. A model fits whichever it explains best: the root of a
//! quartic, or the square of a cone.

use libm::{exp, log};

use crate::math::linear::{Factor, dot};
use crate::math::statistics::{quantile, sorted, spread};

/// A value this many typical distances from the bulk is a simulator's way of saying "failed".
const FENCE: f64 = 1e4;
/// So many are absurd even for a goal that spans decades.
const ABSURD: f64 = 1e9;
/// It says so with no more different values than this.
const MOST_CODES: usize = 3;
/// A broad unit is at least this share of the way from the median to the 90th percentile.
const BROAD_SHARE: f64 = 0.01;

/// The shifts that are tried, in the bulk's unit. The smaller, the stronger the transform.
const SHIFTS: [f64; 3] = [0.05, 0.4, 3.0];

/// The bulk of some values: a middle and a unit.
#[derive(Clone, Copy)]
pub(crate) struct Bulk {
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

    /// The same, for values of which most may be nearly equal, as on a plateau or a bound.
    pub fn broad(values: &[f64]) -> Self {
        let values = sorted(values.iter().copied());
        let high = quantile(&values, 0.9);
        let Self { middle, unit } = Self::of(values);
        Self { middle, unit: unit.max(BROAD_SHARE * (high - middle)) }
    }

    /// The bulk by which to tell which of `all` values are absurd, from some `typical` ones. If
    /// many seem so and they differ, they are real.
    pub fn for_fence(typical: &[f64], all: impl Iterator<Item = f64>) -> Self {
        let bulk = Self::of(typical.iter().copied());
        let mut wild = sorted(all.filter(|&value| bulk.is_absurd(value)));
        wild.dedup();
        if wild.len() <= MOST_CODES { bulk } else { Self::broad(typical) }
    }

    /// The value in the bulk's terms, held within the fence.
    pub fn tame(&self, value: f64) -> f64 {
        ((value - self.middle) / self.unit).clamp(-FENCE, FENCE)
    }

    /// Far beyond the fence, where not even a goal that spans decades gets.
    pub fn is_absurd(&self, value: f64) -> bool {
        (value - self.middle).abs() > ABSURD * self.unit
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

    fn invert(self, y: f64) -> f64 {
        match self {
            Self::Logarithm => exp(y),
            Self::Root => (0.5 * y + 1.0).max(0.0) * (0.5 * y + 1.0),
            Self::Identity => y + 1.0,
            Self::Square => (2.0 * y + 1.0).max(0.0).sqrt(),
        }
    }
}

/// A transform of standardised losses that keeps zero at zero.
#[derive(Clone, Copy)]
pub(crate) struct Warp {
    power: Power,
    least: f64,
    shift: f64,
    middle: f64,
}

impl Warp {
    pub const NONE: Self = Self { power: Power::Identity, least: 0.0, shift: 1.0, middle: 0.0 };

    /// The one that is likeliest under a prior with this covariance, and what it makes of the
    /// losses. It has the least N/2 · ln(yᵀK⁻¹y) − Σ ln(dy/dx).
    /// `log_shift` is tried beside the usual ones.
    pub fn likeliest(
        losses: &[f64],
        covariance: &Factor,
        log_shift: Option<f64>,
    ) -> (Self, Vec<f64>) {
        let least = losses.iter().copied().fold(f64::INFINITY, f64::min);
        let count = losses.len() as f64;
        let mut best = (f64::INFINITY, (Self::NONE, losses.to_vec()));
        for shift in SHIFTS.into_iter().chain(log_shift) {
            let shifted: Vec<f64> = losses.iter().map(|x| x - least + shift).collect();
            let logarithms: Vec<f64> = shifted.iter().map(|&x| log(x)).collect();
            let log_sum: f64 = logarithms.iter().sum();
            for power in [Power::Identity, Power::Root, Power::Logarithm, Power::Square] {
                let pairs = shifted.iter().zip(&logarithms);
                let mut warped: Vec<f64> = pairs.map(|(&x, &ln)| power.apply(x, ln)).collect();
                let middle = power.apply(shift - least, log(shift - least));
                warped.iter_mut().for_each(|y| *y -= middle);
                let white = covariance.whiten(&warped);
                let cost =
                    0.5 * count * log(dot(&white, &white)) - (power.exponent() - 1.0) * log_sum;
                if cost < best.0 {
                    best = (cost, (Self { power, least, shift, middle }, warped));
                }
            }
        }
        best.1
    }

    /// Below its range, a curved one goes on with the slope that it has near the end.
    pub fn apply(&self, loss: f64) -> f64 {
        let x = loss - self.least + self.shift;
        let within = x.max(0.01 * self.shift);
        let slope = libm::pow(within, self.power.exponent() - 1.0);
        self.power.apply(within, log(within)) - self.middle + slope * (x - within)
    }

    pub fn invert(&self, warped: f64) -> f64 {
        self.power.invert(warped + self.middle) + self.least - self.shift
    }
}
