//! Going on from a history.

use gass_optimizer::{Axis, Observation, Problem, Search, Settings};

use crate::constraints::cases::{chain, valley};
use crate::support::{Excesses, Run, cube, every_method, loss, none, squares};

type Objective = fn(&[f64]) -> Option<Observation>;
type History = [(Vec<f64>, Option<Observation>)];

fn informed(problem: &Problem, excesses: Excesses, history: &History, seed: u64) -> Run {
    let mut run = Run::new(problem, excesses, seed);
    for (point, observation) in history {
        run.search.inform(point, observation.clone()).unwrap();
    }
    run
}

fn bowl(x: &[f64]) -> Option<Observation> {
    loss(valley(x, |_| 1.0))
}

/// Asserts that the history of `before` saves evaluations on `after`, beside a new search.
#[track_caller]
fn assert_saves(
    (before, old): (&Problem, Objective),
    (after, excesses): (&Problem, Excesses),
    objective: Objective,
    target: f64,
) {
    let (mut warm, mut cold) = (0, 0);
    for seed in 1..=5 {
        let mut history = Run::new(before, none, seed).until(400, f64::MIN, old).history;
        history.iter_mut().for_each(|(point, observation)| *observation = objective(point));
        warm +=
            informed(after, excesses, &history, seed).until(3000, target, objective).history.len();
        cold += Run::new(after, excesses, seed).until(3000, target, objective).history.len();
    }
    assert!(warm * 10 < cold * 9, "{warm} evaluations against {cold}");
}

fn with_first_axis(lower: f64, upper: f64) -> Problem {
    let mut problem = cube(6);
    problem.axes[0] = Axis::continuous(lower, upper);
    problem
}

#[test]
fn a_widened_range_goes_on_beyond_the_old_bound() {
    assert_saves((&with_first_axis(-5.0, 0.0), bowl), (&cube(6), none), bowl, 1e-8);
}

#[test]
fn a_freed_variable_is_searched() {
    assert_saves((&with_first_axis(0.0, 0.0), bowl), (&cube(6), none), bowl, 1e-8);
}

#[test]
fn a_fixed_variable_or_a_narrowed_range_learns_from_points_outside() {
    let best = |problem: &Problem| Run::new(problem, none, 9).until(800, f64::MIN, bowl).best;
    for problem in [with_first_axis(1.5, 1.5), with_first_axis(1.5, 5.0)] {
        assert_saves((&cube(6), bowl), (&problem, none), bowl, best(&problem) + 1e-8);
    }
}

#[test]
fn a_changed_goal_or_a_new_constraint_uses_the_old_points() {
    assert_saves((&cube(6), bowl), (&cube(6), none), |x| loss(valley(x, |i| 1.0 + 0.05 * i)), 1e-8);
    let rising: Excesses = |x| chain(x).iter().map(|excess| excess + 0.1).collect();
    let best = Run::new(&cube(6), rising, 9).until(800, f64::MIN, bowl).best;
    assert_saves((&cube(6), bowl), (&cube(6), rising), bowl, best + 1e-8);
}

#[test]
fn a_changed_limit_is_followed() {
    fn limited(x: &[f64], limit: f64) -> Option<Observation> {
        Some(Observation { value: -valley(x, |_| 1.0), constraints: vec![x[2] - limit] })
    }
    let problem = Problem { constraints: 1, ..cube(6) };
    for new in [(|x| limited(x, 0.5)) as fn(&[f64]) -> _, |x| limited(x, -0.5)] {
        let best = Run::new(&problem, none, 9).until(1000, f64::MIN, new).best;
        assert_saves((&problem, |x| limited(x, 0.0)), (&problem, none), new, best + 1e-5);
    }
}

#[test]
fn an_unchanged_problem_goes_on_or_restarts() {
    let objective = |x: &[f64]| loss(1.0 + valley(x, |_| 1.0));
    let old = Run::new(&cube(6), none, 1).until(2000, 1.0 + 1e-3, objective);
    assert!(
        informed(&cube(6), none, &old.history, 2).until(90, 1.0 + 1e-7, objective).best
            < 1.0 + 1e-7
    );
    let old = old.until(1500, f64::MIN, objective);
    let new = informed(&cube(6), none, &old.history, 2).until(30, f64::MIN, objective);
    assert!(new.history.iter().all(|(point, _)| squares(point, 1.0) > 1e-4));
}

#[test]
fn the_start_is_evaluated_only_if_the_history_is_poor_and_lacks_it() {
    let mut problem = cube(3);
    problem.axes.iter_mut().for_each(|axis| axis.start = Some(-4.0));
    let history = Run::new(&problem, none, 1).until(60, f64::MIN, bowl).history;
    let tries_start = |history: &History| {
        let run = informed(&problem, none, history, 2).until(20, f64::MIN, bowl);
        run.history.iter().any(|(point, _)| point == &[-4.0; 3])
    };
    assert!(
        tries_start(&history[1..3]) && !tries_start(&history[..3]) && !tries_start(&history[1..])
    );
}

#[test]
fn a_small_working_region_is_not_searched_for_again() {
    let objective = |x: &[f64]| bowl(x).filter(|_| squares(x, 1.1) < 0.1);
    let mut problem = cube(4);
    problem.axes.iter_mut().for_each(|axis| axis.start = Some(1.1));
    let history = Run::new(&problem, none, 1).until(100, f64::MIN, objective).history;
    let run = informed(&cube(4), none, &history, 2).until(100, f64::MIN, objective);
    assert!(run.history.iter().filter(|(_, observation)| observation.is_none()).count() < 25);
    assert!(run.best < 1e-8);
}

#[test]
fn every_algorithm_centres_on_the_best_allowed_point() {
    for settings in every_method(20) {
        let mut run = Run::with_settings(&cube(2), settings, chain, 1);
        for (point, value) in
            [([-3.0, 2.0], 1.0), ([4.0, 0.0], 0.0), ([0.0, 6.0], 0.0), ([0.0, 1.0], 2.0)]
        {
            run.search.inform(&point, loss(value)).unwrap();
        }
        run.search.propose(&run.rules).unwrap();
        let means: Vec<f64> = run.search.marginals().iter().map(|marginal| marginal.mean).collect();
        assert!((means[0] + 3.0).abs() < 1e-9 && (means[1] - 2.0).abs() < 1e-9, "{means:?}");
    }
}

#[test]
fn points_informed_in_mid_search_feed_the_model() {
    let objective = |x: &[f64]| loss(squares(x, 1.0));
    let mut run = Run::new(&cube(10), none, 1);
    run.round(objective);
    for seed in 2..14 {
        for (point, observation) in Run::new(&cube(10), none, seed).until(1, 0.0, objective).history
        {
            run.search.inform(&point, observation).unwrap();
        }
    }
    assert!(run.until(30, f64::MIN, objective).best < 0.1);
}

#[test]
fn a_long_history_takes_bounded_room() {
    let mut search = Search::new(cube(3), Settings::default(), 1).unwrap();
    let mut least = f64::INFINITY;
    for i in 0..300_000 {
        let point = [0.754_877_666, 0.569_840_291, 0.414_213_562]
            .map(|x| 10.0 * (x * f64::from(i)).fract() - 5.0);
        least = least.min(valley(&point, |_| 1.0));
        search.inform(&point, bowl(&point)).unwrap();
    }
    assert!(search.to_bytes().len() < 1_000_000);
    assert!(valley(&search.propose(&()).unwrap().point, |_| 1.0) < least);
    assert!(search.to_bytes().len() < 20_000);
}
