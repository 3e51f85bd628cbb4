//! Prints both error rates of `presses_on_bound` on real histories, and its time on large ones.

#[path = "../tests/analysis/histories.rs"]
mod histories;

use std::time::Instant;

use gass_optimizer::{Algorithm, Axis, presses_on_bound};
use histories::{Goal, Study};

const GOALS: [Goal; 6] =
    [Goal::Quadratic, Goal::Weak, Goal::Rough, Goal::Noisy, Goal::Wild, Goal::Integer];

fn main() {
    println!("reported / near a bound, for variables that press and for unused ones\n{GOALS:?}");
    let mut totals = [0; 4];
    for (algorithm, variables, evaluations, seeds) in [
        (Algorithm::Auto, [1, 1, 0], 30, 60),
        (Algorithm::Auto, [1, 1, 0], 60, 60),
        (Algorithm::Auto, [0, 1, 1], 60, 200),
        (Algorithm::Auto, [0, 3, 3], 300, 50),
        (Algorithm::Auto, [3, 3, 3], 400, 15),
        (Algorithm::Auto, [1, 2, 2], 2000, 15),
        (Algorithm::Auto, [15, 20, 15], 2000, 1),
        (Algorithm::Gass, [3, 3, 6], 2000, 20),
        (Algorithm::Ce, [3, 3, 6], 2000, 20),
        (Algorithm::Mras, [3, 3, 6], 2000, 20),
    ] {
        print!("{:<28}", format!("{algorithm:?} {variables:?} {evaluations}"));
        for goal in GOALS {
            let verdicts = Study { algorithm, goal, variables, evaluations }.verdicts(0..seeds);
            let ([pressing, found], [unused, blamed]) = (verdicts.pressing, verdicts.unused);
            print!("{:>16}", format!("{found}/{pressing} {blamed}/{unused}"));
            totals.iter_mut().zip([found, pressing, blamed, unused]).for_each(|(sum, n)| *sum += n);
        }
        println!();
    }
    println!("in all {}/{} {}/{}", totals[0], totals[1], totals[2], totals[3]);
    for (count, near) in
        [(5, 2), (12, 12), (52, 1), (69, 34), (104, 52), (10_000, 104), (10_000, 10_000)]
    {
        let axes = vec![Axis::continuous(-1.0, 1.0); count];
        let point =
            |row: usize| (0..count).map(|i| libm::sin((row * row + i * i * row) as f64)).collect();
        let history: Vec<(Vec<f64>, f64)> =
            (0..2000).map(|row| (point(row), (row % 7) as f64)).collect();
        let best: Vec<f64> = (0..count).map(|i| f64::from(i < near)).collect();
        let start = Instant::now();
        presses_on_bound(&axes, &history, &best);
        println!("{count} axes, {near} near a bound: {:.3} s", start.elapsed().as_secs_f64());
    }
}
