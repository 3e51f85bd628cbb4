//! Arithmetic that gives the same bits on every host.
//!
//! | Module | Job |
//! | --- | --- |
//! | `linear` | Linear algebra |
//! | `random` | Portable random streams |
//! | `spread` | A few points that cover many |
//! | `statistics` | Means, spreads and ranks |

pub(crate) mod linear;
pub(crate) mod random;
pub(crate) mod spread;
pub(crate) mod statistics;
