//! The order of a round's candidates: failed, then infeasible by violation, then feasible by value.

use std::cmp::Ordering;

use serde::{Deserialize, Serialize};

use crate::problem::Observation;

/// How good a candidate is; greater is better. It never holds a NaN or an infinity.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Serialize, Deserialize)]
pub(super) enum Merit {
    Failed,
    /// Minus the sum of the constraints' excesses.
    Infeasible(f64),
    Feasible(f64),
}

impl Merit {
    fn new(observation: &Option<Observation>) -> Self {
        let Some(observation) = observation else { return Self::Failed };
        match observation.standing() {
            standing if standing.is_feasible() => Self::Feasible(observation.value()),
            standing => Self::Infeasible(-standing.violation),
        }
    }

    pub fn value(self) -> Option<f64> {
        match self {
            Self::Feasible(value) => Some(value),
            _ => None,
        }
    }

    fn order(&self, other: &Self) -> Ordering {
        self.partial_cmp(other).unwrap_or(Ordering::Equal)
    }
}

pub(super) struct Ranking {
    /// In candidate order.
    pub merits: Vec<Merit>,
    /// The sample (1 − ρ)-quantile γ, or the worst success if that is higher. Never `Failed`.
    pub threshold: Merit,
}

impl Ranking {
    /// `None` if every candidate failed.
    pub fn new(observations: &[Option<Observation>], quantile: f64) -> Option<Self> {
        let merits: Vec<_> = observations.iter().map(Merit::new).collect();
        let mut successes = merits.clone();
        successes.retain(|&merit| merit != Merit::Failed);
        if successes.is_empty() {
            return None;
        }
        // γ = H₍⌈(1 − ρ)N⌉₎, which has ⌊ρN⌋ candidates above it. The nudge is for 0.29 · 100 < 29.
        let above = (quantile * merits.len() as f64 + 1e-9) as usize;
        let index = successes.len().saturating_sub(above + 1);
        let threshold = *successes.select_nth_unstable_by(index, Merit::order).1;
        Some(Self { merits, threshold })
    }

    /// I{H ≥ γ}
    pub fn elite_weights(&self) -> Vec<f64> {
        let weight = |merit: &Merit| f64::from(*merit >= self.threshold);
        self.merits.iter().map(weight).collect()
    }

    /// 1, 2, 3, … from the worst of the elite to the best, and 0 for the rest. It stands in for a
    /// shape function while the elite has members without a feasible value.
    pub fn rank_weights(&self) -> Vec<f64> {
        let mut elite = self.merits.clone();
        elite.retain(|&merit| merit >= self.threshold);
        elite.sort_unstable_by(Merit::order);
        let rank = |merit: &Merit| elite.partition_point(|other| other <= merit) as f64;
        self.merits.iter().map(rank).collect()
    }
}
