//! The Gaussian with a diagonal covariance: T(z) = (z₁ … zₙ, z₁² … zₙ²).

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use super::{ExponentialFamily, FARTHEST_MEAN};
use crate::math::linear::Factor;
use crate::problem::{Family, Marginal, SettingsError};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Independent {
    mean: Vec<f64>,
    spread: Vec<f64>,
}

impl Independent {
    /// Makes one axis N(shift, variance) in z, unless rounding has left no such distribution.
    fn move_axis(&mut self, axis: usize, shift: f64, variance: f64) {
        let mean = self.mean[axis] + self.spread[axis] * shift;
        let spread = self.spread[axis] * variance.sqrt();
        if mean.is_finite() && spread.is_normal() {
            self.mean[axis] = mean.clamp(-FARTHEST_MEAN, FARTHEST_MEAN);
            self.spread[axis] = spread;
        }
    }

    fn halves(&self, linear: f64, square: f64) -> Vec<f64> {
        [linear, square].map(|value| vec![value; self.variables()]).concat()
    }
}

impl ExponentialFamily for Independent {
    const NAME: Family = Family::Independent;

    fn standard(variables: usize) -> Result<Self, SettingsError> {
        Ok(Self { mean: vec![0.0; variables], spread: vec![1.0; variables] })
    }

    fn with(marginals: &[Marginal], _: Option<Factor>) -> Self {
        let (mean, spread) = marginals.iter().map(|one| (one.mean, one.spread)).unzip();
        Self { mean, spread }
    }

    fn correlation(&self) -> Vec<f64> {
        Vec::new()
    }

    fn variables(&self) -> usize {
        self.mean.len()
    }

    fn marginals(&self) -> Vec<Marginal> {
        let marginal = |(&mean, &spread)| Marginal { mean, spread };
        self.mean.iter().zip(&self.spread).map(marginal).collect()
    }

    fn move_mean(&mut self, mean: Vec<f64>) {
        self.mean = mean;
    }

    fn transform(&self, draws: &[f64], points: &mut [f64]) {
        let size = self.variables();
        for (point, draw) in points.chunks_exact_mut(size).zip(draws.chunks_exact(size)) {
            let axes = self.mean.iter().zip(&self.spread);
            for ((u, z), (mean, spread)) in point.iter_mut().zip(draw).zip(axes) {
                *u = mean + spread * z;
            }
        }
    }

    fn standardize(&self, point: &mut [f64]) {
        for ((u, mean), spread) in point.iter_mut().zip(&self.mean).zip(&self.spread) {
            *u = (*u - mean) / spread;
        }
    }

    fn log_scale(&self) -> f64 {
        self.spread.iter().copied().map(libm::log).sum()
    }

    fn statistics(&self) -> usize {
        2 * self.variables()
    }

    fn add_statistic(&self, draw: &[f64], weight: f64, sum: &mut [f64]) {
        let (linear, square) = sum.split_at_mut(draw.len());
        for ((linear, square), z) in linear.iter_mut().zip(square).zip(draw) {
            *linear += weight * z;
            *square += weight * z * z;
        }
    }

    fn statistic_means(&self) -> Vec<f64> {
        self.halves(0.0, 1.0)
    }

    fn statistic_variances(&self) -> Vec<f64> {
        self.halves(1.0, 2.0)
    }

    /// N(m, 1/λ) has θ = (λm, −λ/2), and this member has θ = (0, −1/2).
    fn natural_offset(&self, other: &Self) -> Vec<f64> {
        let mut offset = other.mean.clone();
        self.standardize(&mut offset);
        for (axis, (spread, other)) in self.spread.iter().zip(&other.spread).enumerate() {
            let precision = (spread / other) * (spread / other);
            offset[axis] *= precision;
            offset.push((1.0 - precision) / 2.0);
        }
        offset
    }

    /// λ = 1 − 2αd₂ and m = αd₁/λ
    fn step_natural(&mut self, direction: &[f64], size: f64, max_change: f64) {
        let (linear, square) = direction.split_at(self.variables());
        // The longest step that keeps one axis's λ from 1/g to g.
        let longest = |square: &f64| {
            let room = if *square > 0.0 { 1.0 - 1.0 / max_change } else { max_change - 1.0 };
            room / (2.0 * square.abs())
        };
        let size = square.iter().map(longest).fold(size, f64::min);
        for (axis, (linear, square)) in linear.iter().zip(square).enumerate() {
            let precision = 1.0 - 2.0 * size * square;
            self.move_axis(axis, size * linear / precision, 1.0 / precision);
        }
    }

    fn step_moments(&mut self, direction: &[f64], size: f64) {
        let (linear, square) = direction.split_at(self.variables());
        for (axis, (linear, square)) in linear.iter().zip(square).enumerate() {
            let shift = size * linear;
            // A full step onto a single point leaves no variance, give or take rounding.
            let variance = (1.0 + size * square - shift * shift).max(f64::EPSILON);
            self.move_axis(axis, shift, variance);
        }
    }

    fn confine(&mut self, spreads: &[RangeInclusive<f64>]) {
        for (spread, limits) in self.spread.iter_mut().zip(spreads) {
            *spread = spread.min(*limits.end()).max(*limits.start());
        }
    }
}
