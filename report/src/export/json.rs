//! A line of JSON.

use std::io::Write;

use gass_coordinator::store::{History, Store};
use serde::Serialize;
use serde_json::{Map, Value, json};

use super::ExportError;
use super::subject::Subject;

#[derive(Serialize)]
struct Object<'a> {
    id: u64,
    iteration: u64,
    status: &'a str,
    value: Option<f64>,
    params: Map<String, Value>,
    constraints: Map<String, Value>,
    error: Option<&'a str>,
    worker: &'a str,
    seconds: f64,
    feasible: bool,
    outputs: Map<String, Value>,
    source: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    goals: Option<Map<String, Value>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    front: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    case: Option<Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    level: Option<Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    part: Option<u32>,
}

pub(super) fn write(
    store: &Store,
    history: &History,
    (subject, is_on_front): (&Subject<'_>, bool),
    output: &mut impl Write,
) -> Result<(), ExportError> {
    let (record, study, error) = (&subject.row.record, &history.study, subject.error());
    let (mut params, mut outputs) = (Map::new(), Map::new());
    subject.visit_inputs(|all| {
        all.inputs().for_each(|input| _ = params.entry(input.name).or_insert_with(|| json!(input)))
    });
    subject.visit_outputs(store, history, |name, own| {
        _ = outputs.insert(name.to_owned(), json!(own))
    })?;
    let entry =
        |(place, name): (usize, &String)| Some((name.clone(), json!(subject.number(place)?)));
    let limits = (study.goals.len()..).zip(study.constraints.iter().map(|own| &own.name));
    let goals = study.goals.iter().map(|goal| &goal.name).enumerate();
    let (is_several, condition) = (study.has_several_goals(), subject.condition());
    let named = |name: &String| json!(Some(name).filter(|name| !name.is_empty()));
    let object = Object {
        id: record.id.0,
        iteration: subject.row.round,
        status: subject.status(),
        value: subject.value(study),
        params,
        constraints: limits.filter_map(entry).collect(),
        error: error.as_deref(),
        worker: &subject.origin().worker,
        seconds: subject.seconds,
        feasible: record.assessment.is_feasible(study),
        outputs,
        source: subject.origin().source.as_deref().unwrap_or_default(),
        goals: is_several.then(|| goals.filter_map(entry).collect()),
        front: is_several.then_some(is_on_front),
        case: condition.as_ref().map(|[case, _]| named(case)),
        level: condition
            .as_ref()
            .map(|[_, own]| own.parse().map_or_else(|_| named(own), Value::Number)),
        part: subject.draw().filter(|_| history.has_scatter()),
    };
    serde_json::to_writer(&mut *output, &object).map_err(std::io::Error::from)?;
    Ok(output.write_all(b"\n")?)
}
