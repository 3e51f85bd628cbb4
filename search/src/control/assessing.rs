//! The course of an assessment, and what follows from it. `parts` says when there is one, and how long.

use std::collections::BTreeSet;
use std::sync::Arc;

use gass_common::evaluation::{DesignId, SimulationId};
use gass_common::outputs::Outputs;
use gass_optimizer::SearchError;
use gass_optimizer::exploring::{Margin, Population, Yield};
use gass_optimizer::portfolio::Portfolio;

use super::journal::JournalEntry;
use super::parts::{OF_FRONT, THOROUGH, least_yield};
use super::step::Step;
use super::{Policy, StudySearch};
use crate::answer::front::Front;
use crate::answer::summary::Spent;
use crate::scatter::aim::Aim;
use crate::scatter::batch::Batch;
use crate::score::{Assessment, Simulated};

/// The margins aim to lose this share of the parts that may be lost.
const CAUTION: f64 = 0.8;
/// A yield counts as met only if its interval loses no more than so many times those.
const DOUBT: f64 = 2.0;
/// The search goes on as it is while no margin that matters moves by this share of its deviation.
const SLIGHT: f64 = 0.05;
/// After the search has stopped, so many designs may miss their yield before the run gives up.
const MOST_MISSES: u32 = 3;

impl StudySearch {
    /// Says whether there are designs to assess now. The search has stopped if it `is_closing`.
    pub(super) fn begin_assessing(&mut self, is_closing: bool) -> bool {
        let tracker = &mut self.tracker;
        if tracker.shelf.is_none()
            || (is_closing && tracker.state.parts.closed == Some(tracker.moment()))
        {
            return false;
        }
        tracker.prune_shelf();
        let (study, summary, first) =
            (&tracker.space.study, &tracker.summary, tracker.state.first_id);
        let Some(shelf) = &tracker.shelf else { return false };
        let at = |point: &[f64]| {
            let mut all = shelf.batches.range(DesignId(first)..).rev();
            let found = all.find(|(_, own)| own.point == point && own.sheet(study).is_some());
            Vec::from_iter(found.map(|(&id, _)| id))
        };
        let (leads, are_feasible) =
            shelf.leads(tracker.aim(), first, if is_closing { OF_FRONT } else { 1 });
        let merit =
            |id: &DesignId| shelf.batches[id].assessment.guess().map(|own| own.merit(study, 0));
        let queue = match summary.feasible_best(study) {
            _ if study.variables.are_all_fixed() => leads,
            Some(best) if !study.seeks_yield() => at(&best.point),
            None if !study.seeks_yield() => Vec::new(),
            Some(best)
                if tracker.aim().goal().is_none()
                    && leads.iter().all(|own| merit(own) <= Some(best.score.merit(study, 0))) =>
            {
                Vec::new()
            }
            // Far from its limits, a design says little about the margins there.
            _ if !is_closing && !are_feasible && summary.evaluations < 2 * tracker.gap() => {
                Vec::new()
            }
            _ => leads,
        };
        let (moment, due_at) = (tracker.moment(), summary.evaluations + tracker.gap() / 2);
        let parts = &mut tracker.state.parts;
        (parts.queue, parts.is_closing) = (queue.iter().map(|id| id.0).collect(), is_closing);
        if queue.is_empty() {
            (parts.due_at, parts.closed) = (due_at, is_closing.then_some(moment));
        }
        tracker.is_unsaved = true;
        !queue.is_empty()
    }

    /// The next step of an assessment, if one is under way.
    pub(super) fn assess(&mut self) -> Result<Option<Step>, SearchError> {
        while let Some(id) = self.tracker.state.parts.queue.first().copied().map(DesignId) {
            let tracker = &mut self.tracker;
            match &tracker.running {
                Some(running) if !running.is_empty() => return Ok(Some(Step::Wait)),
                None if !tracker.state.parts.wave.is_empty() => {}
                _ => (tracker.state.parts.wave, tracker.is_unsaved) = (tracker.next_wave(id), true),
            }
            let (study, wave) = (&tracker.space.study, &tracker.state.parts.wave);
            let batch = tracker.shelf.as_ref().and_then(|shelf| shelf.batches.get(&id));
            let indices = wave.iter().flat_map(|&draw| study.cases.of_draw(draw));
            let lacking = indices.filter(|&index| batch.is_some_and(|own| !own.has(study, index)));
            let due = BTreeSet::from_iter(lacking.map(|index| SimulationId { design: id, index }));
            let (ids, is_over) = (Vec::from_iter(due.iter().copied()), wave.is_empty());
            tracker.running = Some(due);
            if is_over {
                self.end_assessment(id)?;
            } else if !ids.is_empty() {
                return Ok(Some(Step::Simulate(ids, None)));
            }
        }
        Ok(None)
    }

