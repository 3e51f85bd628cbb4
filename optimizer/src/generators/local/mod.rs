//! The local step: a trust-region search on a model of the goal, or of each residual of a sum of
//! squares, and of each element of each constraint. It runs beside the descent, which keeps the
//! search global. docs/methods/local-step.md describes the method.
//!
//! A constant with no other source is a bound on time, memory or rounding, or a guess. Moré and
//! Wild's 53 problems and ten common curves in badly scaled boxes guided the guesses. *Tuned* means
//! on the tuning half of `bench/design`.
//!
//! | Module | Job |
//! | --- | --- |
//! | `share` | The generator: how many points it plans, and when |
//! | `solver` | Where fits begin, and when they leave the slots to `auto` |
//! | `fit` | One trust-region search from a starting point until it stalls |
//! | `sample` | A result with its residuals and elements |
//! | `completion` | What it lacks in other cases or at other levels |
//! | `frame` | The coordinates round a point |
//! | `surrogate` | The model |
//! | `curvature` | What it takes over from the last model |
//! | `outputs` | Which numbers it models, and on what scale |
//! | `merit` | The one number by which a fit compares points |
//! | `step` | Its best point within a radius |
//! | `probes` | Points that teach it its slopes |
//! | `jacobian` | Those slopes at an answer, and how well they are known |
//! | `errors` | The standard errors that follow from them |

mod completion;
mod curvature;
mod errors;
mod fit;
mod frame;
mod jacobian;
mod merit;
mod outputs;
mod probes;
mod sample;
mod share;
mod solver;
mod step;
mod surrogate;

pub(crate) use self::errors::tangents;
pub use self::errors::{Covariance, Doubt, covariance};
pub(crate) use self::frame::{SIZE_SHARE, is_ordered, trust_region};
pub(crate) use self::share::Local;
use crate::problem::{Axis, SumOfSquares};

/// With more ordered axes a plan would take seconds.
const MOST_AXES: usize = 150;
/// With more axes × residuals, a fit's samples would take over 300 MB.
pub(crate) const MOST_NUMBERS: usize = 8_000_000;

/// With finite bounds, and with the spreads that the sizes leave. `None` if they are too many.
pub(crate) fn axes(axes: &[Axis], squares: Option<&SumOfSquares>) -> Option<Vec<Axis>> {
    let sizes = squares.into_iter().flat_map(|squares| squares.sizes.iter().copied());
    let sized = |(axis, size): (&Axis, _)| frame::sized(axis.bounded(), size);
    let dimension = axes.iter().filter(|axis| frame::is_ordered(axis)).count();
    let residuals = squares.map_or(0, |squares| squares.residuals);
    (dimension <= MOST_AXES && dimension.saturating_mul(residuals) <= MOST_NUMBERS)
        .then(|| axes.iter().zip(sizes.chain(std::iter::repeat(None))).map(sized).collect())
}
