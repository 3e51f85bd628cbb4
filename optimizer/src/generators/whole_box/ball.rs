//! The points round the best, with distances in which an axis counts as much as it matters.

use crate::math::random::Random;
use crate::problem::{Axis, AxisKind};

/// Another label is this share of an axis's range away. No move along an axis has a greater spread.
pub(super) const USUAL_DISTANCE: f64 = 0.3;

pub(super) struct Ball<'a> {
    pub axes: &'a [Axis],
    pub centre: &'a [f64],
    pub units: Vec<f64>,
    pub radius: f64,
}

impl Ball<'_> {
    pub fn distance(&self, point: &[f64]) -> f64 {
        let square = |(i, axis): (usize, &Axis)| {
            let gap = match axis.kind {
                _ if point[i] == self.centre[i] || axis.is_fixed() => return 0.0,
                AxisKind::Choice => USUAL_DISTANCE * axis.scale(),
                _ => point[i] - self.centre[i],
            };
            (gap / self.units[i]) * (gap / self.units[i])
        };
        self.axes.iter().enumerate().map(square).sum::<f64>().min(f64::MAX).sqrt()
    }

    /// Moves a point by chance: this share of the ordered axes with this spread, and half a label.
    pub fn shake(&self, point: &mut [f64], spread: f64, share: f64, random: &mut Random) {
        let free = self.axes.iter().filter(|axis| !axis.is_fixed()).count();
        let all = point.iter_mut().zip(self.axes).zip(&self.units);
        for ((x, axis), unit) in all.filter(|((_, axis), _)| !axis.is_fixed()) {
            if axis.kind != AxisKind::Choice && random.uniform() < share {
                *x += (spread * unit).min(USUAL_DISTANCE * axis.scale()) * random.normal();
            } else if axis.kind == AxisKind::Choice && random.below(2 * free) == 0 {
                *x = axis.at_share(random.uniform());
            }
        }
    }

    /// Brings a point within the bounds, and then along its ordered axes within the radius.
    pub fn confine(&self, point: &mut [f64]) {
        point.iter_mut().zip(self.axes).for_each(|(x, axis)| *x = axis.nearest(*x));
        let share = self.radius / self.distance(point);
        for ((x, axis), centre) in point.iter_mut().zip(self.axes).zip(self.centre) {
            if share < 1.0 && axis.kind != AxisKind::Choice {
                *x = centre + share * (*x - centre);
            }
        }
    }
}
