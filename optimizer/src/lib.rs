//! The mathematics of `gass`, as an ask/tell library on vectors. It has no I/O and no clock, and it
//! always **maximises**, as the paper does.
//!
//! | Module | Job |
//! | --- | --- |
//! | `problem` | What is searched, and what is learnt about a candidate |
//! | `settings` | The choice of algorithm and its parameters |
//! | `search` | The ask/tell front of every algorithm, and its saved form |
//! | `random` | The portable random stream of an iteration |

mod problem;
mod random;
mod search;
mod settings;

pub use problem::{Axis, AxisKind, Estimate, Marginal, Observation, Problem};
pub use search::{Search, SearchError};
pub use settings::{Algorithm, Settings, SettingsError};
