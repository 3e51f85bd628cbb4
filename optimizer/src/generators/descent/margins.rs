//! Lets a narrow valley lead away from a bound.
//!
//! Within an axis's margin, positions settle along a parabola. That bends a straight valley, and if
//! the valley is narrow, the Gaussian cannot follow it: it settles on a bound that does not bind.
//! So the margin shrinks with the search, and the straight part is never many spreads away.
//!
//! The constants were tuned on instances 21 to 44 of bbob, in 10 variables.

use super::gaussian::Gaussian;
use super::space::Space;

/// A valley is narrow if the other axes fix one to within this share of its spread.
const NARROW: f64 = 0.3;
/// The parabola is made to end so many spreads from the mean.
const REACH: f64 = 0.5;
/// That is not worth doing unless it takes the spread below this share.
const MOST_KEPT: f64 = 0.8;
/// This share of the first margin stays, so that an optimum on the bound is still a smooth one.
const LEAST_MARGIN: f64 = 1e-5;
/// A margin grows again when the spread is so many times as wide.
const OUTGROWN: f64 = 8.0;

/// Draws within the new margin settle just as they did before.
pub(super) fn fit(gaussian: &mut Gaussian, space: &mut Space) {
    let is_narrow =
        gaussian.correlation.as_ref().is_some_and(|factor| factor.smallest_pivot() < NARROW);
    let axes = space.ordered.iter_mut().zip(&mut gaussian.mean).zip(&mut gaussian.spreads);
    for ((axis, mean), spread) in axes.filter(|((axis, _), _)| !axis.integer) {
        let (margin, first) = (axis.margin, axis.first_margin());
        let depth = (*mean - axis.lower).min(axis.upper - *mean) + margin;
        let kept = (depth + REACH * *spread) / (2.0 * margin);
        if is_narrow && kept < MOST_KEPT && margin * kept * kept > LEAST_MARGIN * first {
            *mean = axis.change_margin(margin * kept * kept, *mean);
            *spread *= kept;
        } else if margin < first && *spread > OUTGROWN * margin {
            *mean = axis.change_margin((2.0 * margin).min(first), *mean);
        }
    }
}

pub(super) fn reset(gaussian: &mut Gaussian, space: &mut Space) {
    for (axis, mean) in space.ordered.iter_mut().zip(&mut gaussian.mean) {
        *mean = axis.change_margin(axis.first_margin(), *mean);
    }
}
