//! What the results of a run show. Nothing here changes a search.
//!
//! A constant with no other source is a bound on time or rounding, or a guess.
//!
//! | Module | Job |
//! | --- | --- |
//! | `bounds` | Whether a wider range may help |
//! | `importance` | Which axes matter |

pub(crate) mod bounds;
pub(crate) mod importance;
