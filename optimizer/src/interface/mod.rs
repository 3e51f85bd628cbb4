//! Three views of the [`Portfolio`](crate::portfolio::Portfolio), each for one way of using it.

mod asynchronous;
mod pareto;
mod search;

pub use self::asynchronous::AsynchronousSearch;
pub use self::pareto::ParetoSearch;
pub use self::search::Search;
use crate::portfolio;

/// What a successful evaluation found. A failed one is told as `None`.
#[derive(Clone, Debug, PartialEq)]
pub struct Observation {
    /// The value to maximise.
    pub value: f64,
    /// One signed excess for each constraint: zero or less where it holds.
    pub constraints: Vec<f64>,
}

impl From<f64> for Observation {
    fn from(value: f64) -> Self {
        Self { value, constraints: Vec::new() }
    }
}

/// With the values of the other goals, and the residuals.
fn whole(
    observation: Option<Observation>,
    others: &[f64],
    residuals: &[f64],
) -> Option<portfolio::Observation> {
    observation.map(|Observation { value, constraints }| portfolio::Observation {
        goals: [&[value], others].concat(),
        constraints,
        residuals: if residuals.is_empty() { Default::default() } else { residuals.into() },
        ..Default::default()
    })
}
