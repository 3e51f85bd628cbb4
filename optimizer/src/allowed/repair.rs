//! Turns a draw into an allowed point near it.

use std::cell::OnceCell;

use super::projection::Projection;
use super::{Allowed, Metric, neighbours};
use crate::math::linear::Matrix;
use crate::problem::AxisKind;

/// A draw that cannot be repaired is tried again so often, each time half as far from the anchor.
const RETREATS: usize = 8;

/// Repairs the draws of one distribution.
pub(crate) struct Repair<'a> {
    allowed: &'a Allowed<'a>,
    metric: Metric,
    centre: Vec<f64>,
    slopes: OnceCell<Option<Matrix>>,
}

impl<'a> Repair<'a> {
    pub fn new(allowed: &'a Allowed, metric: Metric, centre: &[f64]) -> Self {
        Self { allowed, metric, centre: centre.to_vec(), slopes: OnceCell::new() }
    }

    /// For independent axes, each with the spread that its index is given.
    pub fn diagonal(allowed: &'a Allowed, centre: &[f64], spread: impl Fn(usize) -> f64) -> Self {
        Self::new(allowed, Metric::diagonal(allowed.axes(), spread), centre)
    }

    /// Those at the distribution's centre, which every repair tries first. They cost a call of the
    /// screen for each axis, and many rounds need no repair.
    pub(super) fn slopes(&self) -> Option<&Matrix> {
        let Self { allowed, metric, centre, slopes } = self;
        let measure =
            || allowed.has_constraints().then(|| allowed.tangents(centre, &metric.indices).1);
        slopes.get_or_init(measure).as_ref()
    }

    /// Makes a point within the bounds a settled and allowed one. Returns whether it broke a
    /// constraint.
    #[inline]
    pub fn admit(&self, point: &mut [f64]) -> bool {
        self.allowed.settle(point);
        let broken = !self.allowed.allows(point);
        if broken {
            self.mend_or_retreat(point);
        }
        broken
    }

    fn mend_or_retreat(&self, point: &mut [f64]) {
        let Allowed { anchor, axes, .. } = self.allowed;
        let mut target = point.to_vec();
        for _ in 0..=RETREATS {
            if self.mend(point) {
                return;
            }
            for (i, axis) in axes.iter().enumerate() {
                let halfway = target[i].midpoint(anchor[i]);
                target[i] = if axis.kind == AxisKind::Choice { anchor[i] } else { halfway };
                point[i] = axis.nearest(target[i]);
            }
        }
        point.copy_from_slice(anchor);
    }

    /// Leaves a settled point with as little violation as it can. Returns whether that is none.
    pub(super) fn mend(&self, point: &mut [f64]) -> bool {
        let (allowed, metric) = (self.allowed, &self.metric);
        let drawn = point.to_vec();
        Projection { allowed, metric, spreads: &metric.spreads }.run(point, self.slopes());
        let projected = point.to_vec();
        allowed.settle(point);
        if allowed.allows(point) {
            return true;
        }

        // Rounding has spoilt the projection, or slopes are no guide. Discrete axes are held while
        // the others adjust, before and after they have tried their neighbours.
        let is_discrete = self.discrete_axes(&projected);
        let discrete: Vec<usize> = (0..point.len()).filter(|&i| is_discrete[i]).collect();
        let free =
            |(&index, &spread): (&usize, &f64)| if is_discrete[index] { 0.0 } else { spread };
        let spreads: Vec<f64> = metric.indices.iter().zip(&metric.spreads).map(free).collect();
        let adjust = |point: &mut [f64]| {
            if spreads.iter().any(|&spread| spread > 0.0) {
                Projection { allowed, metric, spreads: &spreads }.run(point, None);
            }
            allowed.settle(point);
            allowed.allows(point)
        };
        !discrete.is_empty()
            && (adjust(point) || {
                neighbours::improve(allowed, metric, &discrete, &drawn, point);
                adjust(point)
            })
    }

    /// The axes of whole numbers, and those that the screen has on a grid. A grid shows when it
    /// moves a coordinate that has been nudged by an irrational share of the way to the middle.
    fn discrete_axes(&self, point: &[f64]) -> Vec<bool> {
        let axes = &self.allowed.axes;
        let nudge = |(x, axis): (&f64, &crate::Axis)| {
            let inside = axis.lower + std::f64::consts::FRAC_1_PI * axis.width();
            axis.nearest(x + (inside - x) * std::f64::consts::LN_2 / 1000.0)
        };
        let nudged: Vec<f64> = point.iter().zip(axes).map(nudge).collect();
        let mut settled = nudged.clone();
        self.allowed.settle(&mut settled);
        let is_discrete = |i: usize| {
            !axes[i].is_fixed() && (axes[i].kind != AxisKind::Continuous || settled[i] != nudged[i])
        };
        (0..axes.len()).map(is_discrete).collect()
    }
}
