//! What a study knows of its simulator's outputs: `objective.value` and the `[outputs]` table.

use std::collections::{HashMap, HashSet};

use super::formulas::{self, Definition, Names};
use super::node::Node;
use super::{Objective, Pattern, Reader, Simulator, StudyError, reader};
use crate::formula::Traits;
use crate::limits;
use crate::outputs::{MISFIT, VALUE};
use crate::table::{Cells, Column};

#[derive(Clone, Debug, Default)]
pub struct Declared {
    /// The entries of `[outputs]`, in the order of the file.
    pub names: Vec<String>,
    /// What a worker must find, or else the simulation has failed. The value comes first.
    pub required: Vec<Required>,
    /// Each comes after those that it uses.
    pub formulas: Vec<Definition>,
    /// By name, the places in those two lists.
    required_places: HashMap<String, usize>,
    formula_places: HashMap<String, usize>,
}

/// An output that the study asks of the simulator itself.
#[derive(Clone, Debug, PartialEq)]
pub struct Required {
    pub name: String,
    /// What messages call it.
    pub title: String,
    /// `None` where the objective returns it by name.
    pub reader: Option<Reader>,
}

impl Required {
    /// Whether it gives an output for each heading, and none of its own name.
    pub fn is_wide(&self) -> bool {
        self.reader.as_ref().is_some_and(|own| own.is_wide)
    }
}

impl Declared {
    pub fn required(&self, name: &str) -> Option<&Required> {
        self.required.get(*self.required_places.get(name)?)
    }

    pub fn formula(&self, name: &str) -> Option<&Definition> {
        self.formulas.get(*self.formula_places.get(name)?)
    }

    pub(super) fn require(
        &mut self,
        name: &str,
        title: String,
        reader: Option<Reader>,
        names: &mut Names<'_>,
    ) {
        let is_series = reader.as_ref().is_some_and(Reader::is_series);
        if reader.as_ref().is_none_or(|own| !own.is_wide) {
            names.outputs.insert(name.to_owned(), Traits { is_series, ..Traits::UNKNOWN });
        }
        self.required_places.entry(name.to_owned()).or_insert(self.required.len());
        self.required.push(Required { name: name.to_owned(), title, reader });
    }
}

/// With `wants_value`, the goal is the output `value`, whether or not the study says where it is.
pub(super) fn parse(
    table: Option<&Node<'_>>,
    objective: &Objective,
    wants_value: bool,
    misfit: Option<Definition>,
    names: &mut Names<'_>,
) -> Result<Declared, StudyError> {
    let entries = table.map(Node::named_entries).transpose()?.unwrap_or_default();
    if let Some((_, extra)) = entries.get(limits::OUTPUTS) {
        return Err(
            extra.error(format!("the study is over the limit of {} outputs", limits::OUTPUTS))
        );
    }
    let mut declared = Declared::default();
    let is_command = matches!(objective.simulator, Simulator::Command(_));
    let is_unit = |node: &Node<'_>| {
        !is_command && node.table(&["unit"]).is_ok_and(|own| own.get("unit").is_some())
    };
    let is_given =
        objective.value.is_some() || matches!(objective.simulator, Simulator::Builtin(_));
    if is_given
        || (wants_value && entries.iter().all(|(name, node)| *name != VALUE || is_unit(node)))
    {
        let reader = is_command.then(|| objective.value.clone().unwrap_or_default());
        declared.require(VALUE, VALUE.to_owned(), reader, names);
    }
    for (name, node) in entries {
        // What a function returns by name may be listed for its unit.
        if is_unit(&node) && names.variables.entry(name).is_none() {
            continue;
        }
        if names.has(name) {
            let owner = if names.variables.entry(name).is_some() {
                "a variable"
            } else {
                "the objective's own value"
            };
            return Err(
                node.error(format!("`{name}` is {owner} already; give the output another name"))
            );
        }
        declared.names.push(name.to_owned());
        let node = formulas::within(&node)?;
        if !node.is_table() {
            let help = r#"write a table such as `{ after = "mass =" }`, or a formula in quotes"#;
            let formula = formulas::parse(&node).map_err(|error| error.with_help(help))?;
            names.outputs.insert(name.to_owned(), Traits::UNKNOWN);
            declared.formulas.push(Definition {
                name: name.to_owned(),
                formula,
                location: node.location,
            });
        } else if is_command {
            let keys = [&reader::KEYS[..], &["unit", "formula", "text", "columns"]].concat();
            let mut reader = reader::parse(&node.table(&keys)?, objective)?;
            let is_position = names.observations.iter().any(|own| own.at.as_deref() == Some(name));
            if is_position && reader.cells == Cells::Numbers {
                reader.cells = Cells::Either;
            }
            if let (true, Pattern::Column { column: Column::Heading(own), .. }) =
                (reader.is_wide, &reader.pattern)
            {
                names.headings.push(own.clone());
            }
            declared.require(name, format!("output `{name}`"), Some(reader), names);
        } else {
            return Err(node.error("only a `command` needs readers").with_help(
                "whatever this objective returns by name is an output without being declared",
            ));
        }
    }
    let has_misfit = misfit.is_some();
    if let Some(misfit) = misfit {
        if names.has(MISFIT) {
            let cause = "this table defines `misfit`, so give the study's own another name";
            return Err(names.source.error(&misfit.location, cause));
        }
        names.outputs.insert(MISFIT.to_owned(), Traits::UNKNOWN);
        declared.names.push(MISFIT.to_owned());
        declared.formulas.push(misfit);
    }
    declared.formulas = formulas::in_order(declared.formulas, names.source)?;
    // The names in a column of `by` are not known yet, so the misfit waits for all that can come before it.
    let mut later = HashSet::from([MISFIT.to_owned()]);
    for Definition { name, formula, .. } in declared.formulas.iter().filter(|_| has_misfit) {
        if formula.names().any(|own| later.contains(own)) {
            later.insert(name.clone());
        }
    }
    declared.formulas.sort_by_key(|own| has_misfit && later.contains(&own.name));
    declared.formula_places = formulas::places(&declared.formulas);
    let written = declared.formulas.iter().filter(|formula| !has_misfit || formula.name != MISFIT);
    for Definition { name, formula, .. } in written {
        let (traits, on_inputs) = (names.traits(formula), names.on_inputs(formula));
        names.outputs.insert(name.clone(), traits);
        names.of_inputs.extend(on_inputs.map(|formula| (name.clone(), formula)));
    }
    Ok(declared)
}
