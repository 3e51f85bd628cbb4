//! The order of a round's candidates, which is all that the distribution learns from.

use serde::{Deserialize, Serialize};

use crate::math::statistics::{quantile, sorted, spread};
use crate::problem::Observation;

/// The share of the candidates that a constraint's penalty lets violate it.
const VIOLATING_SHARE: f64 = 0.3;
/// The same for each side of an equality, which nearly all candidates miss. Above a half, only the
/// side that the objective pushes towards keeps a penalty, and no stronger one than it needs.
const BAND_VIOLATING_SHARE: f64 = 0.6;
/// How the penalty's logarithm answers a surplus of violators: for good, and for this round alone.
/// Without the second, the search would swing across the boundary and back.
const PENALTY_RATE: f64 = 0.5;
const PENALTY_REACTION: f64 = 3.0;
const FIRST_LOG_PENALTY: f64 = 0.5;
const LEAST_LOG_PENALTY: f64 = -2.0;
const MOST_LOG_PENALTY: f64 = 7.0;

/// See [`tighten`].
const NOISY_CLEARANCE: f64 = 0.5;
/// A band's sums agree to this share of the width, and to so many roundings of the excess.
const AGREEMENT: f64 = 1e-3;
const ROUNDINGS: f64 = 8.0;

/// A successful evaluation, or the model's forecast of one.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Cost {
    /// Minus the value: constraints and models read more easily when less is better.
    pub loss: f64,
    pub excesses: Vec<f64>,
}

impl Cost {
    pub fn new(observation: &Observation) -> Self {
        // A quarter, so that no difference of two numbers overflows.
        let excesses = observation.constraints.iter().map(|excess| 0.25 * excess).collect();
        Self { loss: -0.25 * observation.value(), excesses }
    }
}

/// Moves each constraint inwards by part of its spread in this round. A noisy answer must lie
/// clearly inside, or no number of re-evaluations could show that it is feasible.
pub(super) fn tighten(costs: &mut [Option<Cost>]) {
    let constraints = costs.iter().flatten().next().map_or(0, |o| o.excesses.len());
    for index in 0..constraints {
        let spread = spread(costs.iter().flatten().map(|o| o.excesses[index]));
        for cost in costs.iter_mut().flatten() {
            cost.excesses[index] += NOISY_CLEARANCE * spread.unwrap_or(0.0);
        }
    }
}

/// Ranks by merit = loss / its spread + Σ penalty · max(0, excess) / its spread.
///
/// The spreads are those of the round, so no unit matters. Ranking every feasible candidate first
/// would stall the search against a constraint; instead each penalty adapts until a steady share
/// of the candidates violates it, which keeps the distribution astride the boundary.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Ranking {
    log_penalties: Vec<f64>,
}

impl Ranking {
    pub fn new(constraints: usize) -> Self {
        Self { log_penalties: vec![FIRST_LOG_PENALTY; constraints] }
    }

    pub fn has_constraints(&self) -> bool {
        !self.log_penalties.is_empty()
    }

    /// Less is better, and a failure is infinite.
    pub fn merits(&self, costs: &[Option<Cost>]) -> Vec<f64> {
        let loss = |cost: &Option<Cost>| cost.as_ref().map_or(f64::INFINITY, |o| o.loss);
        let mut merits: Vec<f64> = costs.iter().map(loss).collect();
        if !self.has_constraints() {
            return merits;
        }
        let successes = || costs.iter().flatten();
        let loss_unit = spread(successes().map(|cost| cost.loss));
        let losses = sorted(successes().map(|cost| cost.loss));
        for merit in merits.iter_mut().filter(|merit| merit.is_finite()) {
            let above_median = *merit - quantile(&losses, 0.5);
            *merit = loss_unit.map_or(0.0, |unit| (above_median / unit).clamp(-1e300, 1e300));
        }
        let shares = self.violating_shares(costs);
        for (index, &log_penalty) in self.log_penalties.iter().enumerate() {
            let Some(unit) = spread(successes().map(|cost| cost.excesses[index])) else { continue };
            // A flag shows no way back to the boundary, so the search must not drift beyond it.
            let violations = successes().map(|o| o.excesses[index]).filter(|&x| x > 0.0);
            let violators = violations.clone().count();
            let is_flag = violators > 1 && spread(violations).is_none();
            let surplus = violators as f64 / losses.len() as f64 - shares[index];
            let log_penalty = log_penalty + PENALTY_REACTION * surplus;
            let penalty = libm::exp(if is_flag { MOST_LOG_PENALTY } else { log_penalty });
            for (merit, cost) in merits.iter_mut().zip(costs) {
                let excess = cost.as_ref().map_or(0.0, |o| o.excesses[index]);
                *merit += penalty * (excess.max(0.0) / unit).min(1e280);
            }
        }
        merits
    }

    /// The share of violators that each constraint's penalty aims at.
    fn violating_shares(&self, costs: &[Option<Cost>]) -> Vec<f64> {
        let mut shares = vec![VIOLATING_SHARE; self.log_penalties.len()];
        for band in bands(&costs.iter().flatten().collect::<Vec<_>>()) {
            let share =
                BAND_VIOLATING_SHARE - band.share * (BAND_VIOLATING_SHARE - VIOLATING_SHARE);
            shares[band.first..][..2].fill(share);
        }
        shares
    }

    /// Counts violators among all candidates: under noise, the selected ones merely look feasible.
    pub fn adapt(&mut self, costs: &[Option<Cost>]) {
        let successes = || costs.iter().flatten();
        let shares = self.violating_shares(costs);
        for (index, log_penalty) in self.log_penalties.iter_mut().enumerate() {
            let violators = successes().filter(|o| o.excesses[index] > 0.0).count();
            if violators > 0 {
                let share = violators as f64 / successes().count() as f64;
                *log_penalty += PENALTY_RATE * (share - shares[index]);
                *log_penalty = log_penalty.clamp(LEAST_LOG_PENALTY, MOST_LOG_PENALTY);
            }
        }
    }
}

/// Two excesses that leave a band narrower than their spread.
#[derive(Clone, Copy)]
pub(super) struct Band {
    /// The index of the first excess.
    pub first: usize,
    pub width: f64,
    /// The width as a share of the spread: below 1.
    pub share: f64,
}

/// Recognises the equalities on outputs. Each arrives as two adjacent excesses, lower − g and
/// g − upper, whose sum is always minus the band's width.
pub(super) fn bands(costs: &[&Cost]) -> Vec<Band> {
    let count = costs.first().map_or(0, |cost| cost.excesses.len());
    let mut bands: Vec<Band> = Vec::new();
    for first in 0..count.saturating_sub(1) {
        if bands.last().is_none_or(|band| band.first + 1 < first) {
            bands.extend(band_at(costs, first));
        }
    }
    bands
}

fn band_at(costs: &[&Cost], first: usize) -> Option<Band> {
    let pairs = || costs.iter().map(|cost| (cost.excesses[first], cost.excesses[first + 1]));
    // The pair nearest to the band has the least rounding.
    let (below, above) = pairs().min_by(|a, b| a.0.abs().total_cmp(&b.0.abs()))?;
    let width = -(below + above);
    let agrees = |(below, above): (f64, f64)| {
        (below + above + width).abs() <= AGREEMENT * width + ROUNDINGS * f64::EPSILON * below.abs()
    };
    if !(width >= 0.0 && pairs().all(agrees)) {
        return None;
    }
    let share = width / spread(pairs().map(|(below, _)| below))?;
    (share < 1.0).then_some(Band { first, width, share })
}
