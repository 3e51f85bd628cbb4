//! The Gaussian process for one output, with a weight for each axis and a warp of its values. A
//! descent needs no weights, since its distribution gives it a metric.
//!
//! | Module | Job |
//! | --- | --- |
//! | `features` | A point's coordinates, before they are weighted |
//! | `prior` | The weights and variances, and steps towards the likeliest |

mod features;
mod prior;

pub(crate) use self::features::Features;
pub(crate) use self::prior::Prior;
pub(crate) use super::gaussian_process::Belief;
use super::gaussian_process::kernel::{MixedMatern, NOISE};
use super::gaussian_process::{GaussianProcess, Site};
use super::warp::{Bulk, Warp};
use crate::math::linear::{Factor, Matrix};
use crate::math::statistics::{ends, normal_share};

/// The usual shifts cover those above this range, and those below it are rounding.
const LOG_SHIFTS: std::ops::Range<f64> = 1e-7..0.05;

pub(crate) struct Regression {
    process: GaussianProcess<MixedMatern>,
    /// The root of each feature's weight.
    roots: Vec<f64>,
    is_analytic: bool,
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
    log_shift: Option<f64>,
}

impl Targets {
    fn warp(&self, covariance: &Factor) -> (Warp, Vec<f64>) {
        match self.scale {
            Scale::Plain => (Warp::NONE, self.values.clone()),
            Scale::Warped => Warp::likeliest(&self.values, covariance, self.log_shift),
        }
    }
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
            log_shift: Some(ends(values.iter().copied())[0] / bulk.unit)
                .filter(|shift| LOG_SHIFTS.contains(shift)),
        };
        prior.improve(features, &targets, steps);
        let terms = prior.terms(features);
        let covariance = terms.factorise(prior.variances())?;
        let (warp, targets) = targets.warp(&covariance.factor);
        let targets = Matrix::from_vec(values.len(), 1, targets);
        let process = GaussianProcess::new(terms, covariance, &targets);
        let size = process.amplitudes[0] / values.len() as f64;
        size.is_finite().then(|| Self {
            process,
            roots: prior.roots(features),
            is_analytic: prior.is_analytic,
            size,
            bulk,
            warp,
        })
    }

    /// The median at a point with these features, in the output's own unit.
    pub fn forecast(&self, features: &[f64]) -> f64 {
        self.unwarp(self.mean(features))
    }

    /// The same, warped.
    pub fn mean(&self, features: &[f64]) -> f64 {
        self.process.values(&site(features, &self.roots, self.is_analytic))[0]
    }

    pub fn warp(&self, value: f64) -> f64 {
        self.warp.apply(self.bulk.tame(value))
    }

    pub fn unwarp(&self, warped: f64) -> f64 {
        self.bulk.middle + self.bulk.unit * self.warp.invert(warped)
    }

    /// Of the warped output.
    pub fn belief(&self, features: &[f64]) -> Belief {
        self.process.belief(site(features, &self.roots, self.is_analytic))
    }

    pub fn deviation(&self, belief: &Belief) -> f64 {
        (self.size * belief.variance).sqrt()
    }

    /// The part of that which no further result would explain.
    pub fn noise(&self) -> f64 {
        (self.size * self.process.variances[NOISE]).sqrt()
    }

    /// Minus the logarithm of the likelihood of the warped values, but for a constant.
    pub fn surprise(&self) -> f64 {
        0.5 * self.process.sites.list.len() as f64 * libm::log(self.size) + self.process.volume()
    }

    /// For each point, by how much the others' forecast misses its warped value, and their deviation there.
    pub fn left_out(&self) -> Vec<[f64; 2]> {
        let each = |(miss, variance): (f64, f64)| [miss, (self.size * variance).sqrt()];
        self.process.left_out().map(each).collect()
    }

    /// The chance that the output lies between two values, the first of which may be −∞.
    pub fn chance(&self, features: &[f64], [least, most]: [f64; 2]) -> f64 {
        let belief = self.belief(features);
        let below = |bound: f64| {
            let gap = self.warp(bound) - belief.mean;
            normal_share(gap / self.deviation(&belief).max(f64::MIN_POSITIVE))
        };
        below(most) - if least.is_finite() { below(least) } else { 0.0 }
    }

    /// As [`GaussianProcess::condition`], in the warped output's unit.
    pub fn condition(&self, belief: &mut Belief, other: &Belief) -> f64 {
        self.process.condition(belief, other) * self.size.sqrt()
    }
}

fn site(features: &[f64], roots: &[f64], has_ripples: bool) -> Site {
    let white = features.iter().zip(roots).map(|(feature, root)| feature * root).collect();
    let offsets =
        features.iter().filter(|_| has_ripples).map(|own| own * (features.len() as f64).sqrt());
    Site { offsets: offsets.collect(), ..Site::plain(white) }
}
