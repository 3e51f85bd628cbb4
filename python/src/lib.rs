//! `gass._native`: the search behind `gass.Search`. The rest of the Python package runs the `gass`
//! command, and needs nothing from here.

use std::collections::HashMap;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use gass_common::evaluation::{DesignId, SimulationId};
use gass_common::limits;
use gass_common::outputs::{Outputs, Value, label_number};
use gass_common::study::{Source, Study};
use gass_common::text::shorten;
use gass_common::variables::Scalar;
use gass_search::{AskTell, AskTellError};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use serde_json::json;

pyo3::import_exception!(gass, StudyError);

/// Threads may share it. No call holds Python's lock while it waits for this one.
#[pyclass(frozen)]
struct Search(Mutex<AskTell>);

/// A trial's id, its seed, and its inputs as JSON.
type Trial = (u64, u32, String);

#[derive(FromPyObject)]
enum Output {
    Number(f64),
    Series(Vec<f64>),
    Names(Vec<String>),
}

#[derive(FromPyObject)]
enum Input {
    Boolean(bool),
    Number(f64),
    Text(String),
}

#[pymethods]
impl Search {
    /// Files of measurements are relative to the working directory.
    #[new]
    fn new(python: Python<'_>, study: &str) -> PyResult<Self> {
        let study = Study::parse(Source::new("", study))
            .and_then(|own| own.with_measurements(Path::new("")));
        for doubt in study.iter().flat_map(Study::measurement_warnings) {
            python.import("warnings")?.call_method1("warn", (doubt,))?;
        }
        let search = study.and_then(AskTell::new);
        Ok(Self(search.map_err(|error| raised(error.into()))?.into()))
    }

    #[staticmethod]
    fn restore(optimizer: &[u8], rest: &str) -> PyResult<Self> {
        Ok(Self(AskTell::restore(optimizer, rest).map_err(raised)?.into()))
    }

    fn save(&self, py: Python<'_>) -> (Vec<u8>, String) {
        self.with(py, |search| search.save())
    }

    /// The names of the numbers that every result must have.
    fn required(&self, py: Python<'_>) -> Vec<String> {
        let names =
            |study: &Study| study.outputs.required.iter().map(|own| own.name.clone()).collect();
        self.with(py, |search| names(search.study()))
    }

    /// The names of the series that may hold names.
    fn positions(&self, py: Python<'_>) -> Vec<String> {
        self.with(py, |search| search.study().positions().map(str::to_owned).collect())
    }

    fn ask(&self, py: Python<'_>) -> PyResult<Option<Trial>> {
        self.with(py, |search| Ok(search.ask().map_err(raised)?.and_then(|id| trial(search, id))))
    }

    fn pending(&self, py: Python<'_>) -> Vec<Trial> {
        self.with(py, |search| search.pending().filter_map(|id| trial(search, id)).collect())
    }

    /// `inputs` are those that `ask` gave, by which another search's trial is known.
    fn tell(
        &self,
        py: Python<'_>,
        id: u64,
        inputs: &str,
        result: Option<HashMap<String, Output>>,
    ) -> PyResult<()> {
        let (id, outputs) = (DesignId(id), result.map(outputs).transpose()?);
        self.with(py, |search| match trial(search, id) {
            Some((.., own)) if own == inputs => search.tell(id, outputs.as_ref()),
            _ => Err(AskTellError::NotAwaited(id)),
        })
        .map_err(raised)
    }

    /// `inputs` has the elements of each variable.
    fn add(
        &self,
        py: Python<'_>,
        inputs: HashMap<String, Vec<Input>>,
        result: Option<HashMap<String, Output>>,
    ) -> PyResult<()> {
        let outputs = result.map(outputs).transpose()?;
        self.with(py, |search| {
            let point = point(search.study(), &inputs).map_err(PyValueError::new_err)?;
            search.add(point, outputs.as_ref()).map_err(raised)
        })
    }

    /// As JSON.
    fn result(&self, py: Python<'_>) -> String {
        self.with(py, |search| search.result().to_string())
    }

    /// As JSON.
    fn fit(&self, py: Python<'_>) -> String {
        self.with(py, |search| json!(search.fit().map(|own| own.to_json())).to_string())
    }
}

impl Search {
    fn with<T: Send>(&self, py: Python<'_>, work: impl FnOnce(&mut AskTell) -> T + Send) -> T {
        py.detach(|| work(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner)))
    }
}

fn trial(search: &AskTell, id: DesignId) -> Option<Trial> {
    let study = search.study();
    let params = json!(study.variables.params(search.point(id)?));
    Some((id.0, SimulationId::first_of(id).seed(study.seed), params.to_string()))
}

fn outputs(result: HashMap<String, Output>) -> PyResult<Outputs> {
    let (mut outputs, mut numbers) = (Outputs::default(), 0);
    for (name, output) in result {
        let value = match output {
            Output::Number(number) => Value::Number(number),
            Output::Series(series) => series.into(),
            Output::Names(names) => {
                Vec::from_iter(names.iter().map(|own| label_number(own))).into()
            }
        };
        if let Some(refusal) = outputs.refusal(&name, &value, numbers) {
            let name = shorten(&name, 60);
            return Err(PyValueError::new_err(format!("the output `{name}` is {refusal}")));
        }
        numbers += value.numbers().len();
        outputs.insert(&name, value);
    }
    Ok(outputs)
}

fn point(study: &Study, inputs: &HashMap<String, Vec<Input>>) -> Result<Vec<f64>, String> {
    if let Some(name) = inputs.keys().find(|name| study.variables.entry(name).is_none()) {
        return Err(format!("there is no variable `{name}`"));
    }
    let mut point = Vec::new();
    for variable in study.variables.iter() {
        let (name, size) = (&variable.name, variable.elements.len());
        match inputs.get(name) {
            None if variable.domain.is_fixed() => {
                point.extend(std::iter::repeat_n(variable.domain.bounds().0, size))
            }
            None => return Err(format!("the variable `{name}` is missing")),
            Some(given) if given.len() != size => {
                return Err(format!("the size of `{name}` is {size}, not {}", given.len()));
            }
            Some(given) => {
                for scalar in given.iter().map(Input::scalar) {
                    let coordinate = variable.domain.coordinate(&scalar);
                    point.push(coordinate.ok_or_else(|| format!("`{name}` cannot be {scalar}"))?);
                }
            }
        }
    }
    Ok(point)
}

impl Input {
    fn scalar(&self) -> Scalar {
        match self {
            Self::Boolean(flag) => Scalar::Boolean(*flag),
            Self::Number(number) => Scalar::Real(*number),
            Self::Text(text) => Scalar::Text(text.clone()),
        }
    }
}

fn raised(error: AskTellError) -> PyErr {
    match error {
        AskTellError::Study(error) => StudyError::new_err(error.without_place()),
        other => PyValueError::new_err(other.to_string()),
    }
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add("LONGEST_SERIES", limits::SERIES)?;
    module.add_class::<Search>()
}
