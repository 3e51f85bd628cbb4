//! The mathematics of `gass`, as an ask/tell library on vectors. It has no I/O and no clock, and it
//! always **maximises**, as the paper does.
//!
//! ```
//! use gass_optimizer::{Axis, Observation, Problem, Search, Settings};
//!
//! let problem = Problem::new(vec![Axis::continuous(-5.0, 5.0); 2]);
//! let mut search = Search::new(problem, Settings::default(), 1)?;
//! let mut best = f64::NEG_INFINITY;
//! while best < -1e-8 {
//!     let mut observations = Vec::new();
//!     for point in search.ask().chunks(2) {
//!         let value = -(point[0] - 1.0).powi(2) - (point[1] + 2.0).powi(2);
//!         best = best.max(value);
//!         observations.push(Some(Observation::from(value))); // `None` if it failed
//!     }
//!     search.tell(&observations)?;
//! }
//! assert!((search.marginals()[0].mean - 1.0).abs() < 0.1);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! | Module | Job |
//! | --- | --- |
//! | `problem` | What is searched, and what is learnt about a candidate |
//! | `settings` | The choice of algorithm and its parameters |
//! | `limits` | The sizes and the problems that every algorithm refuses |
//! | `search` | The ask/tell front of every algorithm |
//! | `saved` | The bytes of a saved search |
//! | `random` | The portable random stream of an iteration |
//! | `vector` | Arithmetic on slices |
//! | `reevaluation` | The answer to a noisy problem, and its standard error |
//! | `bounds` | Whether a run shows that a wider range may help |
//! | `auto` | The default algorithm, for costly simulators |
//! | `paper` | The paper's four algorithms: `gass`, `gass-avg`, `ce` and `mras` |

mod auto;
mod bounds;
mod limits;
mod paper;
mod problem;
mod random;
mod reevaluation;
mod saved;
mod search;
mod settings;
mod vector;

pub use bounds::presses_on_bound;
pub use problem::{Axis, AxisKind, Estimate, Marginal, Observation, Problem};
pub use search::{Search, SearchError};
pub use settings::{Algorithm, Family, LowerBound, Settings, SettingsError, Shape, Variance};
