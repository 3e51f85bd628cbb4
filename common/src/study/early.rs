//! `objective.stop_early` and `objective.keep`: what a worker does beside reading the outputs.

use regex::Regex;

use super::node::Node;
use super::{Bounds, Constraint, Declared, Quantity, Reader, StudyError};
use crate::formula::Formula;
use crate::limits;
use crate::outputs::{Outputs, Value};
use crate::params::Params;
use crate::text::{nearest, rough_size};
use crate::variables::Variables;

/// A constraint on every element of a series that the simulator writes as it goes.
#[derive(Clone, Debug)]
pub struct Watch {
    pub constraint: String,
    pub output: String,
    /// Without its `count`.
    pub reader: Reader,
    /// From the series to as many numbers that must keep within the bounds.
    formula: Formula,
    bounds: Bounds,
}

impl Watch {
    /// The place of the first element that breaks it, and the number there.
    pub fn breach(&self, series: &[f64], params: &Params<'_>) -> Option<(usize, f64)> {
        series.iter().enumerate().find_map(|(place, &element)| {
            let named = |name: &str| match name == self.output {
                true => Ok(Value::Number(element)),
                false => params.get(name),
            };
            let number = self.formula.evaluate(&named).ok()?.number()?;
            (self.bounds.excess(number) > 0.0).then_some((place, number))
        })
    }

    /// Why it ends a simulation with these outputs, if it does.
    pub fn reason(&self, outputs: &Outputs, params: &Params<'_>) -> Option<String> {
        let (place, number) = self.breach(outputs.get(&self.output)?.numbers(), params)?;
        let (Self { constraint, output, bounds, .. }, number) =
            (self, crate::text::rounded(number));
        Some(format!("`{constraint}` ({bounds}) is broken by {number} at {output}[{place}]"))
    }

    /// The error says why the constraint cannot be watched.
    pub fn of(
        constraint: &Constraint,
        outputs: &Declared,
        variables: &Variables,
    ) -> Result<Self, &'static str> {
        let bounds = constraint.bounds;
        let formula = match &constraint.quantity {
            Quantity::Output(name) => Formula::name(name),
            Quantity::Formula(formula) => {
                let is_one_sided = bounds.min.is_none() || bounds.max.is_none();
                let inner = formula.under_extreme(bounds.max.is_some()).filter(|_| is_one_sided);
                inner.unwrap_or_else(|| formula.clone())
            }
        };
        let mut names = formula.names().filter(|name| outputs.required(name).is_some());
        let output = names.next().ok_or("it limits no series that is read from the simulator")?;
        let is_number = |name: &str| variables.entry(name).is_some_and(|own| own.size().is_none());
        if !formula.is_elementwise() || !formula.names().all(|own| own == output || is_number(own))
        {
            return Err("it does not limit each element of one series by itself");
        }
        let reader = outputs.required(output).and_then(|own| own.reader.clone());
        match reader.filter(Reader::is_series) {
            Some(reader) if reader.all && reader.is_table() => {
                Err("its series is joined from several tables")
            }
            Some(reader) => Ok(Self {
                constraint: constraint.name.clone(),
                output: output.to_owned(),
                reader: Reader { count: None, ..reader },
                formula: formula.clone(),
                bounds,
            }),
            None => Err("its output is not read with `column` or `all = true`"),
        }
    }
}

pub(super) fn parse_watches(
    node: &Node<'_>,
    constraints: &[Constraint],
    outputs: &Declared,
    variables: &Variables,
) -> Result<Vec<Watch>, StudyError> {
    let watch = |item: &Node<'_>| {
        let name = item.text()?;
        let constraint = constraints.iter().find(|own| own.name == name).ok_or_else(|| {
            let error = item.error(format!("there is no constraint `{name}`"));
            match nearest(name, constraints.iter().map(|own| &own.name[..])) {
                Some(near) => error.with_help(format!("did you mean `{near}`?")),
                None => error,
            }
        })?;
        Watch::of(constraint, outputs, variables).map_err(|cause| {
            item.error(format!("`{name}` cannot stop a simulation, since {cause}"))
                .with_help(r#"write a constraint such as "heat <= 70", where `heat` is a column"#)
        })
    };
    node.one_or_more()?.iter().map(watch).collect()
}

/// Which files of how many designs are brought back.
#[derive(Clone, Debug)]
pub struct Keep {
    pub best: usize,
    /// Of one simulation's files together.
    pub bytes: u64,
    paths: Regex,
}

impl Keep {
    /// `path` is relative to the simulation's directory. A pattern that matches a directory takes all in it.
    pub fn matches(&self, path: &str) -> bool {
        self.paths.is_match(path)
    }
}

pub(super) fn parse_keep(node: &Node<'_>) -> Result<Keep, StudyError> {
    let help = r#"write `keep = { best = 3, files = ["*.frd"] }`"#;
    let table = node.table(&["best", "files", "bytes"]);
    let table = table.map_err(|own| if node.is_table() { own } else { own.with_help(help) })?;
    let files = table.require("files", help)?;
    let pattern = |item: &Node<'_>| {
        let escaped = regex::escape(item.path()?.as_str()).replace(r"\*\*/", "(?:.+/)?");
        Ok(escaped.replace(r"\*", "[^/]*").replace(r"\?", "[^/]"))
    };
    let patterns = files.one_or_more()?.iter().map(pattern).collect::<Result<Vec<_>, _>>()?;
    if patterns.is_empty() {
        return Err(files.error("names no file").with_help(help));
    }
    let most = format!("at most {} of each simulation", rough_size(limits::KEPT_BYTES));
    let bytes = |node: &Node<'_>| node.count(1, limits::KEPT_BYTES).map_err(|e| e.with_help(most));
    Ok(Keep {
        best: table.optional("best", |best| best.count(1, limits::KEPT_DESIGNS))?.unwrap_or(1)
            as usize,
        bytes: table.optional("bytes", bytes)?.unwrap_or(limits::USUAL_KEPT_BYTES),
        paths: Regex::new(&format!("^(?:{})(?:/|$)", patterns.join("|")))
            .map_err(|error| files.error(error.to_string()))?,
    })
}
