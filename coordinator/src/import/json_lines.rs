//! Simulations in an export as JSON lines, which also holds series.

use std::collections::HashMap;

use gass_common::outputs::{self, Outputs};
use gass_common::variables::{Scalar, labels};
use serde::Deserialize;
use serde_json::{Map, Value};

use super::fields::{Inputs, simulation};
use super::marks::{Kind, Mark};
use super::{Findings, Origin, Visit};
use crate::error::CoordinatorError;

#[derive(Deserialize)]
struct Line {
    params: Map<String, Value>,
    #[serde(default)]
    status: String,
    error: Option<String>,
    /// The first release has only the other two.
    outputs: Option<Map<String, Value>>,
    value: Option<f64>,
    #[serde(default)]
    constraints: Map<String, Value>,
}

impl Line {
    fn inputs(&self) -> HashMap<String, Option<Scalar>> {
        let scalar = |value: &Value| match value {
            Value::Bool(flag) => Some(Scalar::Boolean(*flag)),
            Value::String(text) => Some(Scalar::Text(text.clone())),
            other => other.as_f64().map(Scalar::Real),
        };
        let mut inputs = HashMap::new();
        for (name, value) in &self.params {
            let elements = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
            inputs.extend(
                labels(name, value.as_array().map(Vec::len)).zip(elements.iter().map(scalar)),
            );
        }
        inputs
    }

    fn output(&self, name: &str) -> Option<outputs::Value<'static>> {
        match self.outputs.as_ref().unwrap_or(&self.constraints).get(name) {
            Some(Value::Array(items)) => Some(
                Vec::from_iter(items.iter().map(|item| item.as_f64().unwrap_or(f64::NAN))).into(),
            ),
            Some(other) => other.as_f64().map(outputs::Value::Number),
            None => self
                .value
                .filter(|_| self.outputs.is_none() && name == outputs::VALUE)
                .map(outputs::Value::Number),
        }
    }
}

pub(super) fn read(
    origin: &Origin<'_>,
    bytes: &[u8],
    visit: Visit<'_>,
) -> Result<Findings, CoordinatorError> {
    let lines = || {
        let lines = serde_json::Deserializer::from_slice(bytes).into_iter::<Line>();
        lines.map(|line| {
            line.map_err(|cause| origin.error(format!("it is no export as JSON lines: {cause}")))
        })
    };
    let Some(first) = lines().next().transpose()?.map(|line| line.inputs()) else {
        return Ok(Findings::default());
    };
    if origin.is_outdated(|label| first.contains_key(label))? {
        return Ok(Findings { is_outdated: true, ..Findings::default() });
    }
    let find = |label: &str| Ok(first.contains_key(label).then(|| label.to_owned()));
    let inputs = Inputs::of(origin, find, |_| "its `params` lack it".to_owned())?;
    let (names, mut found) = (origin.output_names(), Findings::default());
    for (number, line) in (1..).zip(lines()) {
        let line = line?;
        let given = line.inputs();
        let read_outputs = || {
            let (mut read, mut numbers) = (Outputs::default(), 0);
            for (name, spellings) in &names {
                let Some(value) = spellings.iter().find_map(|spelling| line.output(spelling))
                else {
                    continue;
                };
                read.refusal(name, &value, numbers)
                    .map_or(Ok(()), |own| Err(format!("`{name}` is {own}")))?;
                numbers += value.numbers().len();
                read.insert(name, value);
            }
            Ok(read)
        };
        let mark = (
            Mark::of("status", Kind::Word, &line.status, false),
            line.error.as_deref().unwrap_or_default(),
        );
        let read = inputs
            .point(|label, _| Ok(given.get(label).cloned().flatten()))
            .and_then(|point| simulation(point, mark, read_outputs));
        match read.map_err(|cause| origin.error(format!("line {number}: {cause}")))? {
            Ok(simulation) => visit(simulation)?,
            Err(reason) => found.leave_out(|| format!("line {number}: {reason}")),
        }
    }
    Ok(found)
}
