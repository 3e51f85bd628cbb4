//! The search of one study, under either of two policies.
//!
//! | Module | Job |
//! | --- | --- |
//! | `rounds` | The default policy: a round at a time, and one history on any cluster |
//! | `asynchronous`, `journal` | The other: a candidate for each free slot, and the record of its timing |
//! | `derive` | The same candidates again, from that record |
//! | `tracker`, `pending` | What both keep track of |
//! | `step` | What passes between them and whoever has the slots |
//! | `stop` | When the search ends |
//! | `state` | What is saved to resume it |
//! | `first_round` | A trial of the first round, without simulations |

pub(crate) mod asynchronous;
pub(crate) mod derive;
pub(crate) mod first_round;
pub(crate) mod journal;
pub(crate) mod pending;
mod rounds;
pub(crate) mod state;
pub(crate) mod step;
mod stop;
#[cfg(test)]
mod tests;
pub(crate) mod tracker;

use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::sync::Arc;

use gass_common::evaluation::{DesignId, Fingerprint, SimulationId};
use gass_common::outputs::Outputs;
use gass_common::study::{Study, StudyError};
use gass_optimizer::portfolio::{Observation, Portfolio};
use gass_optimizer::{ProposalId, SearchError, Updated};

use self::asynchronous::{Asynchronous, Update};
use self::journal::JournalEntry;
use self::pending::{Candidates, Pending, PendingDesign};
use self::rounds::Rounds;
use self::state::State;
use self::step::{Demand, Recorded, Step};
use self::tracker::Tracker;
use crate::algorithm;
use crate::answer::front::{Front, FrontIds};
use crate::answer::summary::{StopReason, Summary};
use crate::score::Assessment;
use crate::space::Space;

pub struct StudySearch {
    pub(crate) tracker: Tracker,
    policy: Policy,
}

enum Policy {
    Rounds(Box<Rounds>),
    Asynchronous(Box<Asynchronous>),
}

impl StudySearch {
    /// A search that knows nothing yet.
    pub fn new(study: Arc<Study>, seed: u64) -> Result<Self, StudyError> {
        Self::in_space(Space::new(study), seed)
    }

    /// The same, with this point of the study in place of its `start`.
    pub fn from_guess(study: Arc<Study>, seed: u64, guess: &[f64]) -> Result<Self, StudyError> {
        Self::in_space(Space::new(study).with_guess(guess), seed)
    }

    fn in_space(space: Space, seed: u64) -> Result<Self, StudyError> {
        let optimizer = algorithm::start(&space, seed, !space.study.is_asynchronous())?;
        let policy = match space.study.is_asynchronous() {
            true => Policy::Asynchronous(Asynchronous::new(optimizer).into()),
            false => Policy::Rounds(Rounds::new(optimizer).into()),
        };
        let tracker = Tracker::new(space, State::default(), Summary::default(), Front::default());
        Ok(Self { tracker, policy })
    }

    /// Takes a saved search up again. `stored` has, in order, the candidates of
    /// [`State::unfinished`] and all later ones. Then [`Self::recall`] the stored results of
    /// [`Self::pending`], and [`Self::remember`] the history.
    pub fn resume(
        study: Arc<Study>,
        optimizer: &[u8],
        mut state: State,
        (mut summary, front): (Summary, Front),
        stored: &[Candidates],
    ) -> Result<Self, SearchError> {
        if summary.stop == Some(StopReason::Failing) || study.is_asynchronous() {
            state.failures_in_a_row = 0;
        }
        (summary.stop, summary.failure, summary.outage) = (None, None, None);
        let unfinished: HashSet<u64> = state.unfinished().collect();
        let (mut proposals, mut repeats) = (HashMap::new(), Vec::new());
        for (proposal, id) in std::mem::take(&mut state.awaited) {
            let displaced = if unfinished.contains(&id) {
                proposals.insert(id, proposal)
            } else {
                Some(proposal)
            };
            repeats.extend(displaced.map(|proposal| (ProposalId(proposal), DesignId(id))));
        }
        let optimizer = Portfolio::from_bytes(optimizer)?;
        let (goals, in_rounds) = (optimizer.setup().goals, optimizer.setup().in_rounds);
        if goals != study.goals.len() || (goals == 1 && in_rounds == study.is_asynchronous()) {
            return Err(SearchError::Damaged);
        }
        let space = Space::new(study);
        let policy = if space.study.is_asynchronous() {
            Policy::Asynchronous(Asynchronous::new(optimizer).into())
        } else {
            let mut policy = Rounds::new(optimizer);
            policy.repeats = repeats;
            Policy::Rounds(policy.into())
        };
        let mut tracker = Tracker::new(space, state, summary, front);
        tracker.note(JournalEntry::Resumed);
        let saved_end = tracker.state.round.end;
        for chunk in stored {
            let rows =
                chunk.ids().zip(chunk.points.chunks(chunk.dimension)).zip(&chunk.fingerprints);
            for ((id, point), &fingerprint) in rows {
                if id >= saved_end {
                    tracker.state.extend_round(chunk.round, id..id + 1);
                } else if !unfinished.contains(&id) {
                    continue;
                }
                let (point, proposal) = (point.to_vec(), proposals.remove(&id).map(ProposalId));
                tracker
                    .pending
                    .insert(DesignId(id), PendingDesign::new(point, fingerprint, proposal));
            }
        }
        Ok(Self { tracker, policy })
    }

