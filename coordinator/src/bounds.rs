//! The bounds that hold the best point back, so that a wider range may hold a better one.

use gass_common::evaluation::EvaluationId;
use gass_common::study::Study;

use crate::search::space;
use crate::store::{Store, StoreError};
use crate::summary::Best;

/// The evidence is so many evaluations before the best one, and so many after it.
const BEFORE: u64 = 1500;
const AFTER: u64 = 500;

/// An input of the best point that sits on a bound, towards which the value improves.
pub struct OnBound {
    /// Its place in a point.
    pub element: usize,
    pub label: String,
    /// "min" or "max".
    pub bound: &'static str,
}

pub(crate) fn find(store: &Store, study: &Study, best: &Best) -> Result<Vec<OnBound>, StoreError> {
    let end = store.last_record()?.map_or(0, |last| last.id.0 + 1);
    let middle = best.id.unwrap_or(end);
    let (mut history, mut next) = (Vec::new(), middle.saturating_sub(BEFORE));
    while next < end.min(middle + AFTER)
        && let Some(chunk) = store.chunk(EvaluationId(next), study.variables.dimension())?
    {
        for record in store.records(next..chunk.ids().end.min(middle + AFTER))? {
            let found = chunk.point(record.id).zip(record.outcome.measurement());
            history.extend(found.map(|(point, measurement)| {
                (space::encode(&study.variables, point), study.direction.score(measurement.value))
            }));
        }
        next = chunk.ids().end;
    }
    let (axes, at) = (space::problem(study).axes, space::encode(&study.variables, &best.point));
    let presses = gass_optimizer::presses_on_bound(&axes, &history, &at);
    let labels = study.variables.iter().flat_map(|variable| variable.labels());
    let on_bounds =
        labels.enumerate().filter(|(element, _)| presses[*element]).map(|(element, label)| {
            let is_low = at[element] < axes[element].lower.midpoint(axes[element].upper);
            OnBound { element, label, bound: if is_low { "min" } else { "max" } }
        });
    Ok(on_bounds.collect())
}
