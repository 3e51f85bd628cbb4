//! A result with its residuals.

use std::sync::Arc;

use crate::saved::{self, Stored, stored_as};
use crate::{Observation, Standing};

/// Shared, since there may be many thousands and a search is copied for each update.
#[derive(Clone)]
pub(crate) struct Residuals(Arc<[f64]>);

/// A success on the problem's own axes. All its numbers are finite.
#[derive(Clone)]
pub(crate) struct Sample {
    pub point: Vec<f64>,
    pub observation: Observation,
    pub residuals: Residuals,
}

/// A point, and what it gave unless it failed.
#[derive(Clone)]
pub(crate) struct Finding {
    pub point: Vec<f64>,
    pub result: Option<(Observation, Residuals)>,
}

impl Residuals {
    pub fn numbers(&self) -> &[f64] {
        &self.0
    }
}

impl From<&[f64]> for Residuals {
    fn from(numbers: &[f64]) -> Self {
        Self(numbers.into())
    }
}

impl Sample {
    pub fn misfit(&self) -> f64 {
        -self.observation.value
    }

    pub fn standing(&self) -> Standing {
        self.observation.standing()
    }
}

impl Finding {
    /// Without residuals, or with a number that is not finite, it counts as a failure.
    pub fn new(point: Vec<f64>, observation: Option<&Observation>, residuals: &[f64]) -> Self {
        let is_whole = !residuals.is_empty()
            && residuals.iter().chain(&point).all(|number| number.is_finite());
        let observation = observation.filter(|own| is_whole && own.is_finite());
        Self { point, result: observation.map(|own| (own.clone(), residuals.into())) }
    }

    pub fn standing(&self) -> Standing {
        self.result.as_ref().map_or(Standing::FAILED, |(own, _)| own.standing())
    }

    pub(super) fn sample(&self) -> Option<Sample> {
        let (observation, residuals) = self.result.clone()?;
        Some(Sample { point: self.point.clone(), observation, residuals })
    }
}

stored_as!(Sample => saved::least_squares::Sample { point, observation, residuals });
stored_as!(Finding => saved::least_squares::Finding { point, result });

impl Stored for Residuals {
    type Form = saved::least_squares::Residuals;

    fn store(&self) -> Self::Form {
        saved::least_squares::Residuals(self.0.to_vec())
    }

    fn restore(form: Self::Form) -> Self {
        Self(form.0.into())
    }
}
