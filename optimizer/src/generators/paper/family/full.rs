//! The Gaussian with a full covariance: T(z) = (z₁ … zₙ, then zᵢzⱼ for j ≤ i, row after row).

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use super::{ExponentialFamily, FARTHEST_MEAN};
use crate::math::linear::{Columns, Factor, Matrix, add_scaled};
use crate::problem::{Family, Marginal, SettingsError};

/// An update costs n³, which is seconds at this size.
const MAX_VARIABLES: usize = 1_000;
/// A step that is too long is halved at most this often, and then bisected to within 2%.
const HALVINGS: usize = 64;
const BISECTIONS: usize = 6;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Full {
    mean: Vec<f64>,
    /// The L of Σ = LLᵀ.
    factor: Factor,
}

impl Full {
    /// The pairs (i, j) of T's products zᵢzⱼ.
    fn pairs(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        (0..self.variables()).flat_map(|row| (0..=row).map(move |column| (row, column)))
    }

    fn per_statistic(&self, linear: f64, square: f64, cross: f64) -> Vec<f64> {
        let product = |(row, column)| if row == column { square } else { cross };
        let linear = std::iter::repeat_n(linear, self.variables());
        linear.chain(self.pairs().map(product)).collect()
    }

    /// The symmetric matrix that holds the products' part of a direction.
    fn unpack(&self, direction: &[f64]) -> Matrix {
        let size = self.variables();
        Matrix::from_fn(size, size, |row, column| {
            let (row, column) = (row.max(column), row.min(column));
            direction[size + row * (row + 1) / 2 + column]
        })
    }

    fn spread(&self, axis: usize) -> f64 {
        self.factor.0.row(axis).norm()
    }

    /// Becomes N(shift, CCᵀ) in z, where `white` is C, unless rounding has left no such distribution.
    fn move_to(&mut self, shift: &[f64], white: &Factor) {
        let mut mean = vec![0.0; self.variables()];
        self.transform(shift, &mut mean);
        let factor = self.factor.reshaped(white);
        let finite = mean.iter().chain(&factor.0).all(|entry| (entry * entry).is_finite());
        if finite && factor.0.diagonal().iter().all(|pivot| pivot.is_normal()) {
            self.mean = mean.iter().map(|mean| mean.clamp(-FARTHEST_MEAN, FARTHEST_MEAN)).collect();
            self.factor = factor;
        }
    }
}

impl ExponentialFamily for Full {
    const NAME: Family = Family::Full;

    fn standard(variables: usize) -> Result<Self, SettingsError> {
        if variables > MAX_VARIABLES {
            let reason =
                format!("= \"full\" is limited to {MAX_VARIABLES} variables, not {variables}");
            return Err(SettingsError::new("family", reason));
        }
        Ok(Self {
            mean: vec![0.0; variables],
            factor: Factor(Matrix::identity(variables, variables)),
        })
    }

    fn with(marginals: &[Marginal], correlation: Option<Factor>) -> Self {
        let size = marginals.len();
        let unit = correlation.map_or_else(|| Matrix::identity(size, size), |factor| factor.0);
        let factor = Factor(unit.map_with_location(|row, _, entry| entry * marginals[row].spread));
        Self { mean: marginals.iter().map(|marginal| marginal.mean).collect(), factor }
    }

    fn correlation(&self) -> Vec<f64> {
        let marginals = self.marginals();
        self.factor.0.map_with_location(|row, _, entry| entry / marginals[row].spread).data.into()
    }

    fn variables(&self) -> usize {
        self.mean.len()
    }

    fn marginals(&self) -> Vec<Marginal> {
        let marginal = |(axis, &mean)| Marginal { mean, spread: self.spread(axis) };
        self.mean.iter().enumerate().map(marginal).collect()
    }

    fn move_mean(&mut self, mean: Vec<f64>) {
        self.mean = mean;
    }

    fn transform(&self, draws: &[f64], points: &mut [f64]) {
        let size = self.variables();
        for (point, draw) in points.chunks_exact_mut(size).zip(draws.chunks_exact(size)) {
            point.copy_from_slice(&self.mean);
            self.factor.0.add_columns(point, 0..size, |j| draw[j]);
        }
    }

    fn standardize(&self, point: &mut [f64]) {
        add_scaled(point, -1.0, &self.mean);
        point.copy_from_slice(&self.factor.whiten(point));
    }

    fn log_scale(&self) -> f64 {
        (0..self.variables()).map(|axis| libm::log(self.factor.0[(axis, axis)])).sum()
    }

    fn statistics(&self) -> usize {
        self.variables() * (self.variables() + 3) / 2
    }

    fn add_statistic(&self, draw: &[f64], weight: f64, sum: &mut [f64]) {
        let (linear, products) = sum.split_at_mut(draw.len());
        add_scaled(linear, weight, draw);
        for (row, z) in draw.iter().enumerate() {
            add_scaled(&mut products[row * (row + 1) / 2..][..=row], weight * z, draw);
        }
    }

