//! Simulations in a table, with columns named as in the export or as in Optuna's table of trials.

use std::collections::HashSet;

use gass_common::outputs::{Outputs, VALUE, Value};
use gass_common::points;
use gass_common::study::Study;
use gass_common::table::{Column, GapMarks, Table, TableFile, is_gap};
use gass_common::text::rounded;
use gass_common::variables::{Domain, Scalar, Variable};

use super::fields::{Inputs, simulation};
use super::marks::{self, Mark};
use super::{Findings, Origin, Visit};
use crate::error::CoordinatorError;

/// What may stand before a name in a heading.
const OF_INPUTS: [&str; 3] = ["params.", "params_", ""];
const OF_OUTPUTS: [&str; 5] = ["outputs.", "constraints.", "", "user_attrs_", "values_"];
/// The table is found by the names of so many variables, and of so many outputs.
const NAMES_SOUGHT: usize = 4;

pub(super) fn read(
    origin: &Origin<'_>,
    bytes: Vec<u8>,
    visit: Visit<'_>,
) -> Result<Findings, CoordinatorError> {
    let (study, import, error) =
        (&origin.checked.study, origin.import, |cause| origin.error(cause));
    let table = TableFile::new(bytes)
        .and_then(|mut file| file.table(import.sheet.as_deref(), &sought(study), import.decimal));
    let table = &*table.map_err(error)?;
    // Two names of the study may differ only in their letter case.
    let names: HashSet<String> = study
        .variables
        .labels()
        .chain(study.output_names().into_iter().map(str::to_owned))
        .collect();
    let find = |prefixes: &[&str], name: &str| {
        let mut exact = prefixes
            .iter()
            .filter_map(|prefix| table.find_exactly(&format!("{prefix}{name}")).transpose());
        let loose =
            || table.find(name).ok()?.filter(|&own| !names.contains(&table.names()[own])).map(Ok);
        exact.next().or_else(loose).transpose()
    };
    if origin.is_outdated(|label| matches!(find(&OF_INPUTS, label), Ok(Some(_))))? {
        return Ok(Findings { is_outdated: true, ..Findings::default() });
    }
    let inputs = Inputs::of(origin, |label| find(&OF_INPUTS, label), |label| table.advice(label))?;
    let mut taken: HashSet<usize> = inputs.places().copied().collect();
    let is_export = ["id", "iteration", "status", "value"].iter().eq(table.names().iter().take(4));
    let mut outputs = Vec::new();
    for (name, spellings) in origin.output_names() {
        // In an export, the columns before the variables are its own, and `value` is the goal.
        let is_free = |column: &usize| {
            !taken.contains(column)
                && (!is_export || *column > 3 || (name == VALUE && study.optimises_value()))
        };
        let found = spellings
            .iter()
            .find_map(|spelling| find(&OF_OUTPUTS, spelling).transpose())
            .transpose()
            .map_err(error)?;
        let found = found.or_else(|| {
            optuna_goal(study, table, spellings.iter().find(|spelling| **spelling == name)?)
        });
        outputs.extend(found.filter(is_free).map(|column| (name, column)));
    }
    let is_first_reading = origin.studies.len() == 1;
    if let Some(first) =
        study.output_names().first().filter(|_| outputs.is_empty() && is_first_reading)
    {
        let advice = if is_export {
            "a CSV file holds no series, so import the run itself or its export as JSON lines"
                .to_owned()
        } else {
            table.advice(first)
        };
        return Err(error(format!(
            "there is no column for any output, such as `{first}`; {advice}"
        ))
        .into());
    }
    taken.extend(outputs.iter().map(|output| output.1));

    let mut used = Vec::from_iter(taken.iter().copied());
    used.sort_unstable();
    let numbers = Vec::from_iter(
        (0..table.width()).map(|column| table.numbers(column, &used, import.decimal)),
    );
    let mut account = table.account(0..table.len());
    let mut gaps = |&(name, column): &(&str, usize)| {
        let all = (0..table.len())
            .filter(|_| !is_export)
            .filter_map(|row| numbers[column].read(row).ok());
        let marks = GapMarks::in_output(&Vec::from_iter(all));
        account.doubts.extend(marks.first().map(|&mark| {
            format!(
                "{} is far from the other values of `{name}`, and is taken for none",
                rounded(mark)
            )
        }));
        marks
    };
    let outputs = Vec::from_iter(outputs.iter().map(|output| (output.0, output.1, gaps(output))));
    let free = |name: &str| table.find(name).ok().flatten().filter(|own| !taken.contains(own));
    let marks = marks::COLUMNS.iter().take(if is_export { 1 } else { usize::MAX }).filter_map(
        |&(name, kind)| {
            let column = free(name)
                .filter(|&own| (0..table.len()).any(|row| !table.cell(row, own).is_empty()))?;
            Some((
                name,
                kind,
                column,
                (0..table.len()).any(|row| marks::is_done(&table.cell(row, column))),
            ))
        },
    );
    let (marks, reasons) = (Vec::from_iter(marks), free("error"));

    let mut found = Findings { account: Some(account), ..Findings::default() };
    for row in 0..table.len() {
        let number = |column: usize| {
            let cell = table.cell(row, column);
            let number = (!is_gap(&cell)).then(|| numbers[column].read_cell(&cell)).transpose();
            number.map_err(|cause| format!("in the column `{}`, {cause}", table.names()[column]))
        };
        let input = |&column: &usize, variable: Option<&Variable>| match variable
            .map(|variable| &variable.domain)
        {
            Some(domain @ Domain::Choices(_)) => {
                let cell = table.cell(row, column);
                Ok(Some(points::scalar(&cell, domain, numbers[column].read_cell(&cell).ok())))
            }
            _ => Ok(number(column)?.map(Scalar::Real)),
        };
        let read_outputs = || {
            let mut read = Outputs::default();
            for (name, column, gaps) in &outputs {
                number(*column)?
                    .into_iter()
                    .filter(|own| !gaps.contains(own))
                    .for_each(|own| read.insert(name, Value::Number(own)));
            }
            Ok(read)
        };
        let mark = marks.iter().map(|&(name, kind, column, says_done)| {
            Mark::of(name, kind, &table.cell(row, column), says_done)
        });
        let reason = reasons.map(|column| table.cell(row, column)).unwrap_or_default();
        let read = inputs.point(input).and_then(|point| {
            simulation(point, (mark.max().unwrap_or(Mark::Done), &reason), read_outputs)
        });
        match read.map_err(|cause| error(format!("line {}: {cause}", table.line(row))))? {
            Ok(simulation) => visit(simulation)?,
            Err(reason) => found.leave_out(|| format!("line {}: {reason}", table.line(row))),
        }
    }
    Ok(found)
}

fn sought(study: &Study) -> Vec<Column> {
    let free = study
        .variables
        .iter()
        .filter(|variable| !variable.domain.is_fixed())
        .flat_map(Variable::labels);
    let inputs = free
        .take(NAMES_SOUGHT)
        .flat_map(|label| OF_INPUTS.into_iter().rev().map(move |own| format!("{own}{label}")));
    let outputs = study.output_names().into_iter().take(NAMES_SOUGHT).map(str::to_owned);
    inputs.chain(outputs).map(Column::Heading).collect()
}

/// Optuna calls its goal `value`, and several goals `values_0` and so on.
fn optuna_goal(study: &Study, table: &Table, name: &str) -> Option<usize> {
    let find = |heading: &str| table.find_exactly(heading).ok().flatten();
    let goal = study.goals.iter().position(|goal| goal.formula.as_name() == Some(name))?;
    let heading =
        if study.has_several_goals() { format!("values_{goal}") } else { VALUE.to_owned() };
    find("number").and(find("state")).and(find(&heading))
}
