//! Each shortcut against the plain definition, for each kernel.

use super::kernel::{Cubic, InverseMultiquadric, MixedMatern};
use super::*;
use crate::math::linear::Columns;
use crate::math::random::Random;

const VARIANCES: Variances = [0.7, 1.0, 0.5, 0.3, 0.2, 0.4, 0.01, 0.001];

fn site(white: &[f64], axes: Option<&Factor>) -> Site {
    let offsets = axes.map(|axes| axes.colour(white)).unwrap_or_default();
    let labels = Vec::from_iter(axes.map(|_| usize::from(white[0] > 0.0)));
    Site { offsets, labels, ..Site::plain(white.to_vec()) }
}

fn example<K: Kernel>(kernel: K, axes: Option<&Factor>) -> GaussianProcess<K> {
    let mut random = Random::new(1, 0);
    let sites = (0..9).map(|_| site(&[(); 3].map(|()| random.normal()), axes)).collect();
    let terms = Terms::new(kernel, Sites::new(sites));
    let covariance = terms.factorise(VARIANCES).unwrap();
    let (sum, inverse) = (terms.sum(&VARIANCES).symmetric(), covariance.factor.inverse());
    let trace = dot(&terms.traces(&inverse), &VARIANCES);
    assert!((trace - (inverse * sum).trace()).abs() < 1e-8);
    GaussianProcess::new(terms, covariance, &Matrix::from_fn(9, 2, |_, _| random.normal()))
}

fn shifted(axis: usize, shift: f64) -> [f64; 3] {
    let mut white = [0.3, -0.7, 0.4];
    white[axis] += shift;
    white
}

fn assert_derivatives_match_differences<K: Kernel>(kernel: K, axes: Option<&Factor>) {
    let process = example(kernel, axes);
    let at = |axis, shift| site(&shifted(axis, shift), axes);
    let plain = process.sites.list.iter().map(|other| process.between(&at(0, 0.0), other));
    let mean = dot(&Vec::from_iter(plain), process.weights.col(0));
    assert!((process.values(&at(0, 0.0))[0] - mean).abs() < 1e-10);
    assert!((process.belief(at(0, 0.0)).mean - mean).abs() < 1e-10);
    let hessian = process.hessian(&at(0, 0.0), &[1.0, -2.0], axes).symmetric();
    for i in 0..3 {
        let slope = (process.values(&at(i, 1e-5))[1] - process.values(&at(i, -1e-5))[1]) / 2e-5;
        assert!((slope - process.gradients(&at(0, 0.0), axes)[(i, 1)]).abs() < 1e-6);
        let bends =
            (process.gradients(&at(i, 1e-5), axes) - process.gradients(&at(i, -1e-5), axes)) / 2e-5;
        assert!((bends.column(0) - 2.0 * bends.column(1) - hessian.column(i)).norm() < 1e-5);
    }
}

fn assert_gradient_covariance_matches_differences<K: Kernel>(kernel: K) {
    let process = example(kernel, None);
    let at = |axis, shift| site(&shifted(axis, shift), None);
    let posterior = |one: &Site, other: &Site| {
        let white = |site| {
            let prior = process.sites.list.iter().map(|data| process.between(site, data));
            process.factor.whiten(&Vec::from_iter(prior))
        };
        process.between(one, other) - dot(&white(one), &white(other))
    };
    let covariance = process.gradient_covariance(&at(0, 0.0), &[]).unwrap().symmetric();
    let differences = Matrix::from_fn(3, 3, |i, j| {
        let corner = |a: f64, b: f64| a * b * posterior(&at(i, a * 1e-4), &at(j, b * 1e-4));
        (corner(1.0, 1.0) + corner(1.0, -1.0) + corner(-1.0, 1.0) + corner(-1.0, -1.0)) / 4e-8
    });
    assert!((&covariance - differences).norm() < 1e-2 * covariance.norm());
    let planned = process.gradient_covariance(&at(0, 0.0), &[at(1, 0.3), at(1, -0.3)]).unwrap();
    assert!(planned[(1, 1)] < covariance[(1, 1)]);
}

#[test]
fn derivatives_match_differences() {
    let correlation = Factor::of(&Matrix::from_fn(3, 3, |i, j| 1.0 / (1 + i.abs_diff(j)) as f64));
    for axes in [None, correlation.as_ref()] {
        assert_derivatives_match_differences(InverseMultiquadric, axes);
        assert_derivatives_match_differences(Cubic, axes);
        assert_derivatives_match_differences(MixedMatern::new(0.3), axes);
    }
}

#[test]
fn the_covariance_of_a_gradient_matches_differences() {
    assert_gradient_covariance_matches_differences(InverseMultiquadric);
    assert_gradient_covariance_matches_differences(Cubic);
    assert_gradient_covariance_matches_differences(MixedMatern::new(0.3));
}
