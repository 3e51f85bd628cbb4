//! A sum of squares, searched through a model of each of its residuals. It runs beside `auto`, which
//! sees only the sum and keeps the search global. docs/methods/least-squares.md describes the method.
//!
//! A constant with no other source is a bound on time, memory or rounding, or a guess. Moré and
//! Wild's 53 problems and ten common curves in badly scaled boxes guided the guesses.
//!
//! | Module | Job |
//! | --- | --- |
//! | `share` | The generator: how many points it plans, and when |
//! | `solver` | Where fits begin, and when they leave the slots to `auto` |
//! | `fit` | One trust-region search from a starting point until it stalls |
//! | `sample` | A result with its residuals |
//! | `frame` | The coordinates round a point |
//! | `surrogate` | The model of the residuals |
//! | `step` | Its best point within a radius |
//! | `probes` | Points that teach it its slopes |
//! | `jacobian` | Those slopes at an answer, and how well they are known |
//! | `errors` | The standard errors that follow from them |

mod errors;
mod fit;
mod frame;
mod jacobian;
mod probes;
mod sample;
mod share;
mod solver;
mod step;
mod surrogate;

pub use self::errors::{Covariance, Doubt, covariance};
pub(crate) use self::frame::{SIZE_SHARE, trust_region};
pub(crate) use self::share::LeastSquares;
use crate::problem::{Axis, SumOfSquares};

/// With more ordered axes a plan would take seconds.
const MOST_AXES: usize = 150;
/// With more axes × residuals, a fit's samples would take over 300 MB.
const MOST_NUMBERS: usize = 8_000_000;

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
