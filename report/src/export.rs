//! The history as CSV or JSON lines, streamed in id order.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::fmt::{Display, Write as _};
use std::io::{self, Write};
use std::path::Path;
use std::time::{Duration, Instant};

use gass_common::number;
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
/// The store is locked for so long at a time. A lock for each row would take most of the time.
const LONGEST_LOCK: Duration = Duration::from_millis(2);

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
    let (history, end) = (History::read(&store)?, store.end()?);
    let front = store.front()?.members;
    let is_on_front = |row: &Row<'_>| front.binary_search(&row.record.id.0).is_ok();
    match format {
        ExportFormat::JsonLines => write_rows(&store, &history, end, &mut output, |row, text| {
            let outputs = history.named_outputs(&store, row)?;
            Ok(write_json(&history, (row, is_on_front(row)), outputs, text)?)
        })?,
        ExportFormat::Csv => {
            let (columns, mut line) = (Columns::of(&store, &history, end)?, Line::default());
            columns.names(&history).iter().for_each(|name| line.text(name));
            line.end(&mut output)?;
            write_rows(&store, &history, end, &mut output, |row, text| {
                columns.fill(&mut line, &store, &history, (row, is_on_front(row)))?;
                Ok(line.end(text)?)
            })?
        }
    }
    Ok(output.flush()?)
}

/// Writes the text that `format` makes of each design below `end`. No lock is held while `output`
/// may block, so a slow pipe cannot stall the run.
fn write_rows(
    store: &Store,
    history: &History,
    end: u64,
    output: &mut impl Write,
    mut format: impl FnMut(&Row<'_>, &mut Vec<u8>) -> Result<(), ExportError>,
) -> Result<(), ExportError> {
    let (mut next, mut text) = (0, Vec::new());
    while next < end {
        let rows;
        (rows, next) = history.page(store, next..end)?;
        let mut rows = rows.iter();
        while rows.len() > 0 {
            let (lock, until) = (store.read_lock()?, Instant::now() + LONGEST_LOCK);
            for row in rows.by_ref() {
                format(row, &mut text)?;
                if Instant::now() >= until {
                    break;
                }
            }
            drop(lock);
            output.write_all(&text)?;
            text.clear();
        }
    }
    Ok(())
}

/// A line of CSV, with a comma after each cell so far.
#[derive(Default)]
struct Line(String);

impl Line {
    /// For what needs no quotes.
    fn plain(&mut self, cell: impl Display) {
        let _ = write!(self.0, "{cell},");
    }

    fn number(&mut self, number: Option<f64>) {
        number.into_iter().for_each(|number| number::push_exact(number, &mut self.0));
        self.0.push(',');
    }

    fn text(&mut self, text: &str) {
        match escaped(text) {
            text if text.contains([',', '"', '\r', '\n']) => {
                self.plain(format_args!("\"{}\"", text.replace('"', "\"\"")))
            }
            text => self.plain(text),
        }
    }

    fn input(&mut self, input: Option<&Scalar>) {
        match input {
            None => self.number(None),
            Some(Scalar::Real(number)) => self.number(Some(*number)),
            Some(Scalar::Text(text)) => self.text(text),
            Some(other) => self.plain(other),
        }
    }

    /// Writes it, and begins the next.
    fn end(&mut self, output: &mut impl Write) -> io::Result<()> {
        self.0.pop();
        self.0.push('\n');
        output.write_all(self.0.as_bytes()).inspect(|()| self.0.clear())
    }
}

fn write_json(
    history: &History,
    (row, is_on_front): (&Row<'_>, bool),
    outputs: Map<String, Value>,
    output: &mut impl Write,
) -> io::Result<()> {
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
    }
    let (record, study) = (&row.record, &history.study);
    let score = record.assessment.score.as_ref();
    let is_several = study.has_several_goals();
    let object = Object {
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
        goals: is_several
            .then(|| score.map(|score| score.goals_by_name(study)).unwrap_or_default()),
        front: is_several.then_some(is_on_front),
    };
    serde_json::to_writer(&mut *output, &object)?;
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
    /// The place of each among those two.
    places: HashMap<String, usize>,
}

impl Columns {
    fn of(store: &Store, history: &History, end: u64) -> Result<Self, ExportError> {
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
        write_rows(store, history, if has_others { end } else { 0 }, &mut io::sink(), |row, _| {
            Ok(history.visit_outputs(store, row, |name, value| {
                if shapes.len() < MOST_OUTPUT_COLUMNS && !shapes.contains_key(name) {
                    shapes.insert(name.to_owned(), Default::default());
                }
                if let Some((is_number, is_longer)) = shapes.get_mut(name) {
                    *is_number |= value.number().is_some();
                    *is_longer |= value.numbers().len() != 1;
                }
            })?)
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
        let [outputs, singles]: [Vec<_>; 2] =
            [numbers, singles].map(|all| all.into_iter().map(|(name, _)| name).collect());
        let places = outputs.iter().chain(&singles).cloned().zip(0..).collect();
        Ok(Self { labels, outputs, singles, places })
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
            name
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

    fn fill(
        &self,
        line: &mut Line,
        store: &Store,
        history: &History,
        (row, is_on_front): (&Row<'_>, bool),
    ) -> Result<(), StoreError> {
        let (record, study, translator) = (&row.record, &history.study, &row.version.translator);
        let (score, simulation) = (record.assessment.score.as_ref(), &record.simulation);
        line.plain(format_args!("{},{},{}", record.id, row.round, record.status()));
        line.number(score.filter(|_| !study.has_several_goals()).map(|score| score.value));
        let variables = &study.variables;
        if translator.has_same_variables() && self.labels.len() == variables.dimension() {
            // Nothing is derived or of an earlier version, so the point has all the inputs.
            for variable in variables.iter() {
                variable.scalars(&row.point).for_each(|input| line.input(Some(&input)));
            }
        } else {
            let inputs = translator.inputs(&row.point);
            if translator.has_same_variables() && inputs.len() == self.labels.len() {
                inputs.iter().for_each(|input| line.input(Some(input)));
            } else {
                self.labels.iter().for_each(|label| line.input(translator.input(&inputs, label)));
            }
        }
        for index in 0..study.constraints.len() {
            line.number(score.and_then(|score| score.constraints.get(index).copied()));
        }
        line.text(record.error().unwrap_or_default());
        line.text(&simulation.worker);
        line.number(Some(simulation.seconds));
        line.plain(record.assessment.is_feasible(study));
        let mut numbers = vec![None; self.places.len()];
        if !numbers.is_empty() {
            history.visit_outputs(store, row, |name, value| {
                if let ([number], Some(&place)) = (value.numbers(), self.places.get(name)) {
                    numbers[place] = Some(*number).filter(|number| number.is_finite());
                }
            })?;
        }
        let (outputs, singles) = numbers.split_at(self.outputs.len());
        outputs.iter().for_each(|&number| line.number(number));
        line.text(simulation.source.as_deref().unwrap_or_default());
        if study.has_several_goals() {
            for goal in 0..study.goals.len() {
                line.number(score.and_then(|score| score.values().nth(goal)));
            }
            line.plain(is_on_front);
        }
        singles.iter().for_each(|&number| line.number(number));
        Ok(())
    }
}
