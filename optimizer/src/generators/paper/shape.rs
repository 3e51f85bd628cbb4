//! The shape functions S, which turn a round's values into weights.

use serde::{Deserialize, Serialize};

use super::range::Range;
use super::ranking::{Merit, Ranking};
use crate::problem::{LowerBound, Settings, SettingsError, Shape};

/// e⁻⁴⁰ is lost in rounding beside 1, so a weight that small is zero and its candidate is skipped.
const NEGLIGIBLE_EXPONENT: f64 = -40.0;

#[derive(Clone, Serialize, Deserialize)]
pub(super) enum ShapeFunction {
    Logistic(Logistic),
    Exp { rate: f64 },
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Logistic {
    steepness: f64,
    lower_bound: LowerBound,
    lowest_seen: f64,
}

impl ShapeFunction {
    pub fn new(settings: &Settings) -> Result<Self, SettingsError> {
        let only_for =
            |key, shape| Err(SettingsError::new(key, format!("needs shape = \"{shape}\"")));
        match settings.shape.unwrap_or_default() {
            Shape::Logistic if settings.rate.is_some() => only_for("rate", "exp"),
            Shape::Logistic => Logistic::new(settings).map(Self::Logistic),
            Shape::Exp if settings.quantile.is_some() => only_for("quantile", "logistic"),
            Shape::Exp if settings.steepness.is_some() => only_for("steepness", "logistic"),
            Shape::Exp if settings.lower_bound.is_some() => only_for("lower_bound", "logistic"),
            Shape::Exp => Ok(Self::Exp { rate: Range::Positive.read("rate", settings.rate, 1.0)? }),
        }
    }

    /// S(H) for each candidate, up to a common factor: from 0 to 1 or to N, and not all zero.
    pub fn weights(&mut self, ranking: &Ranking) -> Vec<f64> {
        let values = || ranking.merits.iter().map(|merit| merit.value());
        if let Self::Logistic(logistic) = self {
            logistic.lowest_seen = values().flatten().fold(logistic.lowest_seen, f64::min);
        }
        let Merit::Feasible(quantile) = ranking.threshold else { return ranking.rank_weights() };
        let best = values().flatten().fold(quantile, f64::max);
        let shape = |value| match &*self {
            Self::Logistic(logistic) => logistic.at(value, quantile),
            Self::Exp { rate } => exp_or_zero(rate * (value - best)),
        };
        let peak = shape(best);
        if peak > 0.0 {
            let weight = |value: Option<f64>| value.map_or(0.0, |value| shape(value) / peak);
            values().map(weight).collect()
        } else {
            // The whole elite is at or below H_lb.
            ranking.rank_weights()
        }
    }
}

impl Logistic {
    fn new(settings: &Settings) -> Result<Self, SettingsError> {
        let lower_bound = settings.lower_bound.unwrap_or_default();
        if matches!(lower_bound, LowerBound::Fixed(bound) if !bound.is_finite()) {
            return Err(SettingsError::new("lower_bound", "must be a finite number"));
        }
        Ok(Self {
            steepness: Range::Positive.read("steepness", settings.steepness, 1e5)?,
            lower_bound,
            lowest_seen: f64::MAX,
        })
    }

    /// S(H) / 2, where S(H) = (H − H_lb) / (1 + exp(−S₀(H − γ))). The halves cannot overflow.
    fn at(&self, value: f64, quantile: f64) -> f64 {
        let lower_bound = match self.lower_bound {
            LowerBound::Quantile => quantile,
            LowerBound::Lowest => self.lowest_seen,
            LowerBound::Fixed(bound) => bound,
        };
        let height = value / 2.0 - lower_bound / 2.0;
        if height <= 0.0 {
            return 0.0;
        }
        // Each side of γ is written with a negative exponent.
        let exponent = self.steepness * (value - quantile);
        let tail = exp_or_zero(-exponent.abs());
        height * if exponent >= 0.0 { 1.0 } else { tail } / (1.0 + tail)
    }
}

pub(super) fn exp_or_zero(exponent: f64) -> f64 {
    if exponent > NEGLIGIBLE_EXPONENT { libm::exp(exponent) } else { 0.0 }
}
