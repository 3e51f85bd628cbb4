//! The results round the centre, which show how finely that spot has been searched, and in which
//! directions.

use super::informed::Informed;
use crate::generators::descent::{Gaussian, OrderedAxis, Space};
use crate::math::linear::{Matrix, dot, scale};
use crate::math::statistics::{quantile, sorted};

/// The shape comes from so many of the nearest points, and so many more for each axis.
const LEAST_NEIGHBOURS: usize = 10;
const NEIGHBOURS_PER_AXIS: usize = 6;
/// Each pass finds the neighbours in the shape of the one before.
const MOST_PASSES: usize = 4;
/// The size is this share of the nearer neighbours' distance: two draws are √2 spreads apart.
const SIZE_SHARE: f64 = 0.7;
/// Two results count as one if they are nearer to each other than this share of their distance
/// from the centre. A converged search leaves hundreds in one spot, which would crowd out the rest.
const SEPARATION: f64 = 0.3;
/// Thinning compares each result with those that it has kept, and stops at so many.
const MOST_KEPT: usize = 2000;

/// A result, and its offset from the mean in terms of z, followed by its offsets on fixed axes.
struct Neighbour<'a> {
    result: &'a Informed,
    white: Vec<f64>,
    /// ‖white‖².
    distance: f64,
}

impl<'a> Neighbour<'a> {
    fn new(result: &'a Informed, gaussian: &Gaussian, space: &Space) -> Self {
        let offset = |(i, axis): (usize, &OrderedAxis)| {
            let x = result.point.coordinates[i];
            let inside = x.max(axis.lower).min(axis.upper);
            (axis.position(inside) + (x - inside) - gaussian.mean[i]) / gaussian.spreads[i]
        };
        let offsets: Vec<f64> = space.ordered.iter().enumerate().map(offset).collect();
        let mut white = gaussian.whiten(&offsets);
        if !result.beside.is_empty() {
            let narrowing = gaussian.narrowing(space);
            white.extend(result.beside.iter().map(|offset| offset / narrowing));
        }
        // `min` turns NaN into a number.
        Self { result, distance: dot(&white, &white).min(f64::MAX), white }
    }

    /// Whether it has the other's labels and outcome, and is within the squared distance of it.
    fn is_like(&self, other: &Self, limit: f64) -> bool {
        let mut distance = 0.0;
        self.result.cost.is_some() == other.result.cost.is_some()
            && self.white.len() == other.white.len()
            && self.white.iter().zip(&other.white).all(|(a, b)| {
                distance += (a - b) * (a - b);
                distance <= limit
            })
            && self.result.point.labels == other.result.point.labels
    }
}

/// The results that a model at the Gaussian's scale should see, the nearest first.
pub(super) fn at_scale<'a>(
    results: &[&'a Informed],
    gaussian: &Gaussian,
    space: &Space,
) -> Vec<&'a Informed> {
    let typical_draw = space.ordered.len() as f64;
    thinned(results, gaussian, space, typical_draw).iter().map(|near| near.result).collect()
}

/// The nearest first, less those that are like an earlier one. No squared distance from the centre
/// counts as less than `least_distance` in that.
fn thinned<'a>(
    results: &[&'a Informed],
    gaussian: &Gaussian,
    space: &Space,
    least_distance: f64,
) -> Vec<Neighbour<'a>> {
    let mut kept: Vec<Neighbour> = Vec::new();
    // Successes come first, and must leave room for the failures.
    let mut counts = [0, 0];
    for result in results {
        let new = Neighbour::new(result, gaussian, space);
        let limit = SEPARATION * SEPARATION * new.distance.max(least_distance);
        let count = &mut counts[usize::from(result.cost.is_some())];
        if *count < MOST_KEPT && !kept.iter().any(|other| new.is_like(other, limit)) {
            kept.push(new);
            *count += 1;
        }
    }
    kept.sort_by(|a, b| a.distance.total_cmp(&b.distance));
    kept
}

/// Gives the Gaussian the shape and the size of the neighbours of its mean.
pub(super) fn shape(gaussian: &mut Gaussian, successes: &[&Informed], space: &Space) {
    let size = space.ordered.len();
    let count = (LEAST_NEIGHBOURS + NEIGHBOURS_PER_AXIS * size).min(successes.len());
    for _ in 0..count.checked_div(size).map_or(0, |passes| passes.clamp(1, MOST_PASSES)) {
        let mut near = thinned(successes, gaussian, space, 0.0);
        near.retain(|neighbour| neighbour.distance > 0.0);
        near.truncate(count);
        if let Some(shaped) = shaped(gaussian.clone(), &near, space) {
            *gaussian = shaped;
        }
    }
    gaussian.confine(space);
}

/// Only directions enter the shape, as in Tyler's estimator, because distances span many scales.
fn shaped(mut gaussian: Gaussian, near: &[Neighbour], space: &Space) -> Option<Gaussian> {
    near.first()?;
    let size = space.ordered.len();
    let scarcity = size as f64 / near.len() as f64;
    let weight = |Neighbour { white, .. }: &Neighbour| match dot(&white[..size], &white[..size]) {
        length if length.is_normal() => scarcity / length,
        _ => 0.0,
    };
    let weights: Vec<f64> = near.iter().map(weight).collect();
    let whites = Matrix::from_fn(size, near.len(), |i, column| near[column].white[i]);
    // The fewer points for each axis, the more of the present shape is kept.
    gaussian.match_scatter(&whites, &weights, (scarcity * scarcity).min(1.0));
    let distances =
        sorted(near.iter().map(|n| Neighbour::new(n.result, &gaussian, space).distance));
    scale(&mut gaussian.spreads, SIZE_SHARE * (quantile(&distances, 0.25) / size as f64).sqrt());
    gaussian.spreads.iter().all(|spread| spread.is_normal()).then_some(gaussian)
}
