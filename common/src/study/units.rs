//! What is shown beside a number. No unit is ever converted.

use std::collections::HashMap;

use super::node::Table;
use super::{Constraint, Goal, Quantity, StudyError};
use crate::formula::Formula;

const LONGEST: usize = 40;

/// By the name of a variable or an output.
#[derive(Clone, Debug, Default)]
pub struct Units(HashMap<String, String>);

impl Units {
    pub(super) fn parse(root: &Table<'_>) -> Result<Self, StudyError> {
        let mut units = HashMap::new();
        for table in ["variables", "outputs"].into_iter().filter_map(|key| root.get(key)) {
            for (name, entry) in table.entries()? {
                let unit = entry.entry("unit").map(|unit| unit.caption(LONGEST)).transpose()?;
                units.extend(unit.map(|unit| (name.to_owned(), unit)));
            }
        }
        Ok(Self(units))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Of a name, or of an element such as `h[2]`. Empty if it has none.
    pub fn of(&self, label: &str) -> &str {
        self.0.get(label.split('[').next().unwrap_or(label)).map_or("", String::as_str)
    }

    /// Only a name, or the greatest or the least of one, has a unit that is sure.
    fn of_formula(&self, formula: &Formula) -> &str {
        formula.subject().map_or("", |name| self.of(name))
    }

    pub fn of_goal(&self, goal: &Goal) -> &str {
        self.of_formula(&goal.formula)
    }

    pub fn of_constraint(&self, constraint: &Constraint) -> &str {
        match &constraint.quantity {
            Quantity::Output(name) => self.of(name),
            Quantity::Formula(formula) => self.of_formula(formula),
        }
    }
}
