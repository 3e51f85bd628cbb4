//! A stored run at a glance: is it healthy, and is it worth continuing?

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use gass_common::evaluation::EvaluationId;
use gass_common::study::Study;
use gass_search::{Best, Fit, Importance, OnBound, Score, Summary, front_cautions, spread_along};
use serde_json::{Map, Value, json};

use crate::designs::Design;
use crate::history::History;
use crate::sample::{self, Sampled};
use crate::store::{RunDirectory, Store, StoreError, WorkerState};
use crate::{calibration, designs};

/// Whether a bound holds the best back is judged by so many evaluations before it, and after it.
const BEFORE_BEST: u64 = 1500;
const AFTER_BEST: u64 = 500;
/// The pace is judged by so many of the latest evaluations, or by all where there are fewer.
const PACE_WINDOW: u64 = 2000;

pub struct Status {
    pub study: Arc<Study>,
    pub summary: Summary,
    pub answer: Answer,
    /// Whether a coordinator is working on it now.
    pub is_live: bool,
    /// Every worker that has taken part.
    pub workers: Vec<WorkerState>,
    /// Evaluations for each second of wall time, lately.
    pub pace: Option<f64>,
}

/// What the history says about the best point, or the front.
#[derive(Default)]
pub struct Answer {
    pub outputs: Map<String, Value>,
    pub on_bounds: Vec<OnBound>,
    pub fit: Option<Fit>,
    pub importance: Importance,
    pub front: Vec<(EvaluationId, Score)>,
    /// As many of those as were asked for, spread along it.
    pub designs: Vec<Design>,
    pub(crate) sample: Vec<Sampled>,
}

impl Answer {
    fn read(
        store: &Store,
        history: &History,
        summary: &Summary,
        designs: usize,
    ) -> Result<Self, StoreError> {
        let (study, sample) = (&history.study, sample::read(store, history)?);
        let front = designs::front(store, study)?;
        let designs = Design::read_all(store, history, spread_along(&front, study, designs))?;
        let mut answer = Self { front, designs, sample, ..Self::default() };
        if let Some(best) = summary.best.as_ref().filter(|_| answer.front.is_empty()) {
            answer.outputs = designs::outputs(store, history, best)?;
            answer.fit = calibration::fit(store, history, best, &answer.outputs)?;
            answer.on_bounds = on_bounds(store, history, best)?;
        }
        Ok(answer)
    }

    /// It takes up to a second, and so is not part of reading.
    pub(crate) fn weigh_inputs(&self, study: &Arc<Study>) -> Importance {
        Importance::of(study, &Vec::from_iter(sample::scored(&self.sample)))
    }

    /// The result that `--json` prints.
    pub fn to_json(&self, study: &Study, summary: &Summary) -> Value {
        let mut result = summary.to_json(study, &self.outputs);
        if study.has_several_goals() {
            result["front"] = self.designs.iter().map(|design| design.to_json(study)).collect();
        }
        if !study.observations.is_empty() {
            result["fit"] = self.fit.as_ref().map_or(Value::Null, Fit::to_json);
        }
        let [shares, notes] = self.importance.to_json(study);
        (result["importance"], result["importance_notes"]) = (shares, notes);
        result
    }
}

impl Status {
    /// With up to so many `designs` of a front.
    pub fn read(directory: &Path, designs: usize) -> Result<Self, StoreError> {
        let store = Store::open(directory)?;
        let is_locked = RunDirectory::is_locked(directory);
        let mut status = Self::of(&store, &History::read(&store)?, is_locked, designs)?;
        status.answer.importance = status.answer.weigh_inputs(&status.study);
        Ok(status)
    }

    /// Without the importance.
    pub(crate) fn of(
        store: &Store,
        history: &History,
        is_locked: bool,
        designs: usize,
    ) -> Result<Self, StoreError> {
        let summary = store.summary()?;
        let is_live = is_locked && summary.stop.is_none();
        let mut workers = store.workers()?;
        workers.iter_mut().for_each(|worker| worker.is_connected &= is_live);
        let (count, since) = match summary.evaluations.checked_sub(PACE_WINDOW) {
            Some(first) => store
                .records(first + summary.imported..first + summary.imported + 1)?
                .first()
                .map_or((summary.evaluations, 0.0), |record| (PACE_WINDOW, record.finished)),
            None => (summary.evaluations, 0.0),
        };
        let pace = Some(count as f64 / (summary.seconds - since))
            .filter(|pace| pace.is_finite() && *pace > 0.0);
        let answer = Answer::read(store, history, &summary, designs)?;
        Ok(Self { study: Arc::clone(&history.study), summary, answer, is_live, workers, pace })
    }

    /// "running", "finished", "failed" or "interrupted".
    pub fn state(&self) -> &'static str {
        match (&self.summary.stop, &self.summary.failure) {
            (Some(_), Some(_)) => "failed",
            (Some(_), None) => "finished",
            (None, _) if self.is_live => "running",
            (None, _) => "interrupted",
        }
    }

    pub fn connected(&self) -> impl Iterator<Item = &WorkerState> {
        self.workers.iter().filter(|worker| worker.is_connected)
    }

    /// How many slots are busy, and how many are connected.
    pub fn slots(&self) -> (u32, u32) {
        self.connected()
            .fold((0, 0), |(busy, slots), worker| (busy + worker.busy, slots + worker.slots))
    }

    /// Until the nearest budget is spent at the present pace. A target may come sooner.
    pub fn time_left(&self) -> Option<Duration> {
        self.summary.time_left(&self.study, self.pace)
    }

    /// How many evaluations have finished since the best one.
    pub fn since_improvement(&self) -> Option<u64> {
        let best = self.summary.best.as_ref().filter(|_| self.summary.front.is_none())?;
        Some((self.summary.evaluations + self.summary.imported).saturating_sub(best.id? + 1))
    }

    /// The result of `--json`, with the state of the run added.
    pub fn to_json(&self) -> Value {
        let mut status = self.answer.to_json(&self.study, &self.summary);
        if self.is_live {
            status["stop"] = Value::Null;
        }
        status["state"] = json!(self.state());
        status["seconds"] = json!(self.summary.seconds);
        status["seconds_left"] = json!(self.time_left().map(|left| left.as_secs_f64()));
        status["on_bound"] =
            self.answer.on_bounds.iter().map(|found| (found.label.clone(), found.bound)).collect();
        let cautions = front_cautions(&self.answer.front, &self.study);
        status["warnings"] =
            self.summary.warnings.iter().map(str::to_owned).chain(cautions).collect();
        status["idle_share"] = json!(self.summary.slot_use.idle_share());
        status["outage"] = json!(self.summary.outage.as_ref().filter(|_| self.is_live));
        let worker = |worker: &WorkerState| json!({ "name": worker.name, "slots": worker.slots, "busy": worker.busy, "set_aside": worker.set_aside });
        status["workers"] = self.connected().map(worker).collect();
        status
    }
}

fn on_bounds(store: &Store, history: &History, best: &Best) -> Result<Vec<OnBound>, StoreError> {
    let middle = best.id.unwrap_or(store.end()?);
    let mut evidence = Vec::new();
    history.for_each(store, middle.saturating_sub(BEFORE_BEST)..middle + AFTER_BEST, |row| {
        evidence.extend(
            row.record
                .assessment
                .eligible()
                .and_then(|score| Some((row.translated().point?, score.value))),
        );
        Ok::<(), StoreError>(())
    })?;
    Ok(gass_search::on_bounds(&history.study, &evidence, &best.point))
}
