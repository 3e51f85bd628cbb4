//! Formulas in a study: what their names mean, and the order in which they are worked out.

use std::collections::HashMap;

use super::node::Node;
use super::{Location, Observed, Source, StudyError};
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

/// The formula of `{ formula = "…", unit = "…" }`, or else the entry itself.
pub(super) fn within<'a>(node: &Node<'a>) -> Result<Node<'a>, StudyError> {
    let Some(formula) = node.entry("formula") else { return Ok(node.clone()) };
    node.table(&["formula", "unit"]).and(formula.text())?;
    Ok(formula)
}

/// The same definitions, each after those that it uses. The order is that of passes through the
/// list, each of which takes all that are ready when it comes to them.
pub(super) fn in_order(
    definitions: Vec<Definition>,
    source: &Source,
) -> Result<Vec<Definition>, StudyError> {
    let places = places(&definitions);
    let uses =
        |place: usize| definitions[place].formula.names().filter_map(|name| places.get(name));
    let count = definitions.len();
    let (mut users, mut awaited) = (vec![Vec::new(); count], vec![0; count]);
    for (user, &used) in (0..count).flat_map(|user| uses(user).map(move |used| (user, used))) {
        users[used].push(user);
        awaited[user] += 1;
    }
    // Kahn's algorithm.
    let mut ready = Vec::from_iter((0..count).filter(|&place| awaited[place] == 0));
    let mut passes = vec![0; count];
    while let Some(used) = ready.pop() {
        for &user in &users[used] {
            passes[user] = passes[user].max(passes[used] + usize::from(user < used));
            awaited[user] -= 1;
            ready.extend((awaited[user] == 0).then_some(user));
        }
    }
    if let Some(first) = (0..count).find(|&place| awaited[place] > 0) {
        let through = uses(first).copied().find(|&used| awaited[used] > 0).unwrap_or(first);
        let message = format!("goes round in a circle through `{}`", definitions[through].name);
        return Err(source.error(&definitions[first].location, message));
    }
    let mut ordered = Vec::from_iter(passes.into_iter().zip(definitions));
    ordered.sort_by_key(|(pass, _)| *pass);
    Ok(ordered.into_iter().map(|(_, definition)| definition).collect())
}

/// Each name's place in the list.
pub(super) fn places(definitions: &[Definition]) -> HashMap<String, usize> {
    definitions.iter().map(|definition| definition.name.clone()).zip(0..).collect()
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
    /// The pattern of each `columns`, whose headings are outputs too.
    pub headings: Vec<String>,
    pub has_cases: bool,
    pub observations: &'a [Observed],
    pub source: &'a Source,
}

impl Names<'_> {
    pub fn has(&self, name: &str) -> bool {
        self.variables.entry(name).is_some() || self.outputs.contains_key(name)
    }

    pub fn has_scatter(&self) -> bool {
        self.variables.iter().any(|variable| variable.scatter.is_some())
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
        let is_input = |name: &str| match self.variables.entry(name) {
            Some(_) => !self.variables.is_given(name),
            None => name == "pi" && !self.has(name),
        };
        let is_free = expanded.names().all(is_input) && expanded.across().next().is_none();
        is_free.then_some(expanded)
    }

    /// Finds what is wrong with a formula wherever it is evaluated.
    pub fn check(&self, formula: &Formula, location: &Location) -> Result<(), StudyError> {
        let is_fitted =
            |name| self.observations.iter().any(|own| own.is_fitted && own.output == name);
        if let Some(scored) = formula.scores().find(|own| !is_fitted(&own.output[..])) {
            let cause = format!("[observations] has no fitted entry for `{}`", scored.output);
            return Err(self.source.error(location, cause));
        }
        let is_heading = |name| self.headings.iter().any(|own| crate::text::fits(own, name));
        if let Some(name) = formula
            .names()
            .find(|name| !self.has(name) && *name != "pi" && !self.is_open && !is_heading(name))
        {
            let mut outputs: Vec<&str> = self.outputs.keys().map(String::as_str).collect();
            outputs.sort_unstable();
            let known = Vec::from_iter(self.variables.names().chain(outputs));
            return Err(unknown_name(self.source, location, name, known.into_iter()));
        }
        for across in formula.across() {
            if !self.has_cases {
                return Err(self.source.error(location, "`across` needs a table [cases]"));
            } else if self.traits(&across.formula).is_series {
                let error = self.source.error(
                    location,
                    "`across` takes one number of each case, and this is a series",
                );
                return Err(error.with_help("make one number of it, as in across(max(x))"));
            }
            self.check(&across.formula, location)?;
        }
        match self.variables.shape(formula) {
            Err(Undefined::Shape(cause)) => Err(self.source.error(location, cause)),
            _ => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::study::{Source, Study};

    /// The order is that of `params` and of the export's columns.
    #[test]
    fn definitions_come_in_the_order_of_passes_through_the_file() {
        let text =
            "direction = 'minimize'\nobjective.command = 'true'\nstop.iterations = 1\n[variables]
            x = { min = 0, max = 1 }\na = 'b + e'\nb = 'c'\nc = 'x'\nd = 'c * c'\ne = 'x'\nf = 'b'";
        let variables = Study::parse(Source::new("study.toml", text)).unwrap().variables;
        assert_eq!(String::from_iter(variables.names()), "xcdebfa");
    }
}
