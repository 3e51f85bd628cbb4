//! The `[observations]` table: which measurements each output is compared with, and where they are.

use super::calendar::{self, Calendar, parse_date};
use super::formulas::Definition;
use super::node::{Node, Table};
use super::reader::{parse_column, parse_notation};
use super::{Location, Study, StudyError};
use crate::formula::Formula;
use crate::limits;
use crate::outputs::MISFIT;
use crate::table::{Column, Notation};
use crate::template::Template;
use crate::variables::{Amount, Scalar, Variables};

const KEYS: [&str; 17] = [
    "file", "sheet", "column", "value", "sigma", "at", "where", "missing", "scale", "dates",
    "decimal", "year", "zone", "by", "from", "to", "fit",
];
const OF_FILES: [&str; 6] = ["sheet", "by", "column", "where", "missing", "decimal"];
/// One entry of `[observations]`, or one table of its list.
#[derive(Clone, Debug)]
pub struct Observed {
    /// The output's name, with a number if it has several entries.
    pub title: String,
    pub output: String,
    /// The case that it is compared with.
    pub case: u32,
    /// The output that has the positions of its elements.
    pub at: Option<String>,
    pub is_log: bool,
    /// Otherwise it is only scored and drawn.
    pub is_fitted: bool,
    /// Whether it is about a variable.
    pub is_prior: bool,
    pub sigma: Sigma,
    pub origin: Origin,
    pub calendar: Calendar,
    pub location: Location,
}

#[derive(Clone, Debug)]
pub enum Sigma {
    /// Its share is of each observed value.
    Amount(Amount),
    /// One for each value in the study.
    Listed(Vec<f64>),
    Column(Column),
}

#[derive(Clone, Debug)]
pub enum Origin {
    Study(Listed),
    File(MeasurementFile),
}

#[derive(Clone, Debug, Default)]
pub struct Listed {
    /// With NaN for a gap.
    pub values: Vec<f64>,
    /// The places of those that any smaller value matches.
    pub below: Vec<usize>,
    /// With an `at`, one of these has an entry for each.
    pub positions: Vec<f64>,
    pub labels: Vec<String>,
    /// Of a `prior`.
    pub correlation: Option<super::prior::Places>,
}

#[derive(Clone, Debug)]
pub struct MeasurementFile {
    /// Relative to the study file.
    pub path: String,
    pub sheet: Option<String>,
    pub column: Column,
    /// The column of the positions, or those of a date and of its time of day.
    pub positions: Vec<Column>,
    /// The column that says which output a row belongs to.
    pub by: Option<Column>,
    pub notation: Notation,
    /// Only rows count that have these cells.
    pub filter: Vec<(Column, Scalar)>,
    /// The cells that stand for a gap.
    pub missing: Option<Vec<Scalar>>,
}

impl Observed {
    pub fn path(&self) -> Option<&str> {
        match &self.origin {
            Origin::File(file) => Some(&file.path),
            Origin::Study(listed) => listed.correlation.as_ref().map(|own| &own.path[..]),
        }
    }

    /// Whether its rows name their outputs.
    pub fn has_parts(&self) -> bool {
        matches!(&self.origin, Origin::File(file) if file.by.is_some())
    }

    /// The outputs that it needs, beside those.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        (!self.has_parts()).then_some(&self.output).into_iter().chain(&self.at).map(String::as_str)
    }
}

