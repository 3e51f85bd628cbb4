//! The caller's screen, in the coordinates that `auto` searches.
//!
//! A draw that breaks a constraint on inputs is evaluated at the nearest allowed point, but the
//! Gaussian learns from the draw itself: it would collapse onto the boundary otherwise. A penalty
//! on the rank of the distance between the two keeps the mean near the allowed points. This follows
//! ARCH, the adaptive ranking-based constraint handling of Sakamoto and Akimoto.

use super::distribution::{Distribution, Draw};
use super::space::{OrderedAxis, Point, Space};
use crate::allowed::{Allowed, Metric, Repair};
use crate::math::linear::dot;
use crate::math::statistics::Ranks;

/// The weight of the distance's rank beside the value's is the squared distance of the mean from
/// the allowed points, within these limits. With less, the mean can rest beside a thin
/// band, and all draws are then repaired onto its nearer face.
const LEAST_WEIGHT: f64 = 0.5;
const MOST_WEIGHT: f64 = 10.0;

/// Screens the draws of one distribution.
pub(super) struct Repairer<'a> {
    pub space: &'a Space,
    pub allowed: &'a Allowed<'a>,
    pub distribution: &'a Distribution,
    repair: Repair<'a>,
    /// The spread of each coordinate. Near a bound it is less than that of the position.
    spreads: Vec<f64>,
}

impl<'a> Repairer<'a> {
    pub fn new(space: &'a Space, allowed: &'a Allowed, distribution: &'a Distribution) -> Self {
        let gaussian = &distribution.gaussian;
        let spread = |(i, axis): (usize, &OrderedAxis)| {
            let (mean, spread) = (gaussian.mean[i], gaussian.spreads[i]);
            let reach = |sign: f64| (axis.settle(mean + sign * spread) - axis.settle(mean)).abs();
            let reach = reach(1.0).max(reach(-1.0));
            if axis.integer || reach == 0.0 { spread } else { reach }
        };
        let spreads: Vec<f64> = space.ordered.iter().enumerate().map(spread).collect();
        let metric = Metric::new(
            space.indices(),
            space.ordered.iter().zip(&spreads).map(|(axis, spread)| spread * axis.unit).collect(),
            gaussian.correlation.as_ref().filter(|_| allowed.has_constraints()),
        );
        let repair = Repair::new(allowed, metric, &space.decode(&distribution.centre(space)));
        Self { space, allowed, distribution, repair, spreads }
    }

    pub fn is_known(&self, point: &Point) -> bool {
        self.allowed.is_known(&self.space.decode(point))
    }

    /// Settles and repairs a point. Returns the squared distance of the repair, in spreads.
    pub fn admit(&self, point: &mut Point) -> f64 {
        let drawn = self.space.decode(point);
        let mut row = drawn.clone();
        let repaired = self.repair.admit(&mut row);
        if row == drawn {
            return 0.0;
        }
        let drawn = std::mem::replace(point, self.space.encode(&row));
        if !repaired {
            return 0.0;
        }
        let offset = |i: usize| (point.coordinates[i] - drawn.coordinates[i]) / self.spreads[i];
        let offsets: Vec<f64> = (0..self.spreads.len()).map(offset).collect();
        let white = self.distribution.gaussian.whiten(&offsets);
        let relabelled = point.labels.iter().zip(&drawn.labels).filter(|(a, b)| a != b).count();
        dot(&white, &white).min(f64::MAX) + relabelled as f64
    }

    pub fn admit_all(&self, draws: &mut [Draw]) {
        for draw in draws {
            // One that has been admitted before keeps its distance.
            draw.repair += self.admit(&mut draw.point);
        }
    }

    /// The allowed point nearest to the centre, and its squared distance.
    pub fn centre(&self) -> (Point, f64) {
        let mut centre = self.distribution.centre(self.space);
        let distance = if self.allowed.has_constraints() { self.admit(&mut centre) } else { 0.0 };
        (centre, distance)
    }
}

/// The ranks by merit, with the penalty for repairs. Failures stay last. `centre_repair` is the
/// distance from [`Repairer::centre`].
pub(super) fn rank(merits: &[f64], draws: &[Draw], centre_repair: f64) -> Ranks {
    let by_merit = Ranks::new(merits);
    if draws.iter().all(|draw| draw.repair == 0.0) {
        return by_merit;
    }
    let by_repair = Ranks::new(&draws.iter().map(|draw| draw.repair).collect::<Vec<_>>());
    let weight = centre_repair.clamp(LEAST_WEIGHT, MOST_WEIGHT);
    let total = |i: usize| match merits[i] {
        f64::INFINITY => f64::INFINITY,
        _ => by_merit.place(i) + weight * by_repair.place(i),
    };
    Ranks::new(&(0..draws.len()).map(total).collect::<Vec<_>>())
}
