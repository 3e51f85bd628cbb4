//! New points from old ones, with no model.

use libm::exp;

use crate::allowed::{Allowed, Repair};
use crate::math::linear::dot;
use crate::math::random::Random;
use crate::problem::{Axis, AxisKind};

/// The first spread as a share of an axis's range, unless the user gives one. It is wider than a
/// descent's, since the ends of a front lie far apart.
const FIRST_SPREAD: f64 = 0.4;
/// The distance between two draws that nothing else suggests, and that of another label.
const USUAL_DISTANCE: f64 = 0.3;

/// The centre of a restart's first draws, and their spread along each axis.
pub(crate) type Origin = (Vec<f64>, Vec<f64>);

pub(crate) struct Variation<'a> {
    axes: &'a [Axis],
    /// Those that are not fixed.
    free: Vec<usize>,
    repair: Repair<'a>,
}

impl<'a> Variation<'a> {
    pub fn new(allowed: &'a Allowed) -> Self {
        let axes = allowed.axes();
        Self {
            axes,
            free: (0..axes.len()).filter(|&index| !axes[index].is_fixed()).collect(),
            repair: Repair::diagonal(allowed, allowed.anchor(), |index| spread(&axes[index])),
        }
    }

    pub fn dimension(&self) -> usize {
        self.free.len()
    }

    /// The nearest point that may be proposed.
    pub fn admit(&self, mut point: Vec<f64>) -> Vec<f64> {
        point.iter_mut().zip(self.axes).for_each(|(x, axis)| *x = axis.nearest(*x));
        self.repair.admit(&mut point);
        point
    }

    pub fn first_guess(&self) -> Vec<f64> {
        self.admit(self.axes.iter().map(Axis::first_guess).collect())
    }

    /// A draw round the origin, or the first guess if there is none, with its spreads times `width`.
    pub fn scatter(&self, origin: Option<&Origin>, width: f64, random: &mut Random) -> Vec<f64> {
        let draw = |(index, axis): (usize, &Axis)| {
            if axis.is_fixed() {
                return axis.lower;
            }
            let given =
                origin.and_then(|(centre, spreads)| centre.get(index).zip(spreads.get(index)));
            let (middle, spread) = given
                .map_or_else(|| (axis.first_guess(), spread(axis)), |(&x, &spread)| (x, spread));
            let tries = if axis.kind == AxisKind::Choice { 0 } else { 8 };
            let mut near = (0..tries).map(|_| middle + width * spread * random.normal());
            let inside = near.find(|&x| (x - axis.nearest(x)).abs() <= 0.5 * axis.least_step());
            inside.unwrap_or_else(|| axis.at_share(random.uniform()))
        };
        self.admit(self.axes.iter().enumerate().map(draw).collect())
    }

    /// Somewhere else, with `width` times the first spreads. Along the axes that `roams` picks, it
    /// is anywhere in the inner 80% of the range, whatever the user has guessed.
    pub fn origin(&self, roams: impl Fn(usize) -> bool, width: f64, random: &mut Random) -> Origin {
        let near = self.scatter(None, 1.0, random);
        let along = |(index, axis): (usize, &Axis)| {
            if !roams(index) {
                return (near[index], width * spread(axis));
            }
            let wide = spread(&Axis { spread: None, ..*axis });
            (axis.at_share(0.1 + 0.8 * random.uniform()), width * wide)
        };
        self.axes.iter().enumerate().map(along).unzip()
    }

