//! The history as CSV or JSON lines, streamed in id order.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::io::{self, Write};
use std::path::Path;

use gass_common::outputs::VALUE;
use gass_common::params::Input;
use gass_common::table::escaped;
use gass_common::variables::Scalar;
use gass_coordinator::store::{History, Row, Store, StoreError};
use serde::Serialize;
use serde_json::{Map, Value, json};

const LEADING: [&str; 4] = ["id", "iteration", "status", "value"];
const TRAILING: [&str; 3] = ["error", "worker", "seconds"];
/// A simulator that names its outputs anew each time gets no more columns than this.
const MOST_OUTPUT_COLUMNS: usize = 4000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ExportFormat {
    Csv,
    JsonLines,
}

#[derive(Debug, thiserror::Error)]
pub enum ExportError {
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error(transparent)]
    Output(#[from] io::Error),
}

/// Writes every finished evaluation of the run in `directory`, which may be live.
pub fn export(
    directory: &Path,
    format: ExportFormat,
    mut output: impl Write,
) -> Result<(), ExportError> {
    let store = Store::open(directory)?;
    let (history, ids) = (History::read(&store)?, 0..store.end()?);
    let front = store.front()?.members;
    let is_on_front = |row: &Row<'_>| front.binary_search(&row.record.id.0).is_ok();
    match format {
        ExportFormat::JsonLines => {
            history.for_each(&store, ids, |row| {
                let outputs = history.named_outputs(&store, &row)?;
                write_json(&history, (&row, is_on_front(&row)), outputs, &mut output)
                    .map_err(ExportError::Output)
            })?;
            Ok(output.flush()?)
        }
        ExportFormat::Csv => {
            let columns = Columns::of(&store, &history, ids.end)?;
            let mut writer = csv::Writer::from_writer(output);
            let mut write = |cells: Vec<String>| writer.write_record(cells).map_err(csv_failure);
            write(columns.names(&history))?;
            history.for_each(&store, ids, |row| {
                write(columns.cells(&store, &history, (&row, is_on_front(&row)))?)
            })?;
            Ok(writer.flush()?)
        }
    }
}

/// Keeps the kind of an I/O error, by which a closed pipe is known.
fn csv_failure(error: csv::Error) -> ExportError {
    match error.into_kind() {
        csv::ErrorKind::Io(error) => error.into(),
        other => io::Error::other(format!("{other:?}")).into(),
    }
}

fn write_json(
    history: &History,
    (row, is_on_front): (&Row<'_>, bool),
    outputs: Map<String, Value>,
    output: &mut impl Write,
) -> io::Result<()> {
    #[derive(Serialize)]
    struct Line<'a> {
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
    }
    let (record, study) = (&row.record, &history.study);
    let score = record.assessment.score.as_ref();
    let is_several = study.has_several_goals();
    let line = Line {
        id: record.id.0,
        iteration: row.round,
        status: record.status(),
        value: score.filter(|_| !is_several).map(|score| score.value),
        params: params(history, row),
        constraints: score.map(|score| score.constraints_by_name(study)).unwrap_or_default(),
        error: record.error(),
        worker: &record.simulation.worker,
        seconds: record.simulation.seconds,
        feasible: record.assessment.is_feasible(study),
        outputs,
        source: record.simulation.source.as_deref().unwrap_or_default(),
        goals: is_several.then(|| score.map(|own| own.goals_by_name(study)).unwrap_or_default()),
        front: is_several.then_some(is_on_front),
    };
    serde_json::to_writer(&mut *output, &line)?;
    output.write_all(b"\n")
}

/// What the simulator was given, and for a variable that came later, what it is taken to have been.
fn params(history: &History, row: &Row<'_>) -> Map<String, Value> {
    let translator = &row.version.translator;
    let entry = |input: Input<'_>| (input.name.to_owned(), json!(input));
    let mut params: Map<_, _> =
        translator.old.variables.params(&row.point).inputs().map(entry).collect();
    if let Some(point) =
        (!translator.has_same_variables()).then(|| row.translated().point).flatten()
    {
        for (name, value) in history.study.variables.params(&point).inputs().map(entry) {
            params.entry(name).or_insert(value);
        }
    }
    params
}

/// The columns of a CSV file that depend on the run.
struct Columns {
    /// The present study's, and then those that only earlier versions have.
    labels: Vec<String>,
    /// The outputs that are numbers, without those that the columns before them hold already.
    outputs: Vec<String>,
    /// Those that are series of one number, as a table of one row gives.
    singles: Vec<String>,
}

