//! Where an output is in what a `command` prints or writes.

use regex::{Regex, RegexBuilder};

use super::node::{Node, Table};
use super::{Objective, StudyError};
use crate::files::{PARAMS_FILE, RelativePath};
use crate::limits;
use crate::table::{Cells, Column, DateOrder, Notation, read_zone};

pub(super) const KEYS: [&str; 12] = [
    "after", "regex", "json", "file", "column", "all", "count", "row", "dates", "decimal", "year",
    "zone",
];
const NOTATION: [&str; 4] = ["dates", "decimal", "year", "zone"];

/// How to find a number or a series in the output of a `command`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Reader {
    pub pattern: Pattern,
    /// `None` reads standard output.
    pub file: Option<RelativePath>,
    /// Every match of an `after` or a `regex`, as a series; or every table, joined.
    pub all: bool,
    /// How many numbers the series must have.
    pub count: Option<usize>,
    /// The one of them that is the output, from 1 or back from −1.
    pub row: Option<i64>,
    pub notation: Notation,
    pub cells: Cells,
    /// Its column is a pattern, and each heading that fits gives an output.
    pub is_wide: bool,
}

impl Reader {
    /// Whether it is sure to give a series. JSON may hold either.
    pub fn is_series(&self) -> bool {
        (self.all || self.is_table()) && self.row.is_none()
    }

    pub fn is_table(&self) -> bool {
        matches!(self.pattern, Pattern::Column { .. })
    }

    /// Whether the two read the same numbers, where both succeed.
    pub fn reads_like(&self, other: &Self) -> bool {
        // Times without a zone are taken as UTC.
        let essence = |own: &Self| {
            let notation =
                Notation { zone: own.notation.zone.filter(|&zone| zone != 0.0), ..own.notation };
            (own.all, own.row, notation, own.cells == Cells::Labels, own.is_wide)
        };
        self.pattern == other.pattern && self.file == other.file && essence(self) == essence(other)
    }
}

#[derive(Clone, Debug, Default)]
pub enum Pattern {
    #[default]
    LastLine,
    After(String),
    /// Has a first group.
    Regex(Regex),
    /// A JSON pointer.
    Json(String),
    /// Of the table that follows the last `after`, or of the only one.
    Column {
        after: Option<String>,
        column: Column,
    },
}

impl PartialEq for Pattern {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::LastLine, Self::LastLine) => true,
            (Self::After(left), Self::After(right)) | (Self::Json(left), Self::Json(right)) => {
                left == right
            }
            (Self::Regex(left), Self::Regex(right)) => left.as_str() == right.as_str(),
            (
                Self::Column { after, column },
                Self::Column { after: other_after, column: other },
            ) => (after, column) == (other_after, other),
            _ => false,
        }
    }
}

impl std::fmt::Display for Pattern {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::LastLine => formatter.write_str("last line"),
            Self::After(marker) => write!(formatter, "text {marker:?}"),
            Self::Regex(regex) => write!(formatter, "regex '{regex}'"),
            Self::Column { after: Some(marker), .. } => write!(formatter, "text {marker:?}"),
            Self::Column { column, .. } => column.fmt(formatter),
            Self::Json(pointer) => write!(formatter, "JSON pointer {pointer:?}"),
        }
    }
}

pub(super) fn parse_value(node: &Node<'_>, objective: &Objective) -> Result<Reader, StudyError> {
    let help = r#"write `{ after = "text" }`, `{ regex = '...' }` or `{ json = "/pointer" }`"#;
    let table = node
        .table(&KEYS)
        .map_err(|error| if node.is_table() { error } else { error.with_help(help) })?;
    parse(&table, objective)
}

