//! The front of `auto` without rounds.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::Arc;

use crate::allowed::Allowed;
use crate::auto::lanes::{Advice, Dealer, Fate, Lanes, News, Ticket};
use crate::history::History;
use crate::least_squares::{Desk, Finding, Post, Solver};
use crate::random::Random;
use crate::reevaluation::Reevaluation;
use crate::saved::{self, Stored, stored_as};
use crate::{
    Algorithm, Estimate, Marginal, Observation, Problem, Proposal, ProposalId, Screen, SearchError,
    Settings, SettingsError, SumOfSquares, limits,
};

/// A search that has no rounds: it proposes a candidate whenever it is asked, and learns from
/// results in the order in which they come.
///
/// Proposing and reporting take microseconds. The slow work is in an [`Update`], which may run on
/// another thread meanwhile. The same calls in the same order give the same candidates.
///
/// ```
/// use gass_optimizer::{AsynchronousSearch, Axis, Problem, Settings};
///
/// let problem = Problem::new(vec![Axis::continuous(-5.0, 5.0); 2]);
/// let mut search = AsynchronousSearch::new(problem, Settings::default(), 1)?;
/// let (slots, mut running, mut best) = (4, Vec::new(), f64::NEG_INFINITY);
/// for _ in 0..100 {
///     if let Some(update) = search.update(slots) {
///         search.finish(update.run(&()));
///     }
///     running.extend(std::iter::from_fn(|| search.propose(&())).take(slots - running.len()));
///     let proposal = running.remove(0); // whichever has finished
///     let value = -(proposal.point[0] - 2.0).powi(2) - proposal.point[1].powi(2);
///     best = best.max(value);
///     search.report(proposal.id, Some(value.into()))?;
/// }
/// assert!(best > -1e-6);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct AsynchronousSearch {
    problem: Arc<Problem>,
    seed: u64,
    knowledge: Arc<Knowledge>,
    dealer: Dealer,
    /// How often it has been asked for a proposal. That number is the proposal's id.
    asked: u64,
    /// The proposals that await their results.
    drawn: BTreeMap<u64, Ticket>,
    reevaluated: BTreeMap<u64, Vec<f64>>,
    /// What no update has been given yet.
    inbox: Inbox,
    /// What the update that has begun was given, and the slots that it plans for.
    under_way: Option<(Arc<Inbox>, usize)>,
    /// Only for a sum of squares, like the solver and its post below.
    desk: Option<Desk>,
}

/// What updates change, and proposals only read.
#[derive(Clone)]
struct Knowledge {
    updates: u64,
    slots: usize,
    lanes: Lanes,
    /// Only for a noisy problem.
    reevaluation: Option<Reevaluation>,
    /// A point that the screen allowed at the last update, which is empty without constraints on
    /// inputs. `None` until there is one.
    anchor: Option<Vec<f64>>,
    solver: Option<Solver>,
}

#[derive(Default)]
struct Inbox {
    news: Vec<News>,
    reevaluations: Vec<(Vec<f64>, Option<Observation>)>,
    informed: History,
    post: Option<Post>,
}

/// The slow part of a search: it learns from results, and fits the model.
pub struct Update {
    problem: Arc<Problem>,
    seed: u64,
    knowledge: Arc<Knowledge>,
    inbox: Arc<Inbox>,
    slots: usize,
}

/// What an [`Update`] has worked out, for [`AsynchronousSearch::finish`].
pub struct Updated {
    knowledge: Knowledge,
    advice: Vec<Advice>,
    plan: Option<Vec<Vec<f64>>>,
}

impl AsynchronousSearch {
    /// Starts a search. `population` is the least number of results for a step.
    pub fn new(problem: Problem, settings: Settings, seed: u64) -> Result<Self, SettingsError> {
        Self::least_squares(problem, settings, seed, None)
    }

    /// As [`Search::least_squares`](crate::Search::least_squares).
    pub fn least_squares(
        problem: Problem,
        settings: Settings,
        seed: u64,
        squares: Option<SumOfSquares>,
    ) -> Result<Self, SettingsError> {
        limits::check(&problem, &settings)?;
        if settings.algorithm != Algorithm::Auto {
            let reason = format!(
                "is not possible with {}, whose step needs a whole round of draws from one distribution; only auto can do without rounds",
                settings.algorithm.name()
            );
            return Err(SettingsError::new("asynchronous", reason));
        }
        let knowledge = Knowledge {
            updates: 0,
            slots: 0,
            lanes: Lanes::new(&problem, settings.population),
            reevaluation: problem.noisy.then(|| Reevaluation::new(&mut None)),
            anchor: None,
            solver: squares.and_then(|own| Solver::new(&problem, &own)),
        };
        Ok(Self {
            desk: knowledge.solver.is_some().then(Desk::default),
            problem: Arc::new(problem),
            seed,
            knowledge: Arc::new(knowledge),
            dealer: Dealer::default(),
            asked: 0,
            drawn: BTreeMap::new(),
            reevaluated: BTreeMap::new(),
            inbox: Inbox::default(),
            under_way: None,
        })
    }

