//! One simulation among those of a design.

use std::collections::{BTreeMap, HashSet};

use gass_common::formula::{Formula, Pieces, Undefined};
use gass_common::outputs::{MISFIT, Outputs, VALUE, Value};
use gass_common::params::Params;
use gass_common::study::{Bounds, Constraint, Goal, Measurements, Observed, Quantity, Study};

use super::finite;

/// The values of formulas, by name.
pub(super) type Worked<'a> = BTreeMap<&'a str, Result<Value<'static>, Undefined>>;

pub(super) struct Numbers<'a> {
    pub index: u32,
    pub params: Params<'a>,
    pub outputs: &'a Outputs,
    pub worked: Worked<'a>,
}

/// Its own numbers, and those that all cases have in common.
#[derive(Clone, Copy)]
pub struct Case<'a> {
    pub(super) study: &'a Study,
    pub(super) own: &'a Numbers<'a>,
    pub(super) common: &'a Worked<'a>,
}

impl<'a> Case<'a> {
    pub fn index(self) -> u32 {
        self.own.index
    }

    /// A variable or an output.
    pub fn named(self, name: &str) -> Result<Value<'a>, Undefined> {
        if self.study.variables.entry(name).is_some() {
            self.own.params.get(name)
        } else {
            self.output(name)
        }
    }

    pub(super) fn output(self, name: &str) -> Result<Value<'a>, Undefined> {
        match self.own.worked.get(name).or_else(|| self.common.get(name)) {
            Some(worked) => worked.as_ref().map(Value::borrowed).map_err(Clone::clone),
            None => self.own.outputs.get(name).ok_or_else(|| Undefined::Missing(name.to_owned())),
        }
    }

    pub(super) fn evaluate(self, formula: &Formula) -> Result<Value<'a>, Undefined> {
        formula.evaluate(&|name| self.named(name))
    }

    /// The value, then the declared outputs in their order, then the others by name.
    pub fn outputs(self) -> Vec<(&'a str, Value<'a>)> {
        let declared = &self.study.outputs.names;
        let names: HashSet<&str> = declared.iter().map(String::as_str).collect();
        let (value, others): (Vec<_>, _) = (self.own.outputs.iter())
            .filter(|(name, _)| !names.contains(name))
            .partition(|(name, _)| *name == VALUE);
        let declared =
            declared.iter().filter_map(|name| Some((name.as_str(), self.output(name).ok()?)));
        value.into_iter().chain(declared).chain(others).collect()
    }

    /// The simulated value for each of an entry's observations.
    pub(crate) fn simulated(
        self,
        observed: &Observed,
        measured: &Measurements,
    ) -> Result<Vec<f64>, Undefined> {
        measured.simulated(observed, |name| self.named(name))
    }

    /// `None` if it is a series.
    pub fn goal(self, goal: &Goal) -> Result<Option<f64>, Undefined> {
        let value = if self.study.optimises_value() {
            self.output(VALUE)
        } else {
            self.evaluate(&goal.formula)
        }?;
        value.number().map(finite).transpose()
    }

    /// All that a constraint limits.
    pub fn elements(self, constraint: &Constraint) -> Result<Value<'a>, Undefined> {
        match &constraint.quantity {
            Quantity::Output(name) => self.output(name),
            Quantity::Formula(formula) => self.evaluate(formula),
        }
    }

    /// The longest series that a constraint limits, also through `max`, `min` and names.
    pub fn series(self, constraint: &Constraint) -> Option<Vec<f64>> {
        let Bounds { min, max, .. } = constraint.bounds;
        let mut formula = constraint.quantity.formula().cloned();
        let mut value = self.elements(constraint).ok()?;
        while let Some(outer) = formula.filter(|_| value.number().is_some()) {
            let inner =
                outer.under_extreme(max.is_some()).filter(|_| min.is_none() || max.is_none());
            formula = inner.or_else(|| self.definition(outer.as_name()?).cloned());
            value = self.evaluate(formula.as_ref()?).ok()?;
        }
        value.number().is_none().then(|| value.numbers().to_vec())
    }

    /// All that it limits for one of its bounds, and with its kinks opened, so that each is smooth.
    pub(crate) fn pieces(self, constraint: &Constraint, is_upper: bool) -> Vec<f64> {
        let formula = match &constraint.quantity {
            Quantity::Output(name) => self.definition(name),
            Quantity::Formula(formula) => Some(formula),
        };
        let plain = || Some(self.elements(constraint).ok()?.numbers().to_vec());
        formula
            .and_then(|formula| self.opened(formula, is_upper))
            .or_else(plain)
            .unwrap_or_default()
    }

    /// If the only goal is the worst of several smooth numbers, the loss that each stands for.
    pub(crate) fn losses(self) -> Option<Vec<f64>> {
        let [Goal { formula, direction, .. }] = &self.study.goals[..] else { return None };
        let pieces = self.opened(formula, direction.score(1.0) < 0.0)?;
        Some(pieces.into_iter().map(|piece| -direction.score(piece)).collect())
    }

    fn definition(self, name: &str) -> Option<&'a Formula> {
        let found = self.study.outputs.formula(name).filter(|_| name != MISFIT);
        found.map(|output| &output.formula)
    }

    fn opened(self, formula: &Formula, is_upper: bool) -> Option<Vec<f64>> {
        let (lookup, definition) =
            (|name: &str| self.named(name), |name: &str| self.definition(name));
        Pieces { lookup: &lookup, definition: &definition }.of(formula, is_upper)
    }

    /// Of a series, the element that is nearest to breaking the bounds, or breaks them most.
    pub fn quantity(self, constraint: &Constraint) -> Result<f64, Undefined> {
        let value = self.elements(constraint)?;
        value.numbers().iter().try_for_each(|&number| finite(number).map(drop))?;
        let excess = |number: &f64| constraint.bounds.excess(*number);
        let worst = value
            .numbers()
            .iter()
            .copied()
            .max_by(|left, right| excess(left).total_cmp(&excess(right)));
        worst.ok_or_else(|| Undefined::Arithmetic("the series is empty".to_owned()))
    }
}
