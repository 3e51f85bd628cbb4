//! What the results of a run show. Nothing here changes a search.
//!
//! A constant with no other source is a bound on time or rounding, or a guess.
//!
//! | Module | Job |
//! | --- | --- |
//! | `bounds` | Whether a wider range may help |
//! | `atlas` | A model of one output over all that was tried, and its forecasts |
//! | `importance` | Which axes matter to it |
//! | `posterior` | What a calibration leaves in doubt |
//! | `scatter` | The share of parts that pass, and which to simulate for that |

pub(crate) mod atlas;
pub(crate) mod bounds;
pub(crate) mod importance;
pub(crate) mod posterior;
pub(crate) mod scatter;
