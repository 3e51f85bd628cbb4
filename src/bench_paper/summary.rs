//! What a cell's runs add up to.

use super::experiment::{Cell, ITERATIONS, POPULATION, Run};

pub struct Summary {
    pub cell: Cell,
    pub runs: usize,
    pub solved: usize,
    pub mean_best: f64,
    /// The standard error of `mean_best`. One run has none.
    pub std_err: Option<f64>,
    /// The upper median over all runs. One that is not solved counts its whole budget.
    pub median_evaluations: usize,
    /// The mean of the best value so far, after each iteration. A run that has ended keeps its last.
    pub curve: Vec<f64>,
}

impl Summary {
    /// There is at least one run, and each has at least one iteration.
    pub fn new(cell: Cell, runs: &[Run]) -> Self {
        let count = runs.len() as f64;
        let best_at = |iteration: usize| {
            runs.iter().map(move |run| run.best[iteration.min(run.best.len() - 1)])
        };
        let mean_at = |iteration| best_at(iteration).sum::<f64>() / count;
        let longest = runs.iter().map(|run| run.best.len()).max().unwrap_or(0);
        let mean_best = mean_at(longest);
        let squares: f64 =
            best_at(longest).map(|best| (best - mean_best) * (best - mean_best)).sum();
        let spent = |run: &Run| run.solved_after.unwrap_or(ITERATIONS * POPULATION);
        let mut evaluations: Vec<usize> = runs.iter().map(spent).collect();
        evaluations.sort_unstable();
        Self {
            cell,
            runs: runs.len(),
            solved: runs.iter().filter(|run| run.solved_after.is_some()).count(),
            mean_best,
            std_err: (runs.len() > 1).then(|| (squares / (count - 1.0) / count).sqrt()),
            median_evaluations: evaluations[runs.len() / 2],
            curve: (0..longest).map(mean_at).collect(),
        }
    }
}

#[cfg(test)]
mod tests {
    use gass_common::builtin::Builtin;
    use gass_optimizer::Algorithm;

    use super::*;

    #[test]
    fn unsolved_and_finished_runs_both_count() {
        let cell = Cell { problem: Builtin::Sphere, algorithm: Algorithm::Gass };
        let run = |best: &[f64], solved_after| Run { best: best.to_vec(), solved_after };
        let runs = [
            run(&[-1.0], Some(700)),
            run(&[-4.0, -1.0], Some(1_200)),
            run(&[-10.0, -7.0, -4.0], None),
        ];
        let summary = Summary::new(cell, &runs);
        assert_eq!((summary.runs, summary.solved), (3, 2));
        assert_eq!((summary.mean_best, summary.std_err), (-2.0, Some(1.0)));
        assert_eq!(summary.median_evaluations, 1_200);
        assert_eq!(summary.curve, [-5.0, -3.0, -2.0]);

        let alone = Summary::new(cell, &runs[2..]);
        assert_eq!((alone.std_err, alone.median_evaluations), (None, 2_500_000));
    }
}
