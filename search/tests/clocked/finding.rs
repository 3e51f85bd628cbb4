//! Every kind of study finds its optimum, on narrow and wide clusters.

use super::*;

const BOX: &str = "variables.x = { min = -5, max = 5, size = 5 }";

/// Asserts that the target of `study` is reached on each width, within 1,500 evaluations and 50
/// more for each slot, with no repeat. Returns the runs.
#[track_caller]
fn assert_reaches(study: &str, simulate: impl Fn(&[f64]) -> Option<Outputs>) -> [Run; 4] {
    WIDTHS.map(|slots| {
        let budget = format!("stop.evaluations = {}", 1500 + 50 * slots);
        let mut run = Run::new(&asynchronous(&format!("{study}\n{budget}")), slots as u64, slots);
        assert_eq!(run.finish(&simulate), StopReason::Target, "{slots} slots: {}", run.best());
        assert!(!run.has_repeats());
        run
    })
}

#[test]
fn more_slots_reach_the_optimum_sooner() {
    let runs = assert_reaches(&format!("{BOX}\nstop.target = 1e-8"), |x| value(valley(x)));
    let times = runs.map(|run| run.cluster.now);
    assert!(times.is_sorted_by(|narrow, wide| narrow > wide), "{times:?}");
}

/// The valley runs into a bound, and its lowest point is well inside the box.
#[test]
fn a_narrow_valley_leads_away_from_a_bound() {
    let study = "variables.x = { min = -5, max = 5, size = 6, start = 5, spread = 3 }
        stop = { target = 1e-6, evaluations = 1500 }";
    let trough = |x: &[f64]| {
        let across = x.windows(2).map(|pair| (pair[0] - 3.0 - 0.7 * (pair[1] - 3.0)).powi(2));
        1e6 * across.sum::<f64>() + (x[0] - 3.0).powi(2).ln_1p()
    };
    for (study, slots) in [(in_rounds(study), 9), (asynchronous(study), 32)] {
        for seed in 1..=8 {
            let mut run = Run::new(&study, seed, slots);
            let stop = run.finish(|x| value(trough(x)));
            assert_eq!(stop, StopReason::Target, "seed {seed} on {slots} slots: {}", run.best());
        }
    }
}

#[test]
fn it_is_three_times_sooner_than_rounds_on_uneven_times() {
    let study = format!("{BOX}\nstop.target = 1e-8");
    let time = |study: &str| -> f64 {
        let time = |seed| {
            let mut run = Run::new(study, seed, 32);
            run.finish(|x| value(valley(x)));
            run.cluster.now
        };
        (1..=5).map(time).sum()
    };
    let rounds = time(&in_rounds(&format!("{study}\nalgorithm.population = 32")));
    let without = time(&asynchronous(&study));
    assert!(3.0 * without < rounds, "{without} against {rounds}");
}

#[test]
fn every_slot_is_busy_as_slots_come_and_go() {
    let mut run = Run::new(&asynchronous(&format!("{BOX}\nstop.evaluations = 1000000")), 1, 1);
    for slots in [1, 1000, 3, 60, 300, 1] {
        run.cluster.slots = slots;
        // What runs on the slots that have gone may finish.
        run.until(run.cluster.now + if slots < 10 { 20.0 } else { 2.0 }, |x| value(valley(x)));
        let running = run.cluster.search.pending().count();
        assert!((slots - 1..=slots + 2).contains(&running), "{running} on {slots} slots");
    }
    assert!(run.best() < 1e-3 && !run.has_repeats(), "{}", run.best());
}

#[test]
fn integers_steps_and_choices_are_found() {
    let study = "stop.target = 1e-8
        variables.x = { min = -5, max = 5, size = 2 }
        variables.n = { min = -20, max = 20, type = 'integer' }
        variables.t = { min = 0, max = 9, step = 0.25 }
        variables.c = { choices = ['a', 'b', 'c', 'd'] }";
    assert_reaches(study, |x| value(valley(&x[..4]) + [3.0, 1.0, 0.0, 2.0][x[4] as usize]));
}

