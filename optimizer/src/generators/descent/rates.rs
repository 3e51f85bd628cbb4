//! Rank weights and learning rates, as functions of the dimension n and the population λ.
//!
//! The weights and `ScaleRates` are the defaults of Hansen, *The CMA Evolution Strategy: A
//! Tutorial*. `MomentRates` follow Akimoto and Hansen, *Diagonal Acceleration for Covariance Matrix
//! Adaptation Evolution Strategies* (arXiv:1905.05885).

use libm::{log, pow};

/// See [`MomentRates::of_covariance`]; the full count would be 0.5.
const COUNTED_PARAMETERS: f64 = 0.35;

/// The shape function: ln((λ + 1)/2) − ln(rank), negative for the worse half.
pub(super) struct Weights {
    /// By place. The positive ones sum to 1, and the negative ones to −1.
    pub by_place: Vec<f64>,
    /// μ = 1 / Σ w² over the positive weights: how many candidates in effect take part.
    pub mass: f64,
}

impl Weights {
    pub fn new(population: usize) -> Self {
        let middle = log(0.5 * (population + 1) as f64);
        let raw = (1..=population).map(|rank| middle - log(rank as f64));
        let mut by_place: Vec<f64> = raw.collect();
        let positive: f64 = by_place.iter().map(|weight| weight.max(0.0)).sum();
        let negative: f64 = by_place.iter().map(|weight| -weight.min(0.0)).sum();
        for weight in &mut by_place {
            *weight /= if *weight > 0.0 { positive } else { negative };
        }
        let squares = by_place.iter().map(|w| w.max(0.0) * w.max(0.0));
        let mass = 1.0 / squares.sum::<f64>();
        Self { by_place, mass }
    }
}

/// The rates for second moments: those of the whole covariance, or of its diagonal.
pub(super) struct MomentRates {
    /// c₁, for the path of the mean.
    pub path: f64,
    /// c_μ, for the better half.
    pub better: f64,
    /// The same for the worse half.
    pub worse: f64,
    /// c_c: the path remembers about 1/c_c steps.
    pub forgetting: f64,
}

impl MomentRates {
    pub fn of_diagonal(dimension: usize, weights: &Weights) -> Self {
        Self::new(dimension, 1.0, weights)
    }

    /// A covariance has (n + 1)/2 parameters per axis. Counting fewer makes it learn faster, which
    /// orthogonal draws and the model's free draws can bear.
    pub fn of_covariance(dimension: usize, weights: &Weights) -> Self {
        Self::new(dimension, COUNTED_PARAMETERS * (dimension + 1) as f64, weights)
    }

    fn new(dimension: usize, parameters_per_axis: f64, weights: &Weights) -> Self {
        let (n, mass) = (dimension as f64, weights.mass);
        let population = weights.by_place.len() as f64;
        let path = 1.0 / (2.0 * (parameters_per_axis + 1.0) * pow(n + 1.0, 0.75) + 0.5 * mass);
        let draws = mass + 1.0 / mass - 2.0 + 0.5 * population / (population + 5.0);
        let better = (draws * path).min(1.0 - path);
        Self { path, better, worse: better + path, forgetting: 0.5 * (mass * path).sqrt() }
    }
}

/// The rates of cumulative step-size adaptation.
pub(super) struct ScaleRates {
    /// c_σ.
    pub forgetting: f64,
    /// d_σ.
    pub damping: f64,
    /// E‖N(0, I)‖.
    pub expected_length: f64,
}

impl ScaleRates {
    pub fn new(dimension: usize, weights: &Weights) -> Self {
        let (n, mass) = (dimension as f64, weights.mass);
        let forgetting = (mass + 2.0) / (n + mass + 5.0);
        let crowding = (((mass - 1.0) / (n + 1.0)).sqrt() - 1.0).max(0.0);
        Self {
            forgetting,
            damping: 1.0 + forgetting + 2.0 * crowding,
            expected_length: n.sqrt() * (1.0 - 1.0 / (4.0 * n) + 1.0 / (21.0 * n * n)),
        }
    }
}
