//! Points that teach the surrogate its slopes.

use super::frame::Frame;
use crate::math::linear::{Columns, Matrix, add_scaled, dot, norm, scale};
use crate::math::random::Random;
use crate::math::statistics::order;

/// A direction is covered if the unit offsets of the samples have this much square along it.
const COVERED: f64 = 0.05;

/// The unit vectors along which no site lies. With no sites, those are the axes.
pub(super) fn uncovered<'a>(sites: impl Iterator<Item = &'a [f64]>, size: usize) -> Vec<Vec<f64>> {
    let sites = Vec::from_iter(sites);
    let weights = Vec::from_iter(sites.iter().map(|site| 1.0 / dot(site, site)));
    let scatter = Matrix::from_fn(size, sites.len(), |i, j| sites[j][i]).outer_sum(&weights);
    let (squares, directions) = scatter.eigen();
    (0..size).filter(|&i| squares[i] < COVERED).map(|i| directions.col(i).to_vec()).collect()
}

/// So many unit vectors, those of most `doubt` first. Beyond one for each axis, they are random.
pub(super) fn doubtful(doubt: &Matrix, count: usize, random: &mut Random) -> Vec<Vec<f64>> {
    let (variances, directions) = doubt.eigen();
    let mut ranked = order(&variances);
    let mut next = || {
        let mut direction = vec![0.0; variances.len()];
        match ranked.pop() {
            Some(column) => direction.copy_from_slice(directions.col(column)),
            None => random.fill_normal(&mut direction),
        }
        let stretch = random.normal().signum() / norm(&direction);
        scale(&mut direction, stretch);
        direction
    };
    (0..count).map(|_| next()).collect()
}

/// The point at `length` along a direction from `base`, or against it if the bounds leave far more
/// room there.
pub(super) fn beside(frame: &Frame, base: &[f64], direction: &[f64], length: f64) -> Vec<f64> {
    let [ahead, behind] = [length, -length].map(|length| {
        let mut site = base.to_vec();
        add_scaled(&mut site, length, direction);
        frame.point(&site)
    });
    let room = |point: &[f64]| {
        frame.site(point).map_or(0.0, |site| (dot(&site, direction) - dot(base, direction)).abs())
    };
    if room(&behind) > 1.5 * room(&ahead) { behind } else { ahead }
}
