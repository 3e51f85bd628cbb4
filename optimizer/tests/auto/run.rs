//! Drives a search on a loss, which is minimised.

use gass_optimizer::{Axis, AxisKind, Observation, Problem, Search, Settings};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

pub fn cube(dimension: usize) -> Problem {
    Problem::new(vec![Axis::continuous(-5.0, 5.0); dimension])
}

pub fn discrete(kind: AxisKind, lower: i32, upper: i32) -> Axis {
    Axis { kind, ..Axis::continuous(lower.into(), upper.into()) }
}

pub fn loss(loss: f64) -> Option<Observation> {
    constrained(loss, &[])
}

pub fn constrained(loss: f64, excesses: &[f64]) -> Option<Observation> {
    Some(Observation { value: -loss, constraints: excesses.to_vec() })
}

pub fn sphere(x: &[f64]) -> f64 {
    x.iter().map(|x| (x - 1.0) * (x - 1.0)).sum()
}

/// Zero at (1, …, 1), but neither separable, nor well conditioned, nor quadratic.
pub fn valley(x: &[f64]) -> f64 {
    let (mut mixed, mut sum) = (0.0, 0.0);
    for (i, coordinate) in x.iter().enumerate() {
        mixed = 0.6 * mixed + coordinate - 1.0;
        let steepness = 1e3_f64.powf(i as f64 / x.len() as f64);
        sum += steepness * (mixed.powi(2) + 0.05 * mixed.powi(4));
    }
    sum
}

/// A seeded source of standard normal numbers.
pub fn noise(seed: u64) -> impl FnMut() -> f64 {
    let mut generator = Xoshiro256PlusPlus::seed_from_u64(seed);
    move || generator.sample(StandardNormal)
}

pub struct Run {
    pub search: Search,
    dimension: usize,
    /// Every candidate so far.
    pub history: Vec<Vec<f64>>,
    /// The least loss of a feasible candidate.
    pub best: f64,
}

impl Run {
    pub fn new(problem: Problem, population: Option<usize>, seed: u64) -> Self {
        let settings = Settings { population, ..Settings::default() };
        Self::with_settings(problem, settings, seed)
    }

    pub fn with_settings(problem: Problem, settings: Settings, seed: u64) -> Self {
        Self {
            dimension: problem.axes.len(),
            search: Search::new(problem, settings, seed).unwrap(),
            history: Vec::new(),
            best: f64::INFINITY,
        }
    }

    /// Returns the round's size.
    pub fn round(&mut self, mut objective: impl FnMut(&[f64]) -> Option<Observation>) -> usize {
        let candidates = self.search.ask().chunks(self.dimension);
        self.history.extend(candidates.clone().map(<[f64]>::to_vec));
        let observations: Vec<_> = candidates.map(&mut objective).collect();
        for observation in observations.iter().flatten() {
            if observation.constraints.iter().all(|&excess| excess <= 0.0) {
                self.best = self.best.min(-observation.value);
            }
        }
        self.search.tell(&observations).unwrap();
        observations.len()
    }

    /// Whole rounds, until so many evaluations are made or the loss is down to the target.
    pub fn until(
        mut self,
        budget: usize,
        target: f64,
        mut objective: impl FnMut(&[f64]) -> Option<Observation>,
    ) -> Self {
        while self.history.len() < budget && self.best > target {
            self.round(&mut objective);
        }
        self
    }
}

/// Asserts that each of three seeds reaches the target within the budget.
#[track_caller]
pub fn assert_solves(
    problem: &Problem,
    budget: usize,
    target: f64,
    mut objective: impl FnMut(&[f64]) -> Option<Observation>,
) {
    for seed in 1..=3 {
        let run = Run::new(problem.clone(), None, seed).until(budget, target, &mut objective);
        assert!(run.best <= target, "seed {seed} ended at {}", run.best);
    }
}
