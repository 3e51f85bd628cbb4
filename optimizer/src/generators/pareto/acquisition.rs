//! What one plan is made from, and the candidates that the models choose.

use super::archive::{Archive, Leaders};
use super::batch::Batch;
use super::rays::{self, Rays};
use super::region::Region;
use crate::allowed::Allowed;
use crate::generators::outlook::variation::Variation;
use crate::math::random::Random;
use crate::math::statistics::{ends, order, quantile, sorted};

/// The models choose so many candidates of a plan at most, and allow for so many that are running.
pub(super) const MOST_CHOSEN: usize = 256;
const PARENTS: usize = 32;
/// The draws are spread over the box until n + 2 have worked, or so many.
pub(super) const MOST_SCATTERED: usize = 32;
/// The rays that measure a gain, and those that guide the evolution on a region's models.
const MEASURING_RAYS: usize = 256;
const GUIDING_RAYS: usize = 64;
/// Gains are measured from no better a point than this quantile of each goal. From the front's own
/// worst corner, a front that has closed in on one hollow would see no gain in leaving it.
const REFERENCE_QUANTILE: f64 = 0.9;
/// After so many trials for each variable, only this share of the plans does so. The rest fill gaps.
const EARLY_TRIALS: usize = 60;
const LATER_WIDE_SHARE: f64 = 0.5;
/// Before and after, these shares measure a goal that spans decades on a logarithmic scale.
const STRETCHED_SHARES: [f64; 2] = [0.25, 0.6];
/// A flat end of the front adds little hypervolume, and would never be reached. So this share of the
/// candidates improves one goal, for which the others' reference lies so many times their range away.
const END_SHARE: f64 = 0.06;
const END_REACH: f64 = 50.0;
/// Its own lies as many times nearer, or at this quantile of the front, so that a small gain counts.
const NEAR_END: f64 = 0.1;
const END_EFFORT: f64 = 0.25;
/// No loss is greater.
const FARTHEST: f64 = f64::MAX / 4.0;

#[derive(Clone, Copy)]
pub(super) struct Acquisition<'a> {
    pub archive: &'a Archive,
    pub leaders: &'a Leaders,
    pub allowed: &'a Allowed<'a>,
    pub variation: &'a Variation<'a>,
}

/// The box in which gains are measured, and the effort for each region.
struct Target {
    extent: Vec<[f64; 2]>,
    knees: Vec<Option<f64>>,
    effort: f64,
}

