//! The mathematics of `gass`, on vectors: it proposes candidates and is told their results. It has
//! no I/O and no clock, and it always **maximises**, as the paper does.
//!
//! ```
//! use gass_optimizer::{Axis, Observation, Problem, Screen, Search, Settings};
//!
//! /// Only points with x₀ ≤ x₁ are proposed. `&()` would allow all.
//! struct Ordered;
//!
//! impl Screen for Ordered {
//!     fn excesses(&self, point: &[f64], excesses: &mut Vec<f64>) {
//!         excesses.push(point[0] - point[1]);
//!     }
//! }
//!
//! let value = |x: &[f64]| -(x[0] - 2.0).powi(2) - x[1].powi(2);
//! let problem = Problem::new(vec![Axis::continuous(-5.0, 5.0); 2]);
//! let mut search = Search::new(problem, Settings::default(), 1)?;
//! search.inform(&[0.0, 3.0], Some(value(&[0.0, 3.0]).into()))?; // an earlier simulation
//! let mut best = f64::NEG_INFINITY;
//! for _ in 0..20 {
//!     let round: Vec<_> = std::iter::from_fn(|| search.propose(&Ordered)).collect();
//!     for proposal in round.iter().rev() {
//!         let observation = Observation::from(value(&proposal.point));
//!         best = best.max(observation.value);
//!         search.report(proposal.id, Some(observation))?; // in any order; `None` if it failed
//!     }
//! }
//! assert!((best + 2.0).abs() < 1e-6);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! | Module | Job |
//! | --- | --- |
//! | `problem` | What is searched, with which settings, and what is learnt about a design |
//! | `generators` | The methods, behind one trait. The paper's are in `generators::paper` |
//! | [`portfolio`] | The one driver of the methods, and its saved form |
//! | `interface` | [`Search`], [`AsynchronousSearch`] and [`ParetoSearch`]: three views of it |
//! | `allowed` | What the caller rules out, and the way back to what it allows |
//! | `model` | The Gaussian process |
//! | `analysis` | What the results of a run show |
//! | `math` | Arithmetic that gives the same bits on every host |

#![cfg_attr(not(test), deny(clippy::disallowed_methods))]

mod allowed;
mod analysis;
mod generators;
mod interface;
mod math;
mod model;
pub mod portfolio;
mod problem;

/// What `gass` needs for sweeps, forecasts and yields. Like [`portfolio`], it may change with any release.
#[doc(hidden)]
pub mod exploring {
    pub use crate::analysis::atlas::{Atlas, Unknown};
    pub use crate::analysis::posterior::{Calibration, Forecast, Posterior, Verdict};
    pub use crate::analysis::scatter::{Draws, Law, Margin, Part, Population, Spread, Yield};
    pub use crate::generators::even::even_sample;
}

pub use analysis::bounds::presses_on_bound;
pub use analysis::importance::{Importance, Unclear, importance};
pub use generators::local::{Covariance, Doubt, covariance};
pub use generators::pareto::Hypervolume;
pub use interface::{AsynchronousSearch, Observation, ParetoSearch, Search};
pub use math::spread::spread_out;
pub use portfolio::{
    Proposal, ProposalId, Update, Update as ParetoUpdate, Updated, Updated as ParetoUpdated,
};
pub use problem::{
    Algorithm, Axis, AxisKind, Estimate, Family, LowerBound, Marginal, Problem, Screen,
    SearchError, Settings, SettingsError, Shape, Standing, SumOfSquares, Variance, dominates,
};
