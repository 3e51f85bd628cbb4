//! What differs between two versions of a study.

use super::Study;

impl Study {
    /// The keys whose change since `earlier` would make a stored history mean something else.
    /// The seed, the settings of the algorithm and the shipped files are compared elsewhere.
    pub fn changes_since(&self, earlier: &Study) -> Vec<String> {
        let (now, then) = (&self.objective, &earlier.objective);
        let mut changes: Vec<String> = [
            ("direction", self.direction != earlier.direction),
            (now.location.key.as_str(), now.simulator != then.simulator),
            ("objective.value", now.value != then.value),
            ("objective.fail_if", now.fail_if != then.fail_if),
            ("objective.noisy", now.noisy != then.noisy),
        ]
        .into_iter()
        .filter(|(_, changed)| *changed)
        .map(|(key, _)| key.to_owned())
        .collect();
        changes.extend(differing(
            "variables",
            &self.variables.0,
            &earlier.variables.0,
            |variable| &variable.name,
        ));
        changes.extend(differing(
            "constraints",
            &self.constraints,
            &earlier.constraints,
            |constraint| &constraint.name,
        ));
        changes
    }
}

/// The names of the entries that were added, removed, moved or edited.
fn differing<T: PartialEq>(
    table: &str,
    now: &[T],
    then: &[T],
    name: fn(&T) -> &String,
) -> Vec<String> {
    let unequal = (0..now.len().max(then.len())).filter(|&index| now.get(index) != then.get(index));
    let entries = unequal.flat_map(|index| now.get(index).into_iter().chain(then.get(index)));
    let mut keys: Vec<String> = entries.map(|entry| format!("{table}.{}", name(entry))).collect();
    keys.sort();
    keys.dedup();
    keys
}