pub(super) fn parse(node: &Node<'_>, variables: &Variables) -> Result<Vec<Observed>, StudyError> {
    let mut all = Vec::new();
    for (name, entry) in node.named_entries()? {
        let entries = entry.one_or_more()?;
        for (number, own) in (1..).zip(&entries) {
            let title = if entries.len() > 1 { format!("{name} ({number})") } else { name.into() };
            let mut observed = parse_entry(name, title, own)?;
            observed.is_prior = variables.entry(name).is_some();
            // One number serves all elements of a variable.
            let size =
                variables.entry(name).and_then(|own| own.size()).filter(|_| observed.at.is_none());
            if let (Origin::Study(listed), Some(size), Sigma::Amount(_)) =
                (&mut observed.origin, size, &observed.sigma)
                && own.entry("value").is_some_and(|value| !value.is_list())
            {
                listed.values.resize(size, listed.values[0]);
                listed.below = listed.below.iter().flat_map(|_| 0..size).collect();
            }
            all.push(observed);
        }
    }
    match all.len() {
        1.. if all.iter().all(|own| !own.is_fitted) => {
            Err(node.error("needs an entry without `fit = false`"))
        }
        1..=limits::OUTPUTS => Ok(all),
        _ => Err(node
            .error(format!("needs 1 to {} entries", limits::OUTPUTS))
            .with_help(r#"add a line like `depth = { file = "obs.csv", column = "depth" }`"#)),
    }
}

/// Each entry once for each case, with that case's placeholders filled in. One that `is_common` to
/// the cases, as a prior is, stays single.
pub(super) fn for_cases(
    study: &Study,
    is_common: impl Fn(&str) -> bool,
) -> Result<Vec<Observed>, StudyError> {
    let (Study { variables, cases, .. }, mut all) = (study, Vec::new());
    for entry in &study.observations {
        let error = |cause: String| study.source.error(&entry.location, cause);
        let count =
            if entry.names().all(&is_common) && !entry.has_parts() { 1 } else { cases.count() };
        if all.len() + count as usize > limits::CASES.max(limits::OUTPUTS) {
            return Err(error(format!(
                "over all cases there are more than {} entries",
                limits::CASES
            )));
        }
        for case in 0..count {
            let params =
                variables.params(cases.point(&variables.lowest()[..variables.dimension()], case));
            let fill = |text: &str| {
                let template =
                    Template::parse(text.as_bytes(), variables).map_err(|own| own.to_string())?;
                if !template.is_given(variables) {
                    return Err(format!("only the inputs of a case can stand in {text:?}"));
                }
                let filled = template.fill(&params).map_err(|own| own.to_string())?;
                Ok(String::from_utf8_lossy(&filled).into_owned())
            };
            let mut own = Observed { case, ..entry.clone() };
            if count > 1 {
                own.title = format!("{} in {}", entry.title, cases.name(case));
            }
            if let Origin::File(file) = &mut own.origin {
                file.path = fill(&file.path).map_err(error)?;
                for (_, cell) in &mut file.filter {
                    let Scalar::Text(text) = cell else { continue };
                    let filled = fill(text).map_err(error)?;
                    let number =
                        filled.parse().ok().filter(|own: &f64| own.is_finite() && filled != *text);
                    *cell = number.map_or(Scalar::Text(filled), Scalar::Real);
                }
            }
            all.push(own);
        }
    }
    Ok(all)
}

/// Its formula only lists what goes into it, which gives it its place among the others.
pub(super) fn misfit(observed: &[Observed], location: &Location) -> Definition {
    let names = Vec::from_iter(observed.iter().flat_map(Observed::names).map(Formula::name));
    Definition {
        name: MISFIT.to_owned(),
        formula: Formula::list(&names),
        location: location.clone(),
    }
}

/// `nan` stands for a gap.
fn numbers(node: &Node<'_>) -> Result<Vec<f64>, StudyError> {
    let is_gap = |own: &Node<'_>| {
        own.location.span.clone().is_some_and(|span| own.source.text()[span].ends_with("nan"))
    };
    let number = |own: &Node<'_>| match limit(own) {
        _ if is_gap(own) => Ok(f64::NAN),
        Some(limit) => Ok(limit),
        None => own.number(),
    };
    node.one_or_more()?.iter().map(number).collect()
}

/// That of "<0.01".
fn limit(node: &Node<'_>) -> Option<f64> {
    crate::number::read(node.text().ok()?.trim().strip_prefix('<')?.trim())
        .filter(|own| own.is_finite())
}

fn parse_entry(name: &str, title: String, node: &Node<'_>) -> Result<Observed, StudyError> {
    let help =
        r#"write `{ file = "obs.csv", column = "depth" }` or `{ value = 3.2, sigma = 0.1 }`"#;
    let table =
        node.table(&KEYS).map_err(|own| if node.is_table() { own } else { own.with_help(help) })?;
    let at = table.optional("at", |at| {
        at.table(&["output", "column", "value", "start", "unit", "mean_over"])
    })?;
    let output = at.as_ref().map(|at| {
        let help = r#"name the output that has the simulated positions: `output = "time"`"#;
        Ok(at.require("output", help)?.text()?.to_owned())
    });
    let sigma = table
        .optional("sigma", parse_sigma)?
        .unwrap_or(Sigma::Amount(Amount { fixed: 1.0, share: 0.0 }));
    let mut calendar = calendar::parse(&table, at.as_ref())?;
    let origin = match table.one_of(&["file", "value"])? {
        Some(("file", path)) => Origin::File(parse_file(path.text()?, &table, at.as_ref())?),
        Some((_, values)) => parse_values(values, &table, at.as_ref(), &mut calendar)?,
        None => return Err(node.error("needs `file` or `value`").with_help(help)),
    };
    let is_log = table.optional("scale", |own| own.keyword(&[("linear", false), ("log", true)]))?;
    let cause = match (&sigma, &origin) {
        (Sigma::Column(_), Origin::Study(..)) => Some("names a column, but there is no `file`"),
        (Sigma::Listed(own), Origin::Study(listed)) if own.len() == listed.values.len() => None,
        (Sigma::Listed(_), _) => Some("is a list, so `value` must be one of the same length"),
        _ => None,
    };
    cause.map_or(Ok(()), |cause| table.forbid(&["sigma"], cause))?;
    Ok(Observed {
        title,
        output: name.to_owned(),
        case: 0,
        at: output.transpose()?,
        is_log: is_log.unwrap_or(false),
        is_fitted: table.optional("fit", Node::flag)?.unwrap_or(true),
        is_prior: false,
        sigma,
        origin,
        calendar,
        location: node.location.clone(),
    })
}

