//! The coordinates round a point. A *site* is an offset from it, in a unit for each axis that moves.

use libm::{exp, log};

use crate::math::linear::norm;
use crate::problem::{Axis, AxisKind, Marginal};

/// The unit at radius 1 is the axis's spread, but no more than this share of its range.
const WIDEST_UNIT: f64 = 0.05;
/// On a logarithmic scale, no more of a range counts. A tiny lower bound may only mean "above zero".
const WIDEST_RATIO: f64 = 1000.0;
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
    /// For each axis, whether a site has its logarithm. Its unit is then that at the centre. Empty
    /// if none has.
    logarithms: Vec<bool>,
}

/// Whether an output has a slope along this axis.
pub(crate) fn is_ordered(axis: &Axis) -> bool {
    !axis.is_fixed() && axis.kind != AxisKind::Choice
}

pub(super) fn has_labels(axis: &Axis) -> bool {
    !axis.is_fixed() && axis.kind == AxisKind::Choice
}

/// Whether it may be a *magnitude*, such as a length or a weight, whose ratios matter more than its
/// differences.
pub(super) fn is_positive(axis: &Axis) -> bool {
    let is_range = axis.kind == AxisKind::Continuous && !axis.is_fixed();
    is_range && axis.lower > 0.0 && (axis.upper / axis.lower).is_finite()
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

    /// The same, with these [positive](is_positive) axes on a logarithmic scale.
    pub fn relative(mut self, magnitudes: &[bool]) -> Self {
        for (&index, reach) in self.indices.iter().zip(&mut self.units) {
            let axis = &self.axes[index];
            if magnitudes[index] {
                let widest = WIDEST_UNIT * log((axis.upper / axis.lower).min(WIDEST_RATIO));
                let share =
                    axis.spread.map_or(widest, |spread| widest.min(spread / axis.first_guess()));
                *reach *= share * self.centre[index] / unit(axis);
            }
        }
        Self { logarithms: magnitudes.to_vec(), ..self }
    }

    fn has_logarithm(&self, index: usize) -> bool {
        self.logarithms.get(index) == Some(&true)
    }

    /// How far a coordinate is from the centre's, in a scale that has its own unit there.
    fn offset(&self, index: usize, x: f64) -> f64 {
        let centre = self.centre[index];
        if self.has_logarithm(index) { centre * log(x / centre) } else { x - centre }
    }

    /// How fast each coordinate of a point changes with its site.
    pub fn rates(&self, point: &[f64]) -> Vec<f64> {
        let rate = |(&index, unit): (&usize, &f64)| match self.has_logarithm(index) {
            true => unit * point[index] / self.centre[index],
            false => *unit,
        };
        self.indices.iter().zip(&self.units).map(rate).collect()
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
        Self { axes, centre, indices, units, logarithms: Vec::new() }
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
                Some((_, unit)) => site.push(self.offset(index, *x) / unit),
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
            let (x, way) = (point[index], unit * offset);
            let moved = if self.has_logarithm(index) { x * exp(way / x) } else { x + way };
            point[index] = self.axes[index].nearest(moved);
        }
        point
    }

    /// The least and the greatest offset on each axis that moves.
    pub fn bounds(&self) -> Vec<[f64; 2]> {
        let bounds = |(&index, unit): (&usize, &f64)| {
            let axis = &self.axes[index];
            [axis.lower, axis.upper].map(|bound| self.offset(index, bound) / unit)
        };
        self.indices.iter().zip(&self.units).map(bounds).collect()
    }
}
