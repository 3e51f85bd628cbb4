//! Which names mean something else in one version of a study than in another.

use std::collections::HashSet;

use gass_common::formula::Formula;
use gass_common::outputs::MISFIT;
use gass_common::study::Study;
use gass_common::variables::Entry;

/// The derived variables and outputs of `now` that `then` worked out or read in another way, or
/// from anything that it did.
pub fn redefined<'a>(then: &Study, now: &'a Study) -> HashSet<&'a str> {
    let mut names = HashSet::new();
    let is_kept = |names: &HashSet<&str>, old: Option<&Formula>, new: &Formula| {
        old == Some(new) && !new.names().into_iter().any(|name| names.contains(name))
    };
    for derived in now.variables.derived() {
        let old = match then.variables.entry(&derived.name) {
            Some(Entry::Derived(_, old)) => Some(&old.formula),
            _ => None,
        };
        if !is_kept(&names, old, &derived.formula) {
            names.insert(derived.name.as_str());
        }
    }
    for output in &now.outputs.required {
        let old = then.outputs.required(&output.name).and_then(|old| old.reader.as_ref());
        let is_reread =
            old.zip(output.reader.as_ref()).is_some_and(|(old, new)| !old.reads_like(new));
        if is_reread || (output.reader.is_some() && then.outputs.formula(&output.name).is_some()) {
            names.insert(output.name.as_str());
        }
    }
    for output in &now.outputs.formulas {
        let old = then.outputs.formula(&output.name).map(|old| &old.formula);
        let has_other_data = output.name == MISFIT && !now.changed_observations(then).is_empty();
        if has_other_data || !is_kept(&names, old, &output.formula) {
            names.insert(output.name.as_str());
        }
    }
    names
}
