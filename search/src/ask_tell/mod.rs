//! A search for a caller who runs the simulations: it asks for candidates one by one, and tells
//! their results in any order.

mod samples;

use std::collections::BTreeMap;
use std::sync::Arc;

use gass_common::evaluation::{DesignId, Fingerprint, SimulationId};
use gass_common::outputs::Outputs;
use gass_common::study::{Location, Measurements, Source, Study, StudyError};
use gass_common::variables::{Domain, Variable};
use gass_optimizer::{Axis, Problem, SearchError};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use self::samples::Samples;
use crate::amend::Translated;
use crate::analysis::fit::Fit;
use crate::answer::best::Best;
use crate::answer::front::{Front, FrontIds, spread_along};
use crate::answer::replicates::Replicates;
use crate::answer::summary::Summary;
use crate::control::StudySearch;
use crate::control::first_round::FirstRound;
use crate::control::pending::Candidates;
use crate::control::state::State;
use crate::control::step::{Demand, Step};
use crate::score::{Assessment, ScoreSheet, Simulated};

/// The search plans for the most candidates that were out at once, among so many times as many asks.
const ASKS_PER_SLOT: usize = 4;
/// No saved counter or id gets so far, and sums of them cannot overflow.
const LARGEST_COUNT: u64 = 1 << 48;
/// No caller has so many candidates out at once.
const MOST_OUT: usize = 1 << 24;

pub struct AskTell {
    study: Arc<Study>,
    search: StudySearch,
    notes: Notes,
}

