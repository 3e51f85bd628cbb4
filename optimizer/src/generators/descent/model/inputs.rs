//! The constraints on inputs, in the model's coordinates. They need no model: the screen gives
//! their values, and so their derivatives.

use super::frame::{Frame, Site};
use crate::generators::descent::Repairer;
use crate::math::linear::{Columns, Condition, Matrix, add_scaled};

/// With more ordered axes, the n²/2 calls of the screen for a curvature are too slow.
const MOST_CURVED_AXES: usize = 60;

/// The tangent of each constraint at a site.
pub(super) fn conditions(repairer: &Repairer, frame: &Frame, site: &Site) -> Vec<Condition> {
    if !repairer.allowed.has_constraints() {
        return Vec::new();
    }
    let space = repairer.space;
    let point = frame.nearest_point(site, space);
    let (excesses, slopes) = repairer.allowed.tangents(&space.decode(&point), &space.indices());
    let rounded = frame.site(&point);
    let condition = |(column, excess): (usize, f64)| {
        let mut condition = Condition { normal: vec![0.0; site.white.len()], excess };
        for (i, axis) in
            space.ordered.iter().enumerate().filter(|(i, _)| slopes[(*i, column)] != 0.0)
        {
            let slope = slopes[(i, column)] * (axis.unit * frame.length(i));
            condition.excess += slope * (site.offsets[i] - rounded.offsets[i]);
            add_scaled(&mut condition.normal, slope, &frame.offset_slope(i));
        }
        condition
    };
    excesses.into_iter().enumerate().map(condition).collect()
}

/// Adds the Hessian of Σ multiplier · excess. It is all the curvature there is when a plane is
/// minimised over a ball.
pub(super) fn add_curvature(
    hessian: &mut Matrix,
    repairer: &Repairer,
    frame: &Frame,
    site: &Site,
    multipliers: &[f64],
) {
    let (space, size) = (repairer.space, site.white.len());
    if size > MOST_CURVED_AXES || multipliers.iter().all(|&multiplier| multiplier == 0.0) {
        return;
    }
    let column = space.decode(&frame.nearest_point(site, space));
    let curvature = repairer.allowed.curvature(&column, multipliers, &space.indices());
    // How far each axis moves with each coordinate of u.
    let mut moves = Matrix::zeros(size, size);
    for (i, axis) in space.ordered.iter().enumerate() {
        add_scaled(moves.col_mut(i), axis.unit * frame.length(i), &frame.offset_slope(i));
    }
    let moves = moves.transpose();
    for i in 0..size {
        add_scaled(
            &mut hessian.col_mut(i)[i..],
            1.0,
            &moves.transposed_times(&curvature.transposed_times(moves.col(i)))[i..],
        );
    }
}
