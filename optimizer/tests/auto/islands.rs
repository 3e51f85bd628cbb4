//! Simulators that work only in a small region of the box [−10, 10]ⁿ. The tests and
//! `examples/failures.rs` share them.

use gass_optimizer::{Axis, Observation, Problem, Search, Settings};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    Box,
    Ball,
    RotatedBox,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Optimum {
    Inside,
    /// On so many faces of a box at once; on a ball, on its surface.
    OnFaces(usize),
}

/// The region is the unit box or ball in coordinates u. The seed draws its place, its widths (1/10
/// to 1/50 of the box), the start (up to 95% of the way to the edge), the optimum and the loss.
pub struct Island {
    shape: Shape,
    centre: Vec<f64>,
    half_widths: Vec<f64>,
    /// Orthonormal rows: the region's axes, and those of the loss.
    region_axes: Vec<Vec<f64>>,
    loss_axes: Vec<Vec<f64>>,
    /// In u: the optimum, and the slope of the loss there, which points into the region.
    optimum: Vec<f64>,
    slope: Vec<f64>,
    condition: f64,
    quadratic: bool,
    pub start: Vec<f64>,
}

impl Island {
    pub fn new(n: usize, shape: Shape, place: Optimum, seed: u64) -> Self {
        let random = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
        let (loss_axes, mut region_axes) = (rotation(n, random), rotation(n, random));
        if shape != Shape::RotatedBox {
            region_axes = (0..n).map(|i| (0..n).map(|j| f64::from(i == j)).collect()).collect();
        }
        let mut uniform = |low: f64, high: f64| -> Vec<f64> {
            (0..n).map(|_| random.random_range(low..high)).collect()
        };
        let half_widths =
            [uniform(0.2, 1.0), vec![0.2; n], vec![1.0; n]][seed as usize % 3].clone();
        let (centre, mut start, mut optimum) =
            (uniform(-7.0, 7.0), uniform(-0.95, 0.95), uniform(-0.7, 0.7));
        let mut slope = vec![0.0; n];
        if shape == Shape::Ball {
            resize(&mut start, [0.95, 0.5][seed as usize / 4 % 2]);
            resize(&mut optimum, if place == Optimum::Inside { 0.7 } else { 1.0 });
        }
        match place {
            Optimum::Inside => {}
            _ if shape == Shape::Ball => slope = optimum.iter().map(|u| -u).collect(),
            Optimum::OnFaces(faces) => (0..faces.min(n)).for_each(|i| {
                optimum[i] = optimum[i].signum();
                slope[i] = -optimum[i];
            }),
        }
        let offset = |j: usize| -> f64 {
            (0..n).map(|i| start[i] * half_widths[i] * region_axes[i][j]).sum()
        };
        let start = (0..n).map(|j| centre[j] + offset(j)).collect();
        let (condition, quadratic) = ([1.0, 1e3][seed as usize % 2], seed % 4 < 2);
        Self {
            shape,
            centre,
            half_widths,
            region_axes,
            loss_axes,
            optimum,
            slope,
            condition,
            quadratic,
            start,
        }
    }

    pub fn problem(&self) -> Problem {
        let axis = |&start| Axis { start: Some(start), ..Axis::continuous(-10.0, 10.0) };
        Problem::new(self.start.iter().map(axis).collect())
    }

    /// Zero at the optimum; `None` outside the region.
    pub fn loss(&self, x: &[f64]) -> Option<f64> {
        let offset = difference(x, &self.centre);
        let axes = self.region_axes.iter().zip(&self.half_widths);
        let u: Vec<f64> = axes.map(|(axis, half)| dot(axis, &offset) / half).collect();
        let works = match self.shape {
            Shape::Ball => dot(&u, &u) <= 1.0,
            _ => u.iter().all(|u| u.abs() <= 1.0),
        };
        let miss = difference(&u, &self.optimum);
        let term = |(i, axis): (usize, &Vec<f64>)| {
            let (t, share) = (dot(axis, &miss), i as f64 / (u.len() - 1) as f64);
            let bowl = if self.quadratic { t * t } else { libm::exp(2.0 * t) - 2.0 * t - 1.0 };
            libm::pow(self.condition, share - 0.5) * bowl
        };
        let bowl = || self.loss_axes.iter().enumerate().map(term).sum::<f64>();
        works.then(|| bowl() + dot(&self.slope, &miss))
    }

    pub fn search(&self, population: Option<usize>, budget: usize, seed: u64) -> Tally {
        let mut tally = search(self.problem(), population, budget, seed, |x| self.loss(x));
        tally.best /= self.loss(&self.start).unwrap();
        tally
    }
}

pub struct Tally {
    /// The least loss within the budget; from [`Island::search`], as a share of the start's.
    pub best: f64,
    pub failed_share: f64,
    /// The most evaluations in a row that lay in rounds without a success.
    pub longest_streak: usize,
}

pub fn search(
    problem: Problem,
    population: Option<usize>,
    budget: usize,
    seed: u64,
    mut loss: impl FnMut(&[f64]) -> Option<f64>,
) -> Tally {
    let (n, settings) = (problem.axes.len(), Settings { population, ..Settings::default() });
    let mut search = Search::new(problem, settings, seed).unwrap();
    let (mut losses, mut streak, mut longest_streak) = (Vec::new(), 0, 0);
    while losses.len() < budget {
        let round: Vec<Option<f64>> = search.ask().chunks(n).map(&mut loss).collect();
        streak = if round.iter().any(Option::is_some) { 0 } else { streak + round.len() };
        longest_streak = longest_streak.max(streak);
        let told = round.iter().map(|loss| loss.map(|loss| Observation::from(-loss)));
        search.tell(&told.collect::<Vec<_>>()).unwrap();
        losses.extend(round);
    }
    let successes = || losses[..budget].iter().flatten().copied();
    Tally {
        best: successes().fold(f64::INFINITY, f64::min),
        failed_share: 1.0 - successes().count() as f64 / budget as f64,
        longest_streak,
    }
}

fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(a, b)| a * b).sum()
}

fn difference(left: &[f64], right: &[f64]) -> Vec<f64> {
    left.iter().zip(right).map(|(a, b)| a - b).collect()
}

fn resize(vector: &mut [f64], length: f64) {
    let factor = length / dot(vector, vector).sqrt();
    vector.iter_mut().for_each(|x| *x *= factor);
}

fn rotation(n: usize, random: &mut Xoshiro256PlusPlus) -> Vec<Vec<f64>> {
    let mut rows: Vec<Vec<f64>> = Vec::new();
    for _ in 0..n {
        let mut row: Vec<f64> = (0..n).map(|_| random.sample(StandardNormal)).collect();
        for earlier in &rows {
            let overlap = dot(&row, earlier);
            row.iter_mut().zip(earlier).for_each(|(x, e)| *x -= overlap * e);
        }
        resize(&mut row, 1.0);
        rows.push(row);
    }
    rows
}
