//! Formulas in a study: what their names mean, and the order in which they are worked out.

use std::collections::{HashMap, HashSet};

use super::node::Node;
use super::{Location, Source, StudyError};
use crate::formula::{Formula, Traits, Undefined};
use crate::text;
use crate::variables::Variables;

/// A name that a formula defines.
#[derive(Clone, Debug)]
pub struct Definition {
    pub name: String,
    pub formula: Formula,
    pub location: Location,
}

pub(super) fn parse(node: &Node<'_>) -> Result<Formula, StudyError> {
    Formula::parse(node.text()?).map_err(|cause| node.error(cause))
}

/// The same definitions, each after those that it uses.
pub(super) fn in_order(
    mut waiting: Vec<Definition>,
    source: &Source,
) -> Result<Vec<Definition>, StudyError> {
    let mut unknown: HashSet<String> =
        waiting.iter().map(|definition| definition.name.clone()).collect();
    let mut ordered = Vec::new();
    while let Some(first) = waiting.first().cloned() {
        let is_ready = |definition: &mut Definition| {
            !definition.formula.names().any(|name| unknown.contains(name))
                && unknown.remove(&definition.name)
        };
        let before = ordered.len();
        ordered.extend(waiting.extract_if(.., is_ready));
        if ordered.len() == before {
            let through =
                first.formula.names().find(|name| unknown.contains(*name)).unwrap_or_default();
            return Err(source
                .error(&first.location, format!("goes round in a circle through `{through}`")));
        }
    }
    Ok(ordered)
}

/// The error for a name that does not exist. `known` are those that do.
pub fn unknown_name<'a>(
    source: &Source,
    location: &Location,
    name: &str,
    known: impl Iterator<Item = &'a str> + Clone,
) -> StudyError {
    let help = match text::nearest(name, known.clone()) {
        Some(nearest)
            if nearest.contains(|letter: char| !letter.is_alphanumeric() && letter != '_') =>
        {
            format!("did you mean {nearest}? In a formula, such a name goes between ` and `")
        }
        Some(nearest) => format!("did you mean `{nearest}`?"),
        None => format!("the names are {}", text::shorten(&Vec::from_iter(known).join(", "), 300)),
    };
    source.error(location, format!("there is no variable or output `{name}`")).with_help(help)
}

/// The names that a goal, a constraint or an output can use.
pub(super) struct Names<'a> {
    pub variables: &'a Variables,
    pub outputs: HashMap<String, Traits>,
    /// The formulas under `[outputs]` that use nothing but variables.
    pub of_inputs: HashMap<String, Formula>,
    /// Whether the simulator may give outputs that are not declared.
    pub is_open: bool,
    pub source: &'a Source,
}

impl Names<'_> {
    pub fn has(&self, name: &str) -> bool {
        self.variables.entry(name).is_some() || self.outputs.contains_key(name)
    }

    pub fn traits(&self, formula: &Formula) -> Traits {
        formula.traits(|name| {
            self.variables
                .traits(name)
                .or(self.outputs.get(name).copied())
                .unwrap_or(Traits::UNKNOWN)
        })
    }

    /// The same formula over variables alone, if it needs no simulation.
    pub fn on_inputs(&self, formula: &Formula) -> Option<Formula> {
        let expanded = formula.substituted(|name| self.of_inputs.get(name))?;
        let is_input =
            |name: &str| self.variables.entry(name).is_some() || (name == "pi" && !self.has(name));
        let is_free = expanded.names().all(is_input);
        is_free.then_some(expanded)
    }

    /// Finds what is wrong with a formula wherever it is evaluated.
    pub fn check(&self, formula: &Formula, location: &Location) -> Result<(), StudyError> {
        if let Some(name) =
            formula.names().find(|name| !self.has(name) && *name != "pi" && !self.is_open)
        {
            let mut outputs: Vec<&str> = self.outputs.keys().map(String::as_str).collect();
            outputs.sort_unstable();
            let known = Vec::from_iter(self.variables.names().chain(outputs));
            return Err(unknown_name(self.source, location, name, known.into_iter()));
        }
        match self.variables.shape(formula) {
            Err(Undefined::Shape(cause)) => Err(self.source.error(location, cause)),
            _ => Ok(()),
        }
    }
}