fn parse_sigma(node: &Node<'_>) -> Result<Sigma, StudyError> {
    let positive = |number: f64| match number > 0.0 && number.is_finite()
        || node.is_list() && number.is_nan()
    {
        true => Ok(number),
        false => Err(node.error("must be greater than zero")),
    };
    if node.is_list() {
        return numbers(node)?
            .into_iter()
            .map(positive)
            .collect::<Result<_, _>>()
            .map(Sigma::Listed);
    }
    if node.is_table() {
        let column = node.table(&["column"])?.require("column", "write `{ column = 3 }`")?;
        return parse_column(&column).map(Sigma::Column);
    }
    match node.text().map(Amount::parse) {
        Ok(Some(own)) => positive(if own.fixed.min(own.share) < 0.0 { 0.0 } else { own.at(1.0) })
            .map(|_| Sigma::Amount(own)),
        Ok(None) => parse_column(node).map(Sigma::Column),
        Err(_) => positive(node.number()?).map(|fixed| Sigma::Amount(Amount { fixed, share: 0.0 })),
    }
}

fn parse_values(
    node: &Node<'_>,
    table: &Table<'_>,
    at: Option<&Table<'_>>,
    calendar: &mut Calendar,
) -> Result<Origin, StudyError> {
    table.forbid(&OF_FILES, "needs `file`")?;
    let values = numbers(node)?;
    let below =
        (0..).zip(node.one_or_more()?).filter_map(|(place, own)| limit(&own).and(Some(place)));
    let listed = Listed { values: values.clone(), below: below.collect(), ..Listed::default() };
    let Some(at) = at else { return Ok(Origin::Study(listed)) };
    at.forbid(&["column"], "needs `file`")?;
    let given = at.require("value", "give the position of each value: `value = [1, 2, 5]`")?;
    let nodes = given.one_or_more()?;
    if nodes.len() != values.len() {
        return Err(given.error(format!("needs {} positions, one for each value", values.len())));
    }
    let (notation, are_dates) =
        (parse_notation(table)?, nodes.iter().any(|node| node.date().is_ok()));
    // A text with no digit at its start is no date that is misspelt.
    let word = |node: &Node<'_>| {
        let text =
            node.text().ok().filter(|own| !own.starts_with(|own: char| own.is_ascii_digit()));
        text.filter(|_| parse_date(node, notation).is_err()).map(str::to_owned)
    };
    if let Some(labels) = nodes.iter().map(word).collect() {
        return Ok(Origin::Study(Listed { labels, ..listed }));
    }
    if !are_dates {
        at.forbid(&["start", "unit"], "needs positions that are dates")?;
    }
    let position = |(node, value): (&Node<'_>, &f64)| match are_dates {
        _ if value.is_nan() => Ok(f64::NAN),
        true => parse_date(node, notation).map(|(seconds, is_zoned)| {
            calendar.is_zoned = calendar.is_zoned.max(Some(is_zoned));
            seconds
        }),
        false => node.number(),
    };
    let positions = nodes.iter().zip(&values).map(position).collect::<Result<_, _>>()?;
    Ok(Origin::Study(Listed { positions, ..listed }))
}

fn parse_file(
    path: &str,
    table: &Table<'_>,
    at: Option<&Table<'_>>,
) -> Result<MeasurementFile, StudyError> {
    let column =
        table.require("column", "give the heading of the measured values, or its number")?;
    let filter = table.optional("where", |node| {
        let condition =
            |(name, cell): (&str, Node<'_>)| Ok((Column::Heading(name.into()), cell.scalar()?));
        node.entries()?.into_iter().map(condition).collect()
    })?;
    let missing = |node: &Node<'_>| node.one_or_more()?.iter().map(Node::scalar).collect();
    let mut file = MeasurementFile {
        path: path.to_owned(),
        column: parse_column(&column)?,
        positions: Vec::new(),
        by: table.optional("by", parse_column)?,
        sheet: table.optional("sheet", Node::text)?.map(str::to_owned),
        notation: parse_notation(table)?,
        filter: filter.unwrap_or_default(),
        missing: table.optional("missing", missing)?,
    };
    let Some(at) = at else { return Ok(file) };
    at.forbid(&["value"], "has no meaning beside `file`; give `column`")?;
    let columns =
        at.require("column", r#"name the file's column of positions: `column = "time"`"#)?;
    file.positions = columns.one_or_more()?.iter().map(parse_column).collect::<Result<_, _>>()?;
    if !(1..=2).contains(&file.positions.len()) {
        return Err(columns.error("needs one column, or two: a date and its time of day"));
    }
    Ok(file)
}
