//! The fit of a stored run to its observations.

use gass_common::evaluation::DesignId;
use gass_common::outputs::Outputs;
use gass_coordinator::store::{History, Store, StoreError};
use gass_search::{Best, Fit, Simulated};

use crate::details::MOST_AVERAGED;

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
    let mut means = vec![Outputs::default(); history.study.cases.count() as usize];
    for (count, id) in (1..).zip(store.designs_of(best, MOST_AVERAGED)?) {
        for (mean, (_, own)) in
            means.iter_mut().zip(history.row(store, id)?.simulated(store)?.iter())
        {
            let own = own.cloned().unwrap_or_default();
            *mean = if count == 1 { own } else { mean.mean_with(&own, count) };
        }
    }
    let mut simulated = Simulated::default();
    (0..).zip(means).for_each(|(index, mean)| _ = simulated.insert(index, Some(mean)));
    Ok(simulated)
}
