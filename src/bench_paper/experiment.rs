//! One run of the paper's section 5, with its settings.

use gass_common::builtin::Builtin;
use gass_optimizer::{Algorithm, Axis, Observation, Problem, Search, Settings};
use gass_optimizer::{Family, LowerBound, Shape, Variance};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::BenchError;

pub const POPULATION: usize = 1_000;
pub const ITERATIONS: usize = 2_500;

/// One algorithm on one problem: a cell of the paper's table.
#[derive(Clone, Copy)]
pub struct Cell {
    pub problem: Builtin,
    pub algorithm: Algorithm,
}

pub struct Run {
    /// The best value so far, after each iteration.
    pub best: Vec<f64>,
    /// How many evaluations it took to come within ε of the optimum, if it did.
    pub solved_after: Option<usize>,
}

impl Cell {
    /// Searches until the end of the iteration that comes within ε, or of the last one.
    pub fn run(self, seed: u64) -> Result<Run, BenchError> {
        let mut search = Search::new(self.first_distribution(seed), self.settings(), seed)?;
        let target = self.optimum() - self.tolerance();
        let mut run = Run { best: Vec::new(), solved_after: None };
        let mut best = f64::NEG_INFINITY;
        while run.solved_after.is_none() && run.best.len() < ITERATIONS {
            let candidates = search.ask().chunks(self.variables());
            let values: Vec<f64> = candidates.map(|x| self.problem.evaluate(x)).collect();
            let first_hit = values.iter().position(|&value| value >= target);
            run.solved_after = first_hit.map(|index| run.best.len() * POPULATION + index + 1);
            best = values.iter().copied().fold(best, f64::max);
            run.best.push(best);
            let observations: Vec<_> =
                values.into_iter().map(Observation::from).map(Some).collect();
            search.tell(&observations)?;
        }
        Ok(run)
    }

    /// H*.
    pub fn optimum(self) -> f64 {
        match self.problem {
            Builtin::Dejong5 => -0.998_003_837_794_45,
            Builtin::Shekel => 10.153_199_679_058_23,
            Builtin::Griewank => 0.0,
            _ => -1.0,
        }
    }

    /// The ε of an ε-optimal solution.
    fn tolerance(self) -> f64 {
        match self.problem {
            Builtin::Rosenbrock | Builtin::Rastrigin | Builtin::Pinter => 1e-2,
            _ => 1e-3,
        }
    }

    fn variables(self) -> usize {
        match self.problem {
            Builtin::Dejong5 => 2,
            Builtin::Shekel => 4,
            Builtin::Rosenbrock => 10,
            Builtin::Rastrigin => 20,
            _ => 50,
        }
    }

    /// μ₀ is uniform on [−30, 30]ⁿ and Σ₀ = 1000 I. That starts outside some of the boxes that the
    /// paper states, so the samples are not bounded.
    fn first_distribution(self, seed: u64) -> Problem {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let axis = |_| Axis {
            start: Some(random.random_range(-30.0..30.0)),
            spread: Some(1000f64.sqrt()),
            ..Axis::continuous(f64::NEG_INFINITY, f64::INFINITY)
        };
        Problem::new((0..self.variables()).map(axis).collect())
    }

    /// Everything is spelled out, so that a change of the library's defaults leaves the table alone.
    fn settings(self) -> Settings {
        let low_dimensional = matches!(self.problem, Builtin::Dejong5 | Builtin::Shekel);
        let badly_scaled =
            matches!(self.problem, Builtin::Powell | Builtin::Rosenbrock | Builtin::Pinter);
        let short_steps = low_dimensional || self.problem == Builtin::Rosenbrock;
        let common = Settings {
            algorithm: self.algorithm,
            population: Some(POPULATION),
            family: Some(Family::Independent),
            quantile: Some(if low_dimensional { 0.02 } else { 0.05 }),
            ..Settings::default()
        };
        match self.algorithm {
            Algorithm::Ce => Settings {
                step_size: Some(5.0),
                step_decay: Some(0.501),
                step_offset: Some(100.0),
                ..common
            },
            Algorithm::Mras => {
                Settings { rate: Some(1e-4), smoothing: Some(0.2), mixture: Some(0.01), ..common }
            }
            algorithm => Settings {
                step_size: Some(if short_steps { 0.3 } else { 1.0 }),
                step_decay: Some(0.05),
                shape: Some(Shape::Logistic),
                steepness: Some(1e5),
                feedback: (algorithm == Algorithm::GassAvg).then_some(if badly_scaled {
                    0.002
                } else {
                    0.1
                }),
                // The paper leaves the rest open. This one reading serves all ten problems.
                variance: Some(Variance::Exact),
                regularizer: Some(1e-8),
                lower_bound: Some(LowerBound::Quantile),
                max_variance_change: Some(4.0 / 3.0),
                ..common
            },
        }
    }
}
