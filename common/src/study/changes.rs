//! What differs between two versions of a study.

use std::collections::BTreeSet;

use super::{Goal, Study};
use crate::outputs::MISFIT;

/// The keys whose change makes a stored history mean something else.
#[derive(Debug, Default)]
pub struct Changes {
    /// What is wanted of the simulator. Its stored outputs still hold.
    pub search: Vec<String>,
    /// What it is or is given. Only the user knows whether they do.
    pub simulator: Vec<String>,
}

impl Study {
    /// The seed, the settings of the algorithm and the shipped files are compared elsewhere.
    pub fn changes_since(&self, earlier: &Study) -> Changes {
        let (now, then) = (&self.objective, &earlier.objective);
        let keys = |tests: &[(&str, bool)]| -> Vec<String> {
            tests.iter().filter(|(_, changed)| *changed).map(|(key, _)| (*key).to_owned()).collect()
        };
        let is_new = |goal: &&Goal| !earlier.goals.contains(goal);
        let edited_goal = self.goals.iter().find(is_new).unwrap_or(self.goal());
        let imports = |study: &Study| {
            BTreeSet::from_iter(study.imports.iter().map(|import| (import.name(), import.decimal)))
        };
        let watched = |study: &Study| {
            Vec::from_iter(study.objective.watches.iter().map(|watch| watch.constraint.clone()))
        };
        let mut changes = Changes {
            search: keys(&[
                (
                    if self.has_goal() { &edited_goal.location.key } else { "the goal" },
                    self.goals != earlier.goals,
                ),
                (
                    "objective.value",
                    now.value.clone().unwrap_or_default() != then.value.clone().unwrap_or_default(),
                ),
                ("objective.noisy", now.noisy != then.noisy),
                ("objective.stop_early", watched(self) != watched(earlier)),
                (
                    if self.cases.has_cases() { "cases" } else { "levels" },
                    self.cases != earlier.cases,
                ),
                ("history.import", imports(self) != imports(earlier)),
            ]),
            simulator: keys(&[
                (&now.location.key, now.simulator != then.simulator),
                ("objective.fail_if", now.fail_if != then.fail_if),
            ]),
        };
        let (own, other) = (&self.variables, &earlier.variables);
        let mut edited = differing(own.iter(), other.iter(), |variable| &variable.name);
        edited.extend(differing(own.given().iter(), other.given().iter(), |given| &given.name));
        edited.extend(differing(own.derived().iter(), other.derived().iter(), |derived| {
            &derived.name
        }));
        for name in edited {
            let table = [self, earlier].into_iter().find_map(|study| {
                let element = study.variables.get(name)?.elements.start;
                Some(study.cases.key(element.checked_sub(study.variables.dimension())?))
            });
            let key = format!("{}.{name}", table.unwrap_or("variables"));
            let sizes =
                [own, other].map(|variables| variables.entry(name).map(|entry| entry.size()));
            match sizes {
                [Some(now), Some(then)] if now == then => changes.search.push(key),
                [Some(_), Some(_)] => changes.simulator.push(format!("{key} (its size)")),
                _ if own.get(name).or(other.get(name)).is_none() => changes.search.push(key),
                [Some(_), None] => changes.simulator.push(format!("{key} (new)")),
                [None, _] => changes.simulator.push(format!("{key} (gone)")),
            }
        }
        let outputs: BTreeSet<&String> =
            self.outputs.names.iter().chain(&earlier.outputs.names).collect();
        let is_edited = |name: &&String| {
            if *name == MISFIT && !self.observations.is_empty() {
                return false;
            }
            let [now, then] = [self, earlier].map(|study| &study.outputs);
            now.required(name) != then.required(name)
                || now.formula(name).map(|own| &own.formula)
                    != then.formula(name).map(|own| &own.formula)
        };
        changes
            .search
            .extend(outputs.into_iter().filter(is_edited).map(|name| format!("outputs.{name}")));
        let [now, then] = [self, earlier].map(|study| {
            Vec::from_iter(
                study
                    .constraints
                    .iter()
                    .map(|constraint| (constraint, study.own_reader(constraint))),
            )
        });
        let constraints = differing(now.iter(), then.iter(), |(constraint, _)| &constraint.name);
        changes.search.extend(constraints.into_iter().map(|name| format!("constraints.{name}")));
        changes.search.extend(
            self.changed_observations(earlier)
                .into_iter()
                .map(|name| format!("observations.{name}")),
        );
        changes
    }

    /// The titles of those entries.
    pub fn changed_observations(&self, earlier: &Study) -> Vec<String> {
        let [now, then] = [self, earlier].map(|study| {
            let entries = study.observations.iter().zip(study.measurements.iter());
            Vec::from_iter(entries.map(|(own, measured)| {
                (&own.title, &own.at, [own.is_log, own.is_fitted, study.errors.is_robust], measured)
            }))
        });
        differing(now.iter(), then.iter(), |(title, ..)| title).into_iter().cloned().collect()
    }
}

/// The names of the entries that were added, removed, moved or edited.
fn differing<'a, T: PartialEq + 'a>(
    now: impl Iterator<Item = &'a T>,
    then: impl Iterator<Item = &'a T>,
    name: fn(&'a T) -> &'a String,
) -> BTreeSet<&'a String> {
    let (now, then) = (Vec::from_iter(now), Vec::from_iter(then));
    let unequal = (0..now.len().max(then.len())).filter(|&index| now.get(index) != then.get(index));
    unequal
        .flat_map(|index| now.get(index).into_iter().chain(then.get(index)))
        .map(|entry| name(entry))
        .collect()
}
