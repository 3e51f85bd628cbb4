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

use crate::Axis;

/// With more ordered axes a plan would take seconds.
const MOST_AXES: usize = 150;
/// With more axes × residuals, a fit's samples would take over 300 MB.
const MOST_NUMBERS: usize = 8_000_000;

/// Says that a problem's value is minus the sum of the squares of some residuals.
#[derive(Clone, Debug, PartialEq)]
pub struct SumOfSquares {
    pub residuals: usize,
    /// For each axis, the magnitude that its answer is likely to have, if that is known. It keeps the
    /// first steps short where the range is far too wide.
    pub sizes: Vec<Option<f64>>,
}

impl SumOfSquares {
    /// With finite bounds, and with the spreads that the sizes leave. `None` if they are too many.
    fn axes(&self, axes: &[Axis]) -> Option<Vec<Axis>> {
        let sizes = self.sizes.iter().copied().chain(std::iter::repeat(None));
        let sized = |(axis, size): (&Axis, _)| frame::sized(axis.bounded(), size);
        let dimension = axes.iter().filter(|axis| frame::is_ordered(axis)).count();
        (dimension <= MOST_AXES && dimension.saturating_mul(self.residuals) <= MOST_NUMBERS)
            .then(|| axes.iter().zip(sizes).map(sized).collect())
    }
}
