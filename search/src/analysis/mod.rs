//! What can be worked out from the stored simulations. An analysis changes nothing.
//!
//! | Module | Job |
//! | --- | --- |
//! | `importance` | Which inputs matter |
//! | `predict` | What the outputs would be at other points |
//! | `fit` | How well the answer fits the observations, and its standard errors |
//! | `bounds` | The bounds and constraints that hold the answer back |

pub(crate) mod bounds;
pub(crate) mod fit;
pub(crate) mod importance;
pub(crate) mod predict;
