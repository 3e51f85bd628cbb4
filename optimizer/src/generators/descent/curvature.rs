//! Shapes the Gaussian after the model's Hessian, which is far quicker than steps are. Without constraints, any
//! descent does so while its model ranks well. So does a warm start after a bound or a constraint has moved,
//! which has data but no covariance for them, and a small descent without rounds, whose steps learn little.
//!
//! The constants were tuned on bbob in 10 variables, with bounds that were moved by 0.5 to 2.

use super::gaussian::{Contraction, Gaussian};
use super::model::Fit;
use super::space::Space;
use crate::math::linear::Columns;
use crate::math::statistics::{quantile, sorted};

/// A model with no more trust than this shapes nothing.
pub(super) const LEAST_TRUST: f64 = 0.3;
/// One with more than this always does. Tuned on bbob in 5 and 10 variables.
pub(super) const AMPLE_TRUST: f64 = 0.75;
/// Meanwhile the model is fitted on this share of its usual points, so that the old ones, which all
/// lie to one side, leave the fit sooner.
pub(super) const FIT_SHARE: f64 = 0.8;
/// A variance is divided by its curvature to this power. 1 would trust the model fully.
const POWER: f64 = 0.7;
/// The limits on a curvature, as multiples of the median. Flat directions are the least certain.
const FLATTEST: f64 = 0.25;
const STEEPEST: f64 = 1000.0;
/// After a round that the model does not lead.
pub(super) const CONTRACTION: Contraction = Contraction { pull: 0.3, kept_spread: 0.9 };

/// `fit` must have been made in the frame of this Gaussian. A diagonal one is left alone.
pub(super) fn follow(gaussian: &mut Gaussian, fit: &Fit, space: &Space) {
    if gaussian.correlation.is_none() || space.ordered.is_empty() {
        return;
    }
    let (curvatures, directions) = fit.curvature().eigen();
    let median = quantile(&sorted(curvatures.iter().map(|curvature| curvature.abs())), 0.5);
    let variance =
        |curvature: &f64| libm::pow((curvature.abs() / median).clamp(FLATTEST, STEEPEST), -POWER);
    let variances: Vec<f64> = curvatures.iter().map(variance).collect();
    if variances.iter().all(|variance| variance.is_normal()) {
        let before = gaussian.narrowing(space);
        gaussian.match_scatter(&directions, &variances, 0.0);
        // The Hessian says nothing about the size, so half of the change in it is taken back.
        gaussian.widen((before / gaussian.narrowing(space)).sqrt(), space);
    }
}
