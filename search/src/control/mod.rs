//! The search of one study, under either of two policies.
//!
//! | Module | Job |
//! | --- | --- |
//! | `rounds` | The default policy: a round at a time, and one history on any cluster |
//! | `asynchronous`, `journal` | The other: a candidate for each free slot, and the record of its timing |
//! | `derive` | The same candidates again, from that record |
//! | `waves` | Which simulations of the pending designs run next |
//! | `earlier` | Going on from the simulations of another study |
//! | `tracker`, `pending` | What both keep track of |
//! | `step` | What passes between them and whoever has the slots |
//! | `stop` | When the search ends |
//! | `state` | What is saved to resume it |
//! | `first_round` | A trial of the first round, without simulations |

pub(crate) mod asynchronous;
pub(crate) mod derive;
pub(crate) mod earlier;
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
mod waves;

use std::borrow::Cow;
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
use self::pending::{Candidates, PendingDesign};
use self::rounds::Rounds;
use self::state::State;
use self::step::{Demand, Step};
use self::tracker::{Settled, Tracker};
use crate::algorithm;
use crate::answer::front::{Front, FrontIds};
use crate::answer::summary::{Spent, StopReason, Summary};
use crate::plan::{Experience, may_skip};
use crate::score::{Assessment, Simulated};
use crate::space::Space;

pub struct StudySearch {
    pub(crate) tracker: Tracker,
    policy: Policy,
    /// Each is named by the simulation that stands for it.
    settled: Vec<(SimulationId, Assessment)>,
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
        Ok(Self { tracker, policy, settled: Vec::new() })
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
        let is_index = |index: &u32| study.cases.indices().contains(index);
        let Experience { working, levels } = &state.experience;
        if !working.fits(&study)
            || !levels.fits(&study)
            || !summary
                .waves
                .values()
                .all(|own| own.is_sorted_by(|one, next| one < next) && own.iter().all(is_index))
        {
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
        Ok(Self { tracker, policy, settled: Vec::new() })
    }

    pub fn summary(&self) -> &Summary {
        &self.tracker.summary
    }

    /// With what it needs to know of the pending designs.
    pub fn summary_to_store(&self) -> Summary {
        let Tracker { space, pending, summary, .. } = &self.tracker;
        let mut summary =
            Summary { first_pending: self.pending().next().map(|id| id.0), ..summary.clone() };
        if may_skip(&space.study) {
            let running = pending.iter().filter(|(_, own)| !own.plan.running.is_empty());
            summary.waves.extend(running.map(|(id, own)| (id.0, own.plan.running.clone())));
        }
        summary
    }

    pub fn summary_mut(&mut self) -> &mut Summary {
        &mut self.tracker.summary
    }

    /// Notes that a point needs no further simulation.
    pub fn remember(&mut self, id: DesignId, fingerprint: Fingerprint) {
        self.tracker.remember(id, fingerprint);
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
        self.tracker.replicates.settle(&self.tracker.space.study);
    }

    /// Under noise, makes the answer the mean of all its repeats, also those of an unfinished round.
    pub fn complete_answer(&mut self) {
        let Tracker { space, replicates, summary, .. } = &mut self.tracker;
        replicates.settle(&space.study);
        let Some(best) = summary.best.as_ref().filter(|best| best.id.is_none()) else { return };
        match replicates.mean_at(&best.point).filter(|mean| mean.samples > best.samples) {
            Some(mean) if mean.score.is_feasible(&space.study) => summary.best = Some(mean),
            Some(mean) => summary.best = replicates.answer(&space.study, Some(&mean.point)),
            None => {}
        }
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

    /// Those of one of its simulations.
    pub fn inputs(&self, id: SimulationId) -> Option<Cow<'_, [f64]>> {
        Some(self.tracker.space.study.cases.point(self.point(id.design)?, id.index))
    }

    /// Whether the design of `id` is settled, or has called for it with these inputs.
    pub fn has_given_out(&self, id: SimulationId, inputs: Fingerprint) -> bool {
        let (pending, cases) = (&self.tracker.pending, &self.tracker.space.study.cases);
        pending.get(id.design).map_or(id.design.0 < pending.next_id(), |design| {
            match cases.is_plain() {
                true => design.fingerprint == inputs && id.index == 0,
                false => {
                    design.plan.has_called_for(id.index)
                        && Fingerprint::of(&cases.point(&design.point, id.index)) == inputs
                }
            }
        })
    }

