//! Gaussian-process regression of one output, with a weight for each axis and a forecast's
//! uncertainty. `auto::model` needs neither, since its descent gives it a metric.
//!
//! | Module | Job |
//! | --- | --- |
//! | `features` | A point as the kernel sees it |
//! | `kernel` | The prior: a quadratic, a rough remainder and noise |
//! | `tuning` | The likeliest weights and variances |

mod features;
mod kernel;
mod tuning;

use std::f64::consts::SQRT_2;

pub(crate) use self::features::Features;
use self::kernel::Kernel;
pub(crate) use self::kernel::Prior;
use crate::linear::{Factor, dot};
use crate::statistics::ends;
use crate::warp::{Bulk, Warp};

/// The usual shifts cover those above this range, and those below it are rounding.
const OWN_SHIFTS: std::ops::Range<f64> = 1e-7..0.05;

pub(crate) struct Regression {
    kernel: Kernel,
    factor: Factor,
    /// K⁻¹y.
    weights: Vec<f64>,
    /// The factor on every variance of the prior.
    size: f64,
    bulk: Bulk,
    warp: Warp,
}

/// The scale on which an output is fitted.
#[derive(Clone, Copy)]
pub(crate) enum Scale {
    /// Its own, where large errors count most.
    Plain,
    /// The likeliest warp, which is usually finest at its least values.
    Warped,
}

/// Standardised values, and how they may be warped.
struct Targets {
    values: Vec<f64>,
    scale: Scale,
    /// If all were positive, the shift that gives their plain logarithm, which suits a power law.
    own_shift: Option<f64>,
}

impl Targets {
    fn warp(&self, covariance: &Factor) -> (Warp, Vec<f64>) {
        match self.scale {
            Scale::Plain => (Warp::NONE, self.values.clone()),
            Scale::Warped => Warp::likeliest(&self.values, covariance, self.own_shift),
        }
    }
}

/// What is believed of the warped output at one point.
#[derive(Clone)]
pub(crate) struct Belief {
    pub mean: f64,
    /// With the noise, and in the prior's unit.
    variance: f64,
    site: Vec<f64>,
    /// Its covariances with all that it is conditioned on, whitened.
    white: Vec<f64>,
}

impl Regression {
    /// `values` has one for each point of `features`. The prior first takes so many `steps` towards
    /// the likeliest.
    pub fn fit(
        features: &Features,
        values: &[f64],
        prior: &mut Prior,
        steps: usize,
        scale: Scale,
    ) -> Option<Self> {
        let bulk = Bulk::broad(values);
        let targets = Targets {
            values: values.iter().map(|&value| bulk.tame(value)).collect(),
            scale,
            own_shift: Some(ends(values.iter().copied())[0] / bulk.unit)
                .filter(|own| OWN_SHIFTS.contains(own)),
        };
        tuning::improve(prior, features, &targets, steps);
        let kernel = Kernel::new(features, prior);
        let factor = kernel.covariance().cholesky()?;
        let (warp, targets) = targets.warp(&factor);
        let weights = factor.solve(&targets);
        let size = dot(&weights, &targets) / targets.len() as f64;
        size.is_finite().then_some(Self { kernel, factor, weights, size, bulk, warp })
    }

    /// The median at a point with these features, in the output's own unit.
    pub fn forecast(&self, features: &[f64]) -> f64 {
        self.unwarp(dot(&self.kernel.with_data(&self.kernel.site(features)), &self.weights))
    }

    pub fn unwarp(&self, warped: f64) -> f64 {
        self.bulk.middle + self.bulk.unit * self.warp.invert(warped)
    }

    pub fn belief(&self, features: &[f64]) -> Belief {
        let site = self.kernel.site(features);
        let covariances = self.kernel.with_data(&site);
        let white = self.factor.whiten(&covariances);
        let unexplained = (self.kernel.between(&site, &site) - dot(&white, &white)).max(0.0);
        let variance = unexplained + self.kernel.noise();
        Belief { mean: dot(&covariances, &self.weights), variance, site, white }
    }

    pub fn deviation(&self, belief: &Belief) -> f64 {
        (self.size * belief.variance).sqrt()
    }

    /// The chance that the output lies between two values, the first of which may be −∞.
    pub fn chance(&self, features: &[f64], [least, most]: [f64; 2]) -> f64 {
        let belief = self.belief(features);
        let below = |bound: f64| {
            let gap = self.warp.apply(self.bulk.tame(bound)) - belief.mean;
            0.5 * libm::erfc(-gap / (SQRT_2 * self.deviation(&belief)).max(f64::MIN_POSITIVE))
        };
        below(most) - if least.is_finite() { below(least) } else { 0.0 }
    }

    /// Narrows `belief` by what the result at `other` will tell. Both must have been conditioned on
    /// the same points before. Returns how far its mean moves with each deviation of that result.
    pub fn condition(&self, belief: &mut Belief, other: &Belief) -> f64 {
        let shared = self.kernel.between(&belief.site, &other.site);
        let white = (shared - dot(&belief.white, &other.white)) / other.variance.sqrt();
        let white = white.min(belief.variance.sqrt()).max(-belief.variance.sqrt());
        belief.white.push(white);
        belief.variance = (belief.variance - white * white).max(self.kernel.noise());
        white * self.size.sqrt()
    }
}
