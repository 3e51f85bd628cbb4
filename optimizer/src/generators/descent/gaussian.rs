//! The distribution of the ordered axes, and its natural-gradient step.
//!
//! A position is x = mean + spreads ∘ Lz, where z is standard normal and LLᵀ is the correlation
//! matrix. Every step is taken in terms of z, where the Fisher matrix is a constant diagonal.

use libm::{exp, log};
use serde::{Deserialize, Serialize};

use super::rates::{MomentRates, ScaleRates, Weights};
use super::space::{DEFAULT_SPREAD, OrderedAxis, Point, Space};
use crate::math::linear::{Columns, Factor, Matrix, add_scaled, dot, norm, scale};

/// The largest spread, as a share of the distance between an axis's mirrors. Much wider, and most
/// draws would be reflections, which tell nothing about where to move.
const WIDEST: f64 = 0.3;

/// With more axes, a contraction is slower in proportion.
const FULL_RATE_AXES: f64 = 10.0;

/// A move towards the best point: this share of the way, keeping this share of the spread.
#[derive(Clone, Copy)]
pub(super) struct Contraction {
    pub pull: f64,
    pub kept_spread: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Gaussian {
    pub mean: Vec<f64>,
    pub spreads: Vec<f64>,
    /// `None` in the diagonal family.
    pub correlation: Option<Factor>,
    /// Fading sums of the mean's steps, in terms of z: the momentum of each kind of parameter.
    scale_path: Vec<f64>,
    spread_path: Vec<f64>,
    correlation_path: Vec<f64>,
}

impl Gaussian {
    pub fn new(mean: Vec<f64>, spreads: Vec<f64>, correlated: bool) -> Self {
        let dimension = mean.len();
        Self {
            mean,
            spreads,
            correlation: correlated.then(|| Factor(Matrix::identity(dimension, dimension))),
            scale_path: vec![0.0; dimension],
            spread_path: vec![0.0; dimension],
            correlation_path: vec![0.0; dimension],
        }
    }

    /// Lz: the offset from the mean, in spreads.
    pub fn colour(&self, white: &[f64]) -> Vec<f64> {
        match &self.correlation {
            Some(factor) => factor.colour(white),
            None => white.to_vec(),
        }
    }

    /// The inverse of [`Self::colour`].
    pub fn whiten(&self, offset: &[f64]) -> Vec<f64> {
        match &self.correlation {
            Some(factor) => factor.whiten(offset),
            None => offset.to_vec(),
        }
    }

    /// The logarithm of the geometric mean of the principal axes' lengths.
    pub fn log_size(&self) -> f64 {
        let pivot = |i: usize| self.correlation.as_ref().map_or(1.0, |factor| factor.0[(i, i)]);
        let logs = (self.spreads.iter().enumerate()).map(|(i, spread)| log(spread * pivot(i)));
        logs.sum::<f64>() / self.spreads.len().max(1) as f64
    }

    pub fn widen(&mut self, factor: f64, space: &Space) {
        scale(&mut self.spreads, factor);
        self.confine(space);
    }

    pub fn close_in(&mut self, best: &Point, contraction: Contraction, space: &Space) {
        let rate = (FULL_RATE_AXES / space.ordered.len() as f64).min(1.0);
        for ((mean, axis), &x) in self.mean.iter_mut().zip(&space.ordered).zip(&best.coordinates) {
            *mean += rate * contraction.pull * (axis.position(x) - *mean);
        }
        self.widen(libm::pow(contraction.kept_spread, rate), space);
    }

    /// The geometric mean of the spreads, each as a share of its axis's default spread.
    pub fn narrowing(&self, space: &Space) -> f64 {
        let pairs = self.spreads.iter().zip(&space.ordered);
        let logs = pairs.map(|(spread, axis)| log(spread / (DEFAULT_SPREAD * axis.span())));
        exp(logs.sum::<f64>() / self.spreads.len().max(1) as f64)
    }

    /// Gives z the covariance Σ weight · zzᵀ + ridge · I, over the columns z of `draws`.
    pub fn match_scatter(&mut self, draws: &Matrix, weights: &[f64], ridge: f64) {
        if let Some(factor) = &mut self.correlation {
            let mut scatter = draws.outer_sum(weights);
            scatter.add_to_diagonal(ridge);
            if let Some(white) = Factor::of(&scatter) {
                reshape(factor, &mut self.spreads, &white);
            }
            return;
        }
        for (i, spread) in self.spreads.iter_mut().enumerate() {
            let squares = weights
                .iter()
                .enumerate()
                .map(|(column, w)| w * draws[(i, column)] * draws[(i, column)]);
            let variance = squares.sum::<f64>() + ridge;
            *spread *= if variance.is_normal() { variance.sqrt() } else { 1.0 };
        }
    }

    /// Jumps to a new mean, where the momentum of the old one means nothing.
    pub fn move_to(&mut self, mean: Vec<f64>) {
        self.mean = mean;
        for path in [&mut self.scale_path, &mut self.spread_path, &mut self.correlation_path] {
            path.fill(0.0);
        }
    }