impl Columns {
    fn of(store: &Store, history: &History, end: u64) -> Result<Self, StoreError> {
        let study = &history.study;
        let mut seen = HashSet::new();
        let labels = history
            .versions
            .iter()
            .rev()
            .flat_map(|version| version.translator.old.variables.labels());
        let labels = labels.filter(|label| seen.insert(label.clone())).collect();

        // By name, whether an output is ever a number, and whether ever a longer series.
        let mut shapes = BTreeMap::<String, (bool, bool)>::new();
        let has_others = store.has_named_outputs()?
            || !study.outputs.names.is_empty()
            || !study.optimises_value();
        history.for_each(store, 0..if has_others { end } else { 0 }, |row| {
            history.visit_outputs(store, &row, |name, value| {
                if shapes.len() < MOST_OUTPUT_COLUMNS && !shapes.contains_key(name) {
                    shapes.insert(name.to_owned(), Default::default());
                }
                if let Some((is_number, is_longer)) = shapes.get_mut(name) {
                    *is_number |= value.number().is_some();
                    *is_longer |= value.numbers().len() != 1;
                }
            })
        })?;
        for repeated in study.constraint_outputs().chain(study.optimises_value().then_some(VALUE)) {
            shapes.remove(repeated);
        }
        let declared =
            Vec::from_iter(study.outputs.names.iter().filter_map(|name| shapes.remove_entry(name)));
        let shown = declared
            .into_iter()
            .chain(shapes)
            .filter(|(_, (is_number, is_longer))| *is_number || !is_longer);
        let (numbers, singles): (Vec<_>, Vec<_>) =
            shown.partition(|(_, (is_number, _))| *is_number);
        let [outputs, singles] =
            [numbers, singles].map(|all| all.into_iter().map(|own| own.0).collect());
        Ok(Self { labels, outputs, singles })
    }

    /// A name that is already a column's gets its table's name in front.
    fn names(&self, history: &History) -> Vec<String> {
        let mut taken: HashSet<String> =
            LEADING.into_iter().chain(TRAILING).map(str::to_owned).collect();
        let mut unique = |table: &str, name: &str| {
            let mut name = name.to_owned();
            while !taken.insert(name.clone()) {
                name = format!("{table}.{name}");
            }
            escaped(&name)
        };
        let mut names = Vec::from(LEADING.map(str::to_owned));
        names.extend(self.labels.iter().map(|label| unique("params", label)));
        names.extend(
            history
                .study
                .constraints
                .iter()
                .map(|constraint| unique("constraints", &constraint.name)),
        );
        names.extend(TRAILING.map(str::to_owned));
        let [feasible, source] = ["feasible", "source"].map(|name| unique("run", name));
        let front = history.study.has_several_goals().then(|| unique("run", "front"));
        names.push(feasible);
        names.extend(self.outputs.iter().map(|name| unique("outputs", name)));
        names.push(source);
        if let Some(front) = front {
            let goals = history.study.goals.iter();
            names.extend(goals.map(|goal| unique("goals", &format!("goals.{}", goal.name))));
            names.push(front);
        }
        names.extend(self.singles.iter().map(|name| unique("outputs", name)));
        names
    }

    fn cells(
        &self,
        store: &Store,
        history: &History,
        (row, is_on_front): (&Row<'_>, bool),
    ) -> Result<Vec<String>, StoreError> {
        let number = |number: Option<f64>| {
            number.map(|number| Scalar::Real(number).to_string()).unwrap_or_default()
        };
        let input = |scalar: &Scalar| match scalar {
            Scalar::Text(text) => escaped(text),
            other => other.to_string(),
        };
        let (record, study, translator) = (&row.record, &history.study, &row.version.translator);
        let score = record.assessment.score.as_ref();
        let mut cells = vec![
            record.id.to_string(),
            row.round.to_string(),
            record.status().to_owned(),
            number(score.filter(|_| !study.has_several_goals()).map(|score| score.value)),
        ];
        let inputs = translator.inputs(&row.point);
        if translator.has_same_variables() && inputs.len() == self.labels.len() {
            cells.extend(inputs.iter().map(input));
        } else {
            cells.extend(
                self.labels
                    .iter()
                    .map(|label| translator.input(&inputs, label).map(input).unwrap_or_default()),
            );
        }
        cells
            .extend((0..study.constraints.len()).map(|index| {
                number(score.and_then(|score| score.constraints.get(index).copied()))
            }));
        cells.extend([
            escaped(record.error().unwrap_or_default()),
            escaped(&record.simulation.worker),
            number(Some(record.simulation.seconds)),
            record.assessment.is_feasible(study).to_string(),
        ]);
        let mut outputs = HashMap::new();
        if !self.outputs.is_empty() || !self.singles.is_empty() {
            history.visit_outputs(store, row, |name, value| {
                if let [number] = value.numbers()
                    && number.is_finite()
                {
                    outputs.insert(name.to_owned(), *number);
                }
            })?;
        }
        let output = |name: &String| number(outputs.get(name).copied());
        cells.extend(self.outputs.iter().map(output));
        cells.push(escaped(record.simulation.source.as_deref().unwrap_or_default()));
        if study.has_several_goals() {
            let value = |goal| number(score.and_then(|score| score.values().nth(goal)));
            cells.extend((0..study.goals.len()).map(value).chain([is_on_front.to_string()]));
        }
        cells.extend(self.singles.iter().map(output));
        Ok(cells)
    }
}