#[derive(Debug, thiserror::Error)]
pub enum AskTellError {
    #[error(transparent)]
    Study(#[from] StudyError),
    #[error(transparent)]
    Search(#[from] SearchError),
    #[error("trial {0} awaits no result: it has been told already, or is another search's")]
    NotAwaited(DesignId),
}

/// What a run would have in its store. The fields of this and the next two are a stored format.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Notes {
    #[serde(rename = "hands")]
    concurrency: Concurrency,
    /// The ids and fingerprints of the latest points. The search has them, so this is filled only to save it.
    seen: Vec<(u64, u64)>,
    /// Those that are in the answer or the front's milestone, and some that were, with their outputs.
    designs: BTreeMap<u64, (Best, Map<String, Value>)>,
    /// How many designs were left when those were last dropped.
    kept: usize,
    /// Only with observations.
    #[serde(default)]
    samples: Samples,
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct Concurrency {
    count: usize,
    /// Since `count` was last lowered: the asks, and the most that were out at once.
    asks: usize,
    peak: usize,
}

#[derive(Serialize, Deserialize)]
struct Saved {
    study: String,
    measurements: Vec<Measurements>,
    state: State,
    summary: Summary,
    front: FrontIds,
    pending: Vec<(u64, Vec<f64>)>,
    notes: Notes,
    #[serde(default, rename = "draws")]
    replicates: Replicates,
}

impl Saved {
    /// Whether its parts have the shapes that `study` gives them.
    fn fits(&self, study: &Study) -> bool {
        let Self { measurements, state, summary, pending, notes, .. } = self;
        let is_point = |point: &[f64]| {
            // An added point may lie beyond a bound, but a choice has nothing there.
            let is_valid = |((variable, ..), &value): ((&Variable, _, _), _)| {
                !matches!(variable.domain, Domain::Choices(_)) || variable.domain.contains(value)
            };
            point.len() == study.variables.dimension()
                && study.variables.elements().zip(point).all(is_valid)
        };
        let is_design = |Best { point, score, .. }: &Best| {
            is_point(point)
                && score.others.len() + 1 == study.goals.len()
                && score.constraints.len() == study.constraints.len()
        };
        let ids = Vec::from_iter(
            pending.iter().map(|design| design.0).chain(notes.seen.iter().map(|seen| seen.0)),
        );
        let Concurrency { count, asks, peak } = notes.concurrency;
        study.is_asynchronous()
            && measurements.len() == study.observations.len()
            && measurements.iter().all(Measurements::is_whole)
            && pending.iter().all(|(_, point)| is_point(point))
            && notes.samples.points().all(is_point)
            && summary
                .best
                .iter()
                .chain(notes.designs.values().map(|design| &design.0))
                .all(is_design)
            && summary.front.iter().all(|front| [0, study.goals.len()].contains(&front.ends.len()))
            && summary.failed <= summary.evaluations
            && state.pending.is_some()
            && state.round.start <= state.round.end
            && pending.iter().all(|(id, _)| *id < state.round.end)
            && (state.rounds > 0 || !state.is_open)
            && count.max(peak) <= MOST_OUT
            && has_only_counts(&json!([
                state,
                Summary { spent: None, ..summary.clone() },
                ids,
                asks,
                notes.kept
            ]))
    }
}

/// Whether every whole number in it could be a count.
fn has_only_counts(value: &Value) -> bool {
    match value {
        Value::Array(items) => items.iter().all(has_only_counts),
        Value::Object(entries) => entries.values().all(has_only_counts),
        other => other.as_u64().is_none_or(|count| count <= LARGEST_COUNT),
    }
}

/// Starts and spreads may differ, since a later release may choose them otherwise.
fn is_alike(one: &Problem, other: &Problem) -> bool {
    let range = |axis: &Axis| (axis.kind, axis.lower, axis.upper);
    one.axes.iter().map(range).eq(other.axes.iter().map(range))
        && (one.constraints, one.noisy) == (other.constraints, other.noisy)
}

impl Concurrency {
    fn note(&mut self, out: usize) -> usize {
        (self.count, self.peak, self.asks) =
            (self.count.max(out), self.peak.max(out), self.asks + 1);
        if self.asks >= ASKS_PER_SLOT * self.count {
            *self = Self { count: self.peak, ..Self::default() };
        }
        self.count
    }
}

impl AskTell {
    /// `study` must be asynchronous.
    pub fn new(study: Study) -> Result<Self, StudyError> {
        let study = Arc::new(study);
        if !study.cases.is_plain() || study.has_scatter() {
            let cause = "a search that is told its results has no `levels` or `scatter`; `minimize` and `maximize` have";
            return Err(study.source.error(&Location::default(), cause));
        }
        FirstRound::of(Arc::clone(&study))?;
        let search = StudySearch::new(Arc::clone(&study), study.seed)?;
        Ok(Self { study, search, notes: Notes::default() })
    }

    pub fn study(&self) -> &Study {
        &self.study
    }

    /// The inputs of a candidate that awaits its result.
    pub fn point(&self, id: DesignId) -> Option<&[f64]> {
        self.search.point(id)
    }

    pub fn pending(&self) -> impl Iterator<Item = DesignId> {
        self.search.pending()
    }

    /// `None` if it finds no point that is new.
    pub fn ask(&mut self) -> Result<Option<DesignId>, AskTellError> {
        let slots = self.notes.concurrency.note(self.search.pending().count() + 1);
        // The first step only announces the slots, so that the update before the next plans for them.
        let (mut free, mut is_stuck) = (0, false);
        loop {
            let step = self.search.step(Demand { slots, free, is_quick: false })?;
            self.search.take_journal();
            match step {
                Step::Simulate(_, Some(round)) => {
                    return Ok(Some(DesignId(round.candidates.first_id)));
                }
                Step::Refuse(mistake) => return Err(mistake.into()),
                Step::Stop(_) => return Ok(None),
                Step::Wait => is_stuck = free > 0,
                Step::Simulate(..) | Step::Recall(_) | Step::Again => {}
            }
            match self.search.take_update() {
                Some(update) => self.search.finish_update(update.run()),
                None if is_stuck => return Ok(None),
                None => {}
            }
            (free, is_stuck) = (1, false);
        }
    }

    /// `outputs` is `None` if the simulation failed. Outputs that the study cannot use are an error,
    /// after which the candidate still awaits its result.
    pub fn tell(&mut self, id: DesignId, outputs: Option<&Outputs>) -> Result<(), AskTellError> {
        let point = self.search.point(id).ok_or(AskTellError::NotAwaited(id))?.to_vec();
        self.check(&point, outputs)?;
        // After a restore, its plan may not have begun.
        self.search.tracker.admit(id.0);
        self.search.tracker.pending.take_due();
        self.search.record(SimulationId::first_of(id), outputs.cloned())?;
        let assessment = self
            .search
            .take_settled()
            .next()
            .unwrap_or((SimulationId::first_of(id), Assessment::default()))
            .1;
        self.keep(id, point, &assessment, outputs);
        Ok(())
    }

    /// Takes in a simulation that was not asked for. It may lie outside the bounds.
    pub fn add(&mut self, point: Vec<f64>, outputs: Option<&Outputs>) -> Result<(), AskTellError> {
        self.check(&point, outputs)?;
        let simulated = Simulated::single(outputs.cloned());
        let assessment =
            Translated::checked(&self.study, point.clone()).assess(&self.study, &simulated);
        let (id, fingerprint) = (self.search.skip_id(), Fingerprint::of(&point));
        self.search.learn(id, Some(&point), (&assessment, &simulated), true)?;
        self.search.remember(id, fingerprint);
        self.keep(id, point, &assessment, outputs);
        Ok(())
    }

    fn check(&self, point: &[f64], outputs: Option<&Outputs>) -> Result<(), StudyError> {
        let mistake =
            outputs.and_then(|outputs| ScoreSheet::new(&self.study, point, outputs).assess().1);
        mistake.map_or(Ok(()), Err)
    }

    fn keep(
        &mut self,
        id: DesignId,
        point: Vec<f64>,
        assessment: &Assessment,
        outputs: Option<&Outputs>,
    ) {
        let Some((score, outputs)) = assessment.eligible().cloned().zip(outputs) else { return };
        if !self.study.observations.is_empty() {
            let best = self.search.summary().best.as_ref().and_then(|best| best.id);
            self.notes.samples.add(id, &point, outputs, best);
        }
        let named = ScoreSheet::new(&self.study, &point, outputs).outputs_by_name();
        let design = Best::single(id, point, score);
        let Notes { designs, kept, .. } = &mut self.notes;
        designs.insert(id.0, (design, named));
        if designs.len() > 2 * *kept {
            let (front, best) = (self.search.tracker.front.ids(), &self.search.summary().best);
            let best = best.as_ref().and_then(|best| best.id);
            designs.retain(|&id, _| front.has(id) || best == Some(id));
            *kept = designs.len();
        }
    }

    /// As the result of a run has them: `best`, `closest`, `front` and the counts.
    pub fn result(&self) -> Value {
        let (summary, designs) = (self.search.summary(), &self.notes.designs);
        let best = summary.best.as_ref().and_then(|best| designs.get(&best.id?));
        let mut result =
            summary.to_json(&self.study, &best.map(|design| design.1.clone()).unwrap_or_default());
        let score = |&id: &u64| Some((DesignId(id), designs.get(&id)?.0.score.clone()));
        let front =
            Vec::from_iter(self.search.tracker.front.ids().members.iter().filter_map(score));
        let in_order = spread_along(&front, &self.study, usize::MAX).into_iter();
        result["front"] = (in_order.filter_map(|(id, _)| designs.get(&id.0)))
            .map(|(design, outputs)| design.to_json(&self.study, outputs))
            .collect();
        result
    }

    /// `None` without observations, or without one answer.
    pub fn fit(&self) -> Option<Fit> {
        self.notes.samples.fit(&self.study, self.search.summary().only_best()?)
    }

    /// The whole state: the optimiser's bytes, and the rest as JSON.
    pub fn save(&self) -> (Vec<u8>, String) {
        let (optimizer, state) = self.search.snapshot();
        let pending = self.pending().filter_map(|id| Some((id.0, self.point(id)?.to_vec())));
        let seen = self.search.tracker.known.iter().map(|(id, point)| (id.0, point.0));
        let saved = Saved {
            study: self.study.source.text().to_owned(),
            measurements: self.study.measurements.to_vec(),
            state,
            summary: self.search.summary().clone(),
            front: self.search.tracker.front.ids(),
            pending: pending.collect(),
            notes: Notes { seen: seen.collect(), ..self.notes.clone() },
            replicates: self.search.tracker.replicates.clone(),
        };
        (optimizer, json!(saved).to_string())
    }

    /// Goes on where [`Self::save`] left off.
    pub fn restore(optimizer: &[u8], rest: &str) -> Result<Self, AskTellError> {
        let saved: Saved = serde_json::from_str(rest).map_err(|_| SearchError::Damaged)?;
        let study = Study::parse(Source::new("", &saved.study))?;
        if !saved.fits(&study) || !saved.replicates.fits(&study) {
            return Err(SearchError::Damaged.into());
        }
        let Saved { measurements, state, summary, front, pending, mut notes, replicates, .. } =
            saved;
        let new = Self::new(Study { measurements: measurements.into(), ..study })?;
        if !is_alike(&Problem::of_saved(optimizer)?, &new.search.tracker.space.problem()) {
            return Err(SearchError::Damaged.into());
        }
        let (dimension, study) = (new.study.variables.dimension(), new.study);
        let score = |id: DesignId| notes.designs.get(&id.0).map(|design| design.0.score.clone());
        let front = Front::restore(&front, &study, |id| score(id).ok_or(SearchError::Damaged))?;
        let stored = Vec::from_iter(pending.iter().map(|(id, point)| {
            let mut one = Candidates::new(0, *id, dimension);
            one.push(point, Fingerprint::of(point));
            one
        }));
        let mut search =
            StudySearch::resume(Arc::clone(&study), optimizer, state, (summary, front), &stored)?;
        search.tracker.replicates = replicates;
        for (id, point) in std::mem::take(&mut notes.seen) {
            search.remember(DesignId(id), Fingerprint(point));
        }
        Ok(Self { study, search, notes })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const STUDY: &str = "minimize = 'value'
        variables = { x = { min = 0, max = 1 }, kind = { choices = ['a', 'b'] } }
        constraints.low = 'value <= 2'
        objective.python = 'a.py:f'
        algorithm.asynchronous = true
        stop.evaluations = 99";

    #[test]
    fn saved_parts_that_do_not_fit_the_study_are_refused() {
        let mut search = AskTell::new(Study::parse(Source::new("", STUDY)).unwrap()).unwrap();
        let [first, _] = [(); 2].map(|()| search.ask().unwrap().unwrap());
        search.tell(first, Some(&Outputs::of_value(1.0))).unwrap();
        let (optimizer, rest) = search.save();
        assert_eq!(AskTell::restore(&optimizer, &rest).unwrap().result(), search.result());
        for (place, wrong) in [
            ("/study", json!(STUDY.replace("max = 1", "max = 1, type = 'integer'"))),
            ("/study", json!(STUDY.replace("true", "false"))),
            ("/pending/0/0", json!(u64::MAX)),
            ("/pending/0/1/1", json!(2.0)),
            ("/summary/best/point", json!([0.5])),
            ("/summary/evaluations", json!(u64::MAX)),
            ("/notes/designs/0/0/measurement/constraints", json!([])),
            ("/notes/hands/count", json!(1_u64 << 40)),
            ("/summary/failed", json!(2)),
            ("/state/pending", Value::Null),
            ("/state/rounds", json!(0)),
            ("/state/round/start", json!(3)),
        ] {
            let mut saved: Value = serde_json::from_str(&rest).unwrap();
            *saved.pointer_mut(place).unwrap() = wrong;
            let error = AskTell::restore(&optimizer, &saved.to_string()).err();
            assert!(matches!(error, Some(AskTellError::Search(SearchError::Damaged))), "{place}");
        }
    }
}
