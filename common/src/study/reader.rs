//! Where a simulator's numbers are: `objective.value` and the `[constraints]` table.

use regex::{Regex, RegexBuilder};

use super::node::{Node, Table};
use super::{Objective, Simulator, StudyError};
use crate::files::{PARAMS_FILE, RelativePath};
use crate::limits;

const READER_KEYS: [&str; 4] = ["after", "regex", "json", "file"];

/// How to find one number in the output of a `command`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Reader {
    pub pattern: Pattern,
    /// `None` reads standard output.
    pub file: Option<RelativePath>,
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
}

impl PartialEq for Pattern {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::LastLine, Self::LastLine) => true,
            (Self::After(left), Self::After(right)) | (Self::Json(left), Self::Json(right)) => {
                left == right
            }
            (Self::Regex(left), Self::Regex(right)) => left.as_str() == right.as_str(),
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
            Self::Json(pointer) => write!(formatter, "JSON pointer {pointer:?}"),
        }
    }
}

/// Bounds on one output of the simulator. At least one is set.
#[derive(Clone, Debug, PartialEq)]
pub struct Constraint {
    pub name: String,
    pub min: Option<f64>,
    pub max: Option<f64>,
    /// `None` where the objective returns its constraints by name.
    pub reader: Option<Reader>,
}

impl Constraint {
    /// How far `output` lies beyond each bound that is set; zero or less where it holds.
    pub fn excesses(&self, output: f64) -> impl Iterator<Item = f64> + use<> {
        let below = self.min.map(|min| min - output);
        below.into_iter().chain(self.max.map(|max| output - max))
    }

    /// The larger of [`Self::excesses`].
    pub fn excess(&self, output: f64) -> f64 {
        self.excesses(output).fold(f64::NEG_INFINITY, f64::max)
    }
}

pub(super) fn parse_value(node: &Node<'_>, objective: &Objective) -> Result<Reader, StudyError> {
    let help = r#"write `{ after = "text" }`, `{ regex = '...' }` or `{ json = "/pointer" }`"#;
    let table = node
        .table(&READER_KEYS)
        .map_err(|error| if node.is_table() { error } else { error.with_help(help) })?;
    parse_reader(&table, objective)
}

fn parse_reader(table: &Table<'_>, objective: &Objective) -> Result<Reader, StudyError> {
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
    Ok(Reader { pattern, file: table.optional("file", |file| output_file(file, objective))? })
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

pub(super) fn parse_constraints(
    node: &Node<'_>,
    objective: &Objective,
) -> Result<Vec<Constraint>, StudyError> {
    let entries = node.named_entries()?;
    if entries.len() > limits::CONSTRAINTS {
        return Err(node
            .error(format!("the study is over the limit of {} constraints", limits::CONSTRAINTS)));
    }
    entries.iter().map(|(name, entry)| parse_constraint(name, entry, objective)).collect()
}

fn parse_constraint(
    name: &str,
    node: &Node<'_>,
    objective: &Objective,
) -> Result<Constraint, StudyError> {
    let table = node.table(&[&["min", "max"][..], &READER_KEYS].concat())?;
    let (min, max) = (table.optional("min", Node::number)?, table.optional("max", Node::number)?);
    match (min, max) {
        (None, None) => return Err(node.error("needs `min` or `max`")),
        (Some(min), Some(max)) if min > max => {
            return Err(node.error(format!("min ({min:?}) is above max ({max:?})")));
        }
        _ => {}
    }
    let reader = match objective.simulator {
        Simulator::Command(_) => match parse_reader(&table, objective)? {
            reader if reader == Reader::default() => {
                return Err(node.error(
                    "needs `after`, `regex`, `json` or `file`, to say where the number is",
                ));
            }
            reader => Some(reader),
        },
        Simulator::Builtin(_) => {
            return Err(node.error("a `builtin` objective has no outputs to constrain"));
        }
        Simulator::Python { .. } if name == "value" => {
            return Err(node.error("`value` is the objective's own key in the returned dict"));
        }
        Simulator::Server(_) | Simulator::Python { .. } => {
            table.forbid(
                &READER_KEYS,
                "only applies to a `command`; this objective returns its constraints by name",
            )?;
            None
        }
    };
    Ok(Constraint { name: name.to_owned(), min, max, reader })
}
