//! Constraints on inputs. `Run` checks every proposal against them.

use std::collections::HashSet;

use gass_optimizer::{Axis, Problem, Search, Settings};

use crate::constraints::cases::{self, chain};
use crate::support::{Excesses, Rules, Run, bits, cube, every_method, integers, loss, squares};

#[test]
fn the_optimum_among_the_allowed_points_is_found() {
    for case in cases::on_inputs() {
        for seed in 1..=2 {
            assert!(case.evaluations(seed, case.budget).is_some(), "{}, seed {seed}", case.name);
        }
    }
}

#[test]
fn every_algorithm_keeps_to_them_in_full_rounds() {
    let mut problem = cube(5);
    problem.axes[0].start = Some(5.0);
    for settings in every_method(50) {
        for noisy in [false, true] {
            let problem = Problem { noisy, ..problem.clone() };
            let mut run = Run::with_settings(&problem, settings.clone(), chain, 1);
            run.rules.grid = Some(0.5);
            for _ in 0..30 {
                let size = run.round(|x| loss(squares(x, 1.0)));
                assert!(size >= settings.population.unwrap_or(8));
            }
            assert!(run.best < 0.5, "{settings:?} ended at {}", run.best);
        }
    }
}

#[test]
fn restarts_and_failures_stay_in_a_small_ball() {
    let run = Run::new(&cube(3), |x| vec![squares(x, 3.0) - 1e-4], 1)
        .until(3000, f64::MIN, |x| loss(1.0 + squares(x, 3.001)).filter(|_| x[0] > 2.999));
    let distinct: HashSet<_> = run.history.iter().map(|(point, _)| bits(point)).collect();
    assert!(run.best < 1.0 + 1e-12 && distinct.len() > 2900, "{} {}", run.best, distinct.len());
}

#[test]
fn a_first_point_is_found_in_hard_cases() {
    let factors: Excesses = |x| vec![x[0] * x[1] - 1147.0, 1147.0 - x[0] * x[1]];
    let all_differ: Excesses = |x| {
        let pairs = (0..x.len()).flat_map(|i| (0..i).map(move |j| (i, j)));
        pairs.map(|(i, j)| 1.0 - (x[i] - x[j]).abs()).collect()
    };
    let discs_apart: Excesses = |x| {
        let pairs = (0..9).flat_map(|i| (0..i).map(move |j| (2 * i, 2 * j)));
        pairs.map(|(i, j)| 22.0 - squares(&[x[i] - x[j], x[i + 1] - x[j + 1]], 0.0)).collect()
    };
    let rippled: Excesses = |x| {
        vec![
            x.iter()
                .map(|x| (x - 2.0) * (x - 2.0) + 5.0 * (1.0 - (6.0 * (x - 2.0)).cos()))
                .sum::<f64>()
                - 0.1,
        ]
    };
    let defined_in_a_corner: Excesses =
        |x| vec![-(1.0 - x.iter().map(|x| x + 5.0).sum::<f64>()).sqrt()];
    let flag: Excesses = |x| vec![f64::from(squares(x, 2.0) > 0.5)];
    let cases = [
        (integers(2, 2.0, 500.0), factors),
        (integers(10, 1.0, 10.0), all_differ),
        (cube(18), discs_apart),
        (cube(6), rippled),
        (cube(6), defined_in_a_corner),
        (cube(4), flag),
    ];
    for (problem, excesses) in cases {
        for seed in 1..=3 {
            Run::new(&problem, excesses, seed).round(|x| loss(x[0]));
        }
    }
}

#[test]
fn without_an_allowed_point_nothing_is_proposed_until_there_is_one() {
    let mut search = Search::new(cube(4), Settings::default(), 1).unwrap();
    assert_eq!(search.propose(&Rules::new(|x| vec![x[0] - x[1] + 1.0, x[1] - x[0]])), None);
    assert!(search.propose(&Rules::new(chain)).is_some());
}

#[test]
fn extreme_axes_and_excesses_cause_no_panic() {
    let unbounded = Axis {
        start: Some(1.0),
        spread: Some(1.0),
        ..Axis::continuous(f64::NEG_INFINITY, f64::INFINITY)
    };
    let axes = [unbounded, Axis::continuous(f64::MIN, f64::MAX), Axis::continuous(0.0, 1e-310)];
    let screens: [Excesses; 3] = [
        |x| vec![x[0] - x[1], -1.0],
        |x| vec![if x[0] > x[1] { f64::NAN } else { f64::NEG_INFINITY }],
        |x| vec![1e300 * (x[0] - x[1])],
    ];
    for settings in every_method(8) {
        for (axis, excesses) in
            axes.into_iter().flat_map(|axis| screens.map(|screen| (axis, screen)))
        {
            let mut run =
                Run::with_settings(&Problem::new(vec![axis; 2]), settings.clone(), excesses, 1);
            for (i, x) in [f64::NAN, f64::MAX, f64::MIN, 0.0, 1e-320, 1.0, 1e300]
                .repeat(3)
                .into_iter()
                .enumerate()
            {
                run.search.inform(&[x, x * i as f64 / 20.0], loss(x)).unwrap();
            }
            run.until(100, f64::NEG_INFINITY, |x| loss(x[1]));
        }
    }
}
