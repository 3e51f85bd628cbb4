//! Keeps a run's imported simulations in step with their sources. One that no listed source has any
//! longer is *withdrawn*: it stays in the history, and counts again only if its source has it again.

use std::collections::{HashMap, HashSet};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use gass_common::evaluation::{Fingerprint, SimulationId};
use gass_common::outputs::Outputs;
use gass_common::text::counted;
use gass_search::Simulated;

use crate::checked::CheckedStudy;
use crate::error::CoordinatorError;
use crate::import::{self, Origin};
use crate::store::{History, Store, StoreError};

/// A source that is there to be read.
pub(crate) struct Listed<'a> {
    pub origin: Origin<'a>,
    /// The places among its simulations of those that the run has.
    pub stored: HashSet<usize>,
}

/// By [`likeness`], each with whether it is withdrawn.
type Stored = HashMap<u64, Vec<(SimulationId, bool)>>;

/// Withdraws and restores stored simulations. The last version of `history` is that of `checked`.
pub(crate) fn reconcile<'a>(
    store: &mut Store,
    history: &History,
    checked: &'a CheckedStudy,
) -> Result<Vec<Listed<'a>>, CoordinatorError> {
    let (names, earlier) = (
        Vec::from_iter(checked.study.output_names()),
        &history.versions[..history.versions.len() - 1],
    );
    let listed: HashSet<String> =
        checked.study.imports.iter().map(|import| import.name()).collect();
    let mut by_source = HashMap::<Arc<str>, Stored>::new();
    history.for_each(store, 0..u64::MAX, |row| {
        let Some(source) = row.record.simulation.source.clone() else {
            return Ok::<(), StoreError>(());
        };
        let point = row.translated().point.filter(|point| row.has_inputs_of(point));
        // One that this version cannot express is compared when a later one can.
        let is_compared = point.is_some() || !listed.contains(&*source);
        let key = likeness(&point.unwrap_or_default(), &row.simulated(store)?, &names);
        let stored = by_source.entry(source).or_default().entry(key).or_default();
        stored.extend(
            is_compared.then_some((row.record.simulation.id, row.record.simulation.is_withdrawn)),
        );
        Ok(())
    })?;
    let (mut sources, mut seen) = (Vec::new(), HashSet::new());
    for entry in checked.study.imports.iter().filter(|import| seen.insert(import.name())) {
        let mut source =
            Listed { origin: Origin::new(checked, entry, earlier), stored: HashSet::new() };
        if let Some(mut stored) = by_source.remove(&*entry.name()) {
            // A run does not need its sources for ever.
            if !source.origin.path().exists() {
                continue;
            }
            // Of equals, those that count now are matched first, and the earliest of them.
            stored.values_mut().for_each(|own| {
                own.sort_by_key(|&(id, is_withdrawn)| std::cmp::Reverse((is_withdrawn, id)))
            });
            let mut place = 0;
            let found = import::read(&source.origin, &mut |simulation| {
                let key = likeness(&simulation.point, &simulation.simulated, &names);
                if let Some((id, is_withdrawn)) = stored.get_mut(&key).and_then(Vec::pop) {
                    source.stored.insert(place);
                    is_withdrawn.then(|| store.set_withdrawn(id, false)).transpose()?;
                }
                place += 1;
                Ok(())
            })?;
            if found.is_outdated {
                continue;
            }
            withdraw(store, &entry.name(), stored, "no longer has them as they were")?;
        }
        sources.push(source);
    }
    for (name, stored) in by_source {
        withdraw(store, &name, stored, "is no longer listed")?;
    }
    Ok(sources)
}

fn withdraw(
    store: &mut Store,
    source: &str,
    stored: Stored,
    reason: &str,
) -> Result<(), StoreError> {
    let ids = Vec::from_iter(stored.into_values().flatten().filter(|own| !own.1).map(|own| own.0));
    if !ids.is_empty() {
        tracing::warn!(
            "withdrew {}, since {source} {reason}",
            counted(ids.len() as u64, "imported simulation")
        );
    }
    ids.into_iter().try_for_each(|id| store.set_withdrawn(id, true))
}

/// The same for two designs that agree in all that the study uses.
fn likeness(point: &[f64], simulated: &Simulated, names: &[&str]) -> u64 {
    let mut hasher = DefaultHasher::new();
    let of_output =
        |outputs: &Outputs, name| outputs.get(name).map(|output| Fingerprint::of(output.numbers()));
    Fingerprint::of(point).hash(&mut hasher);
    for (index, outputs) in simulated.iter() {
        let outputs = outputs
            .map(|outputs| Vec::from_iter(names.iter().map(|name| of_output(outputs, name))));
        (index, outputs).hash(&mut hasher);
    }
    hasher.finish()
}