    pub fn position(&self, white: &[f64]) -> Vec<f64> {
        let mut position = self.colour(white);
        for ((x, mean), spread) in position.iter_mut().zip(&self.mean).zip(&self.spreads) {
            *x = mean + spread * *x;
        }
        position
    }

    /// One step from the draws z, a row each, and the share of `weights` that each has earned.
    ///
    /// Stale draws lie behind the mean. The paths would take that for steps that cancel, and narrow
    /// the search too soon. So the share `lag` of the draws' own mean is left out of them.
    pub fn step(&mut self, draws: &Matrix, earned: &[f64], weights: &Weights, lag: f64) {
        let dimension = self.mean.len();
        if dimension == 0 {
            return;
        }
        let selection: Vec<f64> = earned.iter().map(|weight| weight.max(0.0)).collect();
        let mut shift = draws.times(&selection);
        self.mean = self.position(&shift);
        if lag > 0.0 {
            let sum = draws.times(&vec![1.0; earned.len()]);
            add_scaled(&mut shift, -lag / earned.len() as f64, &sum);
        }

        // Standard normal if selection is blind.
        scale(&mut shift, 1.0 / norm(&selection).max(1.0 / weights.mass.sqrt()));
        let rushing = self.adapt_scale(&shift, &ScaleRates::new(dimension, weights));
        if rushing {
            // The scale is about to grow, and the paths would count that a second time.
            shift.fill(0.0);
        }
        let rates = MomentRates::of_diagonal(dimension, weights);
        self.adapt_spreads(draws, earned, &shift, &rates);
        let rates = MomentRates::of_covariance(dimension, weights);
        self.adapt_correlation(draws, earned, &shift, &rates);
    }

    /// σ ← σ exp(c/d · (‖p‖/E‖p‖ − 1)): steps that agree were too short, those that cancel too
    /// long. Returns whether the path is far longer than chance allows, by the limit of h_σ in
    /// Hansen's CMA-ES tutorial.
    fn adapt_scale(&mut self, shift: &[f64], rates: &ScaleRates) -> bool {
        accumulate(&mut self.scale_path, shift, rates.forgetting);
        let length = norm(&self.scale_path) / rates.expected_length;
        let change = rates.forgetting / rates.damping * (length - 1.0);
        scale(&mut self.spreads, exp(change.min(0.7)));
        length > 1.4 + 2.0 / (shift.len() + 1) as f64
    }

    /// Δ ln varianceᵢ = c₁(pᵢ² − 1) + Σ w (zᵢ² − 1). These n numbers can be learnt much faster
    /// than the correlations, but must slow down as those grow, or they would skew a narrow valley.
    fn adapt_spreads(
        &mut self,
        draws: &Matrix,
        earned: &[f64],
        shift: &[f64],
        rates: &MomentRates,
    ) {
        accumulate(&mut self.spread_path, shift, rates.forgetting);
        let path = self.spread_path.iter();
        let mut changes: Vec<f64> = path.map(|p| rates.path * (p * p - 1.0)).collect();
        let (weights, total) = moment_weights(draws, earned, rates);
        for (column, weight) in weights.iter().enumerate() {
            for (change, z) in changes.iter_mut().zip(draws.col(column)) {
                *change += weight * z * z;
            }
        }
        let pivot = (self.correlation.as_ref()).map_or(1.0, Factor::smallest_pivot);
        let damping = (pivot * pivot) * (pivot * pivot);
        for (spread, change) in self.spreads.iter_mut().zip(changes) {
            *spread *= exp(0.5 * damping * (change - total).clamp(-1.4, 1.4));
        }
    }

    /// The new covariance of z is I + c₁(ppᵀ − I) + Σ w (zzᵀ − I).
    fn adapt_correlation(
        &mut self,
        draws: &Matrix,
        earned: &[f64],
        shift: &[f64],
        rates: &MomentRates,
    ) {
        let Some(factor) = &mut self.correlation else { return };
        let path = &mut self.correlation_path;
        accumulate(path, shift, rates.forgetting);
        let (weights, total) = moment_weights(draws, earned, rates);
        let mut change = draws.outer_sum(&weights);
        for (i, p) in path.iter().enumerate() {
            add_scaled(&mut change.col_mut(i)[i..], rates.path * p, &path[i..]);
        }
        change.add_to_diagonal(-rates.path - total);

        // The projection: shorten the step until the covariance is safely positive definite.
        let shortened = (0..10).find_map(|halvings| {
            let mut covariance = Matrix::identity(path.len(), path.len());
            covariance += change.scale(libm::scalbn(1.0, -halvings));
            covariance.add_to_diagonal(-0.25);
            Factor::of(&covariance)?;
            covariance.add_to_diagonal(0.25);
            Factor::of(&covariance)
        });
        if let Some(white) = shortened {
            reshape(factor, &mut self.spreads, &white);
        }
    }

