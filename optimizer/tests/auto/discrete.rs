//! Integer and choice axes.

use std::collections::HashSet;

use gass_optimizer::AxisKind::{Choice, Integer};
use gass_optimizer::Problem;

use crate::auto::run::{Run, assert_solves, cube, discrete, loss, sphere, valley};

/// Zero for one label of each axis, and unrelated to the labels' order.
fn label_cost(labels: &[f64]) -> f64 {
    let cost = |(i, &label): (usize, &f64)| ((3 * label as usize + i) % 5 * (i + 1)) as f64;
    labels.iter().enumerate().map(cost).sum()
}

#[test]
fn integers_reach_the_exact_optimum() {
    let problem = Problem::new(vec![discrete(Integer, -20, 30); 8]);
    assert_solves(&problem, 1500, 0.0, |x| loss(valley(x)));
}

#[test]
fn choices_reach_the_exact_optimum() {
    let problem = Problem::new(vec![discrete(Choice, 0, 4); 10]);
    assert_solves(&problem, 600, 0.0, |x| loss(label_cost(x)));
}

#[test]
fn discrete_axes_that_matter_least_are_not_frozen_by_then() {
    let mut problem = cube(3);
    problem.axes.extend([discrete(Integer, -5, 5); 3]);
    problem.axes.extend([discrete(Choice, 0, 4); 3]);
    assert_solves(&problem, 4000, 1e-9, |x| {
        loss(valley(&x[..3]) + 1e-6 * (sphere(&x[3..6]) + label_cost(&x[6..])))
    });
}

#[test]
fn no_point_comes_twice_while_others_are_near() {
    let axes = [[discrete(Integer, -5, 5); 2], [discrete(Choice, 0, 4); 2]].concat();
    let objective = |x: &[f64]| loss(sphere(&x[..2]) + label_cost(&x[2..]));
    let run = Run::new(Problem::new(axes), Some(16), 1).until(1000, -1.0, objective);
    let distinct: HashSet<String> = run.history.iter().map(|x| format!("{x:?}")).collect();
    assert_eq!(distinct.len(), run.history.len());
}

#[test]
fn a_small_space_is_covered_and_rounds_go_on() {
    let axes = vec![
        discrete(Integer, 3, 6),
        discrete(Choice, 0, 2),
        discrete(Integer, 9, 9),
        discrete(Choice, 0, 0),
    ];
    let run = Run::new(Problem::new(axes), None, 1).until(60, -1.0, |x| loss(sphere(x)));
    let distinct: HashSet<String> = run.history.iter().map(|x| format!("{x:?}")).collect();
    assert_eq!(distinct.len(), 12);
}