    pub fn summary(&self) -> &Summary {
        &self.tracker.summary
    }

    pub fn summary_mut(&mut self) -> &mut Summary {
        &mut self.tracker.summary
    }

    /// Notes that a point needs no further simulation.
    pub fn remember(&mut self, id: DesignId, fingerprint: Fingerprint) {
        self.tracker.remember(id, fingerprint);
    }

    /// Takes in a simulation that was made for another study; with rounds, only before the first.
    /// `point` is `None` if this study cannot express it.
    pub fn learn(
        &mut self,
        id: DesignId,
        point: Option<&[f64]>,
        (assessment, outputs): (&Assessment, Option<&Outputs>),
        is_imported: bool,
    ) -> Result<(), SearchError> {
        self.tracker.take_note(id, point, assessment, outputs);
        self.tracker.replicates.settle();
        let Tracker { space, summary, .. } = &mut self.tracker;
        let study = &space.study;
        summary.count_earlier(study, id, point.unwrap_or_default(), assessment, is_imported);
        point.map_or(Ok(()), |point| self.inform(point, assessment, outputs))
    }

    /// Says whether another build saved the search. If so, it forgets the few results that were saved
    /// with it, and is to be [informed](Self::inform) of all the stored ones that are not pending.
    pub fn forget_inherited_results(&mut self) -> bool {
        self.optimizer().forget_inherited_results()
    }

    /// Tells the optimiser alone of a stored simulation.
    pub fn inform(
        &mut self,
        point: &[f64],
        assessment: &Assessment,
        outputs: Option<&Outputs>,
    ) -> Result<(), SearchError> {
        let space = &self.tracker.space;
        // Within the bounds, one that is excluded says something untrue about its point.
        let is_untrue = assessment.is_excluded() && space.study.variables.contains(point);
        if is_untrue || (assessment.score.is_none() && !assessment.is_failure()) {
            return Ok(());
        }
        let (encoded, observation) =
            (space.encode(point), self.tracker.observation(point, assessment, outputs));
        self.optimizer().inform(&encoded, observation)
    }

    fn optimizer(&mut self) -> &mut Portfolio {
        match &mut self.policy {
            Policy::Rounds(policy) => &mut policy.optimizer,
            Policy::Asynchronous(policy) => &mut policy.optimizer,
        }
    }

    /// Under noise, takes in a stored result that has been counted already and is not pending. Those of
    /// the whole history come in order, before any is recalled.
    pub fn remember_replicate(&mut self, id: DesignId, point: &[f64], assessment: &Assessment) {
        self.tracker.add_replicate(id, point, assessment);
        self.tracker.replicates.settle();
    }

    /// Under noise, makes the answer the mean of all its repeats, also those of an unfinished round.
    pub fn complete_answer(&mut self) {
        let Tracker { space, replicates, summary, .. } = &mut self.tracker;
        replicates.settle();
        let Some(best) = summary.best.as_ref().filter(|best| best.id.is_none()) else { return };
        match replicates.mean_at(&best.point).filter(|mean| mean.samples > best.samples) {
            Some(mean) if mean.score.is_feasible(&space.study) => summary.best = Some(mean),
            Some(mean) => summary.best = replicates.answer(&space.study, Some(&mean.point)),
            None => {}
        }
    }

