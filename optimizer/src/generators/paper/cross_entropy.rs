//! The modified cross-entropy method: stochastic approximation on the moments η = E_θ\[T\].

use serde::{Deserialize, Serialize};

use super::RankedRound;
use super::family::ExponentialFamily;
use super::schedule::StepSize;
use crate::problem::{Settings, SettingsError};

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct CrossEntropy {
    step_size: StepSize,
}

impl CrossEntropy {
    pub fn new(settings: &Settings) -> Result<Self, SettingsError> {
        let step_size = StepSize { initial: 5.0, decay: 0.501, offset: 100.0 }.with(settings)?;
        let first = step_size.at(1);
        if first > 1.0 {
            let reason = format!(
                "/ (1 + step_offset)^step_decay is {first:.3}, but ce needs 1 or less to keep its variances positive"
            );
            return Err(SettingsError::new("step_size", reason));
        }
        Ok(Self { step_size })
    }

    /// η ← (1 − α_k) η + α_k · (the mean of T over the elite)
    pub fn update(&self, distribution: &mut impl ExponentialFamily, sample: &RankedRound) {
        let direction = distribution.gradient(sample.draws, &sample.ranking.elite_weights());
        distribution.step_moments(&direction, self.step_size.at(sample.round));
    }
}
