//! The history as CSV or JSON lines, streamed in id order.

use std::collections::HashSet;
use std::io::{self, Write};
use std::path::Path;

use gass_common::study::Study;
use gass_common::variables::Scalar;
use serde::Serialize;
use serde_json::{Map, Value};

use crate::error::CoordinatorError;
use crate::store::{Record, Store};
use crate::summary::constraints_by_name;

const LEADING: [&str; 4] = ["id", "iteration", "status", "value"];
const TRAILING: [&str; 3] = ["error", "worker", "seconds"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ExportFormat {
    Csv,
    JsonLines,
}

/// Writes every finished evaluation of the run in `directory`, which may be live.
pub fn export(
    directory: &Path,
    format: ExportFormat,
    mut output: impl Write,
) -> Result<(), CoordinatorError> {
    let store = Store::open(directory)?;
    let study = store.study()?;
    let dimension = study.variables.dimension();
    match format {
        ExportFormat::JsonLines => {
            store.for_each(dimension, |record, iteration, point| {
                write_json(&study, record, iteration, point, &mut output)
                    .map_err(CoordinatorError::Output)
            })?;
            Ok(output.flush()?)
        }
        ExportFormat::Csv => {
            let mut writer = csv::Writer::from_writer(output);
            let mut write = |cells: Vec<String>| writer.write_record(cells).map_err(csv_failure);
            write(columns(&study))?;
            store.for_each(dimension, |record, iteration, point| {
                write(cells(&study, record, iteration, point))
            })?;
            Ok(writer.flush()?)
        }
    }
}

/// Keeps the kind of an I/O error, by which a closed pipe is known.
fn csv_failure(error: csv::Error) -> CoordinatorError {
    match error.into_kind() {
        csv::ErrorKind::Io(error) => error.into(),
        other => io::Error::other(format!("{other:?}")).into(),
    }
}

fn write_json(
    study: &Study,
    record: &Record,
    iteration: u64,
    point: &[f64],
    output: &mut impl Write,
) -> io::Result<()> {
    #[derive(Serialize)]
    struct Line<'a, P> {
        id: u64,
        iteration: u64,
        status: &'a str,
        value: Option<f64>,
        params: P,
        constraints: Map<String, Value>,
        error: Option<&'a str>,
        worker: &'a str,
        seconds: f64,
    }
    let measurement = record.outcome.measurement();
    let line = Line {
        id: record.id.0,
        iteration,
        status: record.outcome.status(),
        value: measurement.map(|measurement| measurement.value),
        params: study.variables.params(point),
        constraints: measurement
            .map(|measurement| constraints_by_name(study, &measurement.constraints))
            .unwrap_or_default(),
        error: record.outcome.error(),
        worker: &record.worker,
        seconds: record.seconds,
    };
    serde_json::to_writer(&mut *output, &line)?;
    output.write_all(b"\n")
}

/// A name that is already a column's gets its table's name in front.
fn columns(study: &Study) -> Vec<String> {
    let mut taken: HashSet<String> =
        LEADING.into_iter().chain(TRAILING).map(str::to_owned).collect();
    let params = study
        .variables
        .iter()
        .flat_map(|variable| variable.labels())
        .map(|label| ("params", label));
    let constraints =
        study.constraints.iter().map(|constraint| ("constraints", constraint.name.clone()));
    let named = params.chain(constraints).map(|(table, mut name)| {
        while !taken.insert(name.clone()) {
            name = format!("{table}.{name}");
        }
        text_cell(&name)
    });
    LEADING.map(str::to_owned).into_iter().chain(named).chain(TRAILING.map(str::to_owned)).collect()
}

fn cells(study: &Study, record: &Record, iteration: u64, point: &[f64]) -> Vec<String> {
    let number = |number: Option<&f64>| {
        number.map(|&number| Scalar::Real(number).to_string()).unwrap_or_default()
    };
    let measurement = record.outcome.measurement();
    let mut cells = vec![
        record.id.to_string(),
        iteration.to_string(),
        record.outcome.status().to_owned(),
        number(measurement.map(|measurement| &measurement.value)),
    ];
    cells.extend(study.variables.iter().flat_map(|variable| variable.scalars(point)).map(
        |scalar| match scalar {
            Scalar::Text(text) => text_cell(&text),
            other => other.to_string(),
        },
    ));
    cells.extend((0..study.constraints.len()).map(|index| {
        number(measurement.and_then(|measurement| measurement.constraints.get(index)))
    }));
    cells.extend([
        // On one line, so that `cut`, `grep` and `wc -l` see one row for each evaluation.
        text_cell(&record.outcome.error().unwrap_or_default().replace('\n', " | ")),
        text_cell(&record.worker),
        number(Some(&record.seconds)),
    ]);
    cells
}

/// A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first.
fn text_cell(text: &str) -> String {
    if text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']) {
        format!("'{text}")
    } else {
        text.to_owned()
    }
}