    /// Says whether it was awaited.
    pub(super) fn record_part(&mut self, id: SimulationId, outputs: Option<Outputs>) -> bool {
        let tracker = &mut self.tracker;
        let is_awaited = tracker.running.as_mut().is_some_and(|running| running.remove(&id));
        if is_awaited {
            tracker.summary.spent =
                Some(tracker.summary.spent().and(Spent::of(&tracker.space.study, 0, 1)));
            tracker.note(JournalEntry::Told(id));
            self.recall_part(id, outputs);
        }
        is_awaited
    }

    /// After [`Self::resume`], the stored designs that [`Self::shelve`] needs: these, and all from an id on.
    /// `None` without scatter.
    pub fn shelved(&self) -> Option<(Vec<u64>, u64)> {
        self.tracker.shelf.as_ref().map(|_| self.tracker.state.parts.kept.clone())
    }

    /// Takes in one of those, with its own simulations. Then [`Self::recall_part`] each of its parts'.
    pub fn shelve(
        &mut self,
        id: DesignId,
        point: &[f64],
        assessment: &Assessment,
        simulated: &Simulated,
    ) {
        self.tracker.shelve(id, point, assessment, simulated);
    }

    /// The design may be pending, as long as it has its simulations when it is settled.
    pub fn recall_part(&mut self, id: SimulationId, outputs: Option<Outputs>) {
        let tracker = &mut self.tracker;
        let Some(shelf) = &mut tracker.shelf else { return };
        match shelf.batches.get_mut(&id.design) {
            Some(batch) => batch.add(&tracker.space, &shelf.draws, id.index, outputs),
            None if tracker.pending.get(id.design).is_some() => shelf.early.push((id, outputs)),
            None => {}
        }
    }

    fn end_assessment(&mut self, id: DesignId) -> Result<(), SearchError> {
        let space = Arc::clone(&self.tracker.space);
        let (study, least) = (&space.study, least_yield(&space.study));
        let assessed = self.thorough(id);
        if let Some((found, _)) = assessed.as_ref().filter(|_| study.seeks_yield()) {
            self.give_yield(id, found);
        }
        self.describe_answer(assessed.as_ref().map(|(found, _)| (id, found)));
        let tracker = &mut self.tracker;
        let batch = tracker.shelf.as_ref().and_then(|shelf| shelf.batches.get(&id));
        let is_met = least.is_none() || batch.is_some_and(|own| own.assessment.is_feasible(study));
        let (moment, gap, summary) = (tracker.moment(), tracker.gap(), &tracker.summary);
        let (parts, evaluations) = (&mut tracker.state.parts, summary.evaluations);
        parts.queue.remove(0);
        parts.due_at = evaluations + if is_met { gap.max(evaluations / 2) } else { gap };
        let margins = assessed.and_then(|(_, margins)| margins);
        let is_last =
            is_met || margins.is_none() || parts.misses >= MOST_MISSES || study.has_several_goals();
        if parts.is_closing && is_last {
            (parts.closed, parts.misses) = (Some(moment), 0);
            return Ok(());
        }
        (parts.spent_then, parts.misses) =
            (summary.spent(), parts.misses + u32::from(parts.is_closing));
        match margins.filter(|margins| self.would_move(id, margins)) {
            Some(margins) => self.search_under(margins),
            None => Ok(()),
        }
    }

    /// A design's yield with all the digits, and the margins that follow if one is sought.
    fn thorough(&self, id: DesignId) -> Option<(Yield, Option<Vec<Margin>>)> {
        let (space, shelf) = (&self.tracker.space, self.tracker.shelf.as_ref()?);
        let population =
            Population::new(&shelf.draws, &shelf.batches.get(&id)?.parts, space.limits().count());
        let found = population.estimate(THOROUGH)?;
        let aim = 1.0 - CAUTION * (1.0 - least_yield(&space.study).unwrap_or(0.99));
        let is_sought = space.study.seeks_yield() && !space.study.variables.are_all_fixed();
        let margins =
            is_sought.then(|| population.margins(&found, aim, &self.tracker.state.parts.margins));
        Some((found, margins.flatten()))
    }

