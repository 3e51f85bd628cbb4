//! Chooses candidates one by one, each for the greatest expected gain in hypervolume.
//!
//! The expectation is over a few *scenarios*: joint draws from the models. A chosen candidate's
//! result is drawn in each, and so the next choice knows what that one will gain and will teach.

use std::collections::BinaryHeap;

use super::rays::Rays;
use super::region::Region;
use crate::math::linear::add_scaled;
use crate::math::random::Random;
use crate::model::regression::Belief;

const SCENARIOS: usize = 16;
/// Even a long shot is feasible in this share of them, or the next choice would be its neighbour.
const LEAST_HIT: f64 = 0.5;

pub(super) struct Batch<'a> {
    regions: &'a [Region],
    rays: &'a Rays,
    /// For each scenario, the volume on each ray.
    volumes: Vec<Vec<f64>>,
    /// For each region, what has been chosen in it.
    chosen: Vec<Vec<Chosen>>,
    /// For each goal and scenario, by how many deviations the next result will miss its forecast.
    innovations: Vec<Vec<f64>>,
    lengths: Vec<f64>,
}

struct Chosen {
    beliefs: Vec<Belief>,
    innovations: Vec<Vec<f64>>,
}

pub(super) struct Candidate {
    point: Vec<f64>,
    region: usize,
    chance: f64,
    beliefs: Vec<Belief>,
    /// For each goal and scenario, the mean, given so many of the region's chosen candidates.
    means: Vec<Vec<f64>>,
    known: usize,
}

impl<'a> Batch<'a> {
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
            volumes: vec![volumes; SCENARIOS],
            chosen: regions.iter().map(|_| Vec::new()).collect(),
            innovations: innovations(regions[0].outlook.goals.len(), random),
            lengths: Vec::new(),
        }
    }

    pub fn candidate(&self, point: Vec<f64>, region: usize) -> Candidate {
        let models = &self.regions[region].outlook;
        let features = models.features.of(&point);
        let beliefs = Vec::from_iter(models.goals.iter().map(|model| model.belief(&features)));
        let means = beliefs.iter().map(|belief| vec![belief.mean; SCENARIOS]).collect();
        Candidate {
            chance: models.chance(&point, &features),
            point,
            region,
            beliefs,
            means,
            known: 0,
        }
    }

    /// Up to `count` of the candidates, the best first. A gain only shrinks with each choice, so the
    /// last one that was worked out bounds it, and most are never worked out again.
    pub fn choose(
        &mut self,
        candidates: Vec<Candidate>,
        count: usize,
        random: &mut Random,
    ) -> Vec<Vec<f64>> {
        let mut queue =
            BinaryHeap::from_iter((0..candidates.len()).map(|place| (u64::MAX, place, usize::MAX)));
        let (mut candidates, mut points) =
            (Vec::from_iter(candidates.into_iter().map(Some)), Vec::new());
        while points.len() < count
            && let Some((_, place, as_of)) = queue.pop()
        {
            if as_of == points.len() {
                points
                    .extend(candidates[place].take().map(|candidate| self.take(candidate, random)));
            } else if let Some(candidate) = &mut candidates[place] {
                // The bits of positive numbers sort as the numbers do.
                let gain = self.gain(candidate);
                queue.extend((gain > 0.0).then_some((gain.to_bits(), place, points.len())));
            }
        }
        points
    }

    fn gain(&mut self, candidate: &mut Candidate) -> f64 {
        self.catch_up(candidate);
        let mut sum = 0.0;
        for scenario in 0..SCENARIOS {
            self.measure(candidate, scenario);
            sum += self.rays.gain(&self.lengths, &self.volumes[scenario]);
        }
        sum * candidate.chance
    }

    /// Counts on a candidate's result from now on.
    pub fn take(&mut self, mut candidate: Candidate, random: &mut Random) -> Vec<f64> {
        self.catch_up(&mut candidate);
        for scenario in 0..SCENARIOS {
            if random.uniform() < candidate.chance.max(LEAST_HIT) {
                self.measure(&candidate, scenario);
                self.rays.add(&self.lengths, &mut self.volumes[scenario]);
            }
        }
        let next = innovations(candidate.beliefs.len(), random);
        let innovations = std::mem::replace(&mut self.innovations, next);
        self.chosen[candidate.region].push(Chosen { beliefs: candidate.beliefs, innovations });
        candidate.point
    }

    fn catch_up(&self, candidate: &mut Candidate) {
        let Candidate { region, beliefs, means, known, .. } = candidate;
        for chosen in &self.chosen[*region][*known..] {
            for (goal, model) in self.regions[*region].outlook.goals.iter().enumerate() {
                let slope = model.condition(&mut beliefs[goal], &chosen.beliefs[goal]);
                add_scaled(&mut means[goal], slope, &chosen.innovations[goal]);
            }
        }
        *known = self.chosen[*region].len();
    }

    fn measure(&mut self, candidate: &Candidate, scenario: usize) {
        let mut losses = [0.0; crate::problem::MOST_GOALS];
        for (goal, model) in self.regions[candidate.region].outlook.goals.iter().enumerate() {
            let miss = self.innovations[goal][scenario] * model.deviation(&candidate.beliefs[goal]);
            losses[goal] = model.unwarp(candidate.means[goal][scenario] + miss);
        }
        self.rays.lengths(&losses, &mut self.lengths);
    }
}

/// For each goal, the same even quantiles of the normal distribution in another order.
fn innovations(goals: usize, random: &mut Random) -> Vec<Vec<f64>> {
    let mut shuffled = |_| {
        // Tukey's approximation of the quantile.
        let quantile = |p: f64| 4.91 * (libm::pow(p, 0.14) - libm::pow(1.0 - p, 0.14));
        let mut quantiles =
            Vec::from_iter((0..SCENARIOS).map(|i| quantile((i as f64 + 0.5) / SCENARIOS as f64)));
        (1..SCENARIOS).for_each(|i| quantiles.swap(i, random.below(i + 1)));
        quantiles
    };
    (0..goals).map(&mut shuffled).collect()
}
