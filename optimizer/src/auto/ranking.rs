//! The order of a round's candidates, which is all that the distribution learns from.

use serde::{Deserialize, Serialize};

use super::statistics::{Ranks, quantile, sorted, spread};
use crate::Observation;

/// The share of the candidates that a constraint's penalty lets violate it.
const VIOLATING_SHARE: f64 = 0.3;
/// How the penalty's logarithm answers a surplus of violators: for good, and for this round alone.
/// Without the second, the search would swing across the boundary and back.
const PENALTY_RATE: f64 = 0.5;
const PENALTY_REACTION: f64 = 3.0;
const FIRST_LOG_PENALTY: f64 = 0.5;
const LEAST_LOG_PENALTY: f64 = -2.0;
const MOST_LOG_PENALTY: f64 = 7.0;

/// See [`tighten`].
const NOISY_CLEARANCE: f64 = 0.5;

/// A successful evaluation, or the model's forecast of one.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Outcome {
    /// Minus the value: constraints and models read more easily when less is better.
    pub loss: f64,
    pub excesses: Vec<f64>,
}

impl Outcome {
    pub fn new(observation: &Observation) -> Option<Self> {
        let excesses = &observation.constraints;
        let finite = observation.value.is_finite() && excesses.iter().all(|x| x.is_finite());
        // A quarter, so that no difference of two numbers overflows.
        finite.then(|| Self {
            loss: -0.25 * observation.value,
            excesses: excesses.iter().map(|excess| 0.25 * excess).collect(),
        })
    }
}

/// Moves each constraint inwards by part of its spread in this round. A noisy answer must lie
/// clearly inside, or no number of re-evaluations could show that it is feasible.
pub(super) fn tighten(outcomes: &mut [Option<Outcome>]) {
    let constraints = outcomes.iter().flatten().next().map_or(0, |o| o.excesses.len());
    for index in 0..constraints {
        let spread = spread(outcomes.iter().flatten().map(|o| o.excesses[index]));
        for outcome in outcomes.iter_mut().flatten() {
            outcome.excesses[index] += NOISY_CLEARANCE * spread.unwrap_or(0.0);
        }
    }
}

/// How good an outcome is, comparable between rounds: feasibility first, then the loss.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Serialize, Deserialize)]
pub(super) struct Standing {
    pub violation: f64,
    pub loss: f64,
}

impl Standing {
    pub const FAILED: Self = Self { violation: f64::INFINITY, loss: f64::INFINITY };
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

    /// Failures come last.
    pub fn rank(&self, outcomes: &[Option<Outcome>]) -> Ranks {
        Ranks::new(&self.merits(outcomes))
    }

    pub fn merits(&self, outcomes: &[Option<Outcome>]) -> Vec<f64> {
        let loss = |outcome: &Option<Outcome>| outcome.as_ref().map_or(f64::INFINITY, |o| o.loss);
        let mut merits: Vec<f64> = outcomes.iter().map(loss).collect();
        if self.log_penalties.is_empty() {
            return merits;
        }
        let successes = || outcomes.iter().flatten();
        let loss_unit = spread(successes().map(|outcome| outcome.loss));
        let losses = sorted(successes().map(|outcome| outcome.loss));
        for merit in merits.iter_mut().filter(|merit| merit.is_finite()) {
            let above_median = *merit - quantile(&losses, 0.5);
            *merit = loss_unit.map_or(0.0, |unit| (above_median / unit).clamp(-1e300, 1e300));
        }
        for (index, &log_penalty) in self.log_penalties.iter().enumerate() {
            let Some(unit) = spread(successes().map(|outcome| outcome.excesses[index])) else {
                continue;
            };
            // A flag shows no way back to the boundary, so the search must not drift beyond it.
            let violations = successes().map(|o| o.excesses[index]).filter(|&x| x > 0.0);
            let violators = violations.clone().count();
            let is_flag = violators > 1 && spread(violations).is_none();
            let surplus = violators as f64 / losses.len() as f64 - VIOLATING_SHARE;
            let log_penalty = log_penalty + PENALTY_REACTION * surplus;
            let penalty = libm::exp(if is_flag { MOST_LOG_PENALTY } else { log_penalty });
            for (merit, outcome) in merits.iter_mut().zip(outcomes) {
                let excess = outcome.as_ref().map_or(0.0, |o| o.excesses[index]);
                *merit += penalty * (excess.max(0.0) / unit).min(1e280);
            }
        }
        merits
    }

    /// Counts violators among all candidates: under noise, the selected ones merely look feasible.
    pub fn adapt(&mut self, outcomes: &[Option<Outcome>]) {
        let successes = || outcomes.iter().flatten();
        for (index, log_penalty) in self.log_penalties.iter_mut().enumerate() {
            let violators = successes().filter(|o| o.excesses[index] > 0.0).count();
            if violators > 0 {
                let share = violators as f64 / successes().count() as f64;
                *log_penalty += PENALTY_RATE * (share - VIOLATING_SHARE);
                *log_penalty = log_penalty.clamp(LEAST_LOG_PENALTY, MOST_LOG_PENALTY);
            }
        }
    }
}
