//! GASS (Algorithm 1), and GASS with Polyak averaging and online feedback (Algorithm 2).

use serde::{Deserialize, Serialize};

use super::RankedRound;
use super::family::ExponentialFamily;
use super::fisher::Fisher;
use super::range::Range;
use super::schedule::StepSize;
use super::shape::ShapeFunction;
use crate::problem::{Algorithm, Settings, SettingsError};

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Gass<F> {
    shape: ShapeFunction,
    fisher: Fisher,
    step_size: StepSize,
    max_variance_change: f64,
    averaging: Option<Averaging<F>>,
}

#[derive(Clone, Serialize, Deserialize)]
struct Averaging<F> {
    /// c.
    feedback: f64,
    /// f(·; θ̄). The natural parameters form a convex set, so their average is a distribution too.
    average: F,
    /// How many θ the average is over.
    count: u64,
}

impl<F: ExponentialFamily> Gass<F> {
    pub fn new(settings: &Settings, first: &F, population: usize) -> Result<Self, SettingsError> {
        let step_size = StepSize { initial: 0.5, decay: 0.05, offset: 0.0 };
        let averaging = match settings.algorithm {
            Algorithm::GassAvg => Some(Averaging {
                feedback: Range::ClosedUnit.read("feedback", settings.feedback, 0.002)?,
                average: first.clone(),
                count: 0,
            }),
            _ => None,
        };
        let change = settings.max_variance_change;
        Ok(Self {
            shape: ShapeFunction::new(settings)?,
            fisher: Fisher::new(settings, first.statistics(), population)?,
            step_size: step_size.with(settings)?,
            max_variance_change: Range::AboveOne.read("max_variance_change", change, 2.0)?,
            averaging,
        })
    }

    /// θ ← Π{θ + α_k (Var\[T\] + εI)⁻¹(E_p\[T\] − E_θ\[T\]) + α_k c (θ̄ − θ)}
    pub fn update(&mut self, distribution: &mut F, sample: &RankedRound) {
        let weights = self.shape.weights(&sample.ranking);
        let gradient = distribution.gradient(sample.draws, &weights);
        let mut direction = self.fisher.solve(distribution, sample.draws, gradient);
        if let Some(averaging) = &mut self.averaging {
            averaging.include(distribution);
            let pull = distribution.natural_offset(&averaging.average);
            for (component, pull) in direction.iter_mut().zip(pull) {
                *component += averaging.feedback * pull;
            }
        }
        let step_size = self.step_size.at(sample.round);
        distribution.step_natural(&direction, step_size, self.max_variance_change);
    }
}

impl<F: ExponentialFamily> Averaging<F> {
    /// θ̄_k = θ̄_{k−1} + (θ_k − θ̄_{k−1}) / k
    fn include(&mut self, distribution: &F) {
        self.count += 1;
        let offset = self.average.natural_offset(distribution);
        self.average.step_natural(&offset, 1.0 / self.count as f64, f64::MAX);
    }
}
