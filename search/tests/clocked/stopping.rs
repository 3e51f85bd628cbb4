//! Every stop rule, on narrow and wide clusters.

use super::*;

const BOX: &str = "variables.x = { min = -5, max = 5, size = 3 }";

fn run(stop: &str, slots: usize) -> Run {
    Run::new(&asynchronous(&format!("{BOX}\nstop = {{ {stop} }}")), 1, slots)
}

#[test]
fn the_budget_is_spent_exactly() {
    for slots in WIDTHS {
        let mut run = run("evaluations = 77", slots);
        assert_eq!(run.finish(|x| value(valley(x))), StopReason::Evaluations);
        assert_eq!((run.points.len(), run.evaluations()), (77, 77));
    }
}

#[test]
fn an_iteration_has_a_candidate_for_each_slot() {
    for (slots, size) in [(1, 4), (4, 7), (32, 32), (200, 200)] {
        let mut run = run("iterations = 5", slots);
        assert_eq!(run.finish(|x| value(valley(x))), StopReason::Iterations);
        assert_eq!((run.evaluations(), run.cluster.search.summary().iterations), (5 * size, 5));
    }
}

#[test]
fn patience_counts_results_since_the_last_gain_and_waits_for_what_runs() {
    for slots in WIDTHS {
        let mut run = run("patience = 50", slots);
        assert_eq!(run.finish(|_| value(1.0)), StopReason::Patience);
        assert!((51..=50 + 2 * slots as u64).contains(&run.evaluations()), "{}", run.evaluations());
        assert_eq!(run.points.len() as u64, run.evaluations());

        let (mut run, mut calls) = (self::run("patience = 50, evaluations = 900", slots), 0.0);
        let ever_better = |_: &[f64]| {
            calls += 1.0;
            value(-calls)
        };
        assert_eq!(run.finish(ever_better), StopReason::Evaluations);
    }
}

#[test]
fn failures_end_the_run_from_the_start_and_later() {
    for slots in WIDTHS {
        let mut run = run("evaluations = 100000", slots);
        assert_eq!(run.finish(|_| None), StopReason::Failing);
        assert!((50..50 + slots as u64).contains(&run.evaluations()), "{}", run.evaluations());

        let (mut run, mut calls) = (self::run("evaluations = 100000", slots), 0);
        let breaks = |x: &[f64]| {
            calls += 1;
            value(valley(x)).filter(|_| calls <= 300)
        };
        assert_eq!(run.finish(breaks), StopReason::Failing);
        // Successes that were still running break the first few streaks.
        let most = 550 + 200 * (slots as u64 - 1).min(5) + 10 * slots as u64;
        assert!((500..most).contains(&run.evaluations()), "{} on {slots}", run.evaluations());
    }
}

#[test]
fn a_discrete_space_is_exhausted_with_each_allowed_point_once() {
    let study = "variables.n = { min = 0, max = 6, size = 3, type = 'integer' }
        constraints.c = 'n[0] <= n[1]'\nstop.target = -1";
    for slots in WIDTHS {
        let mut run = Run::new(&asynchronous(study), 1, slots);
        assert_eq!(run.finish(|x| value(valley(x))), StopReason::Exhausted);
        assert!(run.evaluations() == 28 * 7 && !run.has_repeats());
    }
}

#[test]
fn a_large_space_with_few_allowed_points_converges() {
    let study = "variables.n = { min = 0, max = 1000, size = 2, type = 'integer' }
        constraints.c = 'n[0] + n[1] <= 2'\nstop.target = -1";
    let mut run = Run::new(&asynchronous(study), 1, 4);
    assert_eq!(run.finish(|x| value(valley(x))), StopReason::Converged);
    assert!(run.evaluations() == 6 && !run.has_repeats());
}
