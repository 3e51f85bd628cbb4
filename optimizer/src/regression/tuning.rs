//! Steps towards the likeliest prior, by Rprop: each parameter moves by a length of its own, which
//! grows while its slope keeps its sign.

use super::kernel::{
    self, FIRST, Kernel, LINEAR, NOISE, QUADRATIC, ROUGH, ROUND, SEPARABLE, SHARPNESS, WEIGHTS,
};
use super::{Features, Prior, Targets};
use crate::linear::{add_scaled, dot};

/// In a parameter's logarithm.
const FIRST_STEP: f64 = 0.4;
const LONGEST_STEP: f64 = 1.5;
/// The standard deviations of the logarithms before any data, for a term and for an axis.
const TERM_LATITUDE: f64 = 3.0;
const WEIGHT_LATITUDE: f64 = 1.5;
/// How far the logarithms may go from where they began.
const REACH: f64 = 10.0;

pub(super) fn improve(prior: &mut Prior, features: &Features, targets: &Targets, steps: usize) {
    let mut moves = vec![0.0_f64; prior.0.len()];
    for _ in 0..steps {
        let Some(slopes) = slopes(prior, features, targets) else {
            return *prior = Prior::new(prior.0.len() - WEIGHTS);
        };
        for (index, (log, last)) in prior.0.iter_mut().zip(&mut moves).enumerate() {
            let first = FIRST.get(index).copied().unwrap_or(0.0);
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

/// The slopes of the log likelihood: Σᵢⱼ Wᵢⱼ ∂Kᵢⱼ/2, where W = N aaᵀ/(aᵀy) − K⁻¹ and a = K⁻¹y.
fn slopes(prior: &Prior, features: &Features, targets: &Targets) -> Option<Vec<f64>> {
    let kernel = Kernel::new(features, prior);
    let Kernel { terms, sites, squares, norms, .. } = &kernel;
    let factor = kernel.covariance().cholesky()?;
    let (_, targets) = targets.warp(&factor);
    let (solved, inverse) = (factor.solve(&targets), factor.inverse());
    let gain = targets.len() as f64 / dot(&solved, &targets);
    let (mut slopes, mut by_column) = (vec![0.0; prior.0.len()], vec![0.0; sites.rows()]);
    // What multiplies each site's own z², summed over its partners.
    let mut own = vec![0.0; targets.len()];
    for i in 0..targets.len() {
        let site = kernel.site_of(i);
        let [mut mixed, separable] = kernel.products(&site, i);
        // The upper triangle stands for both, so only the diagonal is halved.
        let mut row = Vec::from_iter(inverse[i][i..].iter().map(|entry| -entry));
        add_scaled(&mut row, gain * solved[i], &solved[i..]);
        row[0] *= 0.5;
        slopes[NOISE] += row[0];
        slopes[SEPARABLE] += dot(&row, &separable);
        for ((product, &weight), j) in mixed.iter_mut().zip(&row).zip(i..) {
            let [square, rough, slope] =
                kernel::rough(terms[SHARPNESS], *product, [norms[i], norms[j]]);
            slopes[LINEAR] += weight * *product;
            slopes[ROUND] += weight * norms[i] * norms[j];
            slopes[QUADRATIC] += weight * *product * *product;
            slopes[ROUGH] += weight * rough;
            slopes[SHARPNESS] += weight * terms[ROUGH] * slope * square;
            let pull = terms[ROUGH] * terms[SHARPNESS] * slope;
            own[i] += weight * (pull + terms[ROUND] * norms[j]);
            own[j] += weight * (pull + terms[ROUND] * norms[i]);
            *product = weight * (terms[LINEAR] + 2.0 * (terms[QUADRATIC] * *product - pull));
        }
        for (column, (sum, z)) in by_column.iter_mut().zip(site).enumerate() {
            *sum += z * dot(&mixed, &sites[column][i..])
                + 2.0 * terms[SEPARABLE] * z * z * dot(&row, &squares[column][i..]);
        }
    }
    (0..SHARPNESS).for_each(|term| slopes[term] *= terms[term]);
    for (column, axis) in features.axes().enumerate() {
        slopes[WEIGHTS + axis] += by_column[column] + dot(&own, &squares[column]);
    }
    slopes.iter().all(|slope| slope.is_finite()).then_some(slopes)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;
    use crate::regression::Scale;
    use crate::{Axis, AxisKind};

    #[test]
    fn slopes_match_differences() {
        let mut axes = vec![Axis::continuous(0.0, 2.0); 3];
        axes[2].kind = AxisKind::Choice;
        let mut random = Random::new(1, 0);
        let mut draw = || [random.uniform(), 2.0 * random.uniform(), random.below(3) as f64];
        let points = Vec::from_iter((0..15).map(|_| draw()));
        let values = Vec::from_iter(points.iter().map(|[x, y, c]| (5.0 * x).sin() + y * c - 1.0));
        let features = Features::new(&axes, &Vec::from_iter(points.iter().map(|own| &own[..])));
        let factor = |prior: &Prior| Kernel::new(&features, prior).covariance().cholesky().unwrap();
        let prior = Prior::new(3);
        let targets = Targets { values: values.clone(), scale: Scale::Plain, own_shift: None };
        let likelihood = |index: usize, shift: f64| {
            let mut prior = prior.clone();
            prior.0[index] += shift;
            let factor = factor(&prior);
            let determinant: f64 = (0..15).map(|i| factor.0[i][i].ln()).sum();
            -7.5 * dot(&factor.solve(&values), &values).ln() - determinant
        };
        for (index, slope) in slopes(&prior, &features, &targets).unwrap().into_iter().enumerate() {
            let difference = (likelihood(index, 1e-5) - likelihood(index, -1e-5)) / 2e-5;
            assert!((slope - difference).abs() < 1e-5, "{index}: {slope} != {difference}");
        }
    }
}
