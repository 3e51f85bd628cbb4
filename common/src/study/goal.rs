//! What is optimised: `minimize`, `maximize`, or `direction` for the output `value`, or
//! the `misfit` of `[observations]`.

use super::formulas::{self, Definition, Names};
use super::node::{Node, Table};
use super::{Objective, Simulator, StudyError};
use crate::formula::Formula;
use crate::outputs::{MISFIT, VALUE};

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

pub(super) enum Goal<'a> {
    Value,
    Misfit,
    Named(Node<'a>),
}

impl Goal<'_> {
    /// Beside `[observations]`, `direction` means the output `value` only if the study says where that is.
    pub fn or_misfit(
        self,
        root: &Table<'_>,
        direction: Direction,
        objective: &Objective,
    ) -> Result<Self, StudyError> {
        let outputs = root.optional("outputs", Node::entries)?.unwrap_or_default();
        let has_value = objective.value.is_some()
            || matches!(objective.simulator, Simulator::Builtin(_))
            || outputs.iter().any(|(name, _)| *name == VALUE);
        match (self, root.get("direction")) {
            (Self::Value, Some(node)) if !has_value && direction == Direction::Maximize => {
                Err(node.error("the misfit of [observations] is minimised").with_help(
                    r#"leave `direction` out, or name another goal: `maximize = "value"`"#,
                ))
            }
            (Self::Value, _) if !has_value => Ok(Self::Misfit),
            (goal, _) => Ok(goal),
        }
    }
}

pub(super) fn parse_direction<'a>(root: &Table<'a>) -> Result<(Direction, Goal<'a>), StudyError> {
    let Some((key, node)) = root.one_of(&KEYS)? else {
        if root.get("observations").is_some() {
            return Ok((Direction::Minimize, Goal::Misfit));
        }
        let help = r#"add `direction = "minimize"` or "maximize" at the top, or name an output: `minimize = "mass"`"#;
        return Err(root.node.error("`direction` is missing").with_help(help));
    };
    let Some(&(_, direction)) = Direction::WORDS.iter().find(|(word, _)| *word == key) else {
        return Ok((node.keyword(&Direction::WORDS)?, Goal::Value));
    };
    match <[_; 1]>::try_from(if node.is_list() { node.list()? } else { vec![node.clone()] }) {
        Ok([goal]) => Ok((direction, Goal::Named(goal))),
        Err(_) => Err(node
            .error("needs exactly one goal")
            .with_help("combine several in a formula, such as \"mass + 0.1 * cost\", or make the others constraints")),
    }
}

/// Its `name` is the goal as written.
pub(super) fn parse(
    root: &Table<'_>,
    goal: &Goal<'_>,
    names: &Names<'_>,
) -> Result<Definition, StudyError> {
    let (entry, name, formula) = match goal {
        Goal::Value => (root.get("direction"), VALUE, Formula::name(VALUE)),
        Goal::Misfit => (root.get("observations"), MISFIT, Formula::name(MISFIT)),
        Goal::Named(node) => match node.text()? {
            name if names.has(name) => (Some(node), name, Formula::name(name)),
            text => (Some(node), text, formulas::parse(node)?),
        },
    };
    let location = entry.map(|node| node.location.clone()).unwrap_or_default();
    let traits = match goal {
        Goal::Value => names.outputs[VALUE],
        _ => names.check(&formula, &location).map(|()| names.traits(&formula))?,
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
