//! The `[variables]` table.

use std::collections::HashSet;

use super::StudyError;
use super::node::{Node, Table};
use crate::limits;
use crate::variables::{Domain, Scalar, Variable, Variables};

const KEYS: [&str; 8] = ["min", "max", "scale", "type", "size", "start", "spread", "choices"];
const EXAMPLE: &str = r#"write `{ min = 0, max = 1 }` or `{ choices = ["a", "b"] }`"#;

pub(super) fn parse(node: &Node<'_>) -> Result<Variables, StudyError> {
    let mut variables = Variables(Vec::new());
    for (name, entry) in node.named_entries()? {
        let variable = parse_variable(name, &entry, variables.dimension())?;
        if variable.elements.end > limits::VARIABLES {
            return Err(entry
                .error(format!("the study is over the limit of {} variables", limits::VARIABLES)));
        }
        variables.0.push(variable);
    }
    if variables.0.is_empty() {
        return Err(node
            .error("there are no variables")
            .with_help("add a line like `x = { min = 0, max = 1 }`"));
    }
    Ok(variables)
}

fn parse_variable(name: &str, node: &Node<'_>, offset: usize) -> Result<Variable, StudyError> {
    let table = node
        .table(&KEYS)
        .map_err(|error| if node.is_table() { error } else { error.with_help(EXAMPLE) })?;
    let domain = match table.get("choices") {
        Some(choices) => {
            table.forbid(
                &["min", "max", "scale", "type", "spread"],
                "has no meaning beside `choices`",
            )?;
            parse_choices(choices)?
        }
        None => parse_range(&table)?,
    };
    let size =
        table.optional("size", |size| Ok(size.count(1, limits::VARIABLES as u64)? as usize))?;
    let start = table
        .optional("start", |start| per_element(start, size, |one| parse_start(one, &domain)))?;
    let spread = table.optional("spread", |spread| per_element(spread, size, parse_spread))?;
    Ok(Variable {
        name: name.to_owned(),
        domain,
        size,
        start,
        spread,
        elements: offset..offset + size.unwrap_or(1),
    })
}

fn parse_range(table: &Table<'_>) -> Result<Domain, StudyError> {
    let types = [("continuous", false), ("integer", true), ("float", false), ("int", true)];
    let integer = table.optional("type", |kind| kind.keyword(&types))?.unwrap_or(false);
    let scales = [("linear", false), ("log", true)];
    let log = table.optional("scale", |scale| scale.keyword(&scales))?.unwrap_or(false);
    let bound = |node: &Node<'_>| {
        let bound = node.number()?;
        let limit = if integer { limits::INTEGER_BOUND } else { limits::BOUND };
        if bound.abs() > limit {
            Err(node.error(format!("{bound:?} is over the limit of ±{limit:e}")))
        } else if integer && bound.fract() != 0.0 {
            Err(node
                .error(format!("the bound of an integer must be a whole number, not {bound:?}")))
        } else if log && bound <= 0.0 {
            Err(node.error(format!("a log scale needs bounds above zero, not {bound:?}")))
        } else {
            Ok(bound)
        }
    };
    let lower = table.require("min", EXAMPLE)?;
    let (min, max) = (bound(&lower)?, bound(&table.require("max", EXAMPLE)?)?);
    if min >= max {
        let error = lower.error(format!("min ({min:?}) must be below max ({max:?})"));
        return Err(if min == max {
            error.with_help(format!("to fix the value, write `{{ choices = [{min}] }}`"))
        } else {
            error
        });
    }
    Ok(Domain::Range { min, max, integer, log })
}

fn parse_choices(node: &Node<'_>) -> Result<Domain, StudyError> {
    let items = node.list()?;
    if items.is_empty() || items.len() > limits::CHOICES {
        return Err(node.error(format!(
            "needs 1 to {} choices, and has {}",
            limits::CHOICES,
            items.len()
        )));
    }
    let mut seen = HashSet::new();
    let choices = items.iter().map(|item| {
        let choice = item.scalar()?;
        if seen.insert(choice.to_string()) {
            Ok(choice)
        } else {
            Err(item.error(format!("`{choice}` is listed twice")))
        }
    });
    choices.collect::<Result<_, _>>().map(Domain::Choices)
}

/// One value for all elements or, for a vector, a list with one for each.
fn per_element(
    node: &Node<'_>,
    size: Option<usize>,
    parse: impl Fn(&Node<'_>) -> Result<f64, StudyError>,
) -> Result<Vec<f64>, StudyError> {
    match size {
        Some(size) if node.is_list() => {
            let items = node.list()?;
            if items.len() != size {
                return Err(node.error(format!("has {} values, but `size` is {size}", items.len())));
            }
            items.iter().map(parse).collect()
        }
        _ => Ok(vec![parse(node)?; size.unwrap_or(1)]),
    }
}

fn parse_start(node: &Node<'_>, domain: &Domain) -> Result<f64, StudyError> {
    match domain {
        Domain::Choices(choices) => {
            let start = node.scalar()?;
            let same_number = |choice: &Scalar| match choice {
                Scalar::Real(number) => node.number().ok() == Some(*number),
                Scalar::Integer(number) => node.number().ok() == Some(*number as f64),
                _ => false,
            };
            let exact = choices.iter().position(|choice| *choice == start);
            let position = exact.or_else(|| choices.iter().position(same_number));
            position
                .map(|index| index as f64)
                .ok_or_else(|| node.error(format!("`{start}` is not among the choices")))
        }
        Domain::Range { min, max, integer, .. } => {
            let start = node.number()?;
            let kind = if *integer { "a whole number " } else { "" };
            if domain.contains(start) {
                Ok(start)
            } else {
                Err(node.error(format!(
                    "{start:?} is not {kind}between min ({min:?}) and max ({max:?})"
                )))
            }
        }
    }
}

fn parse_spread(node: &Node<'_>) -> Result<f64, StudyError> {
    match node.number()? {
        spread if spread > 0.0 && spread <= limits::BOUND => Ok(spread),
        spread => Err(node
            .error(format!("must be above zero and at most {:e}, not {spread:?}", limits::BOUND))),
    }
}
