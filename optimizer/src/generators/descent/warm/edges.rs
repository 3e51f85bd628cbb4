//! Notices a best point at the edge of all that was tried, with room beyond it. It was probably
//! held there by a bound that has moved, so the search must be wide again, however finely that spot
//! has been searched. The spreads were tuned on bbob in 10 variables.

use crate::generators::descent::{Gaussian, OrderedAxis, Point, Space};

/// A point is at the edge if less than this share of the history's extent lies beyond it.
const EDGE_SHARE: f64 = 0.05;
/// The spread at an edge, as a share of the first spread.
const SPREAD: f64 = 0.35;
/// How far the probes go beyond the edge, as shares of the first spread.
const PROBES: [f64; 3] = [0.8, 0.4, 0.2];

pub(super) struct Edges {
    /// For each ordered axis, half the untried room in first spreads, from −1 (below) to 1 (above).
    /// Zero where the point is not at an edge.
    rooms: Vec<f64>,
    /// The axes on which all points agree: they were fixed.
    untried: Vec<bool>,
}

impl Edges {
    /// `extents` has the least and the greatest coordinate of the history on the problem's axes.
    pub fn at(point: &Point, space: &Space, extents: &[[f64; 2]]) -> Option<Self> {
        let room = |(axis, &x): (&OrderedAxis, &f64)| room(axis, x, extents[axis.index]);
        let rooms: Vec<f64> = space.ordered.iter().zip(&point.coordinates).map(room).collect();
        let untried = space.ordered.iter().map(|axis| extents[axis.index]).map(|[a, b]| a == b);
        rooms.iter().any(|&room| room != 0.0).then(|| Self { rooms, untried: untried.collect() })
    }

    /// Scales the first spreads. All axes get as much, because the optimum moves along them too.
    pub fn scale(&self, gaussian: &mut Gaussian, space: &Space) {
        let share = self.rooms.iter().fold(0.0, |most: f64, room| most.max(room.abs())).min(SPREAD);
        for (spread, &untried) in gaussian.spreads.iter_mut().zip(&self.untried) {
            *spread *= if untried { 1.0 } else { share };
        }
        gaussian.confine(space);
    }

    /// Points on a line out over all the edges at once.
    pub fn probes(&self, from: &Point, space: &Space) -> [Point; 3] {
        PROBES.map(|share| {
            let mut point = from.clone();
            for ((x, axis), room) in
                point.coordinates.iter_mut().zip(&space.ordered).zip(&self.rooms)
            {
                *x = axis.nearest(*x + share * room * axis.first_spread);
            }
            point
        })
    }
}

fn room(axis: &OrderedAxis, x: f64, extent: [f64; 2]) -> f64 {
    let [least, most] = extent.map(|x| x / axis.unit);
    let edge = EDGE_SHARE * (most - least);
    // Random points leave a gap at a bound too, but hardly one of twice the edge.
    let open = |tried: f64, room: f64| if tried <= edge && room > 2.0 * edge { room } else { 0.0 };
    let (below, above) = (open(x - least, least - axis.lower), open(most - x, axis.upper - most));
    (0.5 * if below > above { -below } else { above } / axis.first_spread).clamp(-1.0, 1.0)
}
