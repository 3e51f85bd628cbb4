//! The `[observations]` table: which measurements each output is compared with, and where they are.

use super::formulas::Definition;
use super::node::{Node, Table};
use super::reader::{parse_column, parse_notation};
use super::{Location, Study, StudyError};
use crate::formula::Formula;
use crate::limits;
use crate::outputs::MISFIT;
use crate::table::{Column, Notation, read_date};
use crate::template::Template;
use crate::variables::Scalar;

const KEYS: [&str; 13] = [
    "file", "sheet", "column", "value", "sigma", "at", "where", "missing", "scale", "dates",
    "decimal", "year", "zone",
];
const OF_FILES: [&str; 5] = ["sheet", "column", "where", "missing", "decimal"];
const UNITS: [(&str, f64); 9] = [
    ("s", 1.0),
    ("min", 60.0),
    ("h", 3600.0),
    ("d", 86_400.0),
    ("ms", 0.001),
    ("seconds", 1.0),
    ("minutes", 60.0),
    ("hours", 3600.0),
    ("days", 86_400.0),
];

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
    pub sigma: Sigma,
    pub origin: Origin,
    pub calendar: Calendar,
    pub location: Location,
}

/// How observed times become simulated positions.
#[derive(Clone, Copy, Debug, Default)]
pub struct Calendar {
    /// The date at which those are 0, in seconds since 1970, and whether it has a zone.
    pub start: Option<(f64, bool)>,
    /// Their unit, in seconds.
    pub unit: Option<f64>,
    /// If the study lists the positions as dates, whether they have a zone.
    pub is_zoned: Option<bool>,
}

#[derive(Clone, Debug)]
pub enum Sigma {
    Fixed(f64),
    /// Of each observed value.
    Share(f64),
    /// One for each value in the study.
    Listed(Vec<f64>),
    Column(Column),
}

#[derive(Clone, Debug)]
pub enum Origin {
    /// The values, with NaN for a gap, and their positions if there is an `at`.
    Study(Vec<f64>, Vec<f64>),
    File(MeasurementFile),
}

#[derive(Clone, Debug)]
pub struct MeasurementFile {
    /// Relative to the study file.
    pub path: String,
    pub sheet: Option<String>,
    pub column: Column,
    /// The column of the positions, or those of a date and of its time of day.
    pub positions: Vec<Column>,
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
            Origin::Study(..) => None,
        }
    }

    /// The outputs that it needs.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        std::iter::once(&self.output).chain(&self.at).map(String::as_str)
    }
}

pub(super) fn parse(node: &Node<'_>) -> Result<Vec<Observed>, StudyError> {
    let mut all = Vec::new();
    for (name, entry) in node.named_entries()? {
        let entries = entry.one_or_more()?;
        for (number, own) in (1..).zip(&entries) {
            let title = if entries.len() > 1 { format!("{name} ({number})") } else { name.into() };
            all.push(parse_entry(name, title, own)?);
        }
    }
    match all.len() {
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
        let count = if entry.names().all(&is_common) { 1 } else { cases.count() };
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
    node.one_or_more()?
        .iter()
        .map(|own| if is_gap(own) { Ok(f64::NAN) } else { own.number() })
        .collect()
}

fn parse_entry(name: &str, title: String, node: &Node<'_>) -> Result<Observed, StudyError> {
    let help =
        r#"write `{ file = "obs.csv", column = "depth" }` or `{ value = 3.2, sigma = 0.1 }`"#;
    let table =
        node.table(&KEYS).map_err(|own| if node.is_table() { own } else { own.with_help(help) })?;
    let at =
        table.optional("at", |at| at.table(&["output", "column", "value", "start", "unit"]))?;
    let output = at.as_ref().map(|at| {
        let help = r#"name the output that has the simulated positions: `output = "time"`"#;
        Ok(at.require("output", help)?.text()?.to_owned())
    });
    let sigma = table.optional("sigma", parse_sigma)?.unwrap_or(Sigma::Fixed(1.0));
    let notation = parse_notation(&table)?;
    let mut calendar =
        at.as_ref().map(|at| parse_calendar(at, notation)).transpose()?.unwrap_or_default();
    let origin = match table.one_of(&["file", "value"])? {
        Some(("file", path)) => Origin::File(parse_file(path.text()?, &table, at.as_ref())?),
        Some((_, values)) => parse_values(values, &table, at.as_ref(), &mut calendar)?,
        None => return Err(node.error("needs `file` or `value`").with_help(help)),
    };
    let is_log = table.optional("scale", |own| own.keyword(&[("linear", false), ("log", true)]))?;
    let cause = match (&sigma, &origin) {
        (Sigma::Column(_), Origin::Study(..)) => Some("names a column, but there is no `file`"),
        (Sigma::Listed(own), Origin::Study(values, _)) if own.len() == values.len() => None,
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
    match node.text().map(|text| text.trim().strip_suffix('%')?.trim().parse::<f64>().ok()) {
        Ok(Some(percent)) => positive(percent / 100.0).map(Sigma::Share),
        Ok(None) => parse_column(node).map(Sigma::Column),
        Err(_) => positive(node.number()?).map(Sigma::Fixed),
    }
}

fn parse_calendar(at: &Table<'_>, notation: Notation) -> Result<Calendar, StudyError> {
    let start = at.optional("start", |node| parse_date(node, notation))?;
    if start.is_some() {
        at.require(
            "unit",
            r#"say what the simulated times count: `unit = "s"`, "min", "h" or "d""#,
        )?;
    }
    Ok(Calendar { start, unit: at.optional("unit", |node| node.keyword(&UNITS))?, is_zoned: None })
}

fn parse_date(node: &Node<'_>, notation: Notation) -> Result<(f64, bool), StudyError> {
    read_date(&node.date()?, notation).map_err(|cause| node.error(cause))
}

fn parse_values(
    node: &Node<'_>,
    table: &Table<'_>,
    at: Option<&Table<'_>>,
    calendar: &mut Calendar,
) -> Result<Origin, StudyError> {
    table.forbid(&OF_FILES, "needs `file`")?;
    let values = numbers(node)?;
    let Some(at) = at else { return Ok(Origin::Study(values, Vec::new())) };
    at.forbid(&["column"], "needs `file`")?;
    let given = at.require("value", "give the position of each value: `value = [1, 2, 5]`")?;
    let nodes = given.one_or_more()?;
    if nodes.len() != values.len() {
        return Err(given.error(format!("needs {} positions, one for each value", values.len())));
    }
    let (notation, are_dates) =
        (parse_notation(table)?, nodes.iter().any(|node| node.date().is_ok()));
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
    Ok(Origin::Study(values, positions))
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
