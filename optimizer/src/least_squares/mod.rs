//! A sum of squares, searched through a model of each of its residuals. docs/calibration.md
//! describes the method. It runs beside `auto`, which sees only the sum and keeps the search global.
//!
//! | Module | Job |
//! | --- | --- |
//! | `solver` | Where fits begin, and when they leave the slots to `auto` |
//! | `fit` | One trust-region search from a starting point until it stalls |
//! | `sample` | A result with its residuals |
//! | `frame` | The coordinates round a point |
//! | `surrogate` | The model of the residuals |
//! | `step` | Its best point within a radius |
//! | `probes` | Points that teach it its slopes |
//! | `jacobian` | Those slopes at an answer, and how well they are known |
//! | `errors` | The standard errors that follow from them |
//! | `in_rounds`, `on_arrival` | The solver's share of the candidates, with and without rounds |

mod errors;
mod fit;
mod frame;
mod in_rounds;
mod jacobian;
mod on_arrival;
mod probes;
mod sample;
mod solver;
mod step;
mod surrogate;

pub use self::errors::{Covariance, Doubt, covariance};
pub(crate) use self::in_rounds::Blend;
pub(crate) use self::on_arrival::{Desk, Post};
pub(crate) use self::sample::Finding;
pub(crate) use self::solver::Solver;
