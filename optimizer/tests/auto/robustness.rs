//! Scales, failures and absurd numbers.

use gass_optimizer::{Axis, AxisKind, Observation, Problem};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use crate::auto::run::{Run, assert_solves, cube, loss, noise, sphere, valley};

#[test]
fn the_scale_of_the_objective_changes_nothing() {
    // Powers of two, by which floating-point numbers scale exactly. The run spans restarts.
    let history = |factor: f64| {
        let objective = |x: &[f64]| loss(factor * (1.0 + valley(x)));
        Run::new(cube(3), None, 1).until(2500, f64::MIN, objective).history
    };
    assert!(history(1.0) == history(2f64.powi(300)));
    assert!(history(1.0) == history(2f64.powi(-300)));
}

#[test]
fn an_offset_changes_nothing() {
    // Values on a grid, to which an offset adds exactly.
    let history = |offset: f64| {
        let objective = |x: &[f64]| loss((valley(x) * 1024.0).round() / 1024.0 + offset);
        Run::new(cube(3), None, 1).until(2500, f64::MIN, objective).history
    };
    assert!(history(0.0) == history(1e6));
    assert!(history(0.0) == history(-77.0));
}

#[test]
fn any_scale_and_offset_take_about_as_long() {
    for (factor, offset) in [(1e-30, 0.0), (3e20, -1e24), (0.7, 1e5)] {
        let objective = |x: &[f64]| loss(factor * valley(x) + offset);
        assert_solves(&cube(6), 450, factor * 1e-6 + offset, objective);
    }
}

#[test]
fn random_failures_and_wild_values_cost_little() {
    for wild in [f64::NAN, 1e9, 1e300] {
        let mut noise = noise(1);
        assert_solves(&cube(6), 700, 1e-8, |x| loss(if noise() > 1.0 { wild } else { valley(x) }));
    }
}

#[test]
fn an_optimum_at_the_edge_of_a_failing_region_is_reached() {
    assert_solves(&cube(4), 2500, 1.001, |x| loss(sphere(x)).filter(|_| x[0] >= 2.0));
}

#[test]
fn a_search_that_starts_among_failures_finds_its_way_out() {
    let mut problem = cube(2);
    problem.axes[0].start = Some(-4.0);
    problem.axes[0].spread = Some(0.01);
    assert_solves(&problem, 1000, 1e-6, |x| loss(sphere(x)).filter(|_| x[0] > 0.0));
}

const NUMBERS: [f64; 11] =
    [f64::MIN, -1e20, -3.0, -1e-300, 0.0, 5e-324, 1.0, 1.0 + f64::EPSILON, 7.0, 1e300, f64::MAX];

fn any_axis() -> impl Strategy<Value = Axis> {
    let kinds = select(&[AxisKind::Continuous, AxisKind::Integer, AxisKind::Choice][..]);
    let numbers = proptest::array::uniform3(select(&NUMBERS[..]));
    let spreads = proptest::option::of(select(&NUMBERS[5..]));
    (kinds, numbers, any::<bool>(), spreads).prop_map(|(kind, mut numbers, starts, spread)| {
        if kind != AxisKind::Continuous {
            numbers = numbers.map(f64::round);
        }
        numbers.sort_by(f64::total_cmp);
        let [lower, start, upper] = numbers;
        let start = starts.then_some(start);
        Axis { kind, lower, upper, start, spread }
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 300,
        rng_seed: RngSeed::Fixed(4),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn candidates_are_valid_whatever_the_axes_and_the_values(
        axes in prop::collection::vec(any_axis(), 1..5),
        constraints in 0..3_usize,
        noisy: bool,
        population in 2..12_usize,
        wildness in -2.0..3.0,
        seed: u64,
    ) {
        let problem = Problem { axes: axes.clone(), constraints, noisy };
        let (mut run, mut noise) = (Run::new(problem, Some(population), seed), noise(seed));
        let mut number = |x: &[f64]| match noise() {
            draw if draw < wildness => x[0] - x[x.len() - 1] / 2.0,
            draw => *NUMBERS.get((draw.abs() * 1e3) as usize % 12).unwrap_or(&f64::NAN),
        };
        for _ in 0..40 {
            run.round(|x| {
                let constraints = (0..constraints).map(|_| number(x)).collect();
                Some(Observation { value: number(x), constraints })
            });
            for marginal in run.search.marginals() {
                prop_assert!(marginal.mean.is_finite() && marginal.spread.is_finite());
            }
        }
        for (x, axis) in run.history.iter().flat_map(|point| point.iter().zip(&axes)) {
            prop_assert!((axis.lower..=axis.upper).contains(x), "{x} on {axis:?}");
            prop_assert!(axis.kind == AxisKind::Continuous || x.fract() == 0.0);
        }
        for (x, axis) in run.history[0].iter().zip(&axes) {
            prop_assert!(axis.start.is_none_or(|start| start == *x), "{x} on {axis:?}");
        }
    }
}
