//! Models of the goals and the constraints round one part of the front, and a search on them.

use std::collections::BTreeSet;

use super::archive::{Archive, Outcome};
use super::rays::Rays;
use super::variation::Variation;
use crate::math::random::Random;
use crate::math::statistics::{order, spread};
use crate::model::regression::{Features, Prior, Regression, Scale};
use crate::problem::{Axis, Standing};

/// So many constraints get a model: those that are broken most often.
const MOST_LIMITS: usize = 12;
/// No chance is less, so that long shots can still be told apart by their gains.
const LEAST_CHANCE: f64 = 1e-20;
/// The evolution keeps to points whose forecast of failure is below this.
const MOST_FAILURE: f64 = 0.3;

/// No draw would hit a band that is narrower than this share of its output's spread. The evolution
/// takes it to be that wide, and so many Newton steps then lead to its middle.
const NARROW: f64 = 0.03;
const NEWTON_STEPS: usize = 4;

/// The size of the evolution, when a region is the only one.
const GENERATIONS: f64 = 25.0;
const OFFSPRING: f64 = 100.0;
/// Its best points of this generation are kept as well, since they are nearer to the data.
const EARLY_GENERATION: usize = 2;
/// So many children of its last best points are looked at, and twice as many of the parents.
const CHILDREN: f64 = 100.0;

pub(super) struct Region {
    pub features: Features,
    pub goals: Vec<Regression>,
    limits: Vec<Limit>,
    /// A model of 1 for a failure and 0 for a success, if there are both.
    failures: Option<(Features, Regression)>,
    centre: Vec<f64>,
    /// The distance of the farthest trial in it, and infinite if it has them all.
    radius: f64,
}

/// A constraint that some trial of the region breaks.
struct Limit {
    model: Regression,
    /// Its excess holds from here to zero. An equality has two excesses, which share this model.
    least: f64,
    unit: f64,
}

impl Limit {
    fn is_narrow(&self) -> bool {
        -self.least < NARROW * self.unit
    }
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
        let features_of = |trials: &[&Outcome]| {
            Features::new(axes, &Vec::from_iter(trials.iter().map(|outcome| &outcome.point[..])))
        };
        let features = features_of(&worked);
        let column =
            |index: usize| Vec::from_iter(worked.iter().map(|outcome| outcome.numbers[index]));
        let mut fit = |index| {
            Regression::fit(&features, &column(index), &mut priors[index], steps, Scale::Warped)
        };
        let goals = (0..archive.goals).map(&mut fit).collect::<Option<_>>()?;
        let limits = broken(&worked, archive.goals).into_iter().map(|(index, least)| {
            Some(Limit { model: fit(index)?, least, unit: spread(column(index)).unwrap_or(1.0) })
        });
        let limits = limits.collect::<Option<_>>()?;
        let tried = Vec::from_iter(nearest().take(size));
        let failed =
            Vec::from_iter(tried.iter().map(|outcome| f64::from(outcome.numbers.is_empty())));
        let failures = failed.contains(&1.0).then(|| features_of(&tried)).and_then(|features| {
            let model =
                Regression::fit(&features, &failed, priors.last_mut()?, steps, Scale::Plain)?;
            Some((features, model))
        });
        Some(Self { features, goals, limits, failures, centre: centre.to_vec(), radius })
    }

    pub fn contains(&self, point: &[f64], variation: &Variation) -> bool {
        self.remoteness(point, variation) <= 1.0
    }

    /// The distance of a point from the centre, as a share of the radius.
    pub fn remoteness(&self, point: &[f64], variation: &Variation) -> f64 {
        variation.distance(point, &self.centre) / self.radius.max(f64::MIN_POSITIVE)
    }

    /// The chance that a point works and is feasible. The first counts four times: a smooth model
    /// of a sharp edge leaves some chance far beyond it, where the forecast gains are greatest.
    pub fn chance(&self, point: &[f64], features: &[f64]) -> f64 {
        let limits =
            self.limits.iter().map(|limit| limit.model.chance(features, [limit.least, 0.0]));
        let works = (self.failures.iter())
            .map(|(inputs, model)| model.chance(&inputs.of(point), [f64::NEG_INFINITY, 0.5]))
            .map(|works| (works * works) * (works * works));
        limits.chain(works).map(|chance| chance.max(LEAST_CHANCE)).product()
    }

    /// The forecast violation, and the losses.
    fn forecast(&self, point: &[f64]) -> (f64, Vec<f64>) {
        let features = self.features.of(point);
        let limits = self.limits.iter().map(|limit @ Limit { model, least, unit }| {
            let slack = if limit.is_narrow() { NARROW * unit } else { 0.0 };
            let excess = model.forecast(&features);
            (excess.max(least - excess) - slack, *unit)
        });
        let failures = self
            .failures
            .iter()
            .map(|(inputs, model)| (model.forecast(&inputs.of(point)) - MOST_FAILURE, 1.0));
        let violation = Standing::new(0.0, limits.chain(failures)).violation;
        (violation, self.goals.iter().map(|model| model.forecast(&features)).collect())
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
        pool.into_iter().map(|point| self.onto_bands(point, variation)).collect()
    }

    fn onto_bands(&self, mut point: Vec<f64>, variation: &Variation) -> Vec<f64> {
        let bands = self.limits.iter().filter(|limit| limit.is_narrow());
        for Limit { model, least, .. } in (0..NEWTON_STEPS).flat_map(|_| bands.clone()) {
            point = variation
                .towards_zero(point, |at| model.forecast(&self.features.of(at)) - 0.5 * least);
        }
        point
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
        let (violation, losses) = region.forecast(&point);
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

/// The places of the excesses that need a model, each with the least value at which it holds.
fn broken(trials: &[&Outcome], goals: usize) -> Vec<(usize, f64)> {
    let (count, mut index, mut found) = (trials[0].numbers.len(), goals, Vec::new());
    while index < count {
        // The two sides of a band always add up to minus its width.
        let sums =
            || trials.iter().map(|outcome| outcome.numbers[index] + outcome.numbers[index + 1]);
        let size = |outcome: &&Outcome| outcome.numbers[index].abs();
        let rounding = 1e-12 * trials.iter().map(size).fold(0.0, f64::max);
        let band = (index + 1 < count).then(|| sums().next()).flatten().filter(|&first| {
            first <= 0.0 && sums().all(|sum| (sum - first).abs() <= rounding - 1e-9 * first)
        });
        let least = band.unwrap_or(f64::NEG_INFINITY);
        let breaks =
            trials.iter().filter(|outcome| !(least..=0.0).contains(&outcome.numbers[index]));
        found.push((breaks.count(), index, least));
        index += 1 + usize::from(band.is_some());
    }
    found.retain(|(breaks, ..)| *breaks > 0);
    found.sort_by_key(|(breaks, ..)| std::cmp::Reverse(*breaks));
    found.into_iter().take(MOST_LIMITS).map(|(_, index, least)| (index, least)).collect()
}
