//! Between the distribution's coordinates u and a candidate x = start + spread · u.
//!
//! A sample that leaves the box is folded back in, as between two mirrors, and the update sees the
//! unfolded one. That is the unchanged algorithm on H ∘ fold, which has the same optimum as H.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use super::family::FARTHEST_MEAN;
use crate::problem::{Axis, AxisKind, Marginal};

/// The default spread, as a share of the axis's width.
const FIRST_SPREAD: f64 = 0.25;
/// How far σ may grow, as a share of the width. Beyond it the folded distribution is so flat that
/// its mean hardly matters, and nothing would bring σ back down.
const WIDEST_SHARE: f64 = 0.3;
/// The limits on σ in u. The lower one is below the resolution of x and far above underflow.
const NARROWEST: f64 = 1e-20;
const WIDEST: f64 = 1e20;
/// The least σ of a whole-numbered axis, at which about one draw in 80 still tries a neighbour.
const NARROWEST_DISCRETE: f64 = 0.2;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Space {
    /// The axes that the distribution has, and where each is among the problem's.
    axes: Vec<ScaledAxis>,
    indices: Vec<usize>,
    /// A candidate that has the values of the fixed axes.
    template: Vec<f64>,
    pub has_start: bool,
}

/// Formats 1 and 2 are read with these keys.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct ScaledAxis {
    start: f64,
    spread: f64,
    lower: f64,
    upper: f64,
    discrete: bool,
}

impl Space {
    pub fn new(axes: &[Axis]) -> Self {
        let mut indices: Vec<usize> = (0..axes.len()).filter(|&i| !axes[i].is_fixed()).collect();
        // A distribution needs an axis, even if all are fixed.
        if indices.is_empty() {
            indices.push(0);
        }
        Self {
            axes: indices.iter().map(|&index| ScaledAxis::new(&axes[index])).collect(),
            indices,
            template: axes.iter().map(Axis::first_guess).collect(),
            has_start: axes.iter().any(|axis| axis.start.is_some()),
        }
    }

    pub fn variables(&self) -> usize {
        self.axes.len()
    }

    /// Turns rows of u into candidates.
    pub fn decode(&self, points: &mut Vec<f64>) {
        for point in points.chunks_exact_mut(self.axes.len()) {
            for (coordinate, axis) in point.iter_mut().zip(&self.axes) {
                *coordinate = axis.decode(*coordinate);
            }
        }
        if self.axes.len() < self.template.len() {
            let mut rows = self.template.repeat(points.len() / self.axes.len());
            let pairs =
                rows.chunks_exact_mut(self.template.len()).zip(points.chunks(self.axes.len()));
            for (row, point) in pairs {
                self.indices.iter().zip(point).for_each(|(&index, &x)| row[index] = x);
            }
            *points = rows;
        }
    }

    /// The u of a candidate.
    pub fn encode(&self, candidate: &[f64]) -> Vec<f64> {
        let encode = |(&index, axis): (&usize, &ScaledAxis)| match (candidate[index] - axis.start)
            / axis.spread
        {
            coordinate if coordinate.is_nan() => 0.0,
            coordinate => coordinate.clamp(-FARTHEST_MEAN, FARTHEST_MEAN),
        };
        self.indices.iter().zip(&self.axes).map(encode).collect()
    }

    /// Folds one u into the box, and says whether it was outside.
    pub fn fold(&self, point: &mut [f64]) -> bool {
        let mut moved = false;
        for (coordinate, axis) in point.iter_mut().zip(&self.axes) {
            let unfolded = axis.start + axis.spread * *coordinate;
            let folded = axis.fold(unfolded);
            if folded != unfolded {
                *coordinate = (folded - axis.start) / axis.spread;
                moved = true;
            }
        }
        moved
    }

    pub fn decode_marginals(&self, marginals: &[Marginal]) -> Vec<Marginal> {
        let mut all: Vec<_> =
            self.template.iter().map(|&mean| Marginal { mean, spread: 0.0 }).collect();
        for (&index, (&marginal, axis)) in self.indices.iter().zip(marginals.iter().zip(&self.axes))
        {
            all[index] = axis.decode_marginal(marginal);
        }
        all
    }