    /// After [`Self::learn`]: ids and rounds go on from these. `answer` is that of the earlier study, in
    /// the terms of this one.
    pub fn continue_from(&mut self, next_id: u64, rounds: u64, answer: Option<&[f64]>) {
        let Tracker { space, replicates, state, pending, summary, .. } = &mut self.tracker;
        summary.best = replicates.answer(&space.study, answer).or(summary.best.take());
        let (round, uncharged) = (next_id..next_id, next_id - summary.evaluations);
        *state = State { rounds, round, first_id: next_id, uncharged, ..State::default() };
        (*pending, summary.iterations) = (Pending::starting_at(next_id), rounds);
        summary.gained_at = summary.evaluations;
        self.tracker.front_has_grown();
        self.tracker.front.mark_unsaved();
    }

    /// An id that no candidate gets, for [`Self::learn`] while an asynchronous search goes on.
    pub(crate) fn skip_id(&mut self) -> DesignId {
        let Tracker { state, pending, .. } = &mut self.tracker;
        let id = pending.skip();
        (state.round.end, state.uncharged) = (id.0 + 1, state.uncharged + 1);
        id
    }

    /// The first id that this version of the study has given out.
    pub fn first_id(&self) -> u64 {
        self.tracker.state.first_id
    }

    /// The ids of the latest round.
    pub fn round(&self) -> Range<u64> {
        self.tracker.state.round.clone()
    }

    /// The designs that are not settled yet, in order.
    pub fn pending(&self) -> impl Iterator<Item = DesignId> {
        self.tracker.pending.iter().map(|(id, _)| id)
    }

    /// The inputs of a pending design.
    pub fn point(&self, id: DesignId) -> Option<&[f64]> {
        self.tracker.pending.get(id).map(|design| &design.point[..])
    }

    /// Whether the design of `id` is settled, or has called for it with these inputs.
    pub fn has_given_out(&self, id: SimulationId, inputs: Fingerprint) -> bool {
        let pending = &self.tracker.pending;
        pending.get(id.design).map_or(id.design.0 < pending.next_id(), |design| {
            design.fingerprint == inputs && design.plan.has_called_for(id.index)
        })
    }

    /// A simulation of this very study that has worked. The best is surely a whole one, which a
    /// quick success may not be.
    pub fn proven(&self) -> Option<SimulationId> {
        let best = self.summary().best.as_ref().and_then(|best| best.id);
        let design = best.filter(|&id| id >= self.first_id()).or(self.summary().first_success)?;
        Some(SimulationId::first_of(DesignId(design)))
    }

    /// How many evaluations in a row have failed, and one of them.
    pub fn failures(&self) -> (u64, DesignId) {
        let Tracker { state, pending, summary, .. } = &self.tracker;
        let last = DesignId(pending.finished_below().saturating_sub(1));
        match rounds::failures_from_the_start(&self.tracker) {
            Some(count) if matches!(self.policy, Policy::Rounds(_)) => {
                (count, DesignId(state.first_id))
            }
            _ if summary.has_succeeded() => (state.failures_in_a_row, last),
            _ => (summary.failed, last),
        }
    }

    pub fn step(&mut self, demand: Demand) -> Result<Step, SearchError> {
        match (self.tracker.mistake.take(), &mut self.policy) {
            (Some(mistake), _) => Ok(Step::Refuse(mistake)),
            (None, Policy::Rounds(policy)) => policy.step(&mut self.tracker),
            (None, Policy::Asynchronous(policy)) => policy.step(&mut self.tracker, demand),
        }
    }

    /// Takes in the new result of a simulation, unless no plan awaits it. `outputs` is `None` if it failed.
    pub fn record(
        &mut self,
        id: SimulationId,
        outputs: Option<&Outputs>,
    ) -> Result<Option<Recorded>, SearchError> {
        let plan = self.tracker.pending.plan_mut(id.design).filter(|plan| plan.awaits(id.index));
        let Some(plan) = plan else { return Ok(None) };
        if plan.finish(id.index) {
            return Ok(self.settle(id.design, outputs)?.map(Recorded::Settled));
        }
        let next = self.tracker.pending.start(id.design.0..id.design.0 + 1, 1);
        Ok(Some(Recorded::Unsettled(next)))
    }

