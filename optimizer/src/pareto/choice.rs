//! Chooses candidates one by one, each for the greatest expected gain in hypervolume.
//!
//! The expectation is over a few *worlds*: joint draws from the models. A chosen candidate's result
//! is drawn in each, and so the next choice knows what that one will gain and will teach.

use std::collections::BinaryHeap;

use super::rays::Rays;
use super::region::Region;
use crate::linear::add_scaled;
use crate::random::Random;
use crate::regression::Belief;

const WORLDS: usize = 16;
/// Even a long shot is feasible in this share of them, or the next choice would be its neighbour.
const LEAST_HIT: f64 = 0.5;

pub(super) struct Choice<'a> {
    regions: &'a [Region],
    rays: &'a Rays,
    /// For each world, the volume on each ray.
    volumes: Vec<Vec<f64>>,
    /// For each region, what has been chosen in it.
    chosen: Vec<Vec<Chosen>>,
    /// For each goal and world, by how many deviations the next result will miss its forecast.
    surprises: Vec<Vec<f64>>,
    lengths: Vec<f64>,
}

struct Chosen {
    beliefs: Vec<Belief>,
    surprises: Vec<Vec<f64>>,
}

pub(super) struct Prospect {
    point: Vec<f64>,
    region: usize,
    chance: f64,
    beliefs: Vec<Belief>,
    /// For each goal and world, the mean, given so many of the region's chosen candidates.
    means: Vec<Vec<f64>>,
    known: usize,
}

impl<'a> Choice<'a> {
    /// `volumes` are those of the front.
    pub fn new(
        regions: &'a [Region],
        rays: &'a Rays,
        volumes: Vec<f64>,
        random: &mut Random,
    ) -> Self {
        Self {
            regions,
            rays,
            volumes: vec![volumes; WORLDS],
            chosen: regions.iter().map(|_| Vec::new()).collect(),
            surprises: surprises(regions[0].goals.len(), random),
            lengths: Vec::new(),
        }
    }

    pub fn prospect(&self, point: Vec<f64>, region: usize) -> Prospect {
        let own = &self.regions[region];
        let features = own.features.of(&point);
        let beliefs = Vec::from_iter(own.goals.iter().map(|model| model.belief(&features)));
        let means = beliefs.iter().map(|belief| vec![belief.mean; WORLDS]).collect();
        Prospect { chance: own.chance(&point, &features), point, region, beliefs, means, known: 0 }
    }

    /// Up to `count` of the prospects, the best first. A gain only shrinks with each choice, so the
    /// last one that was worked out bounds it, and most are never worked out again.
    pub fn choose(
        &mut self,
        prospects: Vec<Prospect>,
        count: usize,
        random: &mut Random,
    ) -> Vec<Vec<f64>> {
        let mut queue =
            BinaryHeap::from_iter((0..prospects.len()).map(|place| (u64::MAX, place, usize::MAX)));
        let (mut prospects, mut points) =
            (Vec::from_iter(prospects.into_iter().map(Some)), Vec::new());
        while points.len() < count
            && let Some((_, place, as_of)) = queue.pop()
        {
            if as_of == points.len() {
                points.extend(prospects[place].take().map(|own| self.take(own, random)));
            } else if let Some(prospect) = &mut prospects[place] {
                // The bits of positive numbers sort as the numbers do.
                let gain = self.gain(prospect);
                queue.extend((gain > 0.0).then_some((gain.to_bits(), place, points.len())));
            }
        }
        points
    }

    fn gain(&mut self, prospect: &mut Prospect) -> f64 {
        self.catch_up(prospect);
        let mut sum = 0.0;
        for world in 0..WORLDS {
            self.measure(prospect, world);
            sum += self.rays.gain(&self.lengths, &self.volumes[world]);
        }
        sum * prospect.chance
    }

    /// Counts on a prospect's result from now on.
    pub fn take(&mut self, mut prospect: Prospect, random: &mut Random) -> Vec<f64> {
        self.catch_up(&mut prospect);
        for world in 0..WORLDS {
            if random.uniform() < prospect.chance.max(LEAST_HIT) {
                self.measure(&prospect, world);
                self.rays.add(&self.lengths, &mut self.volumes[world]);
            }
        }
        let next = surprises(prospect.beliefs.len(), random);
        let surprises = std::mem::replace(&mut self.surprises, next);
        self.chosen[prospect.region].push(Chosen { beliefs: prospect.beliefs, surprises });
        prospect.point
    }

    fn catch_up(&self, prospect: &mut Prospect) {
        let Prospect { region, beliefs, means, known, .. } = prospect;
        for chosen in &self.chosen[*region][*known..] {
            for (goal, model) in self.regions[*region].goals.iter().enumerate() {
                let slope = model.condition(&mut beliefs[goal], &chosen.beliefs[goal]);
                add_scaled(&mut means[goal], slope, &chosen.surprises[goal]);
            }
        }
        *known = self.chosen[*region].len();
    }

    fn measure(&mut self, prospect: &Prospect, world: usize) {
        let mut losses = [0.0; super::MOST_GOALS];
        for (goal, model) in self.regions[prospect.region].goals.iter().enumerate() {
            let miss = self.surprises[goal][world] * model.deviation(&prospect.beliefs[goal]);
            losses[goal] = model.unwarp(prospect.means[goal][world] + miss);
        }
        self.rays.lengths(&losses, &mut self.lengths);
    }
}

/// For each goal, the same even quantiles of the normal distribution in another order.
fn surprises(goals: usize, random: &mut Random) -> Vec<Vec<f64>> {
    let mut shuffled = |_| {
        // Tukey's approximation of the quantile.
        let quantile = |p: f64| 4.91 * (libm::pow(p, 0.14) - libm::pow(1.0 - p, 0.14));
        let mut own =
            Vec::from_iter((0..WORLDS).map(|i| quantile((i as f64 + 0.5) / WORLDS as f64)));
        (1..WORLDS).for_each(|i| own.swap(i, random.below(i + 1)));
        own
    };
    (0..goals).map(&mut shuffled).collect()
}
