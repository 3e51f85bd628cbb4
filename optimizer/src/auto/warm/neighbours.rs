//! The lessons round the centre, which show how finely that spot has been searched, and in which
//! directions.

use super::lesson::Lesson;
use crate::auto::gaussian::Gaussian;
use crate::auto::space::{OrderedAxis, Space};
use crate::linear::{Matrix, dot, scale};
use crate::statistics::{quantile, sorted};

/// The shape comes from so many of the nearest points, and so many more for each axis.
const LEAST_NEIGHBOURS: usize = 10;
const NEIGHBOURS_PER_AXIS: usize = 6;
/// Each pass finds the neighbours in the shape of the one before.
const MOST_PASSES: usize = 4;
/// The size is this share of the nearer neighbours' distance: two draws are √2 spreads apart.
const SIZE_SHARE: f64 = 0.7;
/// Two lessons count as one if they are nearer to each other than this share of their distance
/// from the centre. A converged search leaves hundreds in one spot, which would crowd out the rest.
const SEPARATION: f64 = 0.3;
/// Thinning compares each lesson with those that it has kept, and stops at so many.
const MOST_KEPT: usize = 2000;

/// A lesson, and its offset from the mean in terms of z, followed by its offsets on fixed axes.
struct Neighbour<'a> {
    lesson: &'a Lesson,
    white: Vec<f64>,
    /// ‖white‖².
    distance: f64,
}

impl<'a> Neighbour<'a> {
    fn new(lesson: &'a Lesson, gaussian: &Gaussian, space: &Space) -> Self {
        let offset = |(i, axis): (usize, &OrderedAxis)| {
            let x = lesson.point.coordinates[i];
            let inside = x.max(axis.lower).min(axis.upper);
            (axis.position(inside) + (x - inside) - gaussian.mean[i]) / gaussian.spreads[i]
        };
        let offsets: Vec<f64> = space.ordered.iter().enumerate().map(offset).collect();
        let mut white = gaussian.whiten(&offsets);
        if !lesson.beside.is_empty() {
            let narrowing = gaussian.narrowing(space);
            white.extend(lesson.beside.iter().map(|offset| offset / narrowing));
        }
        // `min` turns NaN into a number.
        Self { lesson, distance: dot(&white, &white).min(f64::MAX), white }
    }

    /// Whether it has the other's labels and fate, and is within the squared distance of it.
    fn is_like(&self, other: &Self, limit: f64) -> bool {
        let mut distance = 0.0;
        self.lesson.cost.is_some() == other.lesson.cost.is_some()
            && self.white.len() == other.white.len()
            && self.white.iter().zip(&other.white).all(|(a, b)| {
                distance += (a - b) * (a - b);
                distance <= limit
            })
            && self.lesson.point.labels == other.lesson.point.labels
    }
}

/// The lessons that a model at the Gaussian's scale should see, the nearest first.
pub(super) fn at_scale<'a>(
    lessons: &[&'a Lesson],
    gaussian: &Gaussian,
    space: &Space,
) -> Vec<&'a Lesson> {
    let typical_draw = space.ordered.len() as f64;
    thinned(lessons, gaussian, space, typical_draw).iter().map(|near| near.lesson).collect()
}

/// The nearest first, less those that are like an earlier one. No squared distance from the centre
/// counts as less than `least_distance` in that.
fn thinned<'a>(
    lessons: &[&'a Lesson],
    gaussian: &Gaussian,
    space: &Space,
    least_distance: f64,
) -> Vec<Neighbour<'a>> {
    let mut kept: Vec<Neighbour> = Vec::new();
    // Successes come first, and must leave room for the failures.
    let mut counts = [0, 0];
    for lesson in lessons {
        let new = Neighbour::new(lesson, gaussian, space);
        let limit = SEPARATION * SEPARATION * new.distance.max(least_distance);
        let count = &mut counts[usize::from(lesson.cost.is_some())];
        if *count < MOST_KEPT && !kept.iter().any(|other| new.is_like(other, limit)) {
            kept.push(new);
            *count += 1;
        }
    }
    kept.sort_by(|a, b| a.distance.total_cmp(&b.distance));
    kept
}

/// Gives the Gaussian the shape and the size of the neighbours of its mean.
pub(super) fn shape(gaussian: &mut Gaussian, successes: &[&Lesson], space: &Space) {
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
    let whites = Matrix::from_fn(near.len(), size, |row, i| near[row].white[i]);
    // The fewer points for each axis, the more of the present shape is kept.
    gaussian.match_scatter(&whites, &weights, (scarcity * scarcity).min(1.0));
    let distances =
        sorted(near.iter().map(|n| Neighbour::new(n.lesson, &gaussian, space).distance));
    scale(&mut gaussian.spreads, SIZE_SHARE * (quantile(&distances, 0.25) / size as f64).sqrt());
    gaussian.spreads.iter().all(|spread| spread.is_normal()).then_some(gaussian)
}
