//! Models of the goals and the constraints round one part of the front, and a search on them.

use std::collections::BTreeSet;

use super::archive::Archive;
use super::rays::Rays;
use crate::generators::outlook::variation::Variation;
use crate::generators::outlook::{Outcome, Outlook};
use crate::math::random::Random;
use crate::math::statistics::order;
use crate::model::regression::Prior;
use crate::problem::Axis;

/// The size of the evolution, when a region is the only one.
const GENERATIONS: f64 = 25.0;
const OFFSPRING: f64 = 100.0;
/// Its best points of this generation are kept as well, since they are nearer to the data.
const EARLY_GENERATION: usize = 2;
/// So many children of its last best points are looked at, and twice as many of the parents.
const CHILDREN: f64 = 100.0;

pub(super) struct Region {
    pub outlook: Outlook,
    centre: Vec<f64>,
    /// The distance of the farthest trial in it, and infinite if it has them all.
    radius: f64,
}

/// What regions are made from.
#[derive(Clone, Copy)]
pub(super) struct TrainingSet<'a> {
    pub archive: &'a Archive,
    pub axes: &'a [Axis],
    pub variation: &'a Variation<'a>,
    /// How many trials a region has, and how many steps tune each prior.
    pub size: usize,
    pub steps: usize,
    /// No two of its trials are nearer than this. Above zero, it reaches farther with less detail.
    pub coarseness: f64,
}

impl<'a> TrainingSet<'a> {
    /// The nearest first.
    fn nearest(&self, centre: &[f64]) -> Vec<&'a Outcome> {
        let distance = |one: &Outcome, other: &[f64]| self.variation.distance(&one.point, other);
        let trials = &self.archive.trials;
        let distances = Vec::from_iter(trials.iter().map(|outcome| distance(outcome, centre)));
        let mut kept: Vec<&Outcome> = Vec::new();
        for trial in order(&distances).into_iter().map(|place| &trials[place]) {
            let is_apart = |other: &&Outcome| distance(trial, &other.point) > self.coarseness;
            if self.coarseness == 0.0 || (kept.len() < self.size && kept.iter().rev().all(is_apart))
            {
                kept.push(trial);
            }
        }
        kept
    }
}

impl Region {
    /// `priors` has one for each goal and constraint, and one for failures.
    pub fn fit(training: &TrainingSet, centre: &[f64], priors: &mut [Prior]) -> Option<Self> {
        let TrainingSet { archive, axes, variation, size, steps, .. } = *training;
        let distance = |trial: &Outcome| variation.distance(&trial.point, centre);
        let by_distance = training.nearest(centre);
        let nearest = || by_distance.iter().copied();
        let worked =
            Vec::from_iter(nearest().filter(|outcome| !outcome.numbers.is_empty()).take(size));
        // Fewer than a plane needs show nothing.
        worked.get(variation.dimension() + 1)?;
        let radius = if worked.len() < size { f64::INFINITY } else { distance(worked[size - 1]) };
        let tried = Vec::from_iter(nearest().take(size));
        let outlook = Outlook::fit([&worked, &tried], axes, archive.goals, priors, steps)?;
        Some(Self { outlook, centre: centre.to_vec(), radius })
    }

    pub fn contains(&self, point: &[f64], variation: &Variation) -> bool {
        self.remoteness(point, variation) <= 1.0
    }

    /// The distance of a point from the centre, as a share of the radius.
    pub fn remoteness(&self, point: &[f64], variation: &Variation) -> f64 {
        variation.distance(point, &self.centre) / self.radius.max(f64::MIN_POSITIVE)
    }

    /// Points worth a closer look: the best that an evolution on the forecasts finds for each of the
    /// `rays`, and children of those and of the `parents`. `effort` is up to 1.
    pub fn explore(
        &self,
        parents: &[&[f64]],
        rays: &Rays,
        variation: &Variation,
        effort: f64,
        random: &mut Random,
    ) -> Vec<Vec<f64>> {
        let mut breed = |from: &[&[f64]], count: f64| {
            let mates = if from.len() < 8 { [from, parents].concat() } else { from.to_vec() };
            let child = |_| variation.child(from[random.below(from.len())], &mates, random);
            Vec::from_iter(
                (0..count as usize).map(child).filter(|point| self.contains(point, variation)),
            )
        };
        let mut elite = Elite::new(rays);
        parents.iter().for_each(|parent| elite.offer(variation.admit(parent.to_vec()), self));
        let mut pool = breed(parents, 2.0 * CHILDREN * effort);
        for generation in 0..(GENERATIONS * effort.sqrt()) as usize {
            if generation == EARLY_GENERATION {
                pool.extend(elite.points().into_iter().map(<[f64]>::to_vec));
            }
            let offspring = breed(&elite.points(), OFFSPRING * effort.sqrt());
            offspring.into_iter().for_each(|point| elite.offer(point, self));
        }
        pool.extend(breed(&elite.points(), CHILDREN * effort));
        pool.extend(elite.points().into_iter().map(<[f64]>::to_vec));
        pool.into_iter().map(|point| self.outlook.onto_bands(point, variation)).collect()
    }
}

/// For each ray, the point with the least forecast violation, and then the greatest length.
struct Elite<'a> {
    rays: &'a Rays,
    /// The violation, minus the length, and the point's place. `None` until one has been offered.
    best: Vec<Option<((f64, f64), usize)>>,
    points: Vec<Vec<f64>>,
    lengths: Vec<f64>,
}

impl<'a> Elite<'a> {
    fn new(rays: &'a Rays) -> Self {
        Self { rays, best: vec![None; rays.count()], points: Vec::new(), lengths: Vec::new() }
    }

    fn offer(&mut self, point: Vec<f64>, region: &Region) {
        let (violation, losses) = region.outlook.forecast(&point);
        self.rays.lengths(&losses, &mut self.lengths);
        let mut has_won = false;
        for (best, length) in self.best.iter_mut().zip(&self.lengths) {
            if best.is_none_or(|(record, _)| (violation, -length) < record) {
                (*best, has_won) = (Some(((violation, -length), self.points.len())), true);
            }
        }
        self.points.extend(has_won.then_some(point));
    }

    fn points(&self) -> Vec<&[f64]> {
        let places = BTreeSet::from_iter(self.best.iter().flatten().map(|(_, place)| *place));
        places.into_iter().map(|place| &self.points[place][..]).collect()
    }
}
