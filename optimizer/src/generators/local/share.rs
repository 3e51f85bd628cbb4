//! The solver as a generator: how many points it plans, and when.

use serde::{Deserialize, Serialize};

use super::solver::Solver;
use crate::generators::{Backlog, Context, Generator, Source};
use crate::problem::{Algorithm, Marginal, SettingsError, Setup, Trial};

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
    role: Role,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
enum Role {
    /// With one goal.
    Solving,
    /// A goal alone is left to the others, unless a result shows it to be the worst of several numbers or cases.
    Undecided,
    /// A front's own search goes first. If so many of its results are all infeasible, a fit for the
    /// first goal begins at the best of them, and leads until one is feasible.
    Waiting(usize),
    Opening,
    Done,
}

impl Local {
    /// How many points to plan now, if any.
    fn wanted(&self, context: &Context) -> Option<usize> {
        let (least, useful) = (self.solver.least_count(), self.solver.useful_count());
        if matches!(self.role, Role::Undecided | Role::Waiting(_) | Role::Done) {
            return (self.size > 0).then_some(0);
        }
        let Some(slots) = context.slots else {
            let wanted = match self.population {
                _ if self.role == Role::Opening => context.room?.min(useful),
                None => least,
                Some(size) if self.solver.holds_answer_back() => size,
                Some(size) if self.solver.leads() => size.min(useful),
                Some(size) => size.div_ceil(2).min(useful),
            };
            return context.running.is_empty().then_some(wanted.max(least));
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
        let solver = (setup.settings.algorithm == Algorithm::Auto).then(|| Solver::new(setup));
        let population = setup.settings.population;
        Ok(solver.flatten().map(|solver| Self {
            role: match (setup.goals, setup.problem.constraints, &setup.squares) {
                (1, 0, None) => Role::Undecided,
                (1, ..) => Role::Solving,
                _ => Role::Waiting(solver.useful_count()),
            },
            solver,
            population,
            size: 0,
            results: 0,
            all_results: 0,
        }))
    }

    fn observe(&mut self, trial: &Trial, source: Source) {
        match self.role {
            Role::Solving => {}
            Role::Undecided => {
                let Some(observation) = &trial.observation else { return };
                let has_pieces = observation.elements.last().is_some_and(|all| all.len() > 1);
                let exact = Vec::from_iter(observation.parts.iter().filter(|part| part.depth == 0));
                let losses =
                    exact.iter().flat_map(|part| part.lists.last()).map(Vec::len).sum::<usize>();
                self.role = match has_pieces || losses > 1 {
                    true => Role::Solving,
                    false if observation.parts.is_empty() => Role::Done,
                    false => Role::Undecided,
                };
            }
            _ if trial.standing().is_feasible() => self.role = Role::Done,
            Role::Waiting(left) => {
                self.role = if left > 1 { Role::Waiting(left - 1) } else { Role::Opening };
            }
            _ => {}
        }
        match source {
            _ if self.role == Role::Done => {}
            Source::Own(_) => {
                self.solver.learn(trial);
                (self.results, self.all_results) = (self.results + 1, self.all_results + 1);
            }
            // Until a fit has begun, all results are candidates for its start.
            Source::Other | Source::Local if !self.solver.has_begun() => self.solver.inform(trial),
            Source::Other | Source::Local => {
                self.solver.observe_other(trial);
                self.all_results += 1;
            }
            Source::Given | Source::Inherited => self.solver.inform(trial),
            Source::Lead => {}
        }
    }

    fn update(&mut self, context: &mut Context) -> Option<Vec<Vec<f64>>> {
        let plan = self.wanted(context).map(|count| match count {
            0 => Vec::new(),
            _ => self.solver.plan(count, context),
        });
        if let Some(plan) = &plan {
            (self.size, self.results, self.all_results) = (plan.len(), 0, 0);
        }
        let findings = self.solver.take_shared().into_iter().filter(|_| self.role == Role::Solving);
        context.findings.extend(findings.map(|one| (one, Source::Given)));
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

    /// With more slots, results never stop coming, and a plan has probes to fill the time.
    fn is_worth_waiting(&self, slots: usize) -> bool {
        self.role != Role::Done && self.solver.leads() && slots <= self.solver.useful_count()
    }

    fn population(&self) -> Option<usize> {
        (self.role == Role::Solving).then(|| ((self.size as f64 / self.share()) as usize).max(1))
    }

    fn is_local(&self) -> bool {
        true
    }

    fn needs_residuals(&self) -> bool {
        self.solver.intake.is_squares
    }

    fn marginals(&self) -> Option<Vec<Marginal>> {
        self.solver.marginals().filter(|_| self.role == Role::Solving)
    }

    fn holds_answer_back(&self) -> bool {
        self.solver.holds_answer_back()
    }
}
