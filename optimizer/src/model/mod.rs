//! Forecasts from results.
//!
//! A constant with no other source guards against rounding, or is a guess. The first variances and
//! weights are only where a fit begins.
//!
//! | Module | Job |
//! | --- | --- |
//! | `gaussian_process` | The one model |
//! | `regression` | Its use for one output over a whole box, with a weight for each axis |
//! | `emulator` | That with honest intervals, from results that it had not seen |
//! | `correction` | Its use for how one case or level differs from another |
//! | `warp` | Transforms of the values that it fits |

pub(crate) mod correction;
pub(crate) mod emulator;
pub(crate) mod gaussian_process;
pub(crate) mod regression;
pub(crate) mod warp;
