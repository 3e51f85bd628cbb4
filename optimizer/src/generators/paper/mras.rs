//! Model reference adaptive search, with the constant ρ that the paper compares against.

use serde::{Deserialize, Serialize};

use super::RankedRound;
use super::family::ExponentialFamily;
use super::range::Range;
use super::ranking::Merit;
use super::shape::exp_or_zero;
use super::space::Space;
use crate::math::random::Random;
use crate::problem::{Settings, SettingsError};

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Mras {
    /// r.
    rate: f64,
    /// ν.
    smoothing: f64,
    /// λ.
    mixture: f64,
    /// The highest quantile so far.
    threshold: Merit,
}

impl Mras {
    pub fn new(settings: &Settings) -> Result<Self, SettingsError> {
        Ok(Self {
            rate: Range::Positive.read("rate", settings.rate, 1e-4)?,
            smoothing: Range::Share.read("smoothing", settings.smoothing, 0.2)?,
            mixture: Range::ClosedUnit.read("mixture", settings.mixture, 0.01)?,
            threshold: Merit::Failed,
        })
    }

    /// Makes standard normal draws a sample of f̃ = (1 − λ) f(·; θ_k) + λ f(·; θ₀), in z.
    pub fn mix_in_first_distribution(
        &self,
        distribution: &impl ExponentialFamily,
        draws: &mut [f64],
        random: &mut Random,
    ) {
        for draw in draws.chunks_exact_mut(distribution.variables()) {
            if random.uniform() < self.mixture {
                // θ₀ is the standard normal in u, so the draw only has to be read as a u.
                distribution.standardize(draw);
            }
        }
    }

    /// η ← (1 − ν) η + ν · (the weighted mean of T over the elite)
    ///
    /// The moments η are smoothed rather than (μ, Σ). In many dimensions nearly all the weight falls
    /// on one candidate, whose covariance is zero, so Σ would lose a share ν a round whatever H is.
    pub fn update(
        &mut self,
        distribution: &mut impl ExponentialFamily,
        sample: &RankedRound,
        space: &Space,
    ) {
        if sample.ranking.threshold > self.threshold {
            self.threshold = sample.ranking.threshold;
        }
        let Some(weights) = self.weights(distribution, sample) else { return };
        let (draws, weights) = folded_elite(distribution, space, sample.draws, &weights);
        let direction = distribution.gradient(&draws, &weights);
        distribution.step_moments(&direction, self.smoothing);
    }

    /// exp(rkH(x)) · I{H(x) ≥ γ} / f̃(x), up to a common factor. `None` if nothing reaches γ.
    fn weights(
        &self,
        distribution: &impl ExponentialFamily,
        sample: &RankedRound,
    ) -> Option<Vec<f64>> {
        let merits = &sample.ranking.merits;
        let best =
            merits.iter().copied().reduce(|best, merit| if merit > best { merit } else { best })?;
        let rate = self.rate * sample.round as f64;
        let log_scale = distribution.log_scale();
        let log_weight = |(&merit, draw): (&Merit, &[f64])| match (merit, best) {
            // Values and violations are not comparable, so only the best's own kind counts.
            (Merit::Feasible(level), Merit::Feasible(best))
            | (Merit::Infeasible(level), Merit::Infeasible(best))
                if merit >= self.threshold =>
            {
                let shape = if level < best { rate * (level - best) } else { 0.0 };
                shape - self.log_density(distribution, log_scale, draw)
            }
            _ => f64::NEG_INFINITY,
        };
        let draws = sample.draws.chunks_exact(distribution.variables());
        let logs: Vec<f64> = merits.iter().zip(draws).map(log_weight).collect();
        let peak = logs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        peak.is_finite().then(|| logs.iter().map(|log| exp_or_zero(log - peak)).collect())
    }

    /// ln f̃(u), without the (2π)^(−n/2) that both of its parts have.
    fn log_density(
        &self,
        distribution: &impl ExponentialFamily,
        log_scale: f64,
        draw: &[f64],
    ) -> f64 {
        let half_square = |point: &[f64]| point.iter().map(|x| x * x).sum::<f64>() / 2.0;
        let mut point = vec![0.0; draw.len()];
        distribution.transform(draw, &mut point);
        let current = libm::log(1.0 - self.mixture) - log_scale - half_square(draw);
        let first = libm::log(self.mixture) - half_square(&point);
        current.max(first) + libm::log1p(exp_or_zero(-(current - first).abs()))
    }
}

/// The draws that have weight, folded into the box, and their weights.
///
/// Dividing by f̃ makes every mirror image of the optimum count as much as the optimum, however far
/// away it is, and the distribution would stretch to cover them all. Folded, they are one point.
fn folded_elite(
    distribution: &impl ExponentialFamily,
    space: &Space,
    draws: &[f64],
    weights: &[f64],
) -> (Vec<f64>, Vec<f64>) {
    let mut point = vec![0.0; distribution.variables()];
    let (mut elite, mut elite_weights) = (Vec::new(), Vec::new());
    for (draw, &weight) in draws.chunks_exact(point.len()).zip(weights) {
        if weight > 0.0 {
            distribution.transform(draw, &mut point);
            if space.fold(&mut point) {
                distribution.standardize(&mut point);
                elite.extend_from_slice(&point);
            } else {
                elite.extend_from_slice(draw);
            }
            elite_weights.push(weight);
        }
    }
    (elite, elite_weights)
}
