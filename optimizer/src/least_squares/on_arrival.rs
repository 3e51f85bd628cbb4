//! The solver without rounds. Its plans are made in updates, and dealt out before `auto`'s draws.

use std::collections::{BTreeMap, VecDeque};

use super::solver::BLIND_SHARE;
use super::{Finding, Solver};
use crate::allowed::Allowed;
use crate::random::Random;
use crate::saved::{self, stored_as};
use crate::{Observation, Screen};

/// A plan has so many probes to spare, for the slots that come free while the next is made.
const SPARE_PROBES: usize = 2;
/// A plan's stragglers are waited for while so many other results come for each slot.
const PATIENCE_PER_SLOT: usize = 3;

/// The quick side: it hands points out, and takes their results in.
#[derive(Default)]
pub(crate) struct Desk {
    planned: VecDeque<Vec<f64>>,
    running: BTreeMap<u64, Vec<f64>>,
    /// The last plan's size, and how many results have come since: the solver's, and all.
    size: usize,
    results: usize,
    all_results: usize,
    post: Post,
}

/// What an update is given.
#[derive(Clone, Default)]
pub(crate) struct Post {
    findings: Vec<Finding>,
    informed: Vec<Finding>,
    foreign_best: Option<Finding>,
    foreign: u64,
    running: Vec<Vec<f64>>,
    size: usize,
    results: usize,
    /// Whether the next plan waits for nothing.
    is_overdue: bool,
}

impl Desk {
    /// The point for the proposal with this id, if it is the solver's turn. One that does not lead
    /// gets about half of the slots.
    pub fn deal(
        &mut self,
        id: u64,
        (solver, slots): (&Solver, usize),
        screen: &dyn Screen,
    ) -> Option<Vec<f64>> {
        let share = 2 * (self.running.len() + 1);
        let is_turn =
            solver.leads() || share <= slots || (share <= slots + 1 && id.is_multiple_of(2));
        let is_turn =
            is_turn && !(solver.is_blind() && id % BLIND_SHARE as u64 == BLIND_SHARE as u64 - 1);
        let mut planned = std::iter::from_fn(|| self.planned.pop_front_if(|_| is_turn));
        let point = planned.find(|point| !screen.is_known(point))?;
        self.running.insert(id, point.clone());
        Some(point)
    }

    /// Takes the result if the proposal was the solver's, and says whether it was.
    pub fn receive(
        &mut self,
        id: u64,
        observation: Option<&Observation>,
        residuals: &[f64],
    ) -> bool {
        let Some(point) = self.running.remove(&id) else { return false };
        self.post.findings.push(Finding::new(point, observation, residuals));
        (self.results, self.all_results) = (self.results + 1, self.all_results + 1);
        true
    }

    /// Takes a result of `auto`.
    pub fn hear(&mut self, finding: Finding) {
        let all = self.post.foreign_best.take().into_iter().chain([finding]);
        self.post.foreign_best = all.min_by_key(|own| own.standing().key());
        (self.post.foreign, self.all_results) = (self.post.foreign + 1, self.all_results + 1);
    }

    /// Only the best are kept for the next update.
    pub fn inform(&mut self, finding: Finding, solver: &Solver) {
        let informed = &mut self.post.informed;
        informed.push(finding);
        informed.sort_by_key(|own| own.standing().key());
        informed.truncate(3 * solver.useful_count());
    }

    pub fn has_news(&self) -> bool {
        !self.post.findings.is_empty()
    }

    pub fn take_post(&mut self, slots: usize) -> Post {
        let is_idle = self.planned.is_empty() && self.running.is_empty();
        Post {
            running: self.running.values().cloned().collect(),
            size: self.size,
            results: self.results,
            is_overdue: is_idle || self.all_results > 2 * self.size + PATIENCE_PER_SLOT * slots,
            ..std::mem::take(&mut self.post)
        }
    }

    /// What is left of the last plan is out of date.
    pub fn follow(&mut self, plan: Vec<Vec<f64>>) {
        (self.size, self.results, self.all_results) = (plan.len(), 0, 0);
        self.planned = plan.into();
    }
}

impl Post {
    /// The slow side. Returns a new plan if one is due.
    pub fn deliver(
        &self,
        solver: &mut Solver,
        slots: usize,
        allowed: &Allowed,
        random: &mut Random,
    ) -> Option<Vec<Vec<f64>>> {
        self.informed.iter().for_each(|finding| solver.inform(finding));
        self.findings.iter().for_each(|finding| solver.learn(finding));
        solver.hear(self.foreign_best.as_ref(), self.foreign);
        let room = (2 * solver.useful_count()).saturating_sub(self.running.len());
        let count = slots.min(solver.useful_count()).min(room).max(solver.least_count());
        (self.is_overdue || solver.is_ready(self.results, self.size))
            .then(|| solver.plan(count + SPARE_PROBES, &self.running, allowed, random))
    }
}

stored_as!(Desk => saved::least_squares::Desk {
    planned, running, size, results, all_results, post,
});
stored_as!(Post => saved::least_squares::Post {
    findings, informed, foreign_best, foreign, running, size, results, is_overdue,
});