    /// The inverse of [`Self::decode_marginals`], with each σ within its limits.
    pub fn encode_marginals(&self, marginals: &[Marginal]) -> Vec<Marginal> {
        let means = self.encode(&Vec::from_iter(marginals.iter().map(|marginal| marginal.mean)));
        let encode = |((&index, axis), mean): ((&usize, &ScaledAxis), f64)| {
            let (spread, limits) = (marginals[index].spread / axis.spread, axis.spread_limits());
            Marginal { mean, spread: spread.max(*limits.start()).min(*limits.end()) }
        };
        self.indices.iter().zip(&self.axes).zip(means).map(encode).collect()
    }

    /// The σ that each axis may have, in u.
    pub fn spread_limits(&self) -> Vec<RangeInclusive<f64>> {
        self.axes.iter().map(ScaledAxis::spread_limits).collect()
    }
}

impl ScaledAxis {
    fn new(axis: &Axis) -> Self {
        let mut scaled = Self {
            start: axis.start.unwrap_or(axis.lower.midpoint(axis.upper)),
            spread: 0.0,
            lower: axis.lower,
            upper: axis.upper,
            discrete: axis.kind != AxisKind::Continuous,
        };
        let half_width = scaled.half_width();
        let spread = axis.spread.unwrap_or(2.0 * FIRST_SPREAD * half_width);
        let narrowest = if scaled.discrete { NARROWEST_DISCRETE } else { 0.0 };
        scaled.spread = spread.min(half_width).max(narrowest);
        scaled
    }

    /// Whole numbers have half a unit of room at each end, so that the ends are as likely as the rest.
    fn mirrors(&self) -> (f64, f64) {
        let room = if self.discrete { 0.5 } else { 0.0 };
        (self.lower - room, self.upper + room)
    }

    fn half_width(&self) -> f64 {
        let (low, high) = self.mirrors();
        high / 2.0 - low / 2.0
    }

    fn spread_limits(&self) -> RangeInclusive<f64> {
        let narrowest = if self.discrete { NARROWEST_DISCRETE / self.spread } else { 0.0 };
        // The first spread is always allowed. An axis of no width gives 0/0, which `max` passes over.
        let widest = (2.0 * WIDEST_SHARE * self.half_width() / self.spread).max(1.0);
        narrowest.max(NARROWEST)..=widest.min(WIDEST)
    }

    #[inline]
    pub fn decode(&self, coordinate: f64) -> f64 {
        let unfolded = self.start + self.spread * coordinate;
        if self.discrete {
            // Adding zero turns −0 into 0.
            self.fold(unfolded).round().clamp(self.lower, self.upper) + 0.0
        } else if self.lower < unfolded && unfolded < self.upper {
            unfolded
        } else {
            self.fold(unfolded)
        }
    }

    pub fn decode_marginal(&self, Marginal { mean, spread }: Marginal) -> Marginal {
        Marginal {
            mean: self.fold(self.start + self.spread * mean).clamp(self.lower, self.upper),
            spread: (self.spread * spread).min(f64::MAX),
        }
    }

    pub fn has_bounds_of(&self, axis: &Axis) -> bool {
        (self.lower, self.upper) == (axis.lower, axis.upper)
    }

    fn fold(&self, unfolded: f64) -> f64 {
        let (low, high) = self.mirrors();
        let width = high - low;
        let reflect = |excess: f64| {
            let excess = if excess <= width { excess } else { excess % (2.0 * width) };
            if excess <= width { excess } else { 2.0 * width - excess }
        };
        let folded = if unfolded < low {
            low + reflect(low - unfolded)
        } else if unfolded > high {
            high - reflect(unfolded - high)
        } else {
            unfolded
        };
        // Only an axis of no width, or one at the edge of the floats, gives no number.
        if folded.is_finite() { folded.clamp(low, high) } else { self.start }
    }
}
