//! Simulations in a CSV file, with columns named as in the export.

use std::collections::BTreeSet;
use std::path::Path;

use csv::StringRecord;
use gass_common::limits;
use gass_common::outputs::{Outputs, VALUE, Value};
use gass_common::study::{Quantity, Study, StudyError};
use gass_common::table::Sheet;
use gass_common::text::{nearest, shorten};
use gass_common::variables::{Domain, Scalar, Variable};

use super::{Imported, LeftOut, Visit};
use crate::error::CoordinatorError;
use crate::store::Breakdown;

pub(super) fn read(
    study: &Study,
    path: &Path,
    error: &dyn Fn(String) -> StudyError,
    visit: Visit<'_>,
) -> Result<LeftOut, CoordinatorError> {
    let bytes = Sheet::read_file(path).map_err(|cause| match path.exists() {
        true => error(cause),
        false => error(cause).with_help("paths are relative to the study file"),
    })?;
    let outputs = output_names(study);
    let known: BTreeSet<String> =
        study.variables.labels().chain(outputs.iter().map(|&name| name.to_owned())).collect();
    let sheet = Sheet::parse(&bytes, |name| known.contains(name.trim_start_matches("params.")))
        .map_err(error)?;
    let layout = Layout::of(study, &sheet, &outputs).map_err(error)?;
    let mut left_out = LeftOut::default();
    for (line, cells) in &sheet.rows {
        match layout.simulation(cells).map_err(|cause| error(format!("line {line}: {cause}")))? {
            Ok(simulation) => visit(simulation)?,
            Err(reason) => left_out.add(|| format!("line {line}: {reason}")),
        }
    }
    Ok(left_out)
}

/// The outputs that the study declares or uses.
fn output_names(study: &Study) -> BTreeSet<&str> {
    let constraints =
        study.constraints.iter().filter_map(|constraint| match &constraint.quantity {
            Quantity::Formula(formula) => Some(formula),
            Quantity::Output(_) => None,
        });
    let formulas = study
        .outputs
        .formulas
        .iter()
        .map(|output| &output.formula)
        .chain(study.goals.iter().map(|goal| &goal.formula))
        .chain(constraints);
    let used = formulas
        .flat_map(|formula| formula.names())
        .filter(|name| study.variables.entry(name).is_none());
    let required = study.outputs.required.iter().map(|output| output.name.as_str());
    required.chain(study.outputs.names.iter().map(String::as_str)).chain(used).collect()
}

/// Which column holds what.
struct Layout<'a> {
    sheet: &'a Sheet,
    inputs: Vec<(&'a Variable, Source)>,
    outputs: Vec<(&'a str, usize)>,
    status: Option<usize>,
    error: Option<usize>,
}

enum Source {
    Column(usize),
    /// A fixed variable needs no column.
    Fixed(f64),
}

impl<'a> Layout<'a> {
    fn of(study: &'a Study, sheet: &'a Sheet, outputs: &BTreeSet<&'a str>) -> Result<Self, String> {
        let prefixed = |prefix: &str, name: &str| sheet.column(&format!("{prefix}.{name}"));
        let mut inputs = Vec::new();
        for variable in study.variables.iter() {
            let (min, max) = variable.domain.bounds();
            for label in variable.labels() {
                let source = match prefixed("params", &label)?
                    .map_or_else(|| sheet.column(&label), |column| Ok(Some(column)))?
                {
                    Some(column) => Source::Column(column),
                    None if min == max => Source::Fixed(min),
                    None => {
                        return Err(no_column(sheet, &format!("the variable `{label}`"), &label));
                    }
                };
                inputs.push((variable, source));
            }
        }
        let is_free = |column: &usize| {
            !inputs.iter().any(|(_, source)| matches!(source, Source::Column(own) if own == column))
        };
        let mut found = Vec::new();
        for &name in outputs {
            // In an export, `value` is the goal, which need not be the output of that name.
            let is_plain =
                name != VALUE || study.optimises_value() || sheet.column("iteration")?.is_none();
            let plain = sheet.column(name)?.filter(|column| is_plain && is_free(column));
            found.extend(
                prefixed("outputs", name)?
                    .or(prefixed("constraints", name)?)
                    .or(plain)
                    .map(|column| (name, column)),
            );
        }
        if let Some(first) = outputs.first().filter(|_| found.is_empty()) {
            return Err(no_column(sheet, &format!("any output, such as `{first}`"), first));
        }
        let [status, error] =
            ["status", "error"].map(|name| sheet.column(name).ok().flatten().filter(is_free));
        Ok(Self { sheet, inputs, outputs: found, status, error })
    }

    /// The outer error spoils the file. The inner one says why this row is left out.
    fn simulation(&self, cells: &StringRecord) -> Result<Result<Imported, String>, String> {
        let number = |column: usize| {
            let number = self.sheet.number(Sheet::text(cells, column));
            number.map_err(|cause| format!("in the column `{}`, {cause}", self.sheet.names[column]))
        };
        let mut point = Vec::new();
        for (variable, source) in &self.inputs {
            point.push(match (source, &variable.domain) {
                (Source::Fixed(coordinate), _) => *coordinate,
                (Source::Column(column), Domain::Range { .. }) => number(*column)? + 0.0,
                (Source::Column(column), domain @ Domain::Choices(choices)) => {
                    let text = Sheet::text(cells, *column);
                    let is_named = |choice: &Scalar| match choice {
                        Scalar::Boolean(flag) => text.eq_ignore_ascii_case(&flag.to_string()),
                        other => other.to_string().trim() == text,
                    };
                    let named = choices.iter().position(is_named).map(|position| position as f64);
                    match named.or_else(|| domain.coordinate(&Scalar::Real(number(*column).ok()?)))
                    {
                        Some(position) => position,
                        None => {
                            return Ok(Err(format!(
                                "{:?} is not among the choices of `{}`",
                                shorten(text, 60),
                                variable.name
                            )));
                        }
                    }
                }
            });
        }
        let status =
            self.status.map(|column| Sheet::text(cells, column).to_lowercase()).unwrap_or_default();
        if ["failed", "fail", "timeout", "error"].contains(&status.as_str()) {
            let reason = self
                .error
                .map(|column| Sheet::text(cells, column))
                .filter(|reason| !reason.is_empty());
            let reason = gass_common::wire::peer_text(
                reason.unwrap_or("it failed when it was made"),
                limits::ERROR_BYTES,
            );
            return Ok(Ok(Imported {
                point,
                outputs: None,
                failure: Some(Breakdown { is_timeout: status == "timeout", reason }),
            }));
        }
        let mut outputs = Outputs::default();
        for &(name, column) in
            self.outputs.iter().filter(|(_, column)| !Sheet::is_gap(Sheet::text(cells, *column)))
        {
            outputs.insert(name, Value::Number(number(column)?));
        }
        Ok(Ok(Imported { point, outputs: Some(outputs), failure: None }))
    }
}

fn no_column(sheet: &Sheet, what: &str, name: &str) -> String {
    match nearest(name, sheet.names.iter().map(String::as_str)) {
        Some(near) => {
            format!("there is no column for {what}; should the heading {near:?} be {name:?}?")
        }
        None => format!(
            "there is no column for {what}; the headings are {}",
            shorten(&sheet.names.join(", "), 300)
        ),
    }
}