    /// A settled point inside the bounds, with no positive excess. Unless the problem is noisy, the
    /// screen does not know it. `None` if it takes an update to find one, as it does at first.
    pub fn propose(&mut self, screen: &dyn Screen) -> Option<Proposal> {
        let Knowledge { lanes, reevaluation, anchor, solver, slots, .. } = &*self.knowledge;
        let (id, anchor) = (self.asked, anchor.as_ref()?);
        self.asked += 1;
        if let Some(point) = reevaluation.as_ref().and_then(|own| own.due(id)) {
            self.reevaluated.insert(id, point.to_vec());
            return Some(Proposal { id: ProposalId(id), point: point.to_vec() });
        }
        if let Some((desk, solver)) = self.desk.as_mut().zip(solver.as_ref())
            && let Some(point) = desk.deal(id, (solver, *slots), screen)
        {
            return Some(Proposal { id: ProposalId(id), point });
        }
        let random = &mut Random::new(self.seed, id);
        let allowed = Allowed::new(screen, &self.problem.axes, anchor, random)?;
        let (ticket, point) = self.dealer.deal(lanes, &allowed, &mut self.inbox.news, random)?;
        self.drawn.insert(id, ticket);
        Some(Proposal { id: ProposalId(id), point })
    }

    /// Gives the result of a proposal. `None`, or a number that is not finite, is a failed
    /// evaluation. An error leaves the search as it was.
    pub fn report(
        &mut self,
        id: ProposalId,
        observation: Option<Observation>,
    ) -> Result<(), SearchError> {
        self.report_residuals(id, observation, &[])
    }

    /// The same, with the residuals of a sum of squares.
    pub fn report_residuals(
        &mut self,
        id: ProposalId,
        observation: Option<Observation>,
        residuals: &[f64],
    ) -> Result<(), SearchError> {
        self.problem.check_constraints(&observation)?;
        let is_own = |desk: &mut Desk| desk.receive(id.0, observation.as_ref(), residuals);
        if let Some(point) = self.reevaluated.remove(&id.0) {
            self.inbox.reevaluations.push((point, observation));
        } else if !self.desk.as_mut().is_some_and(is_own) {
            let ticket = self.drawn.remove(&id.0).ok_or(SearchError::NotAwaited(id.0))?;
            if let Some(desk) = &mut self.desk {
                let point = self.knowledge.lanes.point_of(&ticket);
                desk.hear(Finding::new(point, observation.as_ref(), residuals));
            }
            self.dealer.take_back(&ticket);
            self.inbox.news.push((ticket, Fate::Evaluated(observation)));
        }
        Ok(())
    }

    /// As [`Search::inform`](crate::Search::inform). The next update takes it in.
    pub fn inform(
        &mut self,
        point: &[f64],
        observation: Option<Observation>,
    ) -> Result<(), SearchError> {
        self.inform_residuals(point, observation, &[])
    }

    /// The same, with the residuals of a sum of squares.
    pub fn inform_residuals(
        &mut self,
        point: &[f64],
        observation: Option<Observation>,
        residuals: &[f64],
    ) -> Result<(), SearchError> {
        self.problem.check_result(point, &observation)?;
        if let Some((desk, solver)) = self.desk.as_mut().zip(self.knowledge.solver.as_ref()) {
            desk.inform(Finding::new(point.to_vec(), observation.as_ref(), residuals), solver);
        }
        self.inbox.informed.add(point, observation, &self.problem.axes);
        Ok(())
    }

    /// Whether an update is under way, or enough has been reported for one.
    pub fn awaits_update(&self) -> bool {
        let Inbox { news, reevaluations, informed, .. } = &self.inbox;
        self.under_way.is_some()
            || self.knowledge.anchor.is_none()
            || !reevaluations.is_empty()
            || informed.count > 0
            || self.desk.as_ref().is_some_and(Desk::has_news)
            || self.knowledge.lanes.can_use(news)
    }