#[test]
fn constraints_on_inputs_always_hold_and_those_on_outputs_at_the_answer() {
    // The nearest point to (1, …, 1) with x₀ + x₁ ≤ 0 and x₂ ≥ 2 is at a squared distance of 3.
    let study = format!(
        "{BOX}\nconstraints = {{ sum = 'x[0] + x[1] <= 0', g = {{ min = 4, after = 'g' }} }}\nstop.target = 3.0001"
    );
    let simulate = |x: &[f64]| {
        assert!(x[0] + x[1] <= 0.0);
        with_output(x.iter().map(|x| (x - 1.0).powi(2)).sum(), "g", x[2] * x[2].abs())
    };
    assert!(assert_reaches(&study, simulate).iter().all(|run| run.best() >= 3.0));
}

#[test]
fn a_small_working_region_is_kept_to_though_failures_come_first() {
    let study = "variables.x = { min = -20, max = 20, size = 5, start = 1.5 }\nstop.target = 1e-6";
    let simulate = |x: &[f64]| value(valley(x)).filter(|_| x.iter().all(|x| (x - 1.3).abs() < 1.0));
    for run in assert_reaches(study, simulate) {
        let summary = run.cluster.search.summary();
        let excused = 100 + run.cluster.slots as u64;
        assert!(2 * summary.failed < summary.evaluations + 2 * excused, "{summary:?}");
    }
}

#[test]
fn restarts_find_the_deepest_of_several_basins() {
    let study = "variables.x = { min = -5, max = 5, size = 2, start = -3, spread = 0.2 }
        stop = { target = 1e-8, evaluations = 100000 }";
    let basin = |x: &[f64], centre: f64| x.iter().map(|x| (x - centre).powi(2)).sum::<f64>();
    let time = |study: &str, slots: usize| -> f64 {
        let time = |seed| {
            let mut run = Run::new(study, seed, slots);
            let stop = run.finish(|x| value((1.0 + basin(x, -3.0)).min(2.0 * basin(x, 3.0))));
            // Rounds may use up the budget first, which only flatters their time.
            assert!(stop == StopReason::Target || !study.contains("asynchronous"));
            run.cluster.now
        };
        (1..=10).map(time).sum()
    };
    for slots in [32, 200] {
        let rounds = time(&in_rounds(&format!("{study}\nalgorithm.population = {slots}")), slots);
        let without = time(&asynchronous(study), slots);
        assert!(2.0 * without < rounds, "{without} against {rounds}");
    }
}

#[test]
fn a_basin_that_is_slow_to_simulate_is_found_as_often_as_by_rounds() {
    let study = format!("{BOX}\nstop = {{ target = 1e-6, evaluations = 1200 }}");
    let basin = |x: &[f64], centre: f64| x.iter().map(|x| (x - centre).powi(2)).sum::<f64>();
    let found = |study: &str| {
        let is_found = |&seed: &u64| {
            let mut run = Run::new(study, seed, 32);
            run.slowness = |x| if x.iter().sum::<f64>() > 0.0 { 10.0 } else { 1.0 };
            run.finish(|x| value(basin(x, 2.0).min(1.0 + basin(x, -2.0)))) == StopReason::Target
        };
        (1..=20).filter(is_found).count()
    };
    let rounds = found(&in_rounds(&format!("{study}\nalgorithm.population = 32")));
    let without = found(&asynchronous(&study));
    assert!(without >= rounds && rounds >= 8, "{without} against {rounds}");
}

#[test]
fn a_noisy_answer_is_near_the_optimum_and_its_error_is_honest() {
    let study = asynchronous(&format!("{BOX}\nobjective.noisy = true\nstop.evaluations = 4000"));
    let truth = |x: &[f64]| x.iter().map(|x| (x - 1.0).powi(2)).sum::<f64>();
    for slots in WIDTHS {
        let (mut run, mut noise) = (Run::new(&study, 1, slots), normals(slots as u64));
        assert_eq!(run.finish(|x| value(truth(x) + noise())), StopReason::Evaluations);
        let best = run.cluster.search.summary().best.clone().unwrap();
        let (truth, error) = (truth(&best.point), best.standard_error.unwrap());
        assert!(truth < 0.5 && best.samples >= 10, "{slots} slots: {truth}, {best:?}");
        assert!((best.score.value - truth).abs() < 4.0 * error, "{slots} slots: {truth}, {best:?}");
    }
}
