//! The library's steps against the paper's formulas, written out in the raw coordinates x with no
//! standardising. Each reference keeps its own θ for several rounds, so that a wrong covariance
//! shows in the next round's marginals.

use gass_optimizer::{
    Algorithm, Axis, Family, LowerBound, Problem, Search, Settings, Shape, Variance,
};
use nalgebra::{DMatrix, DVector};

use super::{method, step};

const START: [f64; 3] = [1.0, -2.0, 0.5];
const SPREAD: [f64; 3] = [2.0, 0.7, 1.5];
const POPULATION: usize = 400;
const FAMILIES: [Family; 2] = [Family::Independent, Family::Full];

type Vector = DVector<f64>;

fn objective(x: &[f64]) -> f64 {
    -(x[0] - x[1]).powi(2) - 0.5 * (x[1] + x[2]).powi(2) - x[2].abs()
}

#[derive(Clone)]
struct Gaussian {
    /// T(x) is x, and then xᵢxⱼ for these pairs.
    pairs: Vec<(usize, usize)>,
    mean: Vector,
    covariance: DMatrix<f64>,
}

impl Gaussian {
    fn first(family: Family) -> Self {
        let mut pairs = vec![(0, 0), (1, 1), (2, 2)];
        if family == Family::Full {
            pairs.extend([(0, 1), (0, 2), (1, 2)]);
        }
        let variances = Vector::from_row_slice(&SPREAD).map(|spread| spread * spread);
        Self {
            pairs,
            mean: Vector::from_row_slice(&START),
            covariance: DMatrix::from_diagonal(&variances),
        }
    }

    fn stack(&self, linear: &[f64], product: impl Fn(usize, usize) -> f64) -> Vector {
        let products = self.pairs.iter().map(|&(i, j)| product(i, j));
        Vector::from_vec(linear.iter().copied().chain(products).collect())
    }

    fn statistic(&self, x: &[f64]) -> Vector {
        self.stack(x, |i, j| x[i] * x[j])
    }

    fn weighted_statistic(&self, points: &[Vec<f64>], weights: &[f64]) -> Vector {
        let terms = points.iter().zip(weights).map(|(x, &weight)| self.statistic(x) * weight);
        terms.sum::<Vector>() / weights.iter().sum::<f64>()
    }

    fn moments(&self) -> Vector {
        self.stack(self.mean.as_slice(), |i, j| {
            self.covariance[(i, j)] + self.mean[i] * self.mean[j]
        })
    }

    fn set_moments(&mut self, moments: &Vector) {
        self.mean = moments.rows(0, 3).into();
        for (index, &(i, j)) in self.pairs.iter().enumerate() {
            self.covariance[(i, j)] = moments[3 + index] - moments[i] * moments[j];
            self.covariance[(j, i)] = self.covariance[(i, j)];
        }
    }

    fn natural(&self) -> Vector {
        let precision = self.covariance.clone().try_inverse().unwrap();
        let product = |i, j| precision[(i, j)] * if i == j { -0.5 } else { -1.0 };
        self.stack((&precision * &self.mean).as_slice(), product)
    }

    fn set_natural(&mut self, theta: &Vector) {
        let mut precision = DMatrix::zeros(3, 3);
        for (index, &(i, j)) in self.pairs.iter().enumerate() {
            precision[(i, j)] -= theta[3 + index];
            precision[(j, i)] -= theta[3 + index];
        }
        self.covariance = precision.try_inverse().unwrap();
        self.mean = &self.covariance * theta.rows(0, 3);
    }

    /// Isserlis's theorem, with xᵢ written as xᵢx₃ for a constant x₃ = 1.
    fn exact_variance(&self) -> DMatrix<f64> {
        let (m, c) = (self.mean.push(1.0), self.covariance.clone().resize(4, 4, 0.0));
        let pairs = [&[(0, 3), (1, 3), (2, 3)], self.pairs.as_slice()].concat();
        DMatrix::from_fn(pairs.len(), pairs.len(), |row, column| {
            let ((i, j), (k, l)) = (pairs[row], pairs[column]);
            let half =
                |k, l| c[(i, k)] * c[(j, l)] + m[i] * m[k] * c[(j, l)] + m[j] * m[l] * c[(i, k)];
            half(k, l) + half(l, k)
        })
    }

