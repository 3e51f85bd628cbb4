//! A result as one row of numbers.

use serde::{Deserialize, Serialize};

use crate::math::statistics::spread;
use crate::model::warp::Bulk;
use crate::problem::{Standing, Trial};

/// So many of the first successes show which values are usual.
const EARLY: usize = 60;

/// A point on the problem's own axes, and what it gave.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Outcome {
    pub point: Vec<f64>,
    /// The loss of each goal, and then each excess, all finite. Empty if it failed.
    pub numbers: Vec<f64>,
}

impl Outcome {
    pub fn new(trial: &Trial) -> Self {
        let numbers = trial.observation.iter().flat_map(|seen| {
            let excesses = seen.constraints.iter().map(|&excess| -excess);
            seen.goals.iter().copied().chain(excesses).map(loss)
        });
        Self { point: trial.point.clone(), numbers: numbers.collect() }
    }

    pub fn has_worked(&self) -> bool {
        !self.numbers.is_empty()
    }
}

/// Less is better. It is a quarter of the value, so that no difference of two overflows.
pub(crate) fn loss(value: f64) -> f64 {
    -0.25 * value + 0.0
}

/// Makes a failure of each value that is absurdly worse than the early ones, such as 1e30 for "did
/// not converge". It would dwarf the rest.
pub(crate) fn tame(outcomes: &mut [Outcome], goals: usize) {
    for goal in 0..goals {
        let losses =
            Vec::from_iter(outcomes.iter().filter_map(|one| one.numbers.get(goal).copied()));
        if losses.is_empty() {
            return;
        }
        let bulk = Bulk::for_fence(&losses[..losses.len().min(EARLY)], losses.iter().copied());
        let is_wild = |&loss: &f64| loss > bulk.middle && bulk.is_absurd(loss);
        let wild = outcomes.iter_mut().filter(|one| one.numbers.get(goal).is_some_and(is_wild));
        wild.for_each(|outcome| outcome.numbers.clear());
    }
}

/// That of each success. Each constraint's unit is its spread.
pub(crate) fn violations(successes: &[&Outcome], goals: usize) -> Vec<f64> {
    let count = successes.first().map_or(0, |outcome| outcome.numbers.len());
    let unit = |index| spread(successes.iter().map(|outcome| outcome.numbers[index]));
    let units = Vec::from_iter((goals..count).map(|index| unit(index).unwrap_or(1.0)));
    let violation = |outcome: &&Outcome| {
        let pairs = outcome.numbers[goals..].iter().copied().zip(units.iter().copied());
        Standing::new(0.0, pairs).violation
    };
    successes.iter().map(violation).collect()
}
