//! The parameters of a regression's prior, and steps towards the likeliest.

use libm::exp;
use serde::{Deserialize, Serialize};

use super::{Features, Targets, site};
use crate::math::linear::{Columns, add_scaled, dot};
use crate::model::gaussian_process::kernel::{
    Kernel, LINEAR, MixedMatern, NOISE, QUADRATIC, REMAINDER, ROUND, SEPARABLE, Variances,
};
use crate::model::gaussian_process::{Sites, Terms};

/// The places in a [`Prior`] of 1/ℓ² and of the first axis's weight. Before them are the variances
/// from the linear term's to the noise's.
const SHARPNESS: usize = 6;
const WEIGHTS: usize = 7;
/// Their logarithms before any data.
const FIRST: [f64; WEIGHTS] = [-1.0, -1.0, -1.0, -1.5, 0.0, -5.0, -2.0];
const FIRST_EXACT_NOISE: f64 = -9.0;
/// The level's variance is fixed, and wide beside standardised values.
const LEVEL_VARIANCE: f64 = 10.0;
/// In a parameter's logarithm.
const FIRST_STEP: f64 = 0.4;
const LONGEST_STEP: f64 = 1.5;
/// The standard deviations of the logarithms before any data, for a term and for an axis.
const TERM_LATITUDE: f64 = 3.0;
const WEIGHT_LATITUDE: f64 = 1.5;
/// How far the logarithms may go from where they began.
const REACH: f64 = 10.0;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Prior {
    /// The logarithms of the parameters, and what they were before any data.
    logs: Vec<f64>,
    first: [f64; WEIGHTS],
    pub is_analytic: bool,
}

impl Prior {
    pub fn new(axes: usize) -> Self {
        Self::from_first(FIRST, axes)
    }

    /// For values that are expected to have next to no noise.
    pub fn exact(axes: usize) -> Self {
        let mut first = FIRST;
        first[NOISE - LINEAR] = FIRST_EXACT_NOISE;
        Self::from_first(first, axes)
    }

    fn from_first(first: [f64; WEIGHTS], axes: usize) -> Self {
        Self {
            logs: first.into_iter().chain(std::iter::repeat_n(0.0, axes)).collect(),
            first,
            is_analytic: false,
        }
    }

    /// How much each axis matters, as a factor on distances along it.
    pub fn relevance(&self) -> impl Iterator<Item = f64> {
        self.logs[WEIGHTS..].iter().map(|log| exp(0.5 * log))
    }

    pub(super) fn variances(&self) -> Variances {
        let mut variances = [LEVEL_VARIANCE, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0];
        (LINEAR..=NOISE).zip(&self.logs).for_each(|(term, &log)| variances[term] = exp(log));
        variances
    }

    /// The root of each feature's weight.
    pub(super) fn roots(&self, features: &Features) -> Vec<f64> {
        features.axes().map(|axis| exp(0.5 * self.logs[WEIGHTS + axis])).collect()
    }

    pub(super) fn terms(&self, features: &Features) -> Terms<MixedMatern> {
        let roots = self.roots(features);
        let sites = Sites::new(
            features.data.iter().map(|point| site(point, &roots, self.is_analytic)).collect(),
        );
        Terms::new(
            MixedMatern { sharpness: exp(self.logs[SHARPNESS]), is_analytic: self.is_analytic },
            sites,
        )
    }

    /// By Rprop (Riedmiller and Braun, 1993): each parameter moves by a length of its own, which grows
    /// while its slope keeps its sign.
    pub(super) fn improve(&mut self, features: &Features, targets: &Targets, steps: usize) {
        let mut moves = vec![0.0_f64; self.logs.len()];
        for _ in 0..steps {
            let Some(slopes) = self.slopes(features, targets) else {
                return *self = Self::from_first(self.first, self.logs.len() - WEIGHTS);
            };
            for (index, (log, last)) in self.logs.iter_mut().zip(&mut moves).enumerate() {
                let first = self.first.get(index).copied().unwrap_or(0.0);
                let latitude = if index < WEIGHTS { TERM_LATITUDE } else { WEIGHT_LATITUDE };
                let slope = slopes[index] - (*log - first) / (latitude * latitude);
                let length = match *last * slope {
                    0.0 => FIRST_STEP,
                    agreement if agreement > 0.0 => (1.3 * last.abs()).min(LONGEST_STEP),
                    _ => 0.5 * last.abs(),
                };
                *last = if slope == 0.0 { 0.0 } else { length.copysign(slope) };
                *log = (*log + *last).clamp(first - REACH, first + REACH);
            }
        }
    }

