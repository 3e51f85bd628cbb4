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
pub(crate) struct Local {
    solver: Solver,
    /// The user's size of a round.
    population: Option<usize>,
    /// The last plan's size, and how many results have come since: its own, and all.
    size: usize,
    results: usize,
    all_results: usize,
}

impl Local {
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
        // One slot waits for each plan, so it needs no point but the next.
        let count =
            if slots == 1 { 1 } else { slots.min(useful).min(room).max(least) + SPARE_PROBES };
        (is_idle || is_overdue || self.solver.is_ready(self.results, self.size)).then_some(count)
    }
}

impl Generator for Local {
    fn new(setup: &Setup) -> Result<Option<Self>, SettingsError> {
        let solver = setup.is_single_auto().then(|| Solver::new(setup));
        let population = setup.settings.population;
        Ok(solver.flatten().map(|solver| Self {
            solver,
            population,
            size: 0,
            results: 0,
            all_results: 0,
        }))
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

    /// Without rounds, the descent has a better use for the slot. A calibration's rounds may be short.
    fn draw(&mut self, context: &mut Context) -> Option<Vec<f64>> {
        (context.slots.is_none() && !self.needs_residuals()).then(|| self.solver.nearby(context))
    }

    /// With more slots, results never stop coming, and a plan has probes to fill the time.
    fn is_worth_waiting(&self, slots: usize) -> bool {
        self.solver.leads() && slots <= self.solver.useful_count()
    }

    fn needs_residuals(&self) -> bool {
        self.solver.intake.is_squares
    }

    fn marginals(&self) -> Option<Vec<Marginal>> {
        self.solver.marginals()
    }

    fn holds_answer_back(&self) -> bool {
        self.solver.holds_answer_back()
    }
}
