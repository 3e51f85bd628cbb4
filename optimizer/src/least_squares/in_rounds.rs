//! Rounds that are shared between the solver and `auto`. A round of `auto` may thus be spread over
//! several. Nothing is learnt until all results are in, so their order changes nothing.

use std::collections::{BTreeMap, VecDeque};

use super::solver::BLIND_SHARE;
use super::{Finding, Solver};
use crate::allowed::Allowed;
use crate::random::Random;
use crate::rounds::Rounds;
use crate::saved::{self, stored_as};
use crate::{Observation, Proposal, ProposalId, Screen, SearchError};

/// The solver's proposals have ids from this on, and its plans the random streams.
const OWN_IDS: u64 = 1 << 62;

pub(crate) struct Blend {
    pub solver: Solver,
    /// The user's.
    population: Option<usize>,
    /// Points of the last plan that have had no room yet.
    planned: VecDeque<Vec<f64>>,
    proposals: u64,
    rounds: u64,
    /// This round's candidates that are yet to be proposed, and those that await their results.
    waiting: VecDeque<(u64, Vec<f64>)>,
    awaited: BTreeMap<u64, Vec<f64>>,
    /// The results of the solver's, and of `auto`'s only the best and the count.
    findings: BTreeMap<u64, Finding>,
    foreign_best: Option<(u64, Finding)>,
    foreign: u64,
}

impl Blend {
    pub fn new(solver: Solver, population: Option<usize>) -> Self {
        Self {
            solver,
            population,
            planned: VecDeque::new(),
            proposals: 0,
            rounds: 0,
            waiting: VecDeque::new(),
            awaited: BTreeMap::new(),
            findings: BTreeMap::new(),
            foreign_best: None,
            foreign: 0,
        }
    }

    pub fn propose(&mut self, auto: &mut Rounds, screen: &dyn Screen) -> Option<Proposal> {
        if self.waiting.is_empty() && self.awaited.is_empty() {
            self.open(auto, screen);
        }
        let (id, point) = self.waiting.pop_front()?;
        self.awaited.insert(id, point.clone());
        Some(Proposal { id: ProposalId(id), point })
    }

    fn open(&mut self, auto: &mut Rounds, screen: &dyn Screen) {
        let solver = &self.solver;
        let wanted = match self.population {
            None => solver.least_count(),
            Some(size) if solver.holds_answer_back() => size,
            Some(size) if solver.leads() => size.min(solver.useful_count()),
            Some(size) => size.div_ceil(2).min(solver.useful_count()),
        };
        if self.planned.is_empty() {
            self.plan(wanted.max(self.solver.least_count()), auto, screen);
        }
        let size = self.population.unwrap_or(usize::MAX);
        let room = if self.solver.leads() { size } else { size.div_ceil(2) };
        let own = room.min(self.planned.len());
        let scouts = if self.solver.is_blind() { own / BLIND_SHARE } else { 0 };
        let others = match self.population {
            _ if own > 0 && self.solver.holds_answer_back() => scouts,
            Some(_) if scouts > 0 => scouts.max(size - own),
            None if own > 0 && self.solver.leads() => scouts,
            None if own > 0 => own,
            _ => size - own,
        };
        let foreign = Vec::from_iter(std::iter::from_fn(|| auto.propose(screen)).take(others));
        // What is left of a round of `auto` may be too little to fill this one.
        let own = self.planned.len().min(size - foreign.len());
        let ids = OWN_IDS + self.proposals..;
        self.waiting.extend(ids.zip(self.planned.drain(..own)));
        for (index, Proposal { id, point }) in foreign.into_iter().enumerate() {
            // A caller gives up when the first so many have failed, so these are spread among them.
            let place = if index < scouts { BLIND_SHARE * index + 1 } else { usize::MAX };
            self.waiting.insert(place.min(self.waiting.len()), (id.0, point));
        }
        self.proposals += own as u64;
    }

    fn plan(&mut self, count: usize, auto: &mut Rounds, screen: &dyn Screen) {
        let random = &mut Random::new(auto.seed, OWN_IDS + self.rounds);
        self.rounds += 1;
        if let Some(allowed) = Allowed::new(screen, &auto.problem.axes, &auto.anchor, random) {
            self.planned = self.solver.plan(count, &[], &allowed, random).into();
            auto.anchor = allowed.anchor().to_vec();
        }
        for (point, observation) in self.solver.take_news() {
            auto.history.add(&point, observation, &auto.problem.axes);
        }
    }

    /// The observation has the right number of constraints.
    pub fn report(
        &mut self,
        auto: &mut Rounds,
        id: ProposalId,
        observation: Option<Observation>,
        residuals: &[f64],
    ) -> Result<(), SearchError> {
        let point = self.awaited.remove(&id.0).ok_or(SearchError::NotAwaited(id.0))?;
        let finding = Finding::new(point, observation.as_ref(), residuals);
        if id.0 >= OWN_IDS {
            self.findings.insert(id.0, finding);
        } else {
            let all = self.foreign_best.take().into_iter().chain([(id.0, finding)]);
            self.foreign_best = all.min_by_key(|(id, own)| (own.standing().key(), *id));
            self.foreign += 1;
            auto.report(id, observation)?;
        }
        if self.waiting.is_empty() && self.awaited.is_empty() {
            std::mem::take(&mut self.findings).values().for_each(|own| self.solver.learn(own));
            let best = self.foreign_best.take().map(|(_, best)| best);
            self.solver.hear(best.as_ref(), std::mem::take(&mut self.foreign));
        }
        Ok(())
    }
}

stored_as!(Blend => saved::least_squares::Blend {
    solver, population, planned, proposals, rounds, waiting, awaited, findings, foreign_best,
    foreign,
});
