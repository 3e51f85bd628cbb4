//! What is optimised: `minimize`, `maximize`, or `direction` for the output `value`.

use super::StudyError;
use super::formulas::{self, Definition, Names};
use super::node::{Node, Table};
use crate::formula::Formula;
use crate::outputs::VALUE;

pub(super) const KEYS: [&str; 5] = ["direction", "minimize", "maximize", "minimise", "maximise"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Minimize,
    Maximize,
}

impl Direction {
    const WORDS: [(&str, Self); 4] = [
        ("minimize", Self::Minimize),
        ("maximize", Self::Maximize),
        ("minimise", Self::Minimize),
        ("maximise", Self::Maximize),
    ];

    /// `value` on a scale where more is better. Applying it twice gives `value` back.
    pub fn score(self, value: f64) -> f64 {
        match self {
            Self::Minimize => -value,
            Self::Maximize => value,
        }
    }
}

/// The direction, and the entry that names the goal unless that is `value`.
pub(super) fn parse_direction<'a>(
    root: &Table<'a>,
) -> Result<(Direction, Option<Node<'a>>), StudyError> {
    let Some((key, node)) = root.one_of(&KEYS)? else {
        let help = r#"add `direction = "minimize"` or "maximize" at the top, or name an output: `minimize = "mass"`"#;
        return Err(root.node.error("`direction` is missing").with_help(help));
    };
    let Some(&(_, direction)) = Direction::WORDS.iter().find(|(word, _)| *word == key) else {
        return Ok((node.keyword(&Direction::WORDS)?, None));
    };
    match <[_; 1]>::try_from(if node.is_list() { node.list()? } else { vec![node.clone()] }) {
        Ok([goal]) => Ok((direction, Some(goal))),
        Err(_) => Err(node
            .error("needs exactly one goal")
            .with_help("combine several in a formula, such as \"mass + 0.1 * cost\", or make the others constraints")),
    }
}

/// Its `name` is the goal as written.
pub(super) fn parse(
    root: &Table<'_>,
    entry: Option<&Node<'_>>,
    names: &Names<'_>,
) -> Result<Definition, StudyError> {
    let location =
        entry.or(root.get("direction")).map(|node| node.location.clone()).unwrap_or_default();
    let (name, formula) = match entry {
        None => (VALUE, Formula::name(VALUE)),
        Some(node) if names.has(node.text()?) => (node.text()?, Formula::name(node.text()?)),
        Some(node) => (node.text()?, formulas::parse(node)?),
    };
    let traits = match entry {
        None => names.outputs[VALUE],
        Some(_) => names.check(&formula, &location).map(|()| names.traits(&formula))?,
    };
    if traits.is_series {
        let help = format!("make one number of it, as in max({name}) or mean({name})");
        return Err(names
            .source
            .error(&location, format!("`{name}` is a series, and a goal is one number"))
            .with_help(help));
    }
    Ok(Definition { name: name.to_owned(), formula, location })
}