    /// The paper's step in the diagonal family: with Var[T] = diag(1, 2) in terms of z, the new
    /// precision is 1 + α(1 − E[z²]) and the new mean α E[z] / precision. The step is shortened
    /// so that no variance more than doubles.
    pub fn paper_step(&mut self, draws: &Matrix, selection: &[f64], step_size: f64) {
        let first = draws.times(selection);
        let mut second = vec![0.0; first.len()];
        for (column, weight) in selection.iter().enumerate().filter(|(_, w)| **w > 0.0) {
            for (moment, z) in second.iter_mut().zip(draws.col(column)) {
                *moment += weight * z * z;
            }
        }
        let widest = second.iter().fold(1.0, |most: f64, &x| most.max(x));
        let step_size = step_size.min(0.5 / (widest - 1.0));
        for (i, spread) in self.spreads.iter_mut().enumerate() {
            let precision = 1.0 + step_size * (1.0 - second[i]);
            self.mean[i] += *spread * step_size * first[i] / precision;
            *spread /= precision.sqrt();
        }
    }

    /// Brings the mean back between the mirrors, and keeps the spreads useful: no wider than the
    /// axis, and on an integer axis wide enough to reach the neighbours.
    pub fn confine(&mut self, space: &Space) {
        let widest = |axis: &OrderedAxis| (WIDEST * axis.span()).max(axis.first_spread);
        let ratios = (self.spreads.iter().zip(&space.ordered)).map(|(s, axis)| s / widest(axis));
        self.narrow(&ratios.map(|r| (r * r - 1.0).max(0.0)).collect::<Vec<_>>());
        // Within 2% of the two-sided normal quantile, for the chances that occur.
        let quantile = (-2.0 * log(space.least_mutation())).sqrt() - 0.5;
        for (i, axis) in space.ordered.iter().enumerate() {
            let least = if axis.integer { 0.5 / quantile / axis.unit } else { 1e-120 };
            self.spreads[i] = self.spreads[i].min(widest(axis)).max(least);
            let (mean, mirrored) = axis.fold(self.mean[i]);
            self.mean[i] = mean;
            if mirrored {
                self.mirror(i);
            }
        }
    }

    /// Adds precision along each axis, as a share of its own. Cutting a spread instead would turn
    /// a narrow valley that the correlations have learnt.
    fn narrow(&mut self, shares: &[f64]) {
        let wanted = shares.iter().any(|&share| share > 0.0);
        let Some(factor) = self.correlation.as_mut().filter(|_| wanted) else { return };
        let slopes = factor.0.transpose();
        let mut precision = slopes.outer_sum(shares);
        precision.add_to_diagonal(1.0);
        if let Some(white) = Factor::of(&precision).and_then(|p| Factor::of(&p.inverse())) {
            reshape(factor, &mut self.spreads, &white);
        }
    }

    fn mirror(&mut self, axis: usize) {
        self.scale_path[axis] *= -1.0;
        self.spread_path[axis] *= -1.0;
        self.correlation_path[axis] *= -1.0;
        if let Some(Factor(lower)) = &mut self.correlation {
            scale(lower.col_mut(axis), -1.0);
            for column in 0..=axis {
                lower[(axis, column)] *= -1.0;
            }
        }
    }
}

/// p ← (1 − c) p + √(c(2 − c)) · shift, which keeps a standard normal p standard normal.
fn accumulate(path: &mut [f64], shift: &[f64], forgetting: f64) {
    scale(path, 1.0 - forgetting);
    add_scaled(path, (forgetting * (2.0 - forgetting)).sqrt(), shift);
}

/// The weight of each zzᵀ, and that of −I. A bad draw counts as one of typical length, so that a
/// long one cannot wipe out the variance along it.
fn moment_weights(draws: &Matrix, earned: &[f64], rates: &MomentRates) -> (Vec<f64>, f64) {
    let mut total = 0.0;
    let weigh = |(column, &weight): (usize, &f64)| {
        let draw = draws.col(column);
        let (rate, stretch) = match weight > 0.0 {
            true => (rates.better, 1.0),
            false => (rates.worse, draw.len() as f64 / dot(draw, draw).max(1e-9)),
        };
        total += rate * weight;
        rate * weight * stretch
    };
    let weights = earned.iter().enumerate().map(weigh).collect();
    (weights, total)
}

/// Gives z the covariance with the factor `white`, and moves the resulting variances to the spreads.
fn reshape(correlation: &mut Factor, spreads: &mut [f64], white: &Factor) {
    *correlation = correlation.reshaped(white);
    let Factor(lower) = correlation;
    for (row, spread) in spreads.iter_mut().enumerate() {
        let squares = (0..=row).map(|column| lower[(row, column)] * lower[(row, column)]);
        let length = squares.sum::<f64>().sqrt();
        *spread *= length;
        for column in 0..=row {
            lower[(row, column)] /= length;
        }
    }
}
