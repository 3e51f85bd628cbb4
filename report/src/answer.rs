//! What the history says about the best point, or the front.

use gass_common::evaluation::DesignId;
use gass_common::study::Study;
use gass_coordinator::store::{History, Store, StoreError};
use gass_search::{Best, Fit, Importance, OnBound, Score, Summary, spread_along};
use serde_json::Value;

use crate::designs::Design;
use crate::details::Details;
use crate::readings::Readings;
use crate::sample::{self, Sampled};
use crate::{calibration, designs};

/// Whether a bound holds the best back is judged by so many evaluations before it, and after it.
const BEFORE_BEST: u64 = 1500;
const AFTER_BEST: u64 = 500;

#[derive(Default)]
pub struct Answer {
    pub details: Details,
    pub on_bounds: Vec<OnBound>,
    pub fit: Option<Fit>,
    pub readings: Readings,
    pub importance: Importance,
    pub front: Vec<(DesignId, Score)>,
    /// As many of those as were asked for, spread along it.
    pub designs: Vec<Design>,
    /// Why it may not hold for the present simulator.
    pub assumption: Option<String>,
    pub(crate) sample: Vec<Sampled>,
}

impl Answer {
    pub(crate) fn read(
        store: &Store,
        history: &History,
        summary: &Summary,
        designs: usize,
    ) -> Result<Self, StoreError> {
        let (study, sample) = (&history.study, sample::read(store, history)?);
        let front = designs::front(store, study)?;
        let designs = Design::read_all(store, history, spread_along(&front, study, designs))?;
        let mut answer = Self { front, designs, sample, ..Self::default() };
        if let Some(best) = summary.only_best() {
            answer.details = Details::of_best(store, history, best)?;
            answer.fit = calibration::fit(store, history, best)?;
            answer.on_bounds = on_bounds(store, history, best)?;
            answer.on_bounds.retain(|own| {
                answer.fit.as_ref().is_none_or(|fit| !fit.rules_out(&own.label, own.limit))
            });
        }
        let best = summary.only_best().map(|best| store.designs_of(best, usize::MAX));
        let ids =
            best.transpose()?.into_iter().flatten().chain(answer.front.iter().map(|own| own.0));
        answer.assumption = assumption(store, history, summary, ids)?;
        Ok(answer)
    }

    /// In the case that is worst for the first goal. It reads much, and so is not part of [`Self::read`].
    pub(crate) fn read_outputs(
        &self,
        store: &Store,
        history: &History,
    ) -> Result<Readings, StoreError> {
        let case = self.details.worst_case(&history.study, 0).unwrap_or(0);
        Readings::read(store, history, &self.sample, case)
    }

    /// The result that `--json` prints.
    pub fn to_json(&self, study: &Study, summary: &Summary) -> Value {
        let mut result = summary.to_json(study, &self.details.outputs);
        for key in ["best", "closest"] {
            result.get_mut(key).into_iter().for_each(|own| self.details.add_to(study, own));
        }
        if study.has_several_goals() {
            result["front"] = self.designs.iter().map(|design| design.to_json(study)).collect();
        }
        if !study.observations.is_empty() {
            result["fit"] = self.fit.as_ref().map_or(Value::Null, Fit::to_json);
        }
        [result["importance"], result["importance_notes"], result["importance_of"]] =
            self.importance.to_json(study);
        result
    }
}

fn assumption(
    store: &Store,
    history: &History,
    summary: &Summary,
    ids: impl Iterator<Item = DesignId>,
) -> Result<Option<String>, StoreError> {
    if summary.imported == 0
        && history.versions.iter().all(|version| version.translator.assumed_input().is_none())
    {
        return Ok(None);
    }
    for id in ids {
        if let Some(assumption) = history.assumption(&store.record(id)?) {
            return Ok(Some(format!(
                "the answer is not verified: {assumption}. `gass replay` simulates it"
            )));
        }
    }
    Ok(None)
}

fn on_bounds(store: &Store, history: &History, best: &Best) -> Result<Vec<OnBound>, StoreError> {
    let near = history.near(store, best, [BEFORE_BEST, AFTER_BEST])?.into_iter();
    let evidence = Vec::from_iter(near.map(|(_, point, score)| (point, score)));
    Ok(gass_search::on_bounds(&history.study, &evidence, best))
}
