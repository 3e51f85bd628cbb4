//! Which inputs matter, from the search's own history, against Sobol's total indices.

use std::f64::consts::PI;

use gass_optimizer::Unclear;
use gass_search::{Importance, Measured};

use super::*;

fn shares(
    variables: &str,
    budget: u64,
    seed: u64,
    function: impl Fn(&[f64]) -> f64,
) -> Result<Vec<f64>, Unclear> {
    weigh(variables, budget, seed, function).1.goals.remove(0).map(|own| own.shares)
}

/// Also returns the study.
fn weigh(
    variables: &str,
    budget: u64,
    seed: u64,
    function: impl Fn(&[f64]) -> f64,
) -> (String, Importance) {
    let study = in_rounds(&format!("{variables}\nstop.evaluations = {budget}"));
    let mut run = Run::new(&study, seed, 8);
    run.finish(|x| value(function(x)));
    let values = run.points.iter().map(|x| (&x[..], function(x))).collect();
    let found =
        Importance::of(&clock::parse(&study), &[Measured { name: String::new(), values }], &[]);
    (study, found)
}

/// `effects` are the total effects, but for a factor.
#[track_caller]
fn assert_finds(variables: &str, budget: u64, effects: &[f64], function: impl Fn(&[f64]) -> f64) {
    for seed in 1..=3 {
        assert_close(&shares(variables, budget, seed, &function).unwrap(), effects);
    }
}

#[track_caller]
fn assert_close(found: &[f64], effects: &[f64]) {
    assert!((found.iter().sum::<f64>() - 1.0).abs() < 1e-9);
    for (share, effect) in found.iter().zip(effects) {
        let exact = effect / effects.iter().sum::<f64>();
        let is_ordered = (found.iter().zip(effects))
            .all(|(own, other)| effect <= other || share > own || *own < NOTHING);
        let tolerance = if exact == 0.0 { NOTHING } else { 0.12 };
        assert!(is_ordered && (share - exact).abs() < tolerance, "{found:?}");
    }
}

/// Shares below this are in no order.
const NOTHING: f64 = 0.02;
const BOX: &str = "variables.x = { min = -1, max = 1, size = 5 }";
/// With the default population, the search sees too little of a wavy function to tell.
const WIDE_ROUNDS: &str = "algorithm.population = 100";

#[test]
fn a_plane_whose_best_is_in_a_corner() {
    assert_finds(BOX, 150, &[1.0, 16.0, 0.0, 4.0, 0.0], |x| x[0] - 4.0 * x[1] + 2.0 * x[3]);
}

#[test]
fn a_bowl_whose_steepest_input_settles_first() {
    let bowl = |x: &[f64]| 9.0 * x[4].powi(2) + 5.0 * x[0].powi(2) + 2.0 * x[2].powi(2);
    assert_finds(BOX, 300, &[25.0, 0.0, 4.0, 0.0, 81.0], bowl);
}

/// The search leaves the hills early, so in some runs it has not seen enough of them.
#[test]
fn ishigamis_function_whose_third_input_acts_only_with_the_first() {
    let variables = format!("variables.x = {{ min = {}, max = {PI}, size = 4 }}", -PI);
    let ishigami = |x: &[f64]| x[0].sin() * (1.0 + 0.1 * x[2].powi(4)) + 7.0 * x[1].sin().powi(2);
    for (rounds, least) in [(WIDE_ROUNDS, 2), ("", 0)] {
        let runs =
            (1..=3).map(|seed| shares(&format!("{variables}\n{rounds}"), 600, seed, ishigami));
        let told = Vec::from_iter(runs.flatten());
        told.iter().for_each(|found| assert_close(found, &[0.558, 0.442, 0.244, 0.0]));
        assert!(told.len() >= least);
    }
}

#[test]
fn sobols_g_function_with_its_kinks() {
    let g = |x: &[f64]| {
        [0.0, 1.0, 4.5].iter().zip(x).map(|(a, x)| (2.0 * x.abs() + a) / (1.0 + a)).product()
    };
    assert_finds(&format!("{BOX}\n{WIDE_ROUNDS}"), 600, &[0.365, 0.112, 0.016, 0.0, 0.0], g);
}

