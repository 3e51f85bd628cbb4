//! The hypervolume of a front, measured along rays from a reference point.
//!
//! Let the rays' directions w be even on the simplex Σwᵢ = 1. A point at the distance d from the
//! reference dominates a ray up to the length minᵢ dᵢ/wᵢ. With m goals, the hypervolume is the mean
//! of the m-th power of each ray's greatest length, over m!. That costs the same for any m.

use multiversion::multiversion;

use crate::generators::outlook::loss;
use crate::math::linear::{Columns, Matrix};
use crate::math::statistics::{extend_to, quantile, sorted};
use crate::problem::MOST_GOALS;

/// The reference lies this share of the extent beyond its worst corner, so that the ends count.
const MARGIN: f64 = 0.1;

/// A goal whose greatest magnitude on the front is so many times its lowest decile spans decades. On
/// its own scale, nearly all of the front would lie on one edge of the box.
const WIDE_RATIO: f64 = 200.0;
/// A stretched scale ends at so many times that decile, so that 1e30 cannot squeeze the rest.
const WIDEST_RATIO: f64 = 1e6;

/// The hypervolume of some points, measured in a box that stays fixed. Values are maximised. A
/// goal that spans decades is on a logarithmic scale.
#[derive(Clone)]
pub struct Hypervolume {
    rays: Rays,
    volumes: Vec<f64>,
    lengths: Vec<f64>,
}

impl Hypervolume {
    /// Of no points yet, in the box that `front` spans and a tenth beyond its worst corner. `None`
    /// unless that has points, with two to six values each. More `rays` are slower, and finer.
    pub fn new<'a>(front: impl IntoIterator<Item = &'a [f64]>, rays: usize) -> Option<Self> {
        let front = Vec::from_iter(
            front.into_iter().map(|values| Vec::from_iter(values.iter().map(|&value| loss(value)))),
        );
        let goals = Some(front.first()?.len()).filter(|goals| (2..=MOST_GOALS).contains(goals))?;
        let front =
            || front.iter().map(|losses| &losses[..]).filter(|losses| losses.len() == goals);
        let rays =
            Rays::stretched(&extent(front(), goals), knees(front(), goals), rays.max(1), 0.5);
        Some(Self { volumes: vec![0.0; rays.count()], rays, lengths: Vec::new() })
    }

    /// Returns whether the point has made it grow.
    pub fn add(&mut self, values: &[f64]) -> bool {
        let losses: [f64; MOST_GOALS] =
            std::array::from_fn(|goal| values.get(goal).map_or(f64::MAX, |&value| loss(value)));
        self.rays.lengths(&losses, &mut self.lengths);
        let has_grown = self.rays.gain(&self.lengths, &self.volumes) > 0.0;
        if has_grown {
            self.rays.add(&self.lengths, &mut self.volumes);
        }
        has_grown
    }

    /// Where a point lies on the scales of the box, but for an offset and a factor on each.
    pub fn place(&self, values: &[f64]) -> Vec<f64> {
        values
            .iter()
            .zip(&self.rays.knees)
            .map(|(&value, &knee)| stretch(loss(value), knee))
            .collect()
    }

    /// The share of the box that the points dominate.
    pub fn share(&self) -> f64 {
        let factorial: usize = (1..=self.rays.spans.len()).product();
        self.volumes.iter().sum::<f64>() / (self.volumes.len() * factorial) as f64
    }

    pub fn has_same_box(&self, other: &Self) -> bool {
        let [this, other] = [self, other]
            .map(|volume| (&volume.rays.knees, &volume.rays.reference, &volume.rays.spans));
        this == other
    }
}

/// Rays through the box that a front spans. Less is better in every goal.
#[derive(Clone)]
pub(super) struct Rays {
    /// For each goal with a stretched scale, the magnitude below which that is linear.
    knees: Vec<Option<f64>>,
    reference: Vec<f64>,
    /// From the best value of each goal to the reference.
    spans: Vec<f64>,
    /// 1/w, a column for each goal.
    inverses: Matrix,
}

impl Rays {
    /// `extent` has the least and the greatest loss of each goal. Each `shift` in [0, 1) gives other rays.
    pub fn new(extent: &[[f64; 2]], count: usize, shift: f64) -> Self {
        Self::stretched(extent, vec![None; extent.len()], count, shift)
    }

    pub fn stretched(
        extent: &[[f64; 2]],
        knees: Vec<Option<f64>>,
        count: usize,
        shift: f64,
    ) -> Self {
        let extent = Vec::from_iter(
            extent.iter().zip(&knees).map(|(limits, &knee)| limits.map(|end| stretch(end, knee))),
        );
        let (goals, count) = (extent.len(), count.next_multiple_of(4));
        let range = |&[least, most]: &[f64; 2]| if most > least { most - least } else { 1.0 };
        let mut inverses = Matrix::zeros(count, goals);
        for ray in 0..count {
            // The first cut is evenly spaced. The others step by roots of primes, and so never line up.
            let at = ray as f64 + shift;
            let others = [2.0_f64, 3.0, 5.0, 7.0].map(|prime| (at * prime.sqrt()).fract());
            let mut cuts = Vec::from_iter([0.0, 1.0, at / count as f64].into_iter().chain(others));
            cuts.truncate(goals + 1);
            cuts.sort_by(f64::total_cmp);
            for (goal, pair) in cuts.windows(2).enumerate() {
                inverses[(ray, goal)] = 1.0 / (pair[1] - pair[0]).max(1e-9);
            }
        }
        Self {
            reference: extent.iter().map(|limits| limits[1] + MARGIN * range(limits)).collect(),
            spans: extent.iter().map(|limits| (1.0 + MARGIN) * range(limits)).collect(),
            inverses,
            knees,
        }
    }

