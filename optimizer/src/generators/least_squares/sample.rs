//! A result with its residuals.

use serde::{Deserialize, Serialize};

use crate::problem::{Observation, Standing, Trial};

/// A success on the problem's own axes that has residuals. All its numbers are finite.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Sample {
    pub point: Vec<f64>,
    pub observation: Observation,
}

impl Sample {
    /// Without residuals, a result counts as a failure.
    pub fn of(trial: &Trial) -> Option<Self> {
        let observation = trial.observation.as_ref().filter(|seen| !seen.residuals.is_empty())?;
        Some(Self { point: trial.point.clone(), observation: observation.clone() })
    }

    pub fn residuals(&self) -> &[f64] {
        &self.observation.residuals
    }

    pub fn misfit(&self) -> f64 {
        -self.observation.value()
    }

    pub fn standing(&self) -> Standing {
        self.observation.standing()
    }
}
