//! Step sizes and sample sizes, for rounds k = 1, 2, …

use serde::{Deserialize, Serialize};

use super::range::Range;
use crate::problem::{Settings, SettingsError, limits};

/// α_k = α₀ / (k + k₀)^α
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct StepSize {
    pub initial: f64,
    pub decay: f64,
    pub offset: f64,
}

impl StepSize {
    /// These defaults, overridden by the settings.
    pub fn with(self, settings: &Settings) -> Result<Self, SettingsError> {
        Ok(Self {
            initial: Range::Positive.read("step_size", settings.step_size, self.initial)?,
            decay: Range::ClosedUnit.read("step_decay", settings.step_decay, self.decay)?,
            offset: Range::NotNegative.read("step_offset", settings.step_offset, self.offset)?,
        })
    }

    pub fn at(&self, round: u64) -> f64 {
        self.initial / libm::pow(round as f64 + self.offset, self.decay)
    }
}

/// N_k = N₀k^ζ, to the nearest whole number, until a round is as large as it may be.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct SampleSize {
    initial: usize,
    growth: f64,
    largest: usize,
}

impl SampleSize {
    /// A candidate has `width` numbers, of which `variables` are not fixed.
    pub fn new(settings: &Settings, variables: usize, width: usize) -> Result<Self, SettingsError> {
        let growth = settings.population_growth;
        Ok(Self {
            // The paper's 1,000 at its 50 variables, and fewer where fewer will do.
            initial: settings.population.unwrap_or((20 * variables).clamp(100, 1000)),
            growth: Range::NotNegative.read("population_growth", growth, 0.0)?,
            largest: limits::largest_population(width),
        })
    }

    pub fn at(&self, round: u64) -> usize {
        let size = self.initial as f64 * libm::pow(round as f64, self.growth);
        (size.round() as usize).min(self.largest)
    }
}
