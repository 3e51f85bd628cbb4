//! What a search keeps track of, with or without rounds: ids, repeats and the answer.

use std::sync::Arc;

use gass_common::evaluation::{DesignId, Fingerprint};
use gass_common::study::StudyError;
use gass_optimizer::portfolio::Observation;
use gass_optimizer::{Estimate, ProposalId};

use super::explore::Explorer;
use super::journal::JournalEntry;
use super::parts::Running;
use super::pending::{Candidates, Pending, PendingDesign};
use super::state::State;
use crate::answer::best::Best;
use crate::answer::front::Front;
use crate::answer::replicates::Replicates;
use crate::answer::summary::{StopReason, Summary};
use crate::plan::{Experience, may_skip};
use crate::scatter::{self, aim::Aim, batch::Batch, shelf::Shelf};
use crate::score::{Assessment, Flaw, Score, ScoreSheet, Simulated};
use crate::space::Space;
use crate::space::screen::SpaceScreen;
use crate::space::visited::{Lattice, Visited};

/// After so many rounds in a row, or without rounds proposals, with no new point, a small discrete space is toured.
const BARREN_BEFORE_TOUR: u64 = 3;
/// If so many first candidates miss the observations in the same way, the study is wrong. One for each
/// variable comes on top, since those all lie near the start.
const MISMATCHES: usize = 8;

pub(crate) struct Tracker {
    pub space: Arc<Space>,
    pub state: State,
    /// Whether the last saved state no longer serves.
    pub is_unsaved: bool,
    pub pending: Pending,
    /// Whether the pending designs have been handed out.
    pub is_submitted: bool,
    /// The budget that had no room for the last wave.
    pub shortage: Option<StopReason>,
    /// Empty, like `lattice`, for a noisy study, where a repeat tells something new.
    pub known: Visited,
    pub lattice: Option<Lattice>,
    pub summary: Summary,
    /// Empty without noise.
    pub replicates: Replicates,
    /// Empty with one goal.
    pub front: Front,
    /// The entries that have not been taken yet. Empty with rounds.
    pub journal: Vec<JournalEntry>,
    pub explorer: Explorer,
    /// With scatter.
    pub shelf: Option<Shelf>,
    pub running: Running,
    pub mistake: Option<StudyError>,
    /// Why those could not be compared with the observations, and how many they are.
    mismatches: (String, u64),
}

/// A design that has been scored and counted, and is to be told to the optimiser.
pub(crate) struct Settled {
    pub id: DesignId,
    pub design: PendingDesign,
    pub assessment: Assessment,
    pub observation: Option<Observation>,
}

impl Tracker {
    pub fn new(
        space: Space,
        seed: u64,
        mut state: State,
        (mut summary, mut front): (Summary, Front),
    ) -> Self {
        let explorer = Explorer::new(&space, seed, state.explored.as_ref().map(|own| own.0));
        let (explorer, mistake) =
            explorer.map_or_else(|own| (Explorer::default(), Some(own)), |own| (own, None));
        summary.spent = Some(summary.spent());
        // A `patience` that is new counts from now.
        if front.watch(&space.study) {
            (state.gained_at, summary.gained_at) = (state.round.end, summary.evaluations);
        }
        Self {
            lattice: Lattice::of(&space.study).filter(|_| !space.study.objective.noisy),
            pending: Pending::starting_at(state.round.end),
            shelf: space
                .study
                .has_scatter()
                .then(|| Shelf::new(scatter::draws(&space.study, seed))),
            running: None,
            space: space.into(),
            state,
            is_unsaved: true,
            is_submitted: false,
            shortage: None,
            known: Visited::default(),
            summary,
            replicates: Replicates::default(),
            front,
            journal: Vec::new(),
            mistake,
            explorer,
            mismatches: Default::default(),
        }
    }

    pub fn note(&mut self, entry: JournalEntry) {
        self.journal.extend(self.space.study.is_asynchronous().then_some(entry));
    }