    /// Those of the log likelihood: tr(W ∂K)/2, where W = N aaᵀ/(aᵀy) − K⁻¹ and a = K⁻¹y.
    fn slopes(&self, features: &Features, targets: &Targets) -> Option<Vec<f64>> {
        let terms = self.terms(features);
        let covariance = terms.factorise(self.variances())?;
        let (variances, factor) = (&covariance.variances, &covariance.factor);
        let (_, targets) = targets.warp(factor);
        let (solved, mut weights) = (factor.solve(&targets), -factor.inverse());
        let gain = targets.len() as f64 / dot(&solved, &targets);
        for (j, a) in solved.iter().enumerate() {
            add_scaled(&mut weights.col_mut(j)[j..], gain * a, &solved[j..]);
        }
        let traces = terms.traces(&weights);
        let mut slopes =
            Vec::from_iter((LINEAR..=NOISE).map(|term| 0.5 * variances[term] * traces[term]));
        slopes.resize(self.logs.len(), 0.0);

        // Ripples do not depend on the weights.
        let separable = if self.is_analytic { 0.0 } else { variances[SEPARABLE] };
        let Sites { list, white, squares, norms } = &terms.sites;
        // What multiplies each site's own u², summed over its partners; and the rest, for each feature.
        let (mut inward, mut by_feature) = (vec![0.0; list.len()], vec![0.0; white.ncols()]);
        for (j, site) in list.iter().enumerate() {
            // The lower triangle stands for both, so only the diagonal is halved.
            let column = &mut weights.col_mut(j)[j..];
            column[0] *= 0.5;
            let mut mixed = terms.dots.col(j)[j..].to_vec();
            for ((product, &weight), i) in mixed.iter_mut().zip(&*column).zip(j..) {
                let distance = norms[i] + norms[j] - 2.0 * *product;
                let pull = variances[REMAINDER]
                    * terms.kernel.derivatives(*product, distance).by_distance[0];
                slopes[SHARPNESS] += weight * pull * distance;
                inward[i] += weight * (pull + variances[ROUND] * norms[j]);
                inward[j] += weight * (pull + variances[ROUND] * norms[i]);
                *product =
                    weight * (variances[LINEAR] + 2.0 * (variances[QUADRATIC] * *product - pull));
            }
            for (feature, (sum, u)) in by_feature.iter_mut().zip(&site.white).enumerate() {
                *sum += u * dot(&mixed, &white.col(feature)[j..])
                    + 2.0 * separable * u * u * dot(column, &squares.col(feature)[j..]);
            }
        }
        let squares_of = |feature: usize| Vec::from_iter(white.col(feature).iter().map(|u| u * u));
        for (feature, axis) in features.axes().enumerate() {
            slopes[WEIGHTS + axis] += by_feature[feature] + dot(&inward, &squares_of(feature));
        }
        slopes.iter().all(|slope| slope.is_finite()).then_some(slopes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::random::Random;
    use crate::model::regression::Scale;
    use crate::{Axis, AxisKind};

    #[test]
    fn slopes_match_differences() {
        let mut axes = vec![Axis::continuous(0.0, 2.0); 3];
        axes[2].kind = AxisKind::Choice;
        let mut random = Random::new(1, 0);
        let mut draw = || [random.uniform(), 2.0 * random.uniform(), random.below(3) as f64];
        let points = Vec::from_iter((0..15).map(|_| draw()));
        let values =
            Vec::from_iter(points.iter().map(|[x, y, c]| libm::sin(5.0 * x) + y * c - 1.0));
        let features = Features::new(&axes, &Vec::from_iter(points.iter().map(|point| &point[..])));
        let factor =
            |prior: &Prior| prior.terms(&features).factorise(prior.variances()).unwrap().factor;
        let prior = Prior::new(3);
        let targets = Targets { values: values.clone(), scale: Scale::Plain, log_shift: None };
        let likelihood = |index: usize, shift: f64| {
            let mut prior = prior.clone();
            prior.logs[index] += shift;
            let factor = factor(&prior);
            let determinant: f64 = (0..15).map(|i| libm::log(factor.0[(i, i)])).sum();
            -7.5 * libm::log(dot(&factor.solve(&values), &values)) - determinant
        };
        for (index, slope) in prior.slopes(&features, &targets).unwrap().into_iter().enumerate() {
            let difference = (likelihood(index, 1e-5) - likelihood(index, -1e-5)) / 2e-5;
            assert!((slope - difference).abs() < 1e-5, "{index}: {slope} != {difference}");
        }
    }
}
