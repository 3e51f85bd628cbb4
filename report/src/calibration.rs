//! The fit of a stored run to its observations.

use gass_common::evaluation::DesignId;
use gass_common::outputs::{Outputs, Value};
use gass_coordinator::store::{History, Store, StoreError};
use gass_search::{Best, Fit, Simulated};
use serde_json::{Value as Json, json};

use crate::details;

/// The standard errors come from among so many evaluations before the best, and as many after it.
const REACH: u64 = 20_000;

/// `None` if the study has no observations.
pub(crate) fn fit(
    store: &Store,
    history: &History,
    best: &Best,
) -> Result<Option<Fit>, StoreError> {
    if history.study.observations.is_empty() {
        return Ok(None);
    }
    let near = history.near(store, best, [REACH; 2])?.into_iter();
    let (ids, points): (Vec<_>, Vec<_>) = near.map(|(id, point, _)| (id, point)).unzip();
    let read = |id: DesignId| history.row(store, id)?.simulated(store);
    let mut failure = None;
    let outputs_at = |index: usize| read(ids[index]).map_err(|error| failure = Some(error)).ok();
    let answer = simulated(store, history, best)?;
    let fit = Fit::at(&history.study, (&best.point, &answer), &points, outputs_at);
    failure.map_or(Ok(fit), Err)
}

/// For the answer to a noisy study, they are means.
fn simulated(store: &Store, history: &History, best: &Best) -> Result<Simulated, StoreError> {
    let means = details::mean(store, history, best, |row| {
        let named =
            |own: &Outputs| Json::from_iter(own.iter().map(|(name, own)| (name, json!(own))));
        let cases = history.study.cases.count() as usize;
        Ok(row.simulated(store)?.iter().take(cases).map(|own| own.1.map(named)).collect())
    })?;
    let (number, mut simulated) =
        (|own: &Json| own.as_f64().unwrap_or(f64::NAN), Simulated::default());
    for (index, named) in (0..).zip(means.as_array().into_iter().flatten()) {
        let mut outputs = Outputs::default();
        for (name, value) in named.as_object().into_iter().flatten() {
            let series = value.as_array().map(|own| Vec::from_iter(own.iter().map(number)).into());
            outputs.insert(name, series.unwrap_or_else(|| Value::Number(number(value))));
        }
        simulated.insert(index, Some(outputs));
    }
    Ok(simulated)
}
