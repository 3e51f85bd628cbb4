//! A result with its residuals and elements.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::problem::{Observation, Standing, Trial};

/// Of longer series, neighbouring elements are pooled until about so many are left in all.
const MOST_ELEMENTS: usize = 1024;

/// A success on the problem's own axes. All its numbers are finite. It has residuals if and only
/// if the goal is a sum of squares.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Sample {
    pub point: Vec<f64>,
    pub observation: Observation,
    standing: Standing,
}

/// Makes the samples of one search.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Intake {
    pub is_squares: bool,
    /// For each constraint, the size of its first excess other than 0. Violations are added up in
    /// these, so that their own units do not matter.
    units: Vec<f64>,
}

impl Intake {
    pub fn new(is_squares: bool) -> Self {
        Self { is_squares, units: Vec::new() }
    }

    /// For a sum of squares, a result without residuals counts as a failure.
    pub fn sample(&mut self, trial: &Trial) -> Option<Sample> {
        let mut observation = trial.observation.clone()?;
        if !self.is_squares {
            observation.residuals = Arc::default();
        } else if observation.residuals.is_empty() {
            return None;
        }
        observation.elements = pooled(observation.elements);
        self.units.resize(observation.constraints.len(), 0.0);
        let pairs = observation.constraints.iter().zip(&mut self.units).map(|(&excess, unit)| {
            *unit = if *unit == 0.0 { excess.abs() } else { *unit };
            (excess, *unit)
        });
        let standing = Standing::new(observation.value(), pairs);
        Some(Sample { point: trial.point.clone(), observation, standing })
    }
}

/// Each block of neighbours counts by its worst.
fn pooled(series: Arc<[Vec<f64>]>) -> Arc<[Vec<f64>]> {
    if series.iter().map(Vec::len).sum::<usize>() <= MOST_ELEMENTS {
        return series;
    }
    let long = series.iter().filter(|elements| elements.len() > 1).count();
    let room = (MOST_ELEMENTS / long.max(1)).max(1);
    let pool = |elements: &Vec<f64>| {
        let blocks = elements.chunks(elements.len().div_ceil(room).max(1));
        blocks.map(|block| block.iter().copied().fold(f64::MIN, f64::max)).collect()
    };
    series.iter().map(pool).collect()
}

impl Sample {
    pub fn residuals(&self) -> &[f64] {
        &self.observation.residuals
    }

    pub fn is_squares(&self) -> bool {
        !self.residuals().is_empty()
    }

    /// The excesses of a constraint's elements, or after the last constraint the goal's losses.
    /// There is at least one.
    pub fn elements(&self, index: usize) -> Vec<f64> {
        let Observation { elements, constraints, .. } = &self.observation;
        let whole = || vec![constraints.get(index).copied().unwrap_or(self.loss())];
        elements.get(index).filter(|all| !all.is_empty()).cloned().unwrap_or_else(whole)
    }

    /// Less is better. For a sum of squares it is the misfit.
    pub fn loss(&self) -> f64 {
        -self.observation.value()
    }

    pub fn standing(&self) -> Standing {
        self.standing
    }
}