    /// A simulation of this very study that has worked. The best is surely a whole one, which a
    /// quick success may not be.
    pub fn proven(&self) -> Option<SimulationId> {
        let Summary { best, first_success, first_worked, .. } = self.summary();
        let best = best.as_ref().and_then(|best| best.id).filter(|&id| id >= self.first_id());
        best.or(*first_worked).or(*first_success).map(SimulationId::from_number)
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

    /// After it, [`Self::take_settled`].
    pub fn step(&mut self, demand: Demand) -> Result<Step, SearchError> {
        let is_first = !std::mem::replace(&mut self.tracker.is_submitted, true);
        self.tracker.summary.waves.clear();
        let has_barrier =
            matches!(self.policy, Policy::Rounds(_)) && may_skip(&self.tracker.space.study);
        let is_due = |tracker: &Tracker| tracker.pending.is_idle() || (is_first && !has_barrier);
        if is_due(&self.tracker) {
            self.review()?;
            // Designs that the budget has held back follow when no other is left.
            if is_due(&self.tracker) {
                self.tracker.admit(0);
            }
        }
        match (self.tracker.mistake.take(), &mut self.policy) {
            (Some(mistake), _) => Ok(Step::Refuse(mistake)),
            (None, Policy::Rounds(policy)) => policy.step(&mut self.tracker),
            (None, Policy::Asynchronous(policy)) => policy.step(&mut self.tracker, demand),
        }
    }

    /// Takes in the new result of a simulation, and says whether a plan awaited it. `outputs` is
    /// `None` if it failed. After it, [`Self::take_settled`].
    pub fn record(
        &mut self,
        id: SimulationId,
        outputs: Option<Outputs>,
    ) -> Result<bool, SearchError> {
        let Tracker { space, pending, summary, .. } = &mut self.tracker;
        let (study, has_worked) = (&space.study, outputs.is_some());
        let Some(ends_wave) = pending.record(study, id, outputs) else { return Ok(false) };
        summary.spent = Some(summary.spent().and(Spent::of(study, id.index, 1)));
        if has_worked && !study.cases.is_plain() {
            summary.first_worked =
                Some(summary.first_worked.map_or(id.number(), |own| own.min(id.number())));
        }
        let may_skip = may_skip(study);
        self.tracker.note(JournalEntry::Told(id));
        if ends_wave && !may_skip {
            self.tracker
                .settle(id.design, None)
                .into_iter()
                .try_for_each(|own| self.conclude(own))?;
        } else if ends_wave && matches!(self.policy, Policy::Asynchronous(_)) {
            self.review()?;
            self.preview(id.design);
        }
        Ok(true)
    }

    /// Tells the optimiser what a design that is not settled has shown at the last level.
    fn preview(&mut self, id: DesignId) -> Option<()> {
        let PendingDesign { point, proposal, plan, .. } = self.tracker.pending.get(id)?;
        let sheet = plan.simulated.sheet(&self.tracker.space.study, point, 0)?;
        let (proposal, assessment) = ((*proposal)?, sheet.assess().0);
        let seen = self.tracker.observation(point, &assessment, &plan.simulated, Some(sheet));
        self.optimizer().preview(proposal, seen);
        Some(())
    }

    fn review(&mut self) -> Result<(), SearchError> {
        self.tracker.review().into_iter().try_for_each(|settled| self.conclude(settled))
    }

    fn conclude(
        &mut self,
        Settled { id, design, assessment, observation }: Settled,
    ) -> Result<(), SearchError> {
        let index = design.plan.simulated.decisive(&self.tracker.space.study).unwrap_or(0);
        let has_worked = !assessment.is_failure();
        self.settled.push((SimulationId { design: id, index }, assessment));
        self.tell(id, &design, (has_worked, observation))
    }

    /// The designs that have been scored and counted since the last call, each named by the
    /// simulation that stands for it.
    pub fn take_settled(&mut self) -> impl Iterator<Item = (SimulationId, Assessment)> {
        self.settled.drain(..)
    }

    /// After [`Self::resume`], gives a pending design the simulations that are stored.
    pub fn recall_simulations(&mut self, design: DesignId, simulated: Simulated) {
        let Tracker { space, pending, summary, .. } = &mut self.tracker;
        if let Some(plan) = pending.plan_mut(design) {
            plan.simulated = simulated;
        }
        pending.start(&space.study, design, summary.waves.remove(&design.0).unwrap_or_default());
    }

    /// Takes in a stored design that has been counted already. Its simulations matter only if it is
    /// pending and the study [has details](Study::has_details).
    pub fn recall(
        &mut self,
        id: DesignId,
        assessment: &Assessment,
        simulated: &Simulated,
    ) -> Result<(), SearchError> {
        match (self.tracker.pending.finish(id), &mut self.policy) {
            (Some(mut design), _) => {
                design.plan.simulated.clone_from(simulated);
                self.tracker.add_replicate(id, &design.point, assessment);
                let observation = self.tracker.recalled(&design.point, assessment, simulated);
                self.tell(id, &design, (!assessment.is_failure(), observation))
            }
            (None, Policy::Rounds(policy)) => policy.recall(&self.tracker, id, assessment),
            (None, Policy::Asynchronous(_)) => Ok(()),
        }
    }

    /// A design that was stopped has worked, and yet has no observation.
    fn tell(
        &mut self,
        id: DesignId,
        design: &PendingDesign,
        (has_worked, observation): (bool, Option<Observation>),
    ) -> Result<(), SearchError> {
        let space = Arc::clone(&self.tracker.space);
        match &mut self.policy {
            Policy::Rounds(policy) => policy.has_succeeded |= has_worked,
            Policy::Asynchronous(policy) => policy.count(&mut self.tracker, id, has_worked),
        }
        let stopped = design.plan.simulated.fatal(&space.study).and_then(|own| own.1);
        let stopped = stopped.filter(|_| space.study.cases.is_plain());
        match (design.proposal, stopped.and_then(|outputs| space.cut(&design.point, outputs))) {
            (Some(proposal), Some(cut)) => self.optimizer().report_cut(proposal, cut),
            (Some(proposal), None) => self.optimizer().report(proposal, observation),
            (None, _) if matches!(self.policy, Policy::Rounds(_)) => Ok(()),
            // It was on a tour, or was proposed after the state that the run has resumed from.
            (None, _) => self.optimizer().inform(&space.encode(&design.point), observation),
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