    pub fn screen(&self) -> SpaceScreen<'_> {
        SpaceScreen { space: &self.space, known: Some(&self.known) }
    }

    /// Notes that a point has this id. If it has one already, returns that.
    pub fn remember(&mut self, id: DesignId, point: Fingerprint) -> Option<DesignId> {
        self.explorer.remember(point);
        if self.space.study.objective.noisy { None } else { self.known.insert(point, id) }
    }

    /// An empty list for the next ids.
    pub fn fresh(&self, round: u64) -> Candidates {
        Candidates::new(round, self.pending.next_id(), self.space.study.variables.dimension())
    }

    /// Gives a point the next id. If it has one already, returns that.
    pub fn add(
        &mut self,
        point: Vec<f64>,
        proposal: Option<ProposalId>,
        fresh: &mut Candidates,
    ) -> Option<DesignId> {
        let (id, fingerprint) = (DesignId(self.pending.next_id()), Fingerprint::of(&point));
        let known = self.remember(id, fingerprint);
        if known.is_none() {
            self.lattice.iter_mut().for_each(Lattice::note_visit);
            fresh.push(&point, fingerprint);
            self.pending.insert(id, PendingDesign::new(point, fingerprint, proposal));
        }
        known
    }

    /// If the search has long found no new point, fills `fresh` up to `size` with points of a small
    /// discrete space that it has passed over.
    pub fn tour(&mut self, size: usize, fresh: &mut Candidates) {
        while self.state.barren_rounds >= BARREN_BEFORE_TOUR
            && fresh.fingerprints.len() < size
            && let Some(point) = self.next_on_tour()
        {
            self.state.toured += 1;
            if self.space.broken(&point).is_none() {
                self.add(point, None, fresh);
            }
        }
    }

    pub fn next_on_tour(&self) -> Option<Vec<f64>> {
        self.lattice.as_ref()?.point(self.state.toured)
    }

    /// Whether every point of a discrete space has an id.
    pub fn is_exhausted(&mut self) -> bool {
        self.lattice.as_mut().is_some_and(|lattice| {
            lattice.count_unvisited(|point| {
                self.known.id(Fingerprint::of(point)).is_none()
                    && self.space.broken(point).is_none()
            });
            lattice.is_exhausted()
        })
    }

    /// Scores a pending design by the simulations that it has, or else by this estimate, and counts it.
    pub fn settle(&mut self, id: DesignId, estimate: Option<Score>) -> Option<Settled> {
        let (design, space) = (self.pending.finish(id)?, Arc::clone(&self.space));
        let (study, point, simulated) = (&space.study, &design.point[..], &design.plan.simulated);
        let sheet = simulated.sheet(study, point, 0);
        let (assessment, mistake) = match (&sheet, estimate) {
            (Some(sheet), _) => sheet.assess(),
            (None, None) => (simulated.unscored(study, point), None),
            (None, estimate) => (Assessment::flawed(Flaw::Partial(estimate.map(Box::new))), None),
        };
        if self.summary.first_success.is_none() {
            let enough = (MISMATCHES + study.variables.dimension()) as u64;
            let judged = sheet.as_ref().filter(|_| id.0 < self.state.first_id + enough);
            let mismatch = judged.and_then(ScoreSheet::mismatch).filter(|mismatch| {
                let (last, count) = &self.mismatches;
                let text = mismatch.to_string();
                let count = if text == *last { count + 1 } else { 1 };
                self.mismatches = (text, count);
                count >= enough
            });
            self.mistake = self.mistake.take().or(mistake).or(mismatch);
        }
        self.summary.count(study, id, point, &assessment);
        self.summary.iterations = self.state.rounds;
        self.is_unsaved |= may_skip(study);
        self.take_note(id, Some(point), &assessment, simulated);
        let observation = self.observation(point, &assessment, simulated, sheet);
        Some(Settled { id, design, assessment, observation })
    }

    /// Of a new result, or one that was made for another study.
    pub fn take_note(
        &mut self,
        id: DesignId,
        point: Option<&[f64]>,
        assessment: &Assessment,
        simulated: &Simulated,
    ) {
        let study = &self.space.study;
        let score = assessment.eligible().filter(|_| study.has_several_goals());
        if let Some(score) = score.filter(|score| score.is_feasible(study)) {
            self.front.offer(study, id, score, self.summary.front.get_or_insert_default());
        }
        if let Some(point) = point {
            self.add_replicate(id, point, assessment);
            self.shelve(id, point, assessment, simulated);
        }
        let study = &self.space.study;
        // Cases may differ in length by design, so only the first is compared.
        if let Some((_, Some(outputs))) =
            simulated.iter().next().filter(|_| assessment.eligible().is_some())
        {
            self.summary.warnings.note_lengths(study, id, outputs);
        }
        if let Some(point) = point.filter(|_| may_skip(study) && !assessment.is_excluded()) {
            self.gain_experience(point, simulated);
        }
    }

    pub fn aim(&self) -> Aim<'_> {
        Aim { space: &self.space, margins: &self.state.parts.margins }
    }

    pub fn shelve(
        &mut self,
        id: DesignId,
        point: &[f64],
        assessment: &Assessment,
        simulated: &Simulated,
    ) {
        let aim = Aim { space: &self.space, margins: &self.state.parts.margins };
        if let Some(shelf) = self.shelf.as_mut().filter(|_| !assessment.is_excluded()) {
            shelf.add(aim, id, Batch::new(point.to_vec(), simulated.clone(), assessment.clone()));
        }
    }

    /// Cuts the shelf back, and notes in the state what is on it.
    pub fn prune_shelf(&mut self) {
        let Some(shelf) = &mut self.shelf else { return };
        shelf.prune(Aim { space: &self.space, margins: &self.state.parts.margins });
        let end = self.pending.finished_below();
        self.state.parts.kept =
            (shelf.batches.range(..DesignId(end)).map(|(id, _)| id.0).collect(), end);
    }

    fn gain_experience(&mut self, point: &[f64], simulated: &Simulated) {
        let (study, Experience { working, levels }) =
            (&self.space.study, &mut self.state.experience);
        simulated.fatal(study).into_iter().for_each(|(case, _)| working.blame(case));
        let Some(sheet) = simulated.sheet(study, point, 0) else { return };
        working.learn(study, &sheet, if study.is_asynchronous() { self.pending.len() } else { 0 });
        for depth in 1..study.cases.level_count() {
            if let Some([cheap, last]) = &simulated.pair(study, point, depth) {
                levels.learn(depth, self.space.site(point), [cheap, last]);
            }
        }
    }

    pub fn add_replicate(&mut self, id: DesignId, point: &[f64], assessment: &Assessment) {
        if self.space.study.objective.noisy && !assessment.is_excluded() && !assessment.is_partial()
        {
            self.replicates.add(id, point, assessment.eligible());
        }
    }

    /// `sheet` is that of the last level. Without it and without simulations, it has no details.
    pub fn observation(
        &self,
        point: &[f64],
        assessment: &Assessment,
        simulated: &Simulated,
        sheet: Option<ScoreSheet<'_>>,
    ) -> Option<Observation> {
        let (study, score) = (&self.space.study, assessment.guess()?);
        let sheet = sheet.filter(|_| study.has_details());
        if !may_skip(study) {
            let seen = sheet.map_or_else(
                || self.space.observation(score),
                |own| self.space.detailed(score, own),
            );
            return Some(self.aim().apply(seen));
        }
        let cheaper =
            (1..study.cases.level_count()).filter_map(|depth| simulated.sheet(study, point, depth));
        let parts = sheet.into_iter().chain(cheaper).filter(|own| own.table().is_some()).flat_map(
            |sheet| {
                let working = &self.state.experience.working;
                let cases = (!study.scope.needs_all_cases).then(|| working.told(study, &sheet));
                self.space.parts(sheet, cases.as_deref())
            },
        );
        Some(Observation { parts: parts.collect(), ..self.space.observation(score) })
    }

    /// The same of a design that was settled earlier.
    pub fn recalled(
        &self,
        point: &[f64],
        assessment: &Assessment,
        simulated: &Simulated,
    ) -> Option<Observation> {
        let study = &self.space.study;
        let sheet = study.has_details().then(|| simulated.sheet(study, point, 0)).flatten();
        self.observation(point, assessment, simulated, sheet)
    }

    /// Whether the front has gained since this last said so. Only `patience` needs to know.
    pub fn front_has_grown(&mut self) -> bool {
        self.front.has_grown(&self.space.study)
    }

    /// Works out the answer to a noisy study anew, with the optimiser's. Returns whether that is a gain.
    pub fn adopt(&mut self, estimate: Option<Estimate>) -> bool {
        self.replicates.settle(&self.space.study);
        let estimate = estimate.and_then(|estimate| Best::of_estimate(&self.space, estimate));
        let named = estimate.as_ref().or(self
            .summary
            .best
            .as_ref()
            .filter(|best| !best.repeats.is_empty()));
        let best =
            named.and_then(|named| self.replicates.answer(&self.space.study, Some(&named.point)));
        // A search that was saved without its draws knows less than its optimiser.
        let knows_more = |estimate: &Best| {
            self.replicates
                .mean_at(&estimate.point)
                .is_none_or(|known| known.samples < estimate.samples)
        };
        let best = estimate.filter(knows_more).or(best).filter(|_| self.space.study.has_goal());
        let Some(best) = best else { return false };
        let standing = |best: &Best| best.score.standing(&self.space.study);
        let old =
            self.summary.best.as_ref().filter(|old| old.id.is_none() || !old.repeats.is_empty());
        let is_gain =
            old.is_none_or(|old| old.point != best.point && standing(&best) < standing(old));
        self.summary.best = Some(best);
        is_gain
    }
}
