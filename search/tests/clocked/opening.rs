//! Budgets of tens of evaluations, which the model of the whole box serves.

use crate::{Run, asynchronous, in_rounds, value};

/// The best value after so many evaluations, for the median of nine seeds.
fn best_after(study: &str, budget: u64, loss: impl Fn(&[f64]) -> Option<f64>) -> f64 {
    let study = format!("{study}\nstop.evaluations = {budget}");
    let mut bests = Vec::from_iter((1..=9).map(|seed| {
        let mut run = Run::new(&study, seed, 1);
        run.finish(|x| loss(x).and_then(value));
        assert!(!run.has_repeats());
        run.best()
    }));
    bests.sort_by(f64::total_cmp);
    bests[4]
}

/// A narrow well, 1 deep, at (3, −2).
fn well(a: f64, b: f64) -> f64 {
    1.0 - 1.0 / (1.0 + 0.5 * (a - 3.0).powi(2) + (b + 2.0).powi(2))
}

#[test]
fn two_variables_that_matter_are_found_among_twenty() {
    let study = "variables.x = { min = -5, max = 5, size = 20 }";
    for (study, budget) in [(asynchronous(study), 50), (in_rounds(study), 90)] {
        let best = best_after(&study, budget, |x| Some(well(x[4], x[13])));
        assert!(best < 0.01, "{best} after {budget}");
    }
}

#[test]
fn the_deeper_of_two_wells_is_found_from_a_start_in_the_other() {
    let study = "variables.a = { min = -5, max = 5, start = -3 }
        variables.b = { min = -5, max = 5, start = 2 }";
    let loss = |x: &[f64]| Some(well(x[0], x[1]).min(0.3 + 0.7 * well(-x[0], -x[1])));
    for (study, budget) in [(asynchronous(study), 130), (in_rounds(study), 70)] {
        let best = best_after(&study, budget, loss);
        assert!(best < 0.05, "{best}");
    }
}

#[test]
fn the_opening_takes_integers_steps_choices_failures_and_constraints_on_inputs() {
    let study = "variables.a = { min = -5, max = 5, type = 'integer' }
        variables.b = { min = -5, max = 5, step = 0.25 }
        variables.c = { min = -5, max = 5 }
        variables.kind = { choices = ['poor', 'good', 'fair'] }
        constraints.ordered = 'c <= a'";
    let loss = |x: &[f64]| {
        assert!(x[0].fract() == 0.0 && (4.0 * x[1]).fract() == 0.0 && x[2] <= x[0], "{x:?}");
        let label = [0.5, 0.0, 0.2][x[3] as usize];
        (x[1] < 2.0).then(|| well(x[0], x[1]) + 0.02 * (x[2] - 1.0).powi(2) + label)
    };
    for (study, budget) in [(asynchronous(study), 50), (in_rounds(study), 80)] {
        let best = best_after(&study, budget, loss);
        assert!(best < 0.05, "{best} after {budget}");
    }
}
