//! The search of one study, under either of two policies.
//!
//! | Module | Job |
//! | --- | --- |
//! | `rounds` | The default policy: a round at a time, and one history on any cluster |
//! | `asynchronous`, `journal` | The other: a candidate for each free slot, and the record of its timing |
//! | `derive` | The same candidates again, from that record |
//! | `waves` | Which simulations of the pending designs run next |
//! | `explore` | The designs that come before any search |
//! | `parts`, `assessing` | When and how parts are simulated, with scatter |
//! | `resuming` | Saving a search, and taking it up again |
//! | `earlier` | Going on from the simulations of another study |
//! | `tracker`, `pending` | What both keep track of |
//! | `step` | What passes between them and whoever has the slots |
//! | `stop` | When the search ends |
//! | `state` | What is saved to resume it |
//! | `first_round` | A trial of the first round, without simulations |

mod assessing;
pub(crate) mod asynchronous;
pub(crate) mod derive;
pub(crate) mod earlier;
mod explore;
pub(crate) mod first_round;
pub(crate) mod journal;
pub(crate) mod parts;
pub(crate) mod pending;
mod resuming;
mod rounds;
pub(crate) mod state;
pub(crate) mod step;
mod stop;
#[cfg(test)]
mod tests;
pub(crate) mod tracker;
mod waves;

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use gass_common::evaluation::{DesignId, Fingerprint, SimulationId};
use gass_common::outputs::Outputs;
use gass_common::study::{Study, StudyError};
use gass_optimizer::portfolio::{Observation, Portfolio};
use gass_optimizer::{SearchError, Updated};

use self::asynchronous::{Asynchronous, Update};
use self::journal::JournalEntry;
use self::pending::PendingDesign;
use self::rounds::Rounds;
use self::state::State;
use self::step::{Demand, Step};
use self::tracker::{Settled, Tracker};
use crate::answer::summary::{Spent, StopReason, Summary};
use crate::plan::may_skip;
use crate::score::{Assessment, Simulated};
use crate::space::Space;
use crate::{algorithm, scatter};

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
        let tracker = Tracker::new(space, seed, State::default(), Default::default());
        Ok(Self { tracker, policy, settled: Vec::new() })
    }

    pub fn summary(&self) -> &Summary {
        &self.tracker.summary
    }

    pub fn summary_mut(&mut self) -> &mut Summary {
        &mut self.tracker.summary
    }

    fn optimizer(&mut self) -> &mut Portfolio {
        match &mut self.policy {
            Policy::Rounds(policy) => &mut policy.optimizer,
            Policy::Asynchronous(policy) => &mut policy.optimizer,
        }
    }

    /// Under noise, makes the answer the mean of all its repeats, also those of an unfinished round. With
    /// scatter, it takes in the parts of an unfinished assessment.
    pub fn complete_answer(&mut self) {
        if !self.tracker.state.parts.queue.is_empty() && !self.tracker.space.study.seeks_yield() {
            self.describe_answer(None);
        }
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
        let shelved = || Some(&self.tracker.shelf.as_ref()?.batches.get(&id.design)?.point[..]);
        Some(self.inputs_at(self.point(id.design).or_else(shelved)?, id.index))
    }

    /// The same for a design at this point.
    pub fn inputs_at<'a>(&self, point: &'a [f64], index: u32) -> Cow<'a, [f64]> {
        let study = &self.tracker.space.study;
        match (&self.tracker.shelf, study.cases.draw(index)) {
            (Some(shelf), draw @ 1..) => {
                let part = scatter::part(study, point, &shelf.draws.site(draw));
                study.cases.point(&part, index).into_owned().into()
            }
            _ => study.cases.point(point, index),
        }
    }

    /// Whether the design of `id` is settled, or has called for it with these inputs.
    pub fn has_given_out(&self, id: SimulationId, inputs: Fingerprint) -> bool {
        let (pending, cases) = (&self.tracker.pending, &self.tracker.space.study.cases);
        if self.tracker.running.as_ref().is_some_and(|running| running.contains(&id)) {
            return self.inputs(id).is_some_and(|own| Fingerprint::of(&own) == inputs);
        }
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
        if let Some(step) = self.assess()? {
            return Ok(step);
        }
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
        if let Some(mistake) = self.tracker.mistake.take() {
            return Ok(Step::Refuse(mistake));
        }
        let step = match &mut self.policy {
            Policy::Rounds(policy) => policy.step(&mut self.tracker)?,
            Policy::Asynchronous(policy) => policy.step(&mut self.tracker, demand)?,
        };
        let Tracker { space, pending, summary, .. } = &self.tracker;
        Ok(match step {
            Step::Stop(StopReason::Failing) => step,
            Step::Wait if pending.is_empty() && self.tracker.wants_parts() => {
                self.begin_assessing(false);
                return self.step(demand);
            }
            // The parts of a single design go on until the budget is spent.
            Step::Stop(reason) if pending.is_idle() && space.study.has_scatter() => {
                let more = summary.spent().and(Spent::of(
                    &space.study,
                    0,
                    space.study.cases.count().into(),
                ));
                let reason = more
                    .exceeds(&space.study.stop)
                    .filter(|_| space.study.variables.are_all_fixed())
                    .unwrap_or(reason);
                return if self.begin_assessing(true) {
                    self.step(demand)
                } else {
                    Ok(Step::Stop(reason))
                };
            }
            _ => step,
        })
    }

    /// Takes in the new result of a simulation, and says whether a plan awaited it. `outputs` is
    /// `None` if it failed. After it, [`Self::take_settled`].
    pub fn record(
        &mut self,
        id: SimulationId,
        outputs: Option<Outputs>,
    ) -> Result<bool, SearchError> {
        if self.tracker.space.study.cases.draw(id.index) > 0 {
            return Ok(self.record_part(id, outputs));
        }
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
        let cut =
            stopped.and_then(|outputs| self.tracker.aim().cut(space.cut(&design.point, outputs)?));
        match (design.proposal, cut) {
            (Some(proposal), Some(cut)) => self.optimizer().report_cut(proposal, cut),
            (Some(proposal), None) => self.optimizer().report(proposal, observation),
            (None, _) if matches!(self.policy, Policy::Rounds(_)) || !space.study.has_goal() => {
                Ok(())
            }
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
}
