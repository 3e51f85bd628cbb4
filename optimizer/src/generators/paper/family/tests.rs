//! Proposition 2 and Var[T], for both families in two variables.

use nalgebra::{DMatrix, DVector};

use super::{ExponentialFamily, Full, Independent};
use crate::generators::paper::fisher::sample_variance;
use crate::math::random::Random;

/// T, written out independently of the families.
type Statistic = fn(f64, f64) -> Vec<f64>;

const INDEPENDENT: Statistic = |a, b| vec![a, b, a * a, b * b];
const FULL: Statistic = |a, b| vec![a, b, a * a, a * b, b * b];

/// Nodes for the trapezium rule, which is exact to rounding for smooth functions of a Gaussian.
fn grid() -> Vec<[f64; 2]> {
    let line = || (-45..=45).map(|node| f64::from(node) * 0.2);
    line().flat_map(|a| line().map(move |b| [a, b])).collect()
}

/// S(H(z)), for a lopsided H.
fn shape([a, b]: [f64; 2]) -> f64 {
    let value = (a + 0.5 * b).sin() - 0.2 * (a - b - 1.0).powi(2);
    1.0 / (1.0 + (-2.0 * value).exp())
}

/// exp(θᵀT(z)), for θ = the standard normal's + `offset`.
fn kernel(statistic: Statistic, offset: &DVector<f64>, [a, b]: [f64; 2]) -> f64 {
    (offset.dot(&DVector::from(statistic(a, b))) - (a * a + b * b) / 2.0).exp()
}

/// l(θ) = ln ∫ S(H(z)) f(z; θ) dz
fn log_objective(statistic: Statistic, offset: &DVector<f64>) -> f64 {
    let (mut shaped, mut total) = (0.0, 0.0);
    for node in grid() {
        let density = kernel(statistic, offset, node);
        shaped += shape(node) * density;
        total += density;
    }
    (shaped / total).ln()
}

fn check_proposition_2<F: ExponentialFamily>(statistic: Statistic) {
    let family = F::standard(2).unwrap();
    let (size, nodes) = (family.statistics(), grid());
    let origin = DVector::zeros(size);
    let weights: Vec<f64> =
        nodes.iter().map(|&node| shape(node) * kernel(statistic, &origin, node)).collect();
    let total: f64 = weights.iter().sum();

    // ∇l = E_p[T] − E_θ[T] and ∇²l = Var_p[T] − Var_θ[T]
    let gradient = DVector::from(family.gradient(nodes.as_flattened(), &weights));
    let shaped_mean = &gradient + DVector::from(family.statistic_means());
    let mut hessian = -DMatrix::from_diagonal(&family.statistic_variances().into());
    for (node, weight) in nodes.iter().zip(&weights) {
        let mut centred = -&shaped_mean;
        family.add_statistic(node, 1.0, centred.as_mut_slice());
        hessian += &centred * centred.transpose() * (weight / total);
    }

    let gap = 1e-4;
    let nudge = |index| DVector::from_fn(size, |row, _| gap * f64::from(row == index));
    let slope = |at: &DVector<f64>, index| {
        let (ahead, behind) = (at + nudge(index), at - nudge(index));
        (log_objective(statistic, &ahead) - log_objective(statistic, &behind)) / (2.0 * gap)
    };
    let slopes = DVector::from_fn(size, |row, _| slope(&origin, row));
    let curvatures = DMatrix::from_fn(size, size, |row, column| {
        (slope(&nudge(column), row) - slope(&-nudge(column), row)) / (2.0 * gap)
    });
    assert!(slopes.amax() > 0.1 && curvatures.amax() > 0.1);
    assert!((gradient - slopes).amax() < 1e-7);
    assert!((hessian - curvatures).amax() < 1e-5);
}

#[test]
fn the_gradient_and_hessian_of_proposition_2_match_numerical_differentiation() {
    check_proposition_2::<Independent>(INDEPENDENT);
    check_proposition_2::<Full>(FULL);
}

fn check_sample_variance<F: ExponentialFamily>() {
    let family = F::standard(3).unwrap();
    let mut draws = vec![0.0; 3 * 400_000];
    Random::new(0, 0).fill_normal(&mut draws);
    let exact = DMatrix::from_diagonal(&family.statistic_variances().into());
    // The noisiest entry, Var[z²], has a standard error of √(56/N) = 0.012.
    let sampled = DMatrix::from_row_slice(
        exact.nrows(),
        exact.ncols(),
        sample_variance(&family, &draws).as_slice(),
    );
    assert!((sampled - exact).amax() < 0.05);
}

#[test]
fn the_sample_variance_approaches_the_exact_one() {
    check_sample_variance::<Independent>();
    check_sample_variance::<Full>();
}