    /// A point near `parent`, at a scale that `mates` suggest. They must not be empty.
    pub fn child(&self, parent: &[f64], mates: &[&[f64]], random: &mut Random) -> Vec<f64> {
        let [one, other] = [(); 2].map(|()| mates[random.below(mates.len())]);
        let mut child = parent.to_vec();
        match random.uniform() {
            // The step of differential evolution, which follows the shape of the front.
            ..0.3 => self.shift(&mut child, [one, other], random.uniform(), random),
            // Between two points, or beyond the parent.
            ..0.45 => self.shift(&mut child, [one, parent], 1.5 * random.uniform() - 0.5, random),
            ..0.55 => {
                self.free.iter().filter(|_| random.uniform() < 0.5).for_each(|&i| child[i] = one[i])
            }
            ..0.8 => {
                let reach = if one == other { USUAL_DISTANCE } else { self.distance(one, other) };
                let length = reach * exp(-3.0 * random.uniform());
                for &index in self.free.iter().filter(|&&i| self.axes[i].kind != AxisKind::Choice) {
                    child[index] += length * self.axes[index].scale() * random.normal();
                }
            }
            _ => {}
        }
        child.iter_mut().zip(self.axes).for_each(|(x, axis)| *x = axis.nearest(*x));
        if child == parent {
            self.mutate(&mut child, random);
        }
        self.admit(child)
    }

    /// Adds a share of the difference between two points. A label is taken over by that chance.
    fn shift(&self, point: &mut [f64], [to, from]: [&[f64]; 2], share: f64, random: &mut Random) {
        for &index in &self.free {
            if self.axes[index].kind != AxisKind::Choice {
                point[index] += share * to[index] - share * from[index];
            } else if to[index] != from[index] && random.uniform() < share {
                point[index] = to[index];
            }
        }
    }

    /// Changes one axis or a few, by anything from a hundredth of its scale to half of it.
    fn mutate(&self, point: &mut [f64], random: &mut Random) {
        while let Some(&index) = self.free.get(random.below(self.free.len())) {
            let axis = &self.axes[index];
            let step = 0.5 * axis.scale() * exp(-4.0 * random.uniform()) * random.normal();
            point[index] = match axis.kind {
                AxisKind::Choice => axis.at_share(random.uniform()),
                _ => point[index] + step.abs().max(axis.least_step()).copysign(step),
            };
            if random.uniform() < 0.7 {
                break;
            }
        }
    }

    /// One Newton step along the continuous axes.
    pub fn towards_zero(&self, mut point: Vec<f64>, function: impl Fn(&[f64]) -> f64) -> Vec<f64> {
        const NUDGE: f64 = 1e-4;
        let (value, mut nudged) = (function(&point), point.clone());
        let mut slope = |(index, axis): (usize, &Axis)| {
            if axis.kind != AxisKind::Continuous || axis.is_fixed() {
                return 0.0;
            }
            nudged[index] += NUDGE * axis.scale();
            let slope = (function(&nudged) - value) / NUDGE;
            nudged[index] = point[index];
            // On a bound, it cannot move outwards.
            let bound = if slope * value > 0.0 { axis.lower } else { axis.upper };
            if point[index] == bound { 0.0 } else { slope }
        };
        let slopes = Vec::from_iter(self.axes.iter().enumerate().map(&mut slope));
        let length = Some(value / dot(&slopes, &slopes)).filter(|length| length.is_finite());
        for ((x, axis), slope) in point.iter_mut().zip(self.axes).zip(slopes) {
            *x -= length.unwrap_or(0.0) * slope * axis.scale();
        }
        self.admit(point)
    }

    /// The root mean square over the axes, each in its own scale.
    pub fn distance(&self, one: &[f64], other: &[f64]) -> f64 {
        let square = |&index: &usize| match self.axes[index].kind {
            AxisKind::Choice => {
                USUAL_DISTANCE * USUAL_DISTANCE * f64::from(one[index] != other[index])
            }
            _ => {
                let gap = (one[index] - other[index]) / self.axes[index].scale();
                gap * gap
            }
        };
        let sum: f64 = self.free.iter().map(square).sum();
        (sum.min(f64::MAX) / self.free.len().max(1) as f64).sqrt()
    }
}

pub(crate) fn spread(axis: &Axis) -> f64 {
    axis.spread.map_or(FIRST_SPREAD * (axis.width() + axis.least_step()), |_| axis.scale())
}