    fn sample_variance(&self, points: &[Vec<f64>]) -> DMatrix<f64> {
        let count = points.len() as f64;
        let statistics = || points.iter().map(|x| self.statistic(x));
        let sum: Vector = statistics().sum();
        let products: DMatrix<f64> = statistics().map(|t| &t * t.transpose()).sum();
        products / (count - 1.0) - &sum * sum.transpose() / (count * count - count)
    }

    fn density(&self, x: &[f64]) -> f64 {
        let offset = Vector::from_row_slice(x) - &self.mean;
        let distance = offset.dot(&(self.covariance.clone().try_inverse().unwrap() * &offset));
        (-distance / 2.0).exp() / self.covariance.determinant().sqrt()
    }
}

/// One round: k, the candidates, their values and the quantile γ for ρ = 0.25.
struct Round {
    number: f64,
    points: Vec<Vec<f64>>,
    values: Vec<f64>,
    quantile: f64,
}

/// Checks that `update` follows the library for five rounds.
fn assert_follows(settings: Settings, mut update: impl FnMut(&mut Gaussian, &Round)) {
    let axis = |index: usize| Axis {
        start: Some(START[index]),
        spread: Some(SPREAD[index]),
        ..Axis::continuous(f64::NEG_INFINITY, f64::INFINITY)
    };
    let settings = Settings { population: Some(POPULATION), ..settings };
    let mut reference = Gaussian::first(settings.family.unwrap());
    let mut search =
        Search::new(Problem::new((0..3).map(axis).collect()), settings.clone(), 7).unwrap();
    for number in (1..=5).map(f64::from) {
        let points = step(&mut search, |x| Some(objective(x).into()));
        let values: Vec<f64> = points.iter().map(|x| objective(x)).collect();
        let mut sorted = values.clone();
        sorted.sort_by(f64::total_cmp);
        let quantile = sorted[POPULATION * 3 / 4 - 1];
        update(&mut reference, &Round { number, points, values, quantile });
        for (axis, marginal) in search.marginals().iter().enumerate() {
            let error = (marginal.mean - reference.mean[axis]).abs()
                + (marginal.spread - reference.covariance[(axis, axis)].sqrt()).abs();
            assert!(error < 1e-9, "round {number}: {error} for {settings:?}");
        }
    }
}

/// Steps that the projection leaves alone, with ε = 0.
fn plain_gass(family: Family) -> Settings {
    Settings {
        step_size: Some(0.3),
        step_decay: Some(0.4),
        regularizer: Some(0.0),
        max_variance_change: Some(1e6),
        ..method(Algorithm::Gass, family)
    }
}

/// θ + α_k Var[T]⁻¹(E_p[T] − E_θ[T])
fn raw_step(
    current: &Gaussian,
    round: &Round,
    variance: Variance,
    shape: impl Fn(f64) -> f64,
) -> Vector {
    let weights: Vec<f64> = round.values.iter().copied().map(shape).collect();
    let gradient = current.weighted_statistic(&round.points, &weights) - current.moments();
    let variance = match variance {
        Variance::Exact => current.exact_variance(),
        Variance::Sample => current.sample_variance(&round.points),
    };
    current.natural() + variance.try_inverse().unwrap() * gradient * 0.3 / round.number.powf(0.4)
}

