//! Noisy problems: the search, and the honesty of the estimate.

use gass_optimizer::{Algorithm, Problem, Settings};

use crate::auto::run::{Run, constrained, cube, loss, noise, sphere};

fn noisy(dimension: usize) -> Problem {
    Problem { noisy: true, ..cube(dimension) }
}

#[test]
fn the_answer_is_far_more_precise_than_one_draw() {
    for seed in 1..=3 {
        let mut noise = noise(seed);
        let run =
            Run::new(noisy(5), None, seed).until(8000, f64::MIN, |x| loss(sphere(x) + noise()));
        let estimate = run.search.estimate().unwrap();
        assert!(sphere(&estimate.point) < 0.2, "{estimate:?}");
        assert!(estimate.standard_error < 0.25, "{estimate:?}");
    }
}

#[test]
fn the_estimate_is_unbiased_and_its_error_is_true() {
    // Pure noise, where whatever looks best only got lucky. The true value is 0 everywhere.
    let score = |seed| {
        let mut noise = noise(seed);
        let run = Run::new(noisy(2), Some(32), seed).until(1500, f64::MIN, |_| loss(noise()));
        let estimate = run.search.estimate().unwrap();
        estimate.value / estimate.standard_error
    };
    let scores: Vec<f64> = (0..200).map(score).collect();
    let mean = scores.iter().sum::<f64>() / 200.0;
    let covered = scores.iter().filter(|score| score.abs() < 2.0).count();
    assert!(mean.abs() < 0.22, "biased by {mean} standard errors");
    assert!((178..=198).contains(&covered), "{covered} of 200 within two standard errors");
}

#[test]
fn every_algorithm_has_an_estimate_from_early_on_in_rounds_of_the_given_size() {
    for &algorithm in Algorithm::ALL {
        let settings = Settings { algorithm, population: Some(50), ..Settings::default() };
        let (mut run, mut noise) = (Run::with_settings(noisy(2), settings, 1), noise(1));
        assert_eq!(run.round(|x| loss(sphere(x) + 0.1 * noise())), 50);
        assert!(run.search.estimate().unwrap().samples >= 2);
        let run = run.until(4000, f64::MIN, |x| loss(sphere(x) + 0.1 * noise()));
        let estimate = run.search.estimate().unwrap();
        assert!(sphere(&estimate.point) < 0.1, "{algorithm:?}: {estimate:?}");
    }
}

#[test]
fn an_exact_problem_has_no_estimate() {
    let run = Run::new(cube(2), None, 1).until(200, f64::MIN, |x| loss(sphere(x)));
    assert_eq!(run.search.estimate(), None);
}

#[test]
fn the_answer_respects_a_noisy_constraint() {
    let problem = Problem { constraints: 1, ..noisy(3) };
    for seed in 1..=3 {
        let mut noise = noise(seed);
        let run = Run::new(problem.clone(), None, seed).until(4000, f64::MIN, |x| {
            constrained(sphere(x) + 0.1 * noise(), &[x[0] + 0.1 * noise()])
        });
        let estimate = run.search.estimate().unwrap();
        assert!(estimate.point[0] <= 0.0, "{estimate:?}");
        assert!(sphere(&estimate.point) < 1.5, "{estimate:?}");
    }
}

#[test]
fn a_point_that_keeps_failing_is_not_the_answer() {
    let mut noise = noise(1);
    let run = Run::new(noisy(2), None, 1)
        .until(1500, f64::MIN, |x| loss(sphere(x) + 0.1 * noise()).filter(|_| x[0] > 0.5));
    assert!(sphere(&run.search.estimate().unwrap().point) < 0.1);
}
