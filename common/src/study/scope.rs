//! Which formulas are the same in every case, and which need them all.

use std::collections::HashSet;

use super::Study;
use crate::formula::Formula;
use crate::outputs::{MISFIT, YIELD};
use crate::variables::Variables;

#[derive(Clone, Debug, Default)]
pub struct Scope {
    /// The formulas under `[outputs]` that have one value for all cases.
    common: HashSet<String>,
    /// Whether no case of a design may be skipped.
    pub needs_all_cases: bool,
}

impl Scope {
    pub(super) fn of(study: &Study) -> Self {
        let (mut scope, mut spanning) = (Self::default(), HashSet::new());
        let spans = |formula: &Formula, spanning: &HashSet<&str>| {
            formula.across().next().is_some() || formula.names().any(|name| spanning.contains(name))
        };
        for output in &study.outputs.formulas {
            let is_misfit = output.name == MISFIT && !study.observations.is_empty();
            if is_misfit || scope.is_common(&output.formula, &study.variables) {
                scope.common.insert(output.name.clone());
            }
            spanning.extend(
                (is_misfit || spans(&output.formula, &spanning)).then_some(&output.name[..]),
            );
        }
        let limits = study.constraints.iter().filter_map(|own| own.quantity.formula());
        let mut deciding = study.goals.iter().map(|goal| &goal.formula).chain(limits);
        // Under noise, one case's draw rules nothing out.
        scope.needs_all_cases = study.is_set("all_cases")
            || study.objective.noisy
            || study.seeks_yield()
            || study.cases.count() == 1
            || deciding.any(|formula| spans(formula, &spanning));
        scope
    }

    pub fn is_common_name(&self, name: &str, variables: &Variables) -> bool {
        match variables.entry(name) {
            Some(_) => !variables.is_given(name),
            None => name == YIELD || self.common.contains(name),
        }
    }

    /// Whether it is sure to have one value for all cases.
    pub fn is_common(&self, formula: &Formula, variables: &Variables) -> bool {
        formula.own_names().all(|name| self.is_common_name(name, variables))
    }
}