#[test]
fn gass_takes_the_step_of_algorithm_1() {
    for family in FAMILIES {
        for variance in [Variance::Exact, Variance::Sample] {
            for bound in [LowerBound::Fixed(-500.0), LowerBound::Lowest, LowerBound::Quantile] {
                let settings = Settings {
                    variance: Some(variance),
                    quantile: Some(0.25),
                    steepness: Some(3.0),
                    lower_bound: Some(bound),
                    ..plain_gass(family)
                };
                let mut lowest = f64::INFINITY;
                assert_follows(settings, |current, round| {
                    lowest = round.values.iter().copied().fold(lowest, f64::min);
                    let floor = match bound {
                        LowerBound::Fixed(floor) => floor,
                        LowerBound::Lowest => lowest,
                        LowerBound::Quantile => round.quantile,
                    };
                    let shape =
                        |h: f64| (h - floor).max(0.0) / (1.0 + (-3.0 * (h - round.quantile)).exp());
                    current.set_natural(&raw_step(current, round, variance, shape));
                });
            }
        }
    }
}

#[test]
fn averaging_adds_the_feedback_of_algorithm_2() {
    for family in FAMILIES {
        let settings = Settings {
            algorithm: Algorithm::GassAvg,
            feedback: Some(0.6),
            shape: Some(Shape::Exp),
            rate: Some(0.2),
            ..plain_gass(family)
        };
        let mut history = Vec::new();
        assert_follows(settings, |current, round| {
            history.push(current.natural());
            let average = history.iter().sum::<Vector>() / round.number;
            let pull = (average - current.natural()) * 0.6 * 0.3 / round.number.powf(0.4);
            let stepped = raw_step(current, round, Variance::Exact, |h| (0.2 * h).exp());
            current.set_natural(&(stepped + pull));
        });
    }
}

#[test]
fn the_regularizer_is_added_in_standard_coordinates() {
    let settings = Settings {
        regularizer: Some(0.5),
        shape: Some(Shape::Exp),
        ..plain_gass(Family::Independent)
    };
    assert_follows(settings, |current, round| {
        let size = 0.3 / round.number.powf(0.4);
        let weights = Vector::from_row_slice(&round.values).map(f64::exp);
        for axis in 0..3 {
            let (mean, spread) = (current.mean[axis], current.covariance[(axis, axis)].sqrt());
            let z = Vector::from_fn(POPULATION, |row, _| (round.points[row][axis] - mean) / spread);
            let expect = |t: &Vector| weights.dot(t) / weights.sum();
            let precision = 1.0 - 2.0 * size * (expect(&z.component_mul(&z)) - 1.0) / 2.5;
            current.mean[axis] += spread * size * expect(&z) / 1.5 / precision;
            current.covariance[(axis, axis)] /= precision;
        }
    });
}

#[test]
fn cross_entropy_smooths_the_elites_moments() {
    for family in FAMILIES {
        let settings = Settings { quantile: Some(0.25), ..method(Algorithm::Ce, family) };
        assert_follows(settings, |current, round| {
            let gain = 5.0 / (round.number + 100.0).powf(0.501);
            let weights: Vec<f64> =
                round.values.iter().map(|&h| f64::from(h >= round.quantile)).collect();
            let elite = current.weighted_statistic(&round.points, &weights);
            current.set_moments(&(current.moments() * (1.0 - gain) + elite * gain));
        });
    }
}

#[test]
fn mras_weights_the_elite_by_the_mixtures_density() {
    for family in FAMILIES {
        let settings = Settings {
            quantile: Some(0.25),
            rate: Some(0.1),
            smoothing: Some(0.4),
            mixture: Some(0.2),
            ..method(Algorithm::Mras, family)
        };
        let mut threshold = f64::NEG_INFINITY;
        assert_follows(settings, |current, round| {
            threshold = threshold.max(round.quantile);
            let weight = |(x, &h): (&Vec<f64>, &f64)| {
                let mixture = 0.8 * current.density(x) + 0.2 * Gaussian::first(family).density(x);
                f64::from(h >= threshold) * (0.1 * round.number * h).exp() / mixture
            };
            let weights: Vec<f64> = round.points.iter().zip(&round.values).map(weight).collect();
            let elite = current.weighted_statistic(&round.points, &weights);
            current.set_moments(&(current.moments() * 0.6 + elite * 0.4));
        });
    }
}