    pub fn count(&self) -> usize {
        self.inverses.nrows()
    }

    /// How far a point dominates each ray. Beyond the reference, that is negative.
    pub fn lengths(&self, losses: &[f64], lengths: &mut Vec<f64>) {
        lengths.clear();
        lengths.resize(self.count(), f64::INFINITY);
        for (goal, (reference, span)) in self.reference.iter().zip(&self.spans).enumerate() {
            let distance =
                ((reference - stretch(losses[goal], self.knees[goal])) / span).clamp(-1e6, 1e6);
            shorten(lengths, distance, self.inverses.col(goal));
        }
    }

    /// For each ray, the place of the point that dominates most of it, and how much.
    pub fn winners<'a>(&self, points: impl Iterator<Item = &'a [f64]>) -> Vec<(usize, f64)> {
        let (mut best, mut lengths) = (vec![(0, f64::NEG_INFINITY); self.count()], Vec::new());
        for (place, losses) in points.enumerate() {
            self.lengths(losses, &mut lengths);
            for (best, &length) in best.iter_mut().zip(&lengths) {
                if length > best.1 {
                    *best = (place, length);
                }
            }
        }
        best
    }

    /// Each ray's share of the hypervolume, but for a factor.
    pub fn volumes<'a>(&self, points: impl Iterator<Item = &'a [f64]>) -> Vec<f64> {
        let goals = self.spans.len();
        self.winners(points).into_iter().map(|(_, length)| power(length, goals)).collect()
    }

    /// How much `lengths` would add to `volumes`.
    pub fn gain(&self, lengths: &[f64], volumes: &[f64]) -> f64 {
        match self.spans.len() {
            2 => gain::<2>(lengths, volumes),
            3 => gain::<3>(lengths, volumes),
            4 => gain::<4>(lengths, volumes),
            5 => gain::<5>(lengths, volumes),
            _ => gain::<6>(lengths, volumes),
        }
    }

    pub fn add(&self, lengths: &[f64], volumes: &mut [f64]) {
        for (volume, &length) in volumes.iter_mut().zip(lengths) {
            *volume = volume.max(power(length, self.spans.len()));
        }
    }
}

/// The least and the greatest of each goal. `points` must not be empty.
pub(super) fn extent<'a>(points: impl Iterator<Item = &'a [f64]>, goals: usize) -> Vec<[f64; 2]> {
    let mut extent = vec![[f64::INFINITY, f64::NEG_INFINITY]; goals];
    points.for_each(|losses| extend_to(&mut extent, &losses[..goals]));
    extent
}

/// The knee of each goal that spans decades among `points`.
pub(super) fn knees<'a>(
    points: impl Iterator<Item = &'a [f64]> + Clone,
    goals: usize,
) -> Vec<Option<f64>> {
    let knee = |goal: usize| {
        let sizes =
            sorted(points.clone().map(|losses| losses[goal].abs()).filter(|size| size.is_normal()));
        let (most, decile) = (*sizes.last()?, quantile(&sizes, 0.1));
        (most > WIDE_RATIO * decile).then_some(decile)
    };
    (0..goals).map(knee).collect()
}

fn stretch(loss: f64, knee: Option<f64>) -> f64 {
    knee.map_or(loss, |knee| libm::asinh((loss / knee).clamp(-WIDEST_RATIO, WIDEST_RATIO)))
}

#[inline(always)]
fn power(length: f64, goals: usize) -> f64 {
    let length = if length > 0.0 { length } else { 0.0 };
    (1..goals).fold(length, |product, _| product * length)
}

#[multiversion(targets("x86_64+avx2"))]
fn shorten(lengths: &mut [f64], distance: f64, inverses: &[f64]) {
    for (length, inverse) in lengths.iter_mut().zip(inverses) {
        let reach = distance * inverse;
        *length = if reach < *length { reach } else { *length };
    }
}

/// The number of rays is a multiple of four.
#[multiversion(targets("x86_64+avx2"))]
fn gain<const GOALS: usize>(lengths: &[f64], volumes: &[f64]) -> f64 {
    let mut lanes = [0.0; 4];
    for (lengths, volumes) in lengths.as_chunks::<4>().0.iter().zip(volumes.as_chunks::<4>().0) {
        for lane in 0..4 {
            let gain = power(lengths[lane], GOALS) - volumes[lane];
            lanes[lane] += if gain > 0.0 { gain } else { 0.0 };
        }
    }
    (lanes[0] + lanes[2]) + (lanes[1] + lanes[3])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_boxes_measure_as_their_union() {
        for goals in 2..=MOST_GOALS {
            let one = Vec::from_iter((0..goals).map(|goal| if goal == 0 { 9.0 } else { 5.0 }));
            let other = Vec::from_iter((0..goals).map(|goal| if goal == 1 { 9.0 } else { 5.0 }));
            let corners = [vec![0.0; goals], vec![10.0; goals]];
            let mut volume =
                Hypervolume::new(corners.iter().map(|corner| &corner[..]), 4096).unwrap();
            assert!(volume.add(&one) && volume.add(&other) && !volume.add(&corners[0]));
            let exact =
                (2.0 * 10.0 - 6.0) * 6_f64.powi(goals as i32 - 1) / 11_f64.powi(goals as i32);
            assert!((volume.share() / exact - 1.0).abs() < 0.01, "{goals}: {}", volume.share());
        }
    }
}
