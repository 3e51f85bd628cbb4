//! What is optimised: `minimize`, `maximize`, or `direction` for the output `value`, or
//! the `misfit` of `[observations]`.

use super::formulas::{self, Names};
use super::node::{Node, Table};
use super::{Location, Objective, Simulator, StudyError, scatter};
use crate::formula::Formula;
use crate::limits;
use crate::outputs::{MISFIT, VALUE, YIELD};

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

/// One of the numbers that a study minimises or maximises.
#[derive(Clone, Debug)]
pub struct Goal {
    pub direction: Direction,
    /// As written. It is empty in a study without a goal, which has the constant 0 in its place.
    pub name: String,
    pub formula: Formula,
    pub location: Location,
}

impl Goal {
    pub fn is_yield(&self) -> bool {
        self.formula.as_name() == Some(YIELD)
    }
}

impl PartialEq for Goal {
    fn eq(&self, other: &Self) -> bool {
        (self.direction, &self.formula) == (other.direction, &other.formula)
    }
}

/// A goal before the outputs are known.
pub(super) enum Wanted<'a> {
    Nothing,
    Value,
    Misfit,
    Named(Node<'a>),
}

impl Wanted<'_> {
    /// Beside `[observations]`, `direction` means the output `value` only if the study says where that is.
    pub fn prefer_misfit(
        &mut self,
        root: &Table<'_>,
        direction: Direction,
        objective: &Objective,
    ) -> Result<(), StudyError> {
        let outputs = root.optional("outputs", Node::entries)?.unwrap_or_default();
        let has_value = objective.value.is_some()
            || matches!(objective.simulator, Simulator::Builtin(_))
            || outputs.iter().any(|(name, _)| *name == VALUE);
        match root.get("direction") {
            Some(node) if !has_value && direction == Direction::Maximize => {
                return Err(node.error("the misfit of [observations] is minimised").with_help(
                    r#"leave `direction` out, or name another goal: `maximize = "value"`"#,
                ));
            }
            Some(_) if !has_value => *self = Self::Misfit,
            _ => {}
        }
        Ok(())
    }
}

/// At least one: those that are minimised, and then those that are maximised.
pub(super) fn wanted<'a>(
    root: &Table<'a>,
    may_lack: bool,
) -> Result<Vec<(Direction, Wanted<'a>)>, StudyError> {
    if let Some(node) = root.get("direction") {
        root.one_of(&KEYS)?;
        return Ok(vec![(node.keyword(&Direction::WORDS)?, Wanted::Value)]);
    }
    let mut wanted = Vec::new();
    for (direction, keys) in [
        (Direction::Minimize, ["minimize", "minimise"]),
        (Direction::Maximize, ["maximize", "maximise"]),
    ] {
        let Some((_, list)) = root.one_of(&keys)? else { continue };
        let nodes = list.one_or_more()?;
        if nodes.is_empty() {
            return Err(list.error("needs at least one goal"));
        }
        if let Some(extra) = nodes.get(limits::GOALS - wanted.len()) {
            let help = "combine some in a formula, such as \"mass + 0.1 * cost\", or make them constraints";
            let message = format!("the study is over the limit of {} goals", limits::GOALS);
            return Err(extra.error(message).with_help(help));
        }
        wanted.extend(nodes.into_iter().map(|node| (direction, Wanted::Named(node))));
    }
    match root.get("observations") {
        _ if !wanted.is_empty() => Ok(wanted),
        Some(_) => Ok(vec![(Direction::Minimize, Wanted::Misfit)]),
        None if may_lack => Ok(vec![(Direction::Minimize, Wanted::Nothing)]),
        None => Err(root.node.error("`direction` is missing").with_help(
            r#"add `direction = "minimize"` or "maximize" at the top, or name an output: `minimize = "mass"`. A study without a goal needs [explore], or `scatter` with a `value` for every variable"#,
        )),
    }
}

pub(super) fn parse(
    root: &Table<'_>,
    wanted: &[(Direction, Wanted<'_>)],
    names: &Names<'_>,
) -> Result<Vec<Goal>, StudyError> {
    let mut goals: Vec<Goal> = Vec::new();
    for (direction, wanted) in wanted {
        let goal = parse_one(root, *direction, wanted, names)?;
        if goals.iter().any(|earlier| earlier.formula == goal.formula) {
            let message = format!("`{}` is a goal already", goal.name);
            return Err(names.source.error(&goal.location, message));
        }
        goals.push(goal);
    }
    if goals.len() > 1 {
        refuse_unsupported(root)?;
    }
    Ok(goals)
}

fn parse_one(
    root: &Table<'_>,
    direction: Direction,
    wanted: &Wanted<'_>,
    names: &Names<'_>,
) -> Result<Goal, StudyError> {
    let (entry, name, formula) = match wanted {
        Wanted::Nothing => (None, "", Formula::parse("0").map_err(|cause| root.node.error(cause))?),
        Wanted::Named(node)
            if names.has_scatter() && scatter::is_goal(node, direction == Direction::Maximize)? =>
        {
            let (name, formula, location) =
                ("yield".to_owned(), Formula::name(YIELD), node.location.clone());
            return Ok(Goal { direction, name, formula, location });
        }
        Wanted::Value => (root.get("direction"), VALUE, Formula::name(VALUE)),
        Wanted::Misfit => (root.get("observations"), MISFIT, Formula::name(MISFIT)),
        Wanted::Named(node) => match node.text()? {
            name if names.has(name) => (Some(node), name, Formula::name(name)),
            text => (Some(node), text, formulas::parse(node)?),
        },
    };
    let location = entry.map(|node| node.location.clone()).unwrap_or_default();
    let traits = match wanted {
        Wanted::Value => names.outputs[VALUE],
        _ => names.check(&formula, &location).map(|()| names.traits(&formula))?,
    };
    if traits.is_series {
        let help = format!("make one number of it, as in max({name}), mean({name}) or {name}[-1]");
        return Err(names
            .source
            .error(&location, format!("`{name}` is a series, and a goal is one number"))
            .with_help(help));
    }
    Ok(Goal { direction, name: name.to_owned(), formula, location })
}

/// What has no meaning with several goals.
fn refuse_unsupported(root: &Table<'_>) -> Result<(), StudyError> {
    let entry = |table: &str, key: &str| root.get(table)?.entry(key);
    if let Some(target) = entry("stop", "target") {
        return Err(target
            .error("is one number, and several goals have a front in place of one best value")
            .with_help("end the run with `evaluations`, `time` or `patience`; a limit on a goal is a constraint"));
    }
    match entry("objective", "noisy").filter(|noisy| matches!(noisy.flag(), Ok(true))) {
        Some(noisy) => Err(noisy
            .error("is not possible with several goals, since the front would be made of the luckiest draws")
            .with_help("average in the simulator, or give it a fixed seed; or keep one goal, and make the others constraints")),
        None => Ok(()),
    }
}