    /// Begins an update for so many evaluations at once, if one is due. Until that is
    /// [finished](Self::finish), every call returns the same one.
    pub fn update(&mut self, slots: usize) -> Option<Update> {
        let slots = slots.max(1);
        if self.under_way.is_none() && (slots != self.knowledge.slots || self.awaits_update()) {
            self.inbox.post = self.desk.as_mut().map(|desk| desk.take_post(slots));
            self.under_way = Some((Arc::new(std::mem::take(&mut self.inbox)), slots));
        }
        let (inbox, slots) = self.under_way.clone()?;
        let (problem, knowledge) = (Arc::clone(&self.problem), Arc::clone(&self.knowledge));
        Some(Update { problem, seed: self.seed, knowledge, inbox, slots })
    }

    /// Proposes from now on by what the update has learnt. One that is out of date is ignored.
    pub fn finish(&mut self, Updated { knowledge, advice, plan }: Updated) {
        if knowledge.updates == self.knowledge.updates + 1 && self.under_way.take().is_some() {
            self.dealer.follow(&knowledge.lanes, advice);
            self.desk.iter_mut().zip(plan).for_each(|(desk, plan)| desk.follow(plan));
            self.knowledge = Arc::new(knowledge);
        }
    }

    /// How many results the leading descent takes for a step.
    pub fn population(&self) -> usize {
        self.knowledge.lanes.population()
    }

    /// The sampling distribution of the leading descent along each axis.
    pub fn marginals(&self) -> Vec<Marginal> {
        let Knowledge { solver, lanes, .. } = &*self.knowledge;
        solver.as_ref().and_then(Solver::marginals).unwrap_or_else(|| lanes.marginals())
    }

    /// The present answer to a noisy problem, from re-evaluations among the proposals.
    pub fn estimate(&self) -> Option<Estimate> {
        self.knowledge.reevaluation.as_ref()?.estimate()
    }

    /// The whole state. An update that is under way is made again after loading.
    pub fn to_bytes(&self) -> Vec<u8> {
        saved::encode(saved::ASYNCHRONOUS, &self.store())
    }

    /// Continues exactly where [`to_bytes`](Self::to_bytes) left off.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, SearchError> {
        saved::decode_as(saved::ASYNCHRONOUS, bytes).map(Self::restore)
    }
}

impl Update {
    /// The screen is not asked which points it knows.
    pub fn run(self, screen: &dyn Screen) -> Updated {
        let mut knowledge = Knowledge::clone(&self.knowledge);
        let Knowledge { updates, slots, lanes, reevaluation, anchor, solver } = &mut knowledge;
        let (axes, random) = (&self.problem.axes, &mut Random::for_update(self.seed, *updates));
        (*updates, *slots) = (*updates + 1, self.slots);
        let allowed = Allowed::new(screen, axes, anchor.as_deref().unwrap_or_default(), random);
        *anchor = allowed.as_ref().map(|allowed| allowed.anchor().to_vec());
        let Some(allowed) = &allowed else {
            return Updated { knowledge, advice: Vec::new(), plan: None };
        };
        let (mut informed, mut plan) = (Cow::Borrowed(&self.inbox.informed), None);
        if let Some((solver, post)) = solver.as_mut().zip(self.inbox.post.as_ref()) {
            let was_holding = solver.holds_answer_back();
            plan = post.deliver(solver, *slots, allowed, random);
            for (point, observation) in solver.take_news() {
                informed.to_mut().add(&point, observation, axes);
            }
            if was_holding && !solver.holds_answer_back() && informed.count > 0 {
                // As after a trial, the lead begins anew from these, wherever it has got to.
                informed = Cow::Owned(informed.into_owned().after_trial());
            }
        }
        let advice = lanes.update(&self.inbox.news, &informed, *slots, allowed, random);
        let is_held = solver.as_ref().is_some_and(Solver::holds_answer_back);
        if let Some(reevaluation) = reevaluation.as_mut().filter(|_| !is_held) {
            self.inbox.reevaluations.iter().for_each(|(point, draw)| reevaluation.add(point, draw));
            reevaluation.renew(axes, &lanes.marginals(), allowed);
        }
        Updated { knowledge, advice, plan }
    }
}

stored_as!(AsynchronousSearch => saved::asynchronous::Search {
    problem, seed, knowledge, dealer, asked, drawn, reevaluated, inbox, under_way, desk,
});
stored_as!(Knowledge => saved::asynchronous::Knowledge {
    updates, slots, lanes, reevaluation, anchor, solver,
});
stored_as!(Inbox => saved::asynchronous::Inbox { news, reevaluations, informed, post });
