//! Spaces in which many evaluations fail.

use gass_optimizer::{Axis, AxisKind, Problem, Search};

use super::islands::{Island, Optimum, Shape, search};
use crate::auto::run::{Run, assert_solves, constrained, cube, discrete, loss, noise, valley};

const SHAPES: [Shape; 3] = [Shape::Box, Shape::Ball, Shape::RotatedBox];

fn starting_at(dimension: usize, start: f64) -> Problem {
    Problem::new(vec![Axis { start: Some(start), ..Axis::continuous(-10.0, 10.0) }; dimension])
}

fn bowl(x: &[f64], optimum: f64) -> f64 {
    x.iter().map(|x| (x - optimum) * (x - optimum)).sum()
}

fn within(x: &[f64], centre: f64, reach: f64) -> bool {
    x.iter().all(|x| (x - centre).abs() <= reach)
}

#[track_caller]
fn assert_reaches(n: usize, shape: Shape, place: Optimum, seed: u64, gap: f64) {
    for population in [None, Some(32)] {
        let tally = Island::new(n, shape, place, seed).search(population, 150 * n, seed);
        let case = format!("{n} variables, {shape:?}, seed {seed}, population {population:?}");
        assert!(tally.best < gap, "{case}: gap {:e}", tally.best);
        assert!(tally.failed_share < 0.5, "{case}: {} failed", tally.failed_share);
    }
}

#[test]
fn an_optimum_inside_a_small_working_region_is_reached() {
    for seed in 0..20 {
        let n = [12, 8, 6].get(seed).copied().unwrap_or(4);
        assert_reaches(n, SHAPES[seed / 2 % 3], Optimum::Inside, seed as u64, 1e-6);
    }
}

#[test]
fn an_optimum_on_the_edge_of_the_region_is_approached() {
    for (seed, shape) in (0..).zip(SHAPES) {
        assert_reaches(6, shape, Optimum::OnFaces(1), seed, 1e-3);
        assert_reaches(6, shape, Optimum::OnFaces(3), seed, 1e-2);
        assert_reaches(5, shape, Optimum::OnFaces(5), seed, 5e-2);
    }
}

#[test]
fn a_start_in_the_very_corner_of_the_region_will_do() {
    let objective = |x: &[f64]| loss(bowl(x, 1.9)).filter(|_| within(x, 2.0, 0.25));
    assert_solves(&starting_at(6, 2.25), 900, 1e-6, objective);
}

#[test]
fn a_start_that_fails_is_no_obstacle() {
    for reach in [f64::INFINITY, 1.0] {
        let objective =
            |x: &[f64]| loss(bowl(x, 2.5)).filter(|_| x[0] != 2.0 && within(x, 2.0, reach));
        assert_solves(&starting_at(6, 2.0), 600, 1e-6, objective);
    }
}

#[test]
fn the_search_draws_in_to_a_late_first_success() {
    for seed in 1..=3 {
        // The region lies round the 35th candidate, wherever that is.
        let (mut count, mut centre) = (0, Vec::new());
        let tally = search(starting_at(5, 0.0), None, 750, seed, |x| {
            count += 1;
            if count == 35 {
                centre = x.to_vec();
            }
            let offsets: Vec<f64> =
                x.iter().zip(&centre).map(|(x, c)| (x - c) * c.signum()).collect();
            (count >= 35 && within(&offsets, 0.0, 0.3)).then(|| bowl(&offsets, -0.1))
        });
        assert!(tally.best < 1e-6 && tally.failed_share < 0.5, "seed {seed}");
    }
}

#[test]
fn random_failures_do_not_narrow_the_search() {
    let mut noise = noise(1);
    assert_solves(&cube(4), 1200, 1e-6, |x| loss(valley(x)).filter(|_| noise() > 0.0));
    for seed in 1..=10 {
        // Four in five fail, and nothing else guides the search.
        let run = Run::new(starting_at(4, 0.0), None, seed);
        let run = run.until(160, f64::MIN, |_| loss(1.0).filter(|_| noise() > 0.84));
        assert!(run.search.marginals().iter().any(|m| m.spread > 0.5), "seed {seed}");
    }
}

#[test]
fn a_better_optimum_is_found_beyond_a_failing_band() {
    let objective = |x: &[f64]| {
        loss((1.0 + bowl(x, -6.0)).min(2.0 * bowl(x, 6.0))).filter(|_| x[0].abs() > 4.0)
    };
    assert_solves(&starting_at(4, -6.0), 6000, 1e-6, objective);
}

#[test]
fn constraints_integers_and_choices_work_in_a_small_region() {
    let mut problem = Problem { constraints: 1, ..starting_at(4, 2.0) };
    problem.axes.push(Axis { start: Some(40.0), ..discrete(AxisKind::Integer, 0, 100) });
    problem.axes.push(Axis { start: Some(1.0), ..discrete(AxisKind::Choice, 0, 5) });
    assert_solves(&problem, 900, 0.01 + 1e-4, |x| {
        let works = within(&x[..4], 2.0, 0.3) && within(&x[4..5], 41.0, 2.0) && x[5] % 3.0 == 1.0;
        let value = bowl(&x[..4], 2.2) + 0.05 * bowl(&x[4..5], 42.0) + 0.1 * (4.0 - x[5]);
        constrained(value, &[x[0] - 2.1]).filter(|_| works)
    });
}

#[test]
fn a_noisy_answer_lies_near_the_optimum_of_a_small_region() {
    let (problem, mut noise) = (Problem { noisy: true, ..starting_at(4, 2.0) }, noise(1));
    let objective = |x: &[f64]| loss(bowl(x, 2.2) + 0.01 * noise()).filter(|_| within(x, 2.0, 0.3));
    let run = Run::new(problem, None, 1).until(1000, f64::MIN, objective);
    assert!(bowl(&run.search.estimate().unwrap().point, 2.2) < 0.01);
}

/// `gass` gives up after 200.
#[test]
fn whole_rounds_never_fail_for_long() {
    for (population, noisy) in [(None, false), (Some(32), true), (Some(300), false)] {
        let problem = Problem { noisy, ..starting_at(4, 2.0) };
        let objective = |x: &[f64]| within(x, 2.0, 0.2).then(|| bowl(x, 2.1));
        let tally = search(problem, population, 20_000, 1, objective);
        assert!(tally.longest_streak < 200 && tally.failed_share < 0.5, "{population:?}");
    }
    let only_the_start = |x: &[f64]| within(x, 2.0, 0.0).then_some(1.0);
    assert!(search(starting_at(4, 2.0), None, 20_000, 1, only_the_start).longest_streak < 200);
}

#[test]
fn the_state_stays_small_and_resumes_exactly() {
    let objective = |x: &[f64]| loss(bowl(x, 2.5)).filter(|_| within(x, 2.0, 0.2));
    let [mut calm, mut resumed] = [0, 1].map(|_| Run::new(starting_at(3, 2.0), None, 1));
    while calm.history.len() < 5000 {
        calm.round(objective);
        resumed.search.ask();
        resumed.search = Search::from_bytes(&resumed.search.to_bytes()).unwrap();
        resumed.round(objective);
        assert!(resumed.search.to_bytes().len() < 30_000);
    }
    assert!(calm.history == resumed.history);
}
