//! Fits a new distribution into the points that the screen allows, which costs no simulation.
//! Without it, every draw of a search much wider than those points would land on their surface.

use super::distribution::Distribution;
use super::repairer::Repairer;
use super::space::Space;
use crate::allowed::Allowed;
use crate::math::linear::{Columns, Matrix};
use crate::math::random::Random;

/// A distribution with this share of allowed draws is left alone.
const AMPLE_SHARE: f64 = 0.25;
/// On a curved surface no Gaussian reaches that share, and more passes would only narrow it.
const PASSES: usize = 2;
/// Enough draws to estimate a covariance: so many, and so many more for each correlated axis.
const LEAST_DRAWS: usize = 60;
const DRAWS_PER_AXIS: usize = 10;
/// An axis along which the repaired draws do not differ keeps this share of its spread.
const LEAST_SHARE: f64 = 1e-4;

pub(super) fn fit(
    distribution: &mut Distribution,
    space: &Space,
    allowed: &Allowed,
    random: &mut Random,
) {
    if !allowed.has_constraints() {
        return;
    }
    let (centre, distance) = Repairer::new(space, allowed, distribution).centre();
    if distance > 0.0 {
        distribution.centre_on(&centre, space);
    }
    let size = space.ordered.len();
    let correlated = distribution.gaussian.correlation.is_some();
    let count = LEAST_DRAWS + if correlated { DRAWS_PER_AXIS * size } else { 0 };
    for _ in 0..PASSES {
        let mut draws = distribution.sample(space, count, random);
        Repairer::new(space, allowed, distribution).admit_all(&mut draws);
        let untouched = draws.iter().filter(|draw| draw.repair == 0.0).count();
        if untouched as f64 >= AMPLE_SHARE * count as f64 {
            return;
        }
        let position =
            |i: usize, column: usize| space.ordered[i].position(draws[column].point.coordinates[i]);
        let weights = vec![1.0 / count as f64; count];
        let positions = Matrix::from_fn(size, count, position);
        let gaussian = &mut distribution.gaussian;
        gaussian.move_to(positions.times(&weights));
        let mut whites = Matrix::zeros(size, count);
        for column in 0..count {
            let offset =
                |i: usize| (positions[(i, column)] - gaussian.mean[i]) / gaussian.spreads[i];
            whites
                .col_mut(column)
                .copy_from_slice(&gaussian.whiten(&(0..size).map(offset).collect::<Vec<_>>()));
        }
        gaussian.match_scatter(&whites, &weights, LEAST_SHARE * LEAST_SHARE);
        gaussian.confine(space);
    }
}
