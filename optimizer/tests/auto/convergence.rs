//! Continuous problems, within budgets that the plain rank-based step would miss.

use std::f64::consts::TAU;

use gass_optimizer::{Axis, Problem};

use crate::auto::run::{Run, assert_solves, cube, loss, sphere, valley};

#[test]
fn a_quadratic_takes_little_more_than_its_coefficients() {
    assert_solves(&cube(10), 150, 1e-8, |x| loss(sphere(x)));
}

#[test]
fn a_skewed_valley_is_followed() {
    assert_solves(&cube(8), 600, 1e-8, |x| loss(valley(x)));
}

#[test]
fn a_cone_is_modelled_through_its_square() {
    assert_solves(&cube(6), 700, 1e-6, |x| loss(sphere(x).sqrt()));
}

#[test]
fn an_optimum_on_the_bounds_is_reached() {
    let objective = |x: &[f64]| loss(valley(&x[..3]) + (5.0 - x[3]) + (5.0 + x[4]));
    assert_solves(&cube(5), 600, 1e-8, objective);
}

#[test]
fn restarts_solve_a_rugged_landscape() {
    let ripple = |x: &f64| (x - 1.3).powi(2) + 10.0 * (1.0 - (TAU * (x - 1.3)).cos());
    assert_solves(&cube(4), 60_000, 1e-6, |x| loss(x.iter().map(ripple).sum()));
}

#[test]
fn restarts_double_the_population_and_come_to_the_papers() {
    let mut run = Run::new(cube(2), Some(10), 1);
    let mut sizes = std::collections::BTreeSet::new();
    while run.history.len() < 150_000 && !sizes.contains(&1000) {
        sizes.insert(run.round(|_| loss(7.0)));
    }
    let sizes = Vec::from_iter(sizes);
    assert_eq!(sizes[..4], [10, 20, 40, 80]);
    assert!(sizes.contains(&1000), "{sizes:?}");
}

#[test]
fn any_population_converges_and_is_the_size_of_the_round() {
    for (population, budget) in [(4, 600), (5, 600), (100, 3000), (10_000, 200_000)] {
        let mut run = Run::new(cube(4), Some(population), 1);
        assert_eq!(run.round(|x| loss(valley(x))), population);
        let run = run.until(budget, 1e-6, |x| loss(valley(x)));
        assert!(run.best <= 1e-6, "{population} ended at {}", run.best);
    }
}

#[test]
fn a_thousand_variables_make_steady_progress() {
    // The first round's losses are around 8,000.
    let run = Run::new(cube(1000), None, 1).until(40_000, 80.0, |x| loss(sphere(x)));
    assert!(run.best <= 80.0, "{}", run.best);
}

#[test]
fn a_small_spread_finds_its_way_in_a_vast_or_endless_box() {
    for bound in [1e12, f64::INFINITY] {
        let axis = Axis { start: Some(3.0), spread: Some(1.0), ..Axis::continuous(-bound, bound) };
        assert_solves(&Problem::new(vec![axis; 4]), 500, 1e-10, |x| loss(valley(x)));
    }
}

#[test]
fn the_start_comes_first_exactly() {
    let mut problem = cube(3);
    problem.axes[0].start = Some(4.9);
    problem.axes[1].start = Some(-0.1);
    let mut run = Run::new(problem, None, 1);
    assert_eq!(run.search.ask()[..3], [4.9, -0.1, 0.0]);
}