/// A narrow search never sees the sine turn down, and a model of it makes too much of the first two.
/// What it still tells is near the truth, but may swap them with the fourth.
#[test]
fn friedmans_function_which_a_narrow_search_misreads() {
    let friedman = |x: &[f64]| {
        10.0 * (PI * x[0] * x[1]).sin() + 20.0 * (x[2] - 0.5).powi(2) + 10.0 * x[3] + 2.0 * x[4]
    };
    let variables = "variables.x = { min = 0, max = 1, size = 7 }";
    let effects = [6.48, 6.48, 2.22, 8.33, 0.33, 0.0, 0.0];
    assert_finds(&format!("{variables}\n{WIDE_ROUNDS}"), 400, &effects, friedman);
    for found in (1..=6).flat_map(|seed| shares(variables, 400, seed, friedman)) {
        let exact = effects.map(|effect| effect / effects.iter().sum::<f64>());
        assert!(
            found.iter().zip(exact).all(|(own, exact)| (own - exact).abs() < 0.12),
            "{found:?}"
        );
    }
}

#[test]
fn choices_integers_and_log_scales() {
    let variables = "variables.kind = { choices = ['a', 'b', 'c'] }
        variables.n = { min = 0, max = 8, type = 'integer' }
        variables.r = { min = 1e-2, max = 1e2, scale = 'log' }
        variables.idle = { choices = [1, 2] }\nvariables.x = { min = 0, max = 1 }";
    let function = |x: &[f64]| 9.0 * f64::from(x[0] == 1.0) + x[1] + x[2].log10();
    assert_finds(variables, 200, &[18.0, 6.67, 1.33, 0.0, 0.0], function);
}

#[test]
fn it_says_what_the_shares_leave_out() {
    let notes = |variables: &str, function: fn(&[f64]) -> f64| {
        let (study, found) = weigh(variables, 100, 1, function);
        Importance::notes(&clock::parse(&study), found.goals.first()).concat()
    };
    let narrow = "variables.a = { min = 0, max = 100, start = 50, spread = 0.5 }\nvariables.b = { min = -1, max = 1 }";
    // `auto` would try the whole range.
    let narrow = format!("{narrow}\nalgorithm.name = 'gass'\nalgorithm.population = 20");
    let text = notes(&narrow, |x| (x[0] - 50.0).powi(2) / 100.0 + x[1].powi(2));
    assert!(text.contains("Only part of the range of a was tried"), "{text}");
    let text = notes(BOX, |x| if x[2] > 0.7 { 1e30 } else { x[0] + x[1] });
    assert!(text.contains("with absurd values"), "{text}");
    let text = notes(BOX, |x| f64::exp(8.0 * x[0] + x[1] + (1e5 * x[2]).sin()));
    assert!(text.contains("logarithm"), "{text}");
}

#[test]
fn it_says_when_it_cannot_tell() {
    let sum = |x: &[f64]| x.iter().sum::<f64>();
    assert_eq!(shares(BOX, 8, 1, sum), Err(Unclear::TooFewPoints));
    assert_eq!(shares(BOX, 100, 1, |_| 3.0), Err(Unclear::Constant));
    for seed in 1..=5 {
        let hash = |x: &[f64]| (1e5 * sum(x)).sin();
        assert!(matches!(shares(BOX, 200, seed, hash), Err(Unclear::PoorFit(_))));
    }
    for tie in ["sum(x) == 1", "x[0] * x[1] == 0.1"] {
        let found = shares(&format!("{BOX}\nconstraints.tie = '{tie}'"), 200, 1, |x| x[0] + x[2]);
        assert_eq!(found, Err(Unclear::Tied), "{tie}");
    }
}

/// The first input has 3% of the variation, but only it was tried all over.
#[test]
fn a_whole_range_is_not_compared_with_parts_of_others() {
    let mut normal = normals(1);
    let points = Vec::from_iter(
        (0..60).map(|i| vec![f64::from(i) / 29.5 - 1.0, 0.02 * normal(), 0.02 * normal()]),
    );
    let values = points.iter().map(|x| (&x[..], x[0] + 4.0 * x[1] + 4.0 * x[2])).collect();
    let study = clock::parse(&in_rounds(
        "variables.x = { min = -1, max = 1, size = 3 }\nstop.evaluations = 1",
    ));
    let found = Importance::of(&study, &[Measured { name: String::new(), values }], &[]);
    assert_close(&found.goals[0].as_ref().unwrap().shares, &[1.0, 16.0, 16.0]);
}
