//! The exponential families f(u; θ) = exp(θᵀT(u) − φ(θ)).

mod full;
mod independent;
#[cfg(test)]
mod tests;

use std::ops::RangeInclusive;

use crate::math::linear::Factor;
use crate::problem::{Family, Marginal, SettingsError};
pub(crate) use full::Full;
pub(crate) use independent::Independent;

/// The limit on |μ| in u, which makes the set of allowed θ compact.
pub(super) const FARTHEST_MEAN: f64 = 1e30;

/// A member of a Gaussian exponential family, N(μ, LLᵀ).
///
/// Statistics, gradients and steps are all in this member's own standard coordinates
/// z = L⁻¹(u − μ). T(z) begins with z itself and goes on with the products that the family has.
pub(crate) trait ExponentialFamily: Clone {
    const NAME: Family;

    /// N(0, I).
    fn standard(variables: usize) -> Result<Self, SettingsError>;
    /// With these marginals, and as much of these correlations as the family has.
    fn with(marginals: &[Marginal], correlation: Option<Factor>) -> Self;
    /// As in [`Theta`](crate::generators::Theta).
    fn correlation(&self) -> Vec<f64>;
    fn variables(&self) -> usize;
    fn marginals(&self) -> Vec<Marginal>;

    /// Moves μ, and keeps L.
    fn move_mean(&mut self, mean: Vec<f64>);

    /// u = μ + Lz, for each row.
    fn transform(&self, draws: &[f64], points: &mut [f64]);
    /// Turns one u into z.
    fn standardize(&self, point: &mut [f64]);
    /// ln det L.
    fn log_scale(&self) -> f64;

    /// dim T.
    fn statistics(&self) -> usize;
    /// sum += weight · T(z)
    fn add_statistic(&self, draw: &[f64], weight: f64, sum: &mut [f64]);
    /// E_θ\[T\].
    fn statistic_means(&self) -> Vec<f64>;
    /// The diagonal of Var_θ\[T\]. In z, the rest of it is zero.
    fn statistic_variances(&self) -> Vec<f64>;

    /// θ_other − θ.
    fn natural_offset(&self, other: &Self) -> Vec<f64>;
    /// θ ← θ + size · direction, shortened so that no variance changes more than `max_change` times.
    fn step_natural(&mut self, direction: &[f64], size: f64, max_change: f64);
    /// E\[T\] ← E\[T\] + size · direction
    fn step_moments(&mut self, direction: &[f64], size: f64);
    /// Brings each axis's σ within its limits.
    fn confine(&mut self, spreads: &[RangeInclusive<f64>]);

    /// ∇l = E_p\[T\] − E_θ\[T\] (Proposition 2), where p puts the weights, normalised, on the draws.
    fn gradient(&self, draws: &[f64], weights: &[f64]) -> Vec<f64> {
        let total: f64 = weights.iter().sum();
        let mut gradient: Vec<f64> = self.statistic_means().iter().map(|mean| -mean).collect();
        for (draw, &weight) in draws.chunks_exact(self.variables()).zip(weights) {
            if weight > 0.0 {
                self.add_statistic(draw, weight / total, &mut gradient);
            }
        }
        gradient
    }
}
