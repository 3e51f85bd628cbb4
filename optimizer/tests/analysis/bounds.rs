//! The evidence that a wider range may help.

use gass_optimizer::{Algorithm, Axis, AxisKind, presses_on_bound};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use super::histories::{Goal, Study};
use crate::auto::run::{discrete, noise};

#[test]
fn variables_that_press_on_a_bound_are_reported() {
    for (algorithm, goal, variables, evaluations, seeds) in [
        (Algorithm::Auto, Goal::Quadratic, [1, 1, 0], 30, 20),
        (Algorithm::Auto, Goal::Weak, [3, 3, 3], 400, 2),
        (Algorithm::Auto, Goal::Noisy, [1, 1, 0], 60, 20),
        (Algorithm::Auto, Goal::Wild, [1, 1, 0], 60, 20),
        (Algorithm::Auto, Goal::Integer, [2, 2, 1], 200, 5),
        (Algorithm::Ce, Goal::Rough, [3, 3, 6], 2000, 3),
        (Algorithm::Gass, Goal::Integer, [15, 20, 15], 2000, 1),
    ] {
        let study = Study { algorithm, goal, variables, evaluations };
        let [near, reported] = study.verdicts(0..seeds).pressing;
        assert!(near > 0 && 10 * reported >= 9 * near, "{study:?}: {reported} of {near}");
    }
}

#[test]
fn unused_variables_are_not() {
    let (mut near, mut reported) = (0, 0);
    for goal in [Goal::Quadratic, Goal::Weak, Goal::Rough, Goal::Wild, Goal::Integer] {
        let study =
            Study { algorithm: Algorithm::Auto, goal, variables: [0, 2, 2], evaluations: 80 };
        let unused = study.verdicts(0..30).unused;
        (near, reported) = (near + unused[0], reported + unused[1]);
    }
    assert!(near > 30 && 50 * reported <= near, "{reported} of {near}");
}

#[test]
fn the_slope_must_lead_to_a_near_bound_of_an_ordered_axis() {
    let mut axes = vec![Axis::continuous(0.0, 4.0); 3];
    axes.extend([AxisKind::Integer, AxisKind::Choice].map(|kind| discrete(kind, 0, 4)));
    let mut noise = noise(1);
    let mut point = || Vec::from_iter((0..5).map(|_| (2.0 + noise()).round().clamp(0.0, 4.0)));
    let mut history: Vec<_> =
        (0..100).map(|_| point()).map(|x| (x.clone(), x.iter().sum())).collect();
    let best = [3.99, 3.97, 0.0, 4.0, 4.0];
    assert_eq!(presses_on_bound(&axes, &history, &best), [true, false, false, true, false]);
    history.iter_mut().for_each(|(_, value)| *value = 7.0);
    assert_eq!(presses_on_bound(&axes, &history, &best), [false; 5]);
}

#[test]
fn more_axes_than_evaluations_are_tested_one_by_one() {
    let (axes, mut noise) = (vec![Axis::continuous(-9.0, 9.0); 1000], noise(1));
    let points = (0..200).map(|_| Vec::from_iter((0..1000).map(|_| noise())));
    let history: Vec<_> = points.map(|x| (x.clone(), x[7])).collect();
    let presses = presses_on_bound(&axes, &history, &[9.0; 1000]);
    assert!(presses[7] && presses.iter().filter(|&&presses| presses).count() < 4);
}

const NUMBERS: [f64; 9] =
    [f64::NEG_INFINITY, f64::MIN, -1.0, 0.0, 5e-324, 1.0, f64::MAX, f64::INFINITY, f64::NAN];

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_input_gets_an_answer_for_each_axis(
        bounds in prop::collection::vec((select(&NUMBERS[..4]), select(&NUMBERS[3..])), 0..4),
        history in prop::collection::vec(
            (prop::collection::vec(select(&NUMBERS[..]), 1..4), select(&NUMBERS[..])),
            0..200,
        ),
    ) {
        let axes: Vec<Axis> = bounds.iter().map(|&(low, high)| Axis::continuous(low, high)).collect();
        let best: Vec<f64> = axes.iter().map(|axis| axis.lower).collect();
        prop_assert_eq!(presses_on_bound(&axes, &history, &best).len(), axes.len());
        prop_assert_eq!(presses_on_bound(&axes, &history, &[0.0]).len(), axes.len());
    }
}