impl Acquisition<'_> {
    /// How many successes end the draws over the whole box.
    pub fn enough(&self) -> usize {
        (self.variation.dimension() + 2).min(MOST_SCATTERED)
    }

    /// Leaders that are spread along the front. Where most of the box fails, any success is one.
    pub fn parents(&self, random: &mut Random) -> Vec<Vec<f64>> {
        let (archive, mut places) = (self.archive, self.leaders.all.clone());
        let worked = archive.successes().count();
        if worked < self.enough() && archive.trials.len() < 3 * worked + self.enough() {
            return Vec::new();
        }
        if places.len() > PARENTS {
            let rays = Rays::new(&self.leaders.extent, PARENTS, random.uniform());
            let winners = rays.winners(places.iter().map(|&place| archive.losses(place)));
            places = winners.into_iter().map(|(winner, _)| places[winner]).collect();
        }
        places.into_iter().map(|place| archive.trials[place].point.clone()).collect()
    }

    /// Up to `count` points from the models.
    pub fn choose(
        &self,
        regions: &[Region],
        running: &[Vec<f64>],
        count: usize,
        random: &mut Random,
    ) -> Vec<Vec<f64>> {
        if regions.is_empty() {
            return Vec::new();
        }
        let goals = self.archive.goals;
        let wanted = ((END_SHARE * count as f64 + random.uniform()) as usize).min(goals).min(count);
        let (first, mut outer) = (random.below(goals), Vec::new());
        for goal in (first..first + wanted).map(|goal| goal % goals) {
            outer.extend(self.beyond_end(goal, regions, &[running, &outer].concat(), random));
        }
        let front = self.leaders.front.iter().map(|&place| self.archive.losses(place));
        let is_stretched = random.uniform() < STRETCHED_SHARES[usize::from(!self.is_early())];
        let knees = rays::knees(front.filter(|_| is_stretched), goals);
        let target =
            Target { extent: self.extent(random), knees, effort: 1.0 / regions.len() as f64 };
        let count = count - outer.len();
        let mut points = self.best(regions, &target, &[running, &outer].concat(), count, random);
        points.splice(..0, outer);
        points
    }

    fn is_early(&self) -> bool {
        self.archive.trials.len() < EARLY_TRIALS * self.variation.dimension()
    }

    /// The box in which this plan measures gains.
    fn extent(&self, random: &mut Random) -> Vec<[f64; 2]> {
        let mut extent = self.leaders.extent.clone();
        let is_wide = self.is_early() || random.uniform() < LATER_WIDE_SHARE;
        if !is_wide && !self.leaders.front.is_empty() {
            return extent;
        }
        for (goal, [_, worst]) in extent.iter_mut().enumerate() {
            let losses = sorted(self.archive.successes().map(|outcome| outcome.numbers[goal]));
            if self.leaders.front.is_empty() {
                // Any feasible point is a gain, even one that is worse than all so far.
                let [least, most] = ends(losses);
                *worst = (most + END_REACH * (most - least)).min(FARTHEST);
            } else {
                *worst = worst.max(quantile(&losses, REFERENCE_QUANTILE));
            }
        }
        extent
    }

    /// A point that may be better in one goal than any so far, if a region has the best in it.
    fn beyond_end(
        &self,
        goal: usize,
        regions: &[Region],
        running: &[Vec<f64>],
        random: &mut Random,
    ) -> Option<Vec<f64>> {
        let Self { archive, leaders, variation, .. } = *self;
        let loss = |place: &&usize| archive.losses(**place)[goal];
        let end = leaders.front.iter().min_by(|a, b| loss(a).total_cmp(&loss(b)))?;
        let region = regions
            .iter()
            .find(|region| region.contains(&archive.trials[*end].point, variation))?;
        let losses = sorted(leaders.all.iter().map(|place| loss(&place)));
        let near = Some(quantile(&losses, NEAR_END) - losses[0]).filter(|&gap| gap > 0.0);
        let stretch = |(index, &[least, most]): (usize, &[f64; 2])| {
            let range = most - least;
            let near_reach = near.unwrap_or(range).min(range / END_REACH);
            [
                least,
                (least + if index == goal { near_reach } else { END_REACH * range }).min(FARTHEST),
            ]
        };
        let target = Target {
            extent: leaders.extent.iter().enumerate().map(stretch).collect(),
            knees: vec![None; archive.goals],
            effort: END_EFFORT,
        };
        self.best(std::slice::from_ref(region), &target, running, 1, random).pop()
    }

    /// Up to `count` points with the greatest expected gain.
    fn best(
        &self,
        regions: &[Region],
        Target { extent, knees, effort }: &Target,
        running: &[Vec<f64>],
        count: usize,
        random: &mut Random,
    ) -> Vec<Vec<f64>> {
        let Self { archive, leaders, allowed, variation } = *self;
        let rays = Rays::stretched(extent, knees.clone(), MEASURING_RAYS, random.uniform());
        let volumes = rays.volumes(leaders.front.iter().map(|&place| archive.losses(place)));
        let mut batch = Batch::new(regions, &rays, volumes, random);
        for point in running.iter().rev().take(MOST_CHOSEN) {
            let remoteness = regions.iter().map(|region| region.remoteness(point, variation));
            let nearest = order(&Vec::from_iter(remoteness))[0];
            if regions[nearest].contains(point, variation) {
                batch.take(batch.candidate(point.clone(), nearest), random);
            }
        }
        let (guides, mut pool) =
            (Rays::stretched(extent, knees.clone(), GUIDING_RAYS, random.uniform()), Vec::new());
        for (index, region) in regions.iter().enumerate() {
            let all = leaders.all.iter().map(|&place| &archive.trials[place].point[..]);
            let near = Vec::from_iter(all.filter(|point| region.contains(point, variation)));
            let found = region.explore(&near, &guides, variation, *effort, random);
            pool.extend(found.into_iter().map(|point| (point, index)));
        }
        pool.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
        pool.dedup_by(|a, b| a.0 == b.0);
        let tried = || archive.trials.iter().map(|outcome| &outcome.point).chain(running);
        pool.retain(|(point, _)| !allowed.is_known(point) && tried().all(|other| other != point));
        let candidates = pool.into_iter().map(|(point, region)| batch.candidate(point, region));
        batch.choose(candidates.collect(), count, random)
    }
}
