//! Where an output is in what a `command` prints or writes.

use regex::{Regex, RegexBuilder};

use super::node::{Node, Table};
use super::{Objective, StudyError};
use crate::files::{PARAMS_FILE, RelativePath};
use crate::limits;
use crate::table::{Column, DateOrder};

pub(super) const KEYS: [&str; 7] = ["after", "regex", "json", "file", "column", "all", "dates"];

/// How to find a number or a series in the output of a `command`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Reader {
    pub pattern: Pattern,
    /// `None` reads standard output.
    pub file: Option<RelativePath>,
    /// Every match of an `after` or a `regex`, as a series.
    pub all: bool,
    /// For a column of dates that does not show it.
    pub dates: Option<DateOrder>,
}

impl Reader {
    /// Whether it is sure to give a series. JSON may hold either.
    pub fn is_series(&self) -> bool {
        self.all || matches!(self.pattern, Pattern::Column { .. })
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
    let pattern = match table.optional("column", parse_column)? {
        None => table.forbid(&["dates"], "needs `column`").map(|()| pattern)?,
        Some(column) => {
            table.forbid(
                &["regex", "json", "all"],
                "has no meaning beside `column`; `after` says where a table is",
            )?;
            Pattern::Column { after: table.optional("after", marker)?.map(str::to_owned), column }
        }
    };
    if !matches!(pattern, Pattern::After(_) | Pattern::Regex(_)) {
        table.forbid(&["all"], "needs `after` or `regex`")?;
    }
    let file = table.optional("file", |file| output_file(file, objective))?;
    let dates = table.optional("dates", |node| node.keyword(&DateOrder::WORDS))?;
    Ok(Reader { pattern, file, dates, all: table.optional("all", Node::flag)?.unwrap_or(false) })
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
