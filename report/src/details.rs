//! A design's outputs, and its numbers in each case. For the answer to a noisy study they are means.

use gass_common::study::Study;
use gass_coordinator::store::{History, Row, Store, StoreError};
use gass_search::{Best, Case, Table};
use serde_json::{Map, Value, json};

/// In formats 1 and 2, the outputs of a noisy answer are the mean of so many of its latest evaluations.
pub(crate) const MOST_AVERAGED: usize = 1000;

#[derive(Clone, Default)]
pub struct Details {
    /// With cases, those that are the same in all.
    pub outputs: Map<String, Value>,
    /// The outputs of each case that are numbers.
    pub cases: Vec<Value>,
    /// Empty without cases.
    pub table: Table,
}

impl Details {
    pub(crate) fn of_row(
        store: &Store,
        history: &History,
        row: &Row<'_>,
    ) -> Result<Self, StoreError> {
        let study = &history.study;
        if !study.cases.has_cases() {
            return Ok(Self { outputs: history.named_outputs(store, row)?, ..Self::default() });
        }
        let (point, simulated) =
            (row.translated().point.unwrap_or_default(), row.simulated(store)?);
        let sheet = simulated.sheet(study, &point, 0).filter(|sheet| sheet.has_all_cases());
        let known = row.record.assessment.score.as_ref().and_then(|score| score.yield_in(study));
        let sheet = sheet.map(|sheet| sheet.with_yield(known));
        let numbers = |case: Case<'_>| {
            Value::from_iter(
                case.outputs().into_iter().filter_map(|(name, own)| Some((name, own.number()?))),
            )
        };
        Ok(sheet.map_or_else(Self::default, |sheet| Self {
            outputs: sheet.outputs_by_name(),
            cases: sheet.cases().map(numbers).collect(),
            table: sheet.table().unwrap_or_default(),
        }))
    }

    pub(crate) fn of_best(
        store: &Store,
        history: &History,
        best: &Best,
    ) -> Result<Self, StoreError> {
        let mean = mean(store, history, best, |row| {
            let Self { outputs, cases, table } = Self::of_row(store, history, row)?;
            Ok(json!([outputs, cases, table.0]))
        })?;
        let (outputs, cases, table) = serde_json::from_value(mean).unwrap_or_default();
        Ok(Self { outputs, cases, table: Table(table) })
    }

    /// Of the goals and then the constraints, the worst case of the one at `place`. It has none if it
    /// is worked out once for all cases.
    pub fn worst_case(&self, study: &Study, place: usize) -> Option<u32> {
        let column = self.table.0.get(place).filter(|own| own.len() == self.cases.len());
        column.map(|_| self.table.worst(study, place) as u32)
    }

    /// Its name, if the cases differ there.
    pub fn deciding_case(&self, study: &Study, place: usize) -> Option<String> {
        let case = self.worst_case(study, place).filter(|_| self.table.varies(place));
        case.map(|case| study.cases.name(case))
    }

    /// Gives a design of a result its `cases` and its `worst_case`.
    pub(crate) fn add_to(&self, study: &Study, design: &mut Value) {
        if !design.is_object() || !study.cases.has_cases() {
            return;
        }
        let cases = (0..).zip(&self.cases).map(|(case, own)| (study.cases.name(case), own.clone()));
        design["cases"] = cases.collect();
        let goals = study.goals.iter().map(|goal| &goal.name);
        let names = goals.chain(study.constraints.iter().map(|own| &own.name)).enumerate();
        design["worst_case"] = names
            .filter_map(|(place, name)| {
                Some((name, study.cases.name(self.worst_case(study, place)?)))
            })
            .collect();
    }
}

/// Of what `read` makes of each evaluation that `best` stands for.
fn mean(
    store: &Store,
    history: &History,
    best: &Best,
    read: impl Fn(&Row<'_>) -> Result<Value, StoreError>,
) -> Result<Value, StoreError> {
    let mut mean = Value::Null;
    for (count, id) in (1..).zip(store.designs_of(best, MOST_AVERAGED)?) {
        match read(&history.row(store, id)?)? {
            first if count == 1 => mean = first,
            later => _ = include(&mut mean, &later, count.into()),
        }
    }
    Ok(mean)
}

/// Makes `mean` that of `count` values. Returns whether `value` has its shape. An object loses the
/// entries that do not.
fn include(mean: &mut Value, value: &Value, count: f64) -> bool {
    match (mean, value) {
        (Value::Object(means), Value::Object(values)) => {
            means
                .retain(|name, mean| values.get(name).is_some_and(|own| include(mean, own, count)));
            true
        }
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
