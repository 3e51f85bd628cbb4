//! The `[variables]` table.

use std::collections::HashSet;

use super::cases::{self, Cases};
use super::formulas::{self, Definition};
use super::node::{Node, Table};
use super::{StudyError, scatter};
use crate::formula::{Formula, Traits, Undefined};
use crate::limits;
use crate::variables::{Derived, Domain, Scalar, Variable, Variables};

const KEYS: [&str; 15] = [
    "min", "max", "step", "scale", "type", "ordered", "size", "start", "spread", "choices", "unit",
    "levels", "value", "scatter", "prior",
];
/// Whether each is of whole numbers.
const TYPES: [(&str, bool); 4] =
    [("continuous", false), ("integer", true), ("float", false), ("int", true)];
const EXAMPLE: &str = r#"write `{ min = 0, max = 1 }` or `{ choices = ["a", "b"] }`"#;

/// With the inputs of the levels and of the table `cases`, which derived variables may use.
pub(super) fn parse(
    node: &Node<'_>,
    cases: Option<&Node<'_>>,
) -> Result<(Variables, Cases), StudyError> {
    let (mut variables, mut definitions, mut ladders) =
        (Variables::default(), Vec::new(), Vec::new());
    for (name, entry) in node.named_entries()? {
        if entry.entry("levels").is_some() {
            ladders.push(cases::levels(name, &entry.table(&["levels", "cost", "unit"])?)?);
            continue;
        }
        if let Some(formula) = parse_formula(&entry)? {
            if definitions.len() == limits::DERIVED {
                return Err(entry.error(format!(
                    "the study is over the limit of {} derived variables",
                    limits::DERIVED
                )));
            }
            definitions.push(Definition {
                name: name.to_owned(),
                formula,
                location: entry.location,
            });
            continue;
        }
        let variable = parse_variable(name, &entry, variables.dimension())?;
        if variable.elements.end > limits::VARIABLES {
            return Err(entry
                .error(format!("the study is over the limit of {} variables", limits::VARIABLES)));
        }
        variables.push(variable);
    }
    if variables.dimension() == 0 && definitions.is_empty() {
        return Err(node
            .error("there are no variables")
            .with_help("add a line like `x = { min = 0, max = 1 }`"));
    }
    let is_derived = |name: &str| definitions.iter().any(|own| own.name == name);
    let (cases, mut elements) = (cases::add((&ladders, cases), &mut variables, is_derived)?, 0);
    for Definition { name, formula, location } in formulas::in_order(definitions, node.source)? {
        let size = variables.shape(&formula).map_err(|cause| match cause {
            Undefined::Partial => node.source.error(
                &location,
                "only a formula under [outputs], a goal or a constraint can use `across`",
            ),
            Undefined::Missing(missing)
                if formula.as_name().is_some() && variables.dimension() > 0 =>
            {
                let error =
                    node.source.error(&location, format!("there is no variable `{missing}`"));
                error.with_help(format!(
                    "text is a formula here; to fix a text, write `{{ choices = [{missing:?}] }}`"
                ))
            }
            Undefined::Missing(missing) => {
                formulas::unknown_name(node.source, &location, &missing, variables.names())
            }
            cause => node.source.error(&location, cause.to_string()),
        })?;
        elements += size.unwrap_or(1);
        if elements > limits::DERIVED_ELEMENTS {
            let message = format!(
                "the derived variables are over the limit of {} numbers",
                limits::DERIVED_ELEMENTS
            );
            return Err(node.source.error(&location, message));
        }
        let traits = formula.traits(|name| variables.traits(name).unwrap_or(Traits::CONSTANT));
        let is_given = formula.names().any(|name| variables.is_given(name));
        variables.push_derived(Derived { name, formula, size, traits, is_given });
    }
    if variables.dimension() == 0 {
        return Err(node.error("every variable is derived").with_help(EXAMPLE));
    }
    Ok((variables, cases))
}

/// A text, or a list of numbers, which is a vector that never changes.
fn parse_formula(node: &Node<'_>) -> Result<Option<Formula>, StudyError> {
    if !node.is_list() {
        let node = &formulas::within(node)?;
        return node.text().is_ok().then(|| formulas::parse(node)).transpose();
    }
    let help = "to choose among them, write `{ choices = [...] }`";
    let number =
        |item: &Node<'_>| item.number().and(item.scalar()).map(|number| number.to_string());
    let numbers: Result<Vec<_>, _> = node.list()?.iter().map(number).collect();
    let text = format!("[{}]", numbers.map_err(|error| error.with_help(help))?.join(", "));
    Formula::parse(&text).map(Some).map_err(|cause| node.error(cause))
}