    fn statistic_means(&self) -> Vec<f64> {
        self.per_statistic(0.0, 1.0, 0.0)
    }

    fn statistic_variances(&self) -> Vec<f64> {
        self.per_statistic(1.0, 2.0, 1.0)
    }

    /// N(m, Λ⁻¹) has θ = (Λm; −Λᵢᵢ/2 for zᵢ², −Λᵢⱼ for zᵢzⱼ). Here Λ = AᵀA with A = L_other⁻¹L.
    fn natural_offset(&self, other: &Self) -> Vec<f64> {
        let relative = other.factor.0.solve_lower_triangular_unchecked(&self.factor.0);
        let precision = relative.transpose().outer_sum(&vec![1.0; self.variables()]);
        // Λm = AᵀL_other⁻¹(μ_other − μ)
        let mut distance = self.mean.clone();
        other.standardize(&mut distance);
        let mut offset = Vec::from_iter(relative.transposed_times(&distance).iter().map(|x| -x));
        offset.extend(self.pairs().map(|(row, column)| {
            let entry = precision[(row, column)];
            if row == column { (1.0 - entry) / 2.0 } else { -entry }
        }));
        offset
    }

    /// Λ = I − αD and m = Λ⁻¹αd₁, where D has 2dᵢᵢ on its diagonal and dᵢⱼ off it.
    fn step_natural(&mut self, direction: &[f64], size: f64, max_change: f64) {
        let variables = self.variables();
        let mut loss = self.unpack(direction);
        (0..variables).for_each(|axis| loss[(axis, axis)] *= 2.0);
        let shifted = |diagonal: f64, size: f64| {
            let mut matrix = loss.scale(size);
            matrix.add_to_diagonal(diagonal);
            matrix
        };
        // No variance, in any direction, changes more than g times while I/g ≺ Λ ≺ gI.
        let fits = |room: f64, size: f64| Factor::of(&shifted(room, size)).is_some();
        let size = longest_step(size, |size| {
            fits(1.0 - 1.0 / max_change, -size) && fits(max_change - 1.0, size)
        });
        if let Some(white) = factor_of_inverse(shifted(1.0, -size)) {
            let linear: Vec<f64> = direction[..variables].iter().map(|d| d * size).collect();
            self.move_to(&white.colour(&white.0.transposed_times(&linear)), &white);
        }
    }

    fn step_moments(&mut self, direction: &[f64], size: f64) {
        let variables = self.variables();
        let shift: Vec<f64> = direction[..variables].iter().map(|d| d * size).collect();
        let mut covariance = self.unpack(direction).scale(size);
        for (axis, along) in shift.iter().enumerate() {
            add_scaled(covariance.col_mut(axis), -along, &shift);
        }
        covariance.add_to_diagonal(1.0);
        // A full step onto fewer points than variables leaves it singular, give or take rounding.
        let largest = (0..variables).map(|axis| covariance[(axis, axis)]).fold(1.0, f64::max);
        covariance.add_to_diagonal(1e-12 * largest);
        if let Some(white) = Factor::of(&covariance) {
            self.move_to(&shift, &white);
        }
    }

    /// The upper limit is on an axis's σ. The lower one is on its σ given the axes before it, which
    /// keeps L invertible.
    fn confine(&mut self, spreads: &[RangeInclusive<f64>]) {
        for (axis, limits) in spreads.iter().enumerate() {
            let excess = self.spread(axis) / limits.end();
            if excess > 1.0 {
                self.factor.0.row_mut(axis).unscale_mut(excess);
            }
            let pivot = &mut self.factor.0[(axis, axis)];
            *pivot = pivot.max(*limits.start());
        }
    }
}

/// Nearly the longest step up to `wanted` that is allowed, given that shorter ones are too.
fn longest_step(wanted: f64, allowed: impl Fn(f64) -> bool) -> f64 {
    let halves = std::iter::successors(Some(wanted), |size| Some(size / 2.0));
    let Some(mut good) = halves.take(HALVINGS).find(|&size| allowed(size)) else { return 0.0 };
    if good < wanted {
        let mut gap = good;
        for _ in 0..BISECTIONS {
            gap /= 2.0;
            if allowed(good + gap) {
                good += gap;
            }
        }
    }
    good
}

/// The factor of Λ⁻¹. With the axes in reverse order, Λ = GGᵀ and that factor is G⁻ᵀ.
fn factor_of_inverse(mut precision: Matrix) -> Option<Factor> {
    let identity = Matrix::identity(precision.nrows(), precision.nrows());
    precision.as_mut_slice().reverse();
    let mut inverse = Factor::of(&precision)?.0.solve_lower_triangular(&identity)?;
    inverse.as_mut_slice().reverse();
    Some(Factor(inverse.transpose()))
}
