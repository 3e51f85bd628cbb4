//! The fit of a stored run to its observations.

use gass_common::evaluation::DesignId;
use gass_common::outputs::{Outputs, Value};
use gass_coordinator::store::{History, Store, StoreError};
use gass_search::{Best, Fit};
use serde_json::{Map, Value as Json};

/// The standard errors come from among so many evaluations before the best, and as many after it.
const REACH: u64 = 20_000;

/// `outputs` are those of the best. `None` if the study has no observations.
pub(crate) fn fit(
    store: &Store,
    history: &History,
    best: &Best,
    outputs: &Map<String, Json>,
) -> Result<Option<Fit>, StoreError> {
    if history.study.observations.is_empty() {
        return Ok(None);
    }
    let near = history.near(store, best, [REACH; 2])?.into_iter();
    let (ids, points): (Vec<_>, Vec<_>) = near.map(|(id, point, _)| (id, point)).unzip();
    let read = |id: DesignId| history.row(store, id)?.outputs(store);
    let mut failure = None;
    let outputs_at = |index: usize| read(ids[index]).map_err(|error| failure = Some(error)).ok()?;
    let fit = Fit::at(&history.study, (&best.point, &from_json(outputs)), &points, outputs_at);
    failure.map_or(Ok(fit), Err)
}

/// The answer to a noisy study has its outputs only in this form, as means.
fn from_json(named: &Map<String, Json>) -> Outputs {
    let number = |own: &Json| own.as_f64().unwrap_or(f64::NAN);
    let mut outputs = Outputs::default();
    for (name, value) in named {
        let series = value.as_array().map(|own| Vec::from_iter(own.iter().map(number)).into());
        outputs.insert(name, series.unwrap_or_else(|| Value::Number(number(value))));
    }
    outputs
}
