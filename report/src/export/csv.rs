//! The columns and the lines of a CSV file.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::fmt::{Display, Write as _};
use std::io::{self, Write};

use gass_common::number;
use gass_common::outputs::VALUE;
use gass_common::table::escaped;
use gass_common::variables::Scalar;
use gass_coordinator::store::{History, Store, StoreError};

use super::subject::Subject;
use super::{ExportError, ExportRows, Walk};

const LEADING: [&str; 4] = ["id", "iteration", "status", "value"];
const TRAILING: [&str; 3] = ["error", "worker", "seconds"];
/// A simulator that names its outputs anew each time gets no more columns than this.
const MOST_OUTPUT_COLUMNS: usize = 4000;

/// A line of CSV, with a comma after each cell so far.
#[derive(Default)]
pub(super) struct Line(String);

impl Line {
    /// For what needs no quotes.
    fn plain(&mut self, cell: impl Display) {
        let _ = write!(self.0, "{cell},");
    }

    fn number(&mut self, number: Option<f64>) {
        number.into_iter().for_each(|number| number::push_exact(number, &mut self.0));
        self.0.push(',');
    }

    pub fn text(&mut self, text: &str) {
        match escaped(text) {
            text if text.contains([',', '"', '\r', '\n']) => {
                self.plain(format_args!("\"{}\"", text.replace('"', "\"\"")))
            }
            text => self.plain(text),
        }
    }

    pub fn input(&mut self, input: Option<&Scalar>) {
        match input {
            None => self.number(None),
            Some(Scalar::Real(number)) => self.number(Some(*number)),
            Some(Scalar::Text(text)) => self.text(text),
            Some(other) => self.plain(other),
        }
    }

    /// Writes it, and begins the next.
    pub fn end(&mut self, output: &mut impl Write) -> io::Result<()> {
        self.0.pop();
        self.0.push('\n');
        output.write_all(self.0.as_bytes()).inspect(|()| self.0.clear())
    }
}

/// The columns of a CSV file that depend on the run.
pub(super) struct Columns {
    rows: ExportRows,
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
    pub fn of(walk: &Walk<'_>) -> Result<Self, ExportError> {
        let (&Walk { store, history, rows, .. }, study) = (walk, &walk.history.study);
        let mut seen = HashSet::new();
        let labels = history.versions.iter().rev().flat_map(|version| {
            let variables = &version.translator.old.variables;
            variables
                .labels()
                .chain(variables.given_labels().filter(move |_| rows == ExportRows::Simulations))
        });
        let labels = labels.filter(|label| seen.insert(label.clone())).collect();

        // By name, whether an output is ever a number, and whether ever a longer series.
        let mut shapes = BTreeMap::<String, (bool, bool)>::new();
        let has_others = store.has_named_outputs()?
            || !study.outputs.names.is_empty()
            || !study.optimises_value();
        let note = |subject: &Subject<'_>, _: &mut Vec<u8>| {
            Ok(subject.visit_outputs(store, history, |name, value| {
                if shapes.len() < MOST_OUTPUT_COLUMNS && !shapes.contains_key(name) {
                    shapes.insert(name.to_owned(), Default::default());
                }
                if let Some((is_number, is_longer)) = shapes.get_mut(name) {
                    *is_number |= value.number().is_some();
                    *is_longer |= value.numbers().len() != 1;
                }
            })?)
        };
        if has_others {
            walk.write(&mut io::sink(), note)?;
        }
        for repeated in study
            .constraint_outputs()
            .chain((study.optimises_value() || !study.has_goal()).then_some(VALUE))
        {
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
        Ok(Self { rows, labels, outputs, singles, places })
    }

    /// A name that is already a column's gets its table's name in front.
    pub fn names(&self, history: &History) -> Vec<String> {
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
        if self.rows == ExportRows::Simulations {
            names.extend(["case", "level"].map(|name| unique("run", name)));
            names.extend(history.has_scatter().then(|| unique("run", "part")));
        }
        names
    }

    pub fn fill(
        &self,
        line: &mut Line,
        store: &Store,
        history: &History,
        (subject, is_on_front): (&Subject<'_>, bool),
    ) -> Result<(), StoreError> {
        let (row, study, simulation) = (subject.row, &history.study, subject.origin());
        let (record, translator, variables) =
            (&row.record, &row.version.translator, &study.variables);
        line.plain(format_args!("{},{},{}", record.id, row.round, subject.status()));
        line.number(subject.value(study));
        if subject.one.is_some() {
            let mut inputs = HashMap::new();
            subject.visit_inputs(|all| {
                for input in all.inputs() {
                    let named = input.labels().zip(&input.scalars);
                    named.for_each(|(label, own)| {
                        _ = inputs.entry(label).or_insert_with(|| own.clone())
                    });
                }
            });
            self.labels.iter().for_each(|label| line.input(inputs.get(label)));
        } else if translator.has_same_variables() && self.labels.len() == variables.dimension() {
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
            line.number(subject.number(study.goals.len() + index));
        }
        line.text(&subject.error().unwrap_or_default());
        line.text(&simulation.worker);
        line.number(Some(subject.seconds));
        line.plain(record.assessment.is_feasible(study));
        let mut numbers = vec![None; self.places.len()];
        if !numbers.is_empty() {
            subject.visit_outputs(store, history, |name, value| {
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
                line.number(subject.number(goal));
            }
            line.plain(is_on_front);
        }
        singles.iter().for_each(|&number| line.number(number));
        subject.condition().iter().flatten().for_each(|name| line.text(name));
        subject
            .draw()
            .filter(|_| history.has_scatter())
            .into_iter()
            .for_each(|draw| line.plain(draw));
        Ok(())
    }
}
