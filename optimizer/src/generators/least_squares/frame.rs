//! The coordinates round a point. A *site* is an offset from it, in a unit for each axis that moves.

use crate::math::linear::norm;
use crate::problem::{Axis, AxisKind, Marginal};

/// The unit at radius 1 is the axis's spread, but no more than this share of its range.
const WIDEST_UNIT: f64 = 0.05;
/// Nor is it more than this share of the axis's size, which shortens it by no more than the second factor.
pub(crate) const SIZE_SHARE: f64 = 0.5;
const LEAST_BY_SIZE: f64 = 1e-3;
/// On an axis of whole numbers it is at least so many steps.
const LEAST_STEPS: f64 = 2.0;
/// Such an axis is held once its unit is less than this share of a step.
const HELD_BELOW: f64 = 0.7;

pub(super) struct Frame<'a> {
    pub axes: &'a [Axis],
    pub centre: &'a [f64],
    /// The axes that move, and the unit of each.
    pub indices: Vec<usize>,
    pub units: Vec<f64>,
}

/// Whether a residual has a slope along this axis.
pub(super) fn is_ordered(axis: &Axis) -> bool {
    !axis.is_fixed() && axis.kind != AxisKind::Choice
}

pub(super) fn unit(axis: &Axis) -> f64 {
    axis.scale().min(WIDEST_UNIT * axis.width()).max(LEAST_STEPS * axis.least_step())
}

/// A fit's centre and reach along each axis.
pub(crate) fn trust_region(axes: &[Axis], centre: &[f64], radius: f64) -> Vec<Marginal> {
    let marginal = |(axis, &mean): (&Axis, &f64)| {
        let spread = if is_ordered(axis) { radius * unit(axis) } else { 0.0 };
        Marginal { mean, spread: spread.min(axis.width()) }
    };
    axes.iter().zip(centre).map(marginal).collect()
}

/// The same axis, with the spread that gives it the unit for this size.
pub(super) fn sized(axis: Axis, size: Option<f64>) -> Axis {
    let (widest, size) = (unit(&axis), size.filter(|size| size.is_normal()));
    let spread = size.map(|size| (SIZE_SHARE * size.abs()).max(LEAST_BY_SIZE * widest).min(widest));
    Axis { spread: spread.or(axis.spread), ..axis }
}

impl<'a> Frame<'a> {
    /// `radius` gives that of each axis. Whole numbers are held where it does not reach their neighbours.
    pub fn new(axes: &'a [Axis], centre: &'a [f64], radius: impl Fn(usize) -> f64) -> Self {
        Self::of(axes, centre, |index, axis| {
            Some(radius(index) * unit(axis))
                .filter(|reach| *reach >= HELD_BELOW * axis.least_step())
        })
    }

    /// Here they always move, by at least two steps.
    pub fn with_all(axes: &'a [Axis], centre: &'a [f64], radius: f64) -> Self {
        Self::of(axes, centre, |_, axis| {
            Some((radius * unit(axis)).max(LEAST_STEPS * axis.least_step()))
        })
    }

    fn of(axes: &'a [Axis], centre: &'a [f64], unit: impl Fn(usize, &Axis) -> Option<f64>) -> Self {
        let ordered = axes.iter().enumerate().filter(|(_, axis)| is_ordered(axis));
        let (indices, units) = ordered.filter_map(|(i, axis)| Some((i, unit(i, axis)?))).unzip();
        Self { axes, centre, indices, units }
    }

    pub fn dimension(&self) -> usize {
        self.indices.len()
    }

    /// `None` if the point differs on an axis that does not move.
    pub fn site(&self, point: &[f64]) -> Option<Vec<f64>> {
        let mut moving = self.indices.iter().zip(&self.units).peekable();
        let mut site = Vec::with_capacity(self.indices.len());
        for (index, (x, centre)) in point.iter().zip(self.centre).enumerate() {
            match moving.next_if(|(next, _)| **next == index) {
                Some((_, unit)) => site.push((x - centre) / unit),
                None if x == centre => {}
                None => return None,
            }
        }
        Some(site).filter(|site| norm(site).is_finite())
    }

    /// Infinite if there is no site.
    pub fn distance(&self, point: &[f64]) -> f64 {
        self.site(point).map_or(f64::INFINITY, |site| norm(&site))
    }

    /// The nearest point that the axes have.
    pub fn point(&self, site: &[f64]) -> Vec<f64> {
        let mut point = self.centre.to_vec();
        for ((&index, unit), offset) in self.indices.iter().zip(&self.units).zip(site) {
            point[index] = self.axes[index].nearest(point[index] + unit * offset);
        }
        point
    }

    /// The least and the greatest offset on each axis that moves.
    pub fn bounds(&self) -> Vec<[f64; 2]> {
        let bounds = |(&index, unit): (&usize, &f64)| {
            let axis = &self.axes[index];
            [axis.lower, axis.upper].map(|bound| (bound - self.centre[index]) / unit)
        };
        self.indices.iter().zip(&self.units).map(bounds).collect()
    }
}
