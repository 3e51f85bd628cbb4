//! Limits on the simulator's outputs.

use gass_optimizer::Problem;

use crate::auto::run::{Run, assert_solves, constrained, cube};

fn limited(dimension: usize, constraints: usize) -> Problem {
    Problem { constraints, ..cube(dimension) }
}

fn squares(x: &[f64]) -> f64 {
    x.iter().map(|x| x * x).sum()
}

#[test]
fn an_optimum_against_many_constraints_is_reached_from_inside() {
    assert_solves(&limited(8, 6), 600, 6.0001, |x| {
        let excesses: Vec<f64> = x[..6].iter().map(|x| 1.0 - x).collect();
        constrained(squares(x), &excesses)
    });
}

#[test]
fn a_thin_feasible_shell_is_found() {
    assert_solves(&limited(4, 2), 1000, -3.999, |x| {
        let radius = squares(x).sqrt();
        constrained(x.iter().sum(), &[radius - 2.0, 1.999 - radius])
    });
}

#[test]
fn a_constraint_may_be_a_flag_or_stop_at_zero() {
    let shapes: [fn(f64) -> f64; 2] = [|excess| f64::from(excess > 0.0), |excess| excess.max(0.0)];
    for shape in shapes {
        assert_solves(&limited(4, 1), 2500, 4.004, |x| {
            constrained(squares(x), &[shape(4.0 - x.iter().sum::<f64>())])
        });
    }
}

#[test]
fn with_nothing_feasible_the_search_closes_in_on_the_least_violation() {
    let objective = |x: &[f64]| constrained(x[0], &[1.0 + squares(x)]);
    let run = Run::new(limited(3, 1), None, 1).until(1000, f64::MIN, objective);
    assert_eq!(run.best, f64::INFINITY);
    assert!(run.history.iter().any(|x| squares(x) < 1e-3));
}

#[test]
fn the_units_of_constraints_do_not_matter() {
    let history = |units: [f64; 2]| {
        let run = Run::new(limited(4, 2), None, 1).until(1500, f64::MIN, |x| {
            constrained(squares(x), &[units[0] * (1.0 - x[0]), units[1] * (x[1] * x[2] + 2.0)])
        });
        run.history
    };
    // Powers of two, by which floating-point numbers scale exactly.
    assert!(history([1.0, 1.0]) == history([2f64.powi(80), 2f64.powi(-60)]));
}
