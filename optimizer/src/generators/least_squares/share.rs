//! The solver as a generator: how many points it plans, and when.

use serde::{Deserialize, Serialize};

use super::solver::Solver;
use crate::generators::{Backlog, Context, Generator, Source};
use crate::problem::{Marginal, SettingsError, Setup, Trial};

/// Until something has worked, the descent gets the rest of the slots. Its points lie far apart.
const BLIND_SHARE: f64 = 8.0 / 9.0;
/// Without rounds, a plan has so many probes to spare, for the slots that come free while the next
/// is made.
const SPARE_PROBES: usize = 2;
/// A plan's stragglers are waited for while so many other results come for each slot.
const PATIENCE_PER_SLOT: usize = 3;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct LeastSquares {
    solver: Solver,
    /// The user's size of a round.
    population: Option<usize>,
    /// The last plan's size, and how many results have come since: its own, and all.
    size: usize,
    results: usize,
    all_results: usize,
}

impl LeastSquares {
    /// How many points to plan now, if any.
    fn wanted(&self, context: &Context) -> Option<usize> {
        let (least, useful) = (self.solver.least_count(), self.solver.useful_count());
        let Some(slots) = context.slots else {
            let wanted = match self.population {
                None => least,
                Some(size) if self.solver.holds_answer_back() => size,
                Some(size) if self.solver.leads() => size.min(useful),
                Some(size) => size.div_ceil(2).min(useful),
            };
            return Some(wanted.max(least));
        };
        let is_idle = context.planned == 0 && context.running.is_empty();
        let is_overdue = self.all_results > 2 * self.size + PATIENCE_PER_SLOT * slots;
        let room = (2 * useful).saturating_sub(context.running.len());
        (is_idle || is_overdue || self.solver.is_ready(self.results, self.size))
            .then(|| slots.min(useful).min(room).max(least) + SPARE_PROBES)
    }
}

impl Generator for LeastSquares {
    fn new(setup: &Setup) -> Result<Option<Self>, SettingsError> {
        let squares = setup.squares.as_ref().filter(|_| setup.is_single_auto());
        let solver = squares.and_then(|squares| Solver::new(&setup.problem, squares));
        let population = setup.settings.population;
        Ok(solver.map(|solver| Self { solver, population, size: 0, results: 0, all_results: 0 }))
    }

    fn observe(&mut self, trial: &Trial, source: Source) {
        match source {
            Source::Own(_) => {
                self.solver.learn(trial);
                (self.results, self.all_results) = (self.results + 1, self.all_results + 1);
            }
            Source::Other => {
                self.solver.observe_other(trial);
                self.all_results += 1;
            }
            Source::Given | Source::Inherited => self.solver.inform(trial),
        }
    }

    fn update(&mut self, context: &mut Context) -> Option<Vec<Vec<f64>>> {
        let plan = self.wanted(context).map(|count| self.solver.plan(count, context));
        if let Some(plan) = &plan {
            (self.size, self.results, self.all_results) = (plan.len(), 0, 0);
        }
        context.findings = self.solver.take_shared();
        plan
    }

    fn share(&self) -> f64 {
        match (self.solver.leads(), self.solver.is_blind()) {
            (true, true) => BLIND_SHARE,
            (true, false) => 1.0,
            (false, _) => 0.5,
        }
    }

    fn is_due(&self, backlog: &Backlog) -> bool {
        !backlog.results.is_empty()
    }

    fn marginals(&self) -> Option<Vec<Marginal>> {
        self.solver.marginals()
    }

    fn holds_answer_back(&self) -> bool {
        self.solver.holds_answer_back()
    }
}
