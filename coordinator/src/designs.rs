//! The best designs of a run, with their outputs.

use std::path::Path;
use std::sync::Arc;

use gass_common::evaluation::{EvaluationId, Fingerprint};
use gass_common::study::Study;
use gass_search::Best;
use serde_json::{Map, Value, json};

use crate::history::History;
use crate::store::{Store, StoreError};

/// One read holds the store's lock, so it takes no more rows than this.
const ROWS_PER_READ: u64 = 10_000;
/// The outputs of a noisy answer are the mean of at most so many of its latest evaluations.
const MOST_AVERAGED: usize = 1000;

pub struct Design {
    pub best: Best,
    pub outputs: Map<String, Value>,
}

/// The run's study, and up to `count` feasible designs, the best first.
pub fn best_designs(
    directory: &Path,
    count: usize,
) -> Result<(Arc<Study>, Vec<Design>), StoreError> {
    let store = Store::open(directory)?;
    let history = History::read(&store)?;
    let study = &history.study;
    let mut bests = Vec::new();
    // Under noise, the single draws that look best are only the luckiest.
    if let Some(answer) = store.summary()?.feasible_best(study).filter(|best| best.id.is_none()) {
        bests.push(answer.clone());
    } else {
        let mut leaders = Vec::new();
        for first in (0..store.end()?).step_by(ROWS_PER_READ as usize) {
            let records = store.records(first..first + ROWS_PER_READ)?.into_iter();
            let feasible = records.filter(|record| record.assessment.is_feasible(study));
            leaders
                .extend(feasible.filter_map(|record| Some((record.assessment.score?, record.id))));
            leaders.sort_by(|(left, _), (right, _)| {
                left.standing(study)
                    .partial_cmp(&right.standing(study))
                    .unwrap_or(std::cmp::Ordering::Equal)
            });
            leaders.truncate(count);
        }
        for (score, id) in leaders {
            let point = history.row(&store, id)?.translated().point.unwrap_or_default();
            bests.push(Best { id: Some(id.0), point, score, samples: 1, standard_error: None });
        }
    }
    let design = |best: Best| Ok(Design { outputs: outputs(&store, &history, &best)?, best });
    Ok((Arc::clone(study), bests.into_iter().map(design).collect::<Result<_, StoreError>>()?))
}

/// Those of the best point; for the answer to a noisy study, their means.
pub(crate) fn outputs(
    store: &Store,
    history: &History,
    best: &Best,
) -> Result<Map<String, Value>, StoreError> {
    let ids = match best.id {
        Some(id) => vec![EvaluationId(id)],
        None => store.successes_at(Fingerprint::of(&best.point), MOST_AVERAGED)?,
    };
    let mut means = Map::new();
    for (count, id) in (1..).zip(ids) {
        let outputs = history.named_outputs(store, &history.row(store, id)?)?;
        if count == 1 {
            means = outputs;
        } else {
            means.retain(|name, mean| {
                outputs.get(name).is_some_and(|value| include(mean, value, count.into()))
            });
        }
    }
    Ok(means)
}

/// Makes `mean` that of `count` values. Returns whether `value` has its shape.
fn include(mean: &mut Value, value: &Value, count: f64) -> bool {
    match (mean, value) {
        (Value::Array(means), Value::Array(values)) => {
            means.len() == values.len()
                && means.iter_mut().zip(values).all(|(mean, value)| include(mean, value, count))
        }
        (mean, value) => mean
            .as_f64()
            .zip(value.as_f64())
            .map(|(old, new)| *mean = json!(old + (new - old) / count))
            .is_some(),
    }
}