pub(super) fn parse(table: &Table<'_>, objective: &Objective) -> Result<Reader, StudyError> {
    let pattern = match table.one_of(&["after", "regex", "json"])? {
        None => Pattern::LastLine,
        Some(("after", node)) => Pattern::After(marker(node)?.to_owned()),
        Some(("regex", node)) => Pattern::Regex(parse_regex(node)?),
        Some((_, node)) => match node.text()? {
            pointer if pointer.is_empty() || pointer.starts_with('/') => {
                Pattern::Json(pointer.to_owned())
            }
            pointer => {
                let fixed = pointer.replace('.', "/");
                return Err(node
                    .error("a JSON pointer starts with /")
                    .with_help(format!("write \"/{fixed}\"")));
            }
        },
    };
    let is_wide = matches!(table.one_of(&["column", "columns"])?, Some(("columns", _)));
    let headings =
        table.optional("columns", |own| Ok(Column::Heading(marker(own)?.trim().into())))?;
    if table.get("column").is_none() || table.get("row").is_some() {
        table.forbid(&["text"], "needs a whole `column`")?;
    }
    let is_text = table.optional("text", Node::flag)?.unwrap_or(false);
    let pattern = match table.optional("column", parse_column)?.or(headings) {
        None => table.forbid(&NOTATION, "needs `column`").map(|()| pattern)?,
        Some(column) => {
            table.forbid(
                &["regex", "json"],
                "has no meaning beside `column`; `after` says where a table is",
            )?;
            Pattern::Column { after: table.optional("after", marker)?.map(str::to_owned), column }
        }
    };
    if matches!(pattern, Pattern::LastLine | Pattern::Json(_)) {
        table.forbid(&["all"], "needs `after`, `regex` or `column`")?;
    }
    let all = table.optional("all", Node::flag)?.unwrap_or(false);
    if !all && !matches!(pattern, Pattern::Column { .. } | Pattern::Json(_)) {
        table.forbid(&["count", "row"], "needs a series: `column`, `json` or `all = true`")?;
    }
    let count = table.optional("count", |node| node.count(1, limits::SERIES as u64))?;
    Ok(Reader {
        pattern,
        file: table.optional("file", |file| output_file(file, objective))?,
        all,
        count: count.map(|count| count as usize),
        row: table.optional("row", parse_row)?,
        notation: parse_notation(table)?,
        cells: if is_text { Cells::Labels } else { Cells::Numbers },
        is_wide,
    })
}

fn parse_row(node: &Node<'_>) -> Result<i64, StudyError> {
    let is_row = |own: &f64| own.fract() == 0.0 && (1.0..=limits::ROWS as f64).contains(&own.abs());
    let row = node.number().ok().filter(is_row).map(|own| own as i64);
    row.ok_or_else(|| node.error("expected a row's number: 1 is the first, and -1 the last"))
}

/// The keys that say how a table writes numbers and dates.
pub(super) fn parse_notation(table: &Table<'_>) -> Result<Notation, StudyError> {
    let zone = |node: &Node<'_>| {
        read_zone(node.text()?.trim())
            .ok_or_else(|| node.error(r#"expected a zone such as "UTC", "+01:00" or "EST""#))
    };
    Ok(Notation {
        decimal: table.optional("decimal", |node| node.keyword(&[(".", '.'), (",", ',')]))?,
        dates: table.optional("dates", |node| node.keyword(&DateOrder::WORDS))?,
        year: table.optional("year", |node| node.count(1, 9000))?.map(|own| own as i32),
        zone: table.optional("zone", zone)?,
    })
}

/// Text to look for in the output.
pub(super) fn marker<'a>(node: &Node<'a>) -> Result<&'a str, StudyError> {
    Some(node.text()?)
        .filter(|marker| !marker.trim().is_empty() && marker.len() <= 1000)
        .ok_or_else(|| node.error("needs 1 to 1000 bytes of text to look for"))
}

/// A file that the simulator writes.
pub(super) fn output_file(
    node: &Node<'_>,
    objective: &Objective,
) -> Result<RelativePath, StudyError> {
    let path = node.path()?;
    if path.as_str() == PARAMS_FILE
        || objective.templates.iter().any(|template| template.target == path)
    {
        return Err(node.error(format!("{path} is an input that gass writes, not an output")));
    }
    Ok(path)
}

/// `^` and `$` match at lines.
pub(super) fn compile(node: &Node<'_>, regex: &str) -> Result<Regex, StudyError> {
    RegexBuilder::new(regex).multi_line(true).build().map_err(|error| node.error(error.to_string()))
}

fn parse_regex(node: &Node<'_>) -> Result<Regex, StudyError> {
    let regex = compile(node, node.text()?)?;
    if regex.captures_len() < 2 {
        return Err(node
            .error("the regex has no group")
            .with_help(r"put the number in parentheses: 'loss: (\S+)'"));
    }
    Ok(regex)
}

pub(super) fn parse_column(node: &Node<'_>) -> Result<Column, StudyError> {
    match node.text() {
        Ok(_) => Ok(Column::Heading(marker(node)?.trim().to_owned())),
        Err(_) => node
            .count(1, limits::SERIES as u64)
            .map(|number| Column::Number(number as usize))
            .map_err(|error| {
                error.with_help("give a heading in quotes, or a number; columns count from 1")
            }),
    }
}