fn parse_variable(name: &str, node: &Node<'_>, offset: usize) -> Result<Variable, StudyError> {
    let plain = |domain| Variable::plain(name, domain, offset);
    if node.scalar().is_ok() {
        return parse_fixed(node, false).map(plain);
    }
    let table = node
        .table(&KEYS)
        .map_err(|error| if node.is_table() { error } else { error.with_help(EXAMPLE) })?;
    let size =
        table.optional("size", |size| Ok(size.count(1, limits::VARIABLES as u64)? as usize))?;
    let mut ranges = Vec::new();
    let domain = match (table.get("value"), table.get("choices")) {
        (Some(value), _) => {
            let others = ["min", "max", "step", "scale", "ordered", "start", "spread", "choices"];
            table.forbid(&others, "has no meaning beside `value`")?;
            let kind = table.optional("type", |kind| kind.keyword(&TYPES))?;
            parse_fixed(value, !kind.unwrap_or(table.get("scatter").is_none()))?
        }
        (None, Some(choices)) => {
            table.forbid(
                &["min", "max", "step", "scale", "type", "spread"],
                "has no meaning beside `choices`",
            )?;
            parse_choices(choices)?
        }
        (None, None) => {
            table.forbid(&["ordered"], "only applies to `choices`; a range is ordered anyway")?;
            parse_range(&table, size, &mut ranges)?
        }
    };
    let step = table.optional("step", |step| parse_step(step, &domain))?;
    let is_ordered = table.optional("ordered", Node::flag)?.unwrap_or(false);
    let mut variable = Variable {
        step,
        is_ordered,
        size,
        ranges,
        elements: offset..offset + size.unwrap_or(1),
        ..plain(domain)
    };
    variable.start = table
        .optional("start", |start| per_element(start, size, |one| parse_value(one, &variable)))?;
    let is_outside = |&(index, &value): &(usize, &f64)| !variable.contains_at(index, value);
    if let Some((index, value)) = variable.start.iter().flatten().enumerate().find(is_outside) {
        table.forbid(
            &["start"],
            &format!("{value:?} is beyond the bounds of {}", variable.label(index)),
        )?;
    }
    variable.spread = table.optional("spread", |spread| per_element(spread, size, parse_spread))?;
    variable.scatter =
        table.optional("scatter", |own| scatter::parse(own, &variable.domain, &[]))?;
    Ok(variable)
}

fn parse_fixed(node: &Node<'_>, is_real: bool) -> Result<Domain, StudyError> {
    let fixed = node.scalar()?;
    let integer = matches!(fixed, Scalar::Integer(_)) && !is_real;
    match fixed.number() {
        Some(_) => bound(node, integer, false).map(|min| Domain::Range {
            min,
            max: min,
            integer,
            log: false,
        }),
        None => Ok(Domain::Choices(vec![fixed])),
    }
}

fn parse_step(node: &Node<'_>, domain: &Domain) -> Result<f64, StudyError> {
    let (step, (min, max)) = (node.number()?, domain.bounds());
    if step <= 0.0 || (domain.is_discrete() && step.fract() != 0.0) {
        let kind = if domain.is_discrete() { "a whole number " } else { "" };
        Err(node.error(format!("must be {kind}above zero, not {step:?}")))
    } else if min < max && step > (max - min) * (1.0 + 1e-9) {
        Err(node.error(format!("{step:?} is more than the range from {min:?} to {max:?}")))
    } else if min.abs().max(max.abs()) / step > limits::STEPS {
        Err(node.error(format!("{step:?} is too small beside the bounds; leave it out")))
    } else {
        Ok(step)
    }
}

fn bound(node: &Node<'_>, integer: bool, log: bool) -> Result<f64, StudyError> {
    let bound = node.number()?;
    let limit = if integer { limits::INTEGER_BOUND } else { limits::BOUND };
    if bound.abs() > limit {
        Err(node.error(format!("{bound:?} is over the limit of ±{limit:e}")))
    } else if integer && bound.fract() != 0.0 {
        Err(node.error(format!("the bound of an integer must be a whole number, not {bound:?}")))
    } else if log && bound <= 0.0 {
        Err(node.error(format!("a log scale needs bounds above zero, not {bound:?}")))
    } else {
        Ok(bound)
    }
}

/// `ranges` gets those of the elements, if they differ.
fn parse_range(
    table: &Table<'_>,
    size: Option<usize>,
    ranges: &mut Vec<(f64, f64)>,
) -> Result<Domain, StudyError> {
    let integer = table.optional("type", |kind| kind.keyword(&TYPES))?.unwrap_or(false);
    let scales = [("linear", false), ("log", true)];
    let log = table.optional("scale", |scale| scale.keyword(&scales))?.unwrap_or(false);
    let lower = table.require("min", EXAMPLE)?;
    let each = |node: &Node<'_>| match size {
        None if node.is_list() => Err(node.error("is a list, so the variable needs a `size`")),
        _ => per_element(node, size, |own| bound(own, integer, log)),
    };
    let all = Vec::from_iter(each(&lower)?.into_iter().zip(each(&table.require("max", EXAMPLE)?)?));
    if let Some((min, max)) = all.iter().find(|(min, max)| min > max) {
        return Err(lower.error(format!("min ({min:?}) must be below max ({max:?})")));
    }
    let (min, max) = all.iter().fold(all[0], |(min, max), own| (min.min(own.0), max.max(own.1)));
    if all.iter().any(|own| *own != all[0]) {
        table.forbid(&["step"], "needs the same bounds for all elements")?;
        *ranges = all;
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
pub(super) fn per_element(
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

pub(super) fn parse_value(node: &Node<'_>, variable: &Variable) -> Result<f64, StudyError> {
    if matches!(variable.domain, Domain::Range { .. }) {
        node.number()?;
    }
    variable.coordinate(&node.scalar()?, true).map_err(|cause| node.error(cause))
}

fn parse_spread(node: &Node<'_>) -> Result<f64, StudyError> {
    match node.number()? {
        spread if spread > 0.0 && spread <= limits::BOUND => Ok(spread),
        spread => Err(node
            .error(format!("must be above zero and at most {:e}, not {spread:?}", limits::BOUND))),
    }
}
