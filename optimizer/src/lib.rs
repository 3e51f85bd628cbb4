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
//! | `problem` | What is searched, and what is learnt about a candidate |
//! | `settings` | The choice of algorithm and its parameters |
//! | `limits` | The sizes and the problems that every algorithm refuses |
//! | `standing` | The one definition of "better" |
//! | `search` | The front of every algorithm |
//! | `asynchronous` | The front of `auto` without rounds |
//! | `rounds`, `round` | The rounds of one algorithm; the candidates that are out, and their reports |
//! | `history` | Results that were not proposed |
//! | `screen`, `allowed` | What the caller rules out, and the way back to what it allows |
//! | `reevaluation` | The answer to a noisy problem, and its standard error |
//! | `strategy` | What the front needs from an algorithm |
//! | `auto` | The default algorithm, for costly simulators |
//! | `least_squares` | Its partner for a sum of squares, and the standard errors |
//! | `pareto` | `auto` with several goals |
//! | `paper` | The paper's four algorithms: `gass`, `gass-avg`, `ce` and `mras` |
//! | `bounds` | Whether a run shows that a wider range may help |
//! | `importance` | Which axes matter |
//! | `regression`, `warp` | The model behind that and `pareto`; transforms of what a model fits |
//! | `spread` | A few points that cover many |
//! | `saved` | The bytes of a saved search |
//! | `random` | The portable random stream of a round |
//! | `linear`, `statistics` | Arithmetic |

mod allowed;
mod asynchronous;
mod auto;
mod bounds;
mod history;
mod importance;
mod least_squares;
mod limits;
mod linear;
mod paper;
mod pareto;
mod problem;
mod random;
mod reevaluation;
mod regression;
mod round;
mod rounds;
mod saved;
mod screen;
mod search;
mod settings;
mod spread;
mod standing;
mod statistics;
mod strategy;
mod warp;

pub use asynchronous::{AsynchronousSearch, Update, Updated};
pub use bounds::presses_on_bound;
pub use importance::{Importance, Unclear, importance};
pub use least_squares::{Covariance, Doubt, SumOfSquares, covariance};
pub use pareto::{Hypervolume, ParetoSearch, ParetoUpdate, ParetoUpdated};
pub use problem::{Axis, AxisKind, Estimate, Marginal, Observation, Problem};
pub use round::{Proposal, ProposalId};
pub use screen::Screen;
pub use search::{Search, SearchError};
pub use settings::{Algorithm, Family, LowerBound, Settings, SettingsError, Shape, Variance};
pub use spread::spread_out;
pub use standing::{Standing, dominates};
