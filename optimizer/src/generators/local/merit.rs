//! The one number by which a fit compares points, so that it may pass through infeasible ones.

use serde::{Deserialize, Serialize};

use super::outputs::Bend;
use crate::problem::Observation;

/// The loss, plus the price of the dearest violation. Less is better.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Merit {
    /// The loss is counted from here, and then bent.
    pub base: f64,
    /// That of the loss, and then that of each constraint. Empty before the first model.
    pub bends: Vec<Bend>,
    /// For each constraint, the loss that a unit of its bent excess is worth.
    pub prices: Vec<f64>,
}

impl Merit {
    pub fn of(&self, observation: &Observation) -> f64 {
        let loss = -observation.value();
        let Some((bend, bends)) = self.bends.split_first() else {
            return if observation.standing().is_feasible() { loss } else { f64::MAX };
        };
        let excesses = observation.constraints.iter().zip(bends).zip(&self.prices);
        let costs = excesses.map(|((&excess, bend), price)| price * bend.apply(excess));
        bend.apply(loss - self.base) + costs.fold(0.0, f64::max)
    }
}