    /// After [`Self::resume`], tells the plan of a pending design which of its simulations are stored.
    pub fn recall_simulations<E>(
        &mut self,
        design: DesignId,
        is_stored: impl Fn(SimulationId) -> Result<bool, E>,
    ) -> Result<(), E> {
        let Some(plan) = self.tracker.pending.plan_mut(design) else { return Ok(()) };
        let mut index = 0;
        while plan.has_called_for(index) {
            if is_stored(SimulationId { design, index })? {
                plan.finish(index);
            }
            index += 1;
        }
        Ok(())
    }

    /// Scores a pending design by its outputs, and counts it. `outputs` is `None` if it failed.
    pub(crate) fn settle(
        &mut self,
        id: DesignId,
        outputs: Option<&Outputs>,
    ) -> Result<Option<Assessment>, SearchError> {
        let Some(design) = self.tracker.pending.finish(id) else { return Ok(None) };
        let (assessment, observation) = self.tracker.count(id, &design.point, outputs);
        self.tracker.note(JournalEntry::Told(id));
        self.tell(id, &design, observation).map(|()| Some(assessment))
    }

    /// Takes in a stored result that has been counted already. Its `outputs` matter only for a
    /// pending design of a least-squares study.
    pub fn recall(
        &mut self,
        id: DesignId,
        assessment: &Assessment,
        outputs: Option<&Outputs>,
    ) -> Result<(), SearchError> {
        match (self.tracker.pending.finish(id), &mut self.policy) {
            (Some(design), _) => {
                self.tracker.add_replicate(id, &design.point, assessment);
                let observation = self.tracker.observation(&design.point, assessment, outputs);
                self.tell(id, &design, observation)
            }
            (None, Policy::Rounds(policy)) => policy.recall(&self.tracker, id, assessment),
            (None, Policy::Asynchronous(_)) => Ok(()),
        }
    }

    fn tell(
        &mut self,
        id: DesignId,
        design: &PendingDesign,
        observation: Option<Observation>,
    ) -> Result<(), SearchError> {
        match &mut self.policy {
            Policy::Rounds(policy) => policy.tell(design.proposal, observation),
            Policy::Asynchronous(policy) => policy.tell(&mut self.tracker, id, design, observation),
        }
    }

    /// The update that is due in an asynchronous search, unless one is still running.
    pub fn take_update(&mut self) -> Option<Update> {
        match &mut self.policy {
            Policy::Asynchronous(policy) => policy.take_update(&mut self.tracker),
            Policy::Rounds(_) => None,
        }
    }

    pub fn finish_update(&mut self, updated: Updated) {
        if let Policy::Asynchronous(policy) = &mut self.policy {
            policy.finish_update(&mut self.tracker, updated);
        }
    }

    /// The entries since the last call. Rounds need no journal.
    pub fn take_journal(&mut self) -> Vec<JournalEntry> {
        std::mem::take(&mut self.tracker.journal)
    }

    /// The front, if it has changed. It is saved together with the summary.
    pub fn take_unsaved_front(&mut self) -> Option<FrontIds> {
        self.tracker.front.take_unsaved()
    }

    /// The optimiser's bytes and the state beside them, unless the last ones still serve. They do
    /// within a round, since its stored results can be told again. An asynchronous search can
    /// resume from any earlier ones, and only learns less from what it has proposed since.
    pub fn take_unsaved(&mut self) -> Option<(Vec<u8>, State)> {
        if !std::mem::take(&mut self.tracker.is_unsaved) {
            return None;
        }
        self.tracker.note(JournalEntry::Saved);
        Some(self.snapshot())
    }

    pub(crate) fn snapshot(&self) -> (Vec<u8>, State) {
        let (optimizer, repeats, pending) = match &self.policy {
            Policy::Rounds(policy) => (policy.optimizer.to_bytes(), &policy.repeats[..], None),
            Policy::Asynchronous(policy) => (
                policy.optimizer.to_bytes(),
                &[][..],
                Some(self.pending().map(|id| id.0).collect()),
            ),
        };
        let proposed =
            self.tracker.pending.iter().filter_map(|(id, pending)| Some((pending.proposal?, id)));
        let awaited =
            proposed.chain(repeats.iter().copied()).map(|(proposal, id)| (proposal.0, id.0));
        (optimizer, State { awaited: awaited.collect(), pending, ..self.tracker.state.clone() })
    }
}