    /// Makes a design whole, and chooses the answer among those that are. A yield that too few parts
    /// vouch for counts by the low end of its interval.
    fn give_yield(&mut self, id: DesignId, found: &Yield) -> Option<()> {
        let (least_parts, tracker) = (self.tracker.least_parts(), &mut self.tracker);
        let (study, summary, shelf) =
            (&tracker.space.study, &mut tracker.summary, tracker.shelf.as_mut()?);
        let batch = shelf.batches.get_mut(&id)?;
        let is_sure = match least_yield(study) {
            Some(least) => found.value < least || 1.0 - found.low <= DOUBT * (1.0 - least),
            None => batch.count() >= least_parts,
        };
        let number = if is_sure { found.value } else { found.low };
        let assessment = batch.sheet(study)?.with_yield(Some(number)).assess_earlier(None);
        summary.partial = summary.partial.saturating_sub(batch.assessment.is_partial().into());
        self.settled.push((SimulationId::first_of(id), assessment.clone()));
        batch.assessment = assessment;
        (summary.best, summary.front, tracker.front) = (None, None, Front::default());
        tracker.front.watch(study);
        tracker.front.mark_unsaved();
        let whole = shelf
            .batches
            .iter()
            .filter_map(|(id, own)| Some((*id, &own.point, own.assessment.eligible()?)));
        for (id, point, score) in whole.filter(|_| study.has_goal()) {
            summary.offer(study, id, point, score);
            if study.has_several_goals() && score.is_feasible(study) {
                tracker.front.offer(study, id, score, summary.front.get_or_insert_default());
            }
        }
        Some(())
    }

    /// Gives the summary all that the answer's parts have shown. One design's yield may be `known`.
    pub(super) fn describe_answer(&mut self, known: Option<(DesignId, &Yield)>) -> Option<()> {
        let (space, summary, shelf) =
            (&self.tracker.space, &self.tracker.summary, self.tracker.shelf.as_ref()?);
        let is_answer = |own: &Batch| {
            space.study.variables.are_all_fixed()
                || summary.only_best().is_some_and(|best| best.point == own.point)
        };
        let (&id, batch) =
            shelf.batches.iter().rfind(|(_, own)| own.count() > 0 && is_answer(own))?;
        let found = match known {
            Some((own, found)) if own == id => found.clone(),
            Some(_) if summary.scattered.as_ref().is_some_and(|own| own.point == batch.point) => {
                return None;
            }
            _ => self.thorough(id)?.0,
        };
        self.tracker.summary.scattered =
            Some(batch.findings(space, &shelf.draws, &found, true).into());
        Some(())
    }

    /// Whether these margins would make a difference near this design.
    fn would_move(&self, id: DesignId, margins: &[Margin]) -> bool {
        let (before, shelf) = (self.tracker.aim(), self.tracker.shelf.as_ref());
        let Some(score) = shelf.and_then(|own| own.batches.get(&id)?.assessment.guess()) else {
            return true;
        };
        let after = Aim { margins, ..before };
        let [then, now] = [before, after].map(|aim| aim.apply(aim.space.observation(score)));
        let mut limits = then.constraints.iter().zip(&now.constraints).zip(after.margins());
        before.margins.is_empty()
            || after.goal().is_some_and(|goal| (then.goals[goal] - now.goals[goal]).abs() > SLIGHT)
            || limits.any(|((then, now), own)| {
                then.max(*now) > -own.deviation && (then - now).abs() > SLIGHT * own.deviation
            })
    }

    /// A new optimiser goes on from the designs on the shelf.
    fn search_under(&mut self, margins: Vec<Margin>) -> Result<(), SearchError> {
        let mut optimizer =
            Portfolio::new(self.optimizer().setup().clone()).map_err(|_| SearchError::Damaged)?;
        let tracker = &mut self.tracker;
        tracker.state.parts.margins = margins;
        for Batch { point, assessment, simulated, .. } in
            tracker.shelf.iter().flat_map(|own| own.batches.values())
        {
            optimizer.inform(
                &tracker.space.encode(point),
                tracker.recalled(point, assessment, simulated),
            )?;
        }
        for design in tracker.pending.iter_mut() {
            design.proposal = Some(optimizer.adopt(tracker.space.encode(&design.point)));
        }
        if let Policy::Rounds(policy) = &mut self.policy {
            policy.repeats.clear();
        }
        *self.optimizer() = optimizer;
        Ok(())
    }
}
