//! Goals and constraints, worked out from a simulation's inputs and outputs.

use std::collections::{BTreeMap, HashSet};

use gass_common::formula::{Formula, Pieces, Undefined};
use gass_common::outputs::{MISFIT, Outputs, VALUE, Value};
use gass_common::params::Params;
use gass_common::study::{
    Constraint, Goal, Location, Measurements, Observed, Quantity, Study, StudyError, unknown_name,
};
use gass_optimizer::Standing;
use serde::{Deserialize, Serialize};
use serde_json::{Map, json};

/// Each goal's value and each constraint's quantity, all finite. Its fields are part of the stored format.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Score {
    /// Of the only goal, or the first.
    pub value: f64,
    /// Of the further goals.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub others: Vec<f64>,
    /// In the study's order.
    pub constraints: Vec<f64>,
}

/// What a study makes of a simulation. One that failed has neither a score nor a flaw.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Assessment {
    pub score: Option<Score>,
    pub flaw: Option<Flaw>,
}

/// Why a simulation that worked cannot be the answer.
#[derive(Clone, Debug, PartialEq)]
pub enum Flaw {
    /// A formula has no value there, which fails the candidate.
    Undefined(String),
    /// It was made for another study: it lies outside this one's space, or lacks an output.
    Excluded(String),
}

impl Score {
    /// Of each goal.
    pub fn values(&self) -> impl Iterator<Item = f64> {
        std::iter::once(self.value).chain(self.others.iter().copied())
    }

    /// One of those, on a scale where more is better. It is 0 for a goal that the study lacks.
    pub(crate) fn merit(&self, study: &Study, goal: usize) -> f64 {
        let found = study.goals.get(goal).zip(self.values().nth(goal));
        found.map_or(0.0, |(goal, value)| goal.direction.score(value))
    }

    pub fn merits(&self, study: &Study) -> Vec<f64> {
        (0..study.goals.len()).map(|goal| self.merit(study, goal)).collect()
    }

    pub fn goals_by_name(&self, study: &Study) -> Map<String, serde_json::Value> {
        let pairs = study.goals.iter().zip(self.values());
        pairs.map(|(goal, number)| (goal.name.clone(), json!(number))).collect()
    }

    /// With several goals, by the first alone.
    pub fn standing(&self, study: &Study) -> Standing {
        let bounds = study.constraints.iter().map(|constraint| constraint.bounds);
        let excesses = bounds
            .zip(&self.constraints)
            .map(|(bounds, &number)| (bounds.excess(number), bounds.scale()));
        Standing::new(study.goal().direction.score(self.value), excesses)
    }

    pub fn is_feasible(&self, study: &Study) -> bool {
        self.standing(study).is_feasible()
    }

    pub fn constraints_by_name(&self, study: &Study) -> Map<String, serde_json::Value> {
        let pairs = study.constraints.iter().zip(&self.constraints);
        pairs.map(|(constraint, number)| (constraint.name.clone(), json!(number))).collect()
    }
}

impl Assessment {
    /// The score, if the simulation could be the answer but for its constraints.
    pub fn eligible(&self) -> Option<&Score> {
        self.score.as_ref().filter(|_| self.flaw.is_none())
    }

    pub fn is_feasible(&self, study: &Study) -> bool {
        self.eligible().is_some_and(|score| score.is_feasible(study))
    }

    pub fn is_failure(&self) -> bool {
        self.score.is_none() && !self.is_excluded()
    }

    pub fn is_excluded(&self) -> bool {
        matches!(self.flaw, Some(Flaw::Excluded(_)))
    }

    pub fn flawed(flaw: Flaw) -> Self {
        Self { score: None, flaw: Some(flaw) }
    }
}

/// One simulation, with every formula of the study worked out.
pub struct ScoreSheet<'a> {
    study: &'a Study,
    params: Params<'a>,
    outputs: &'a Outputs,
    worked: BTreeMap<&'a str, Result<Value<'static>, Undefined>>,
    /// Of all observations, or else the entry that has none and why.
    residuals: Result<Vec<f64>, Gap<'a>>,
}

/// A formula without a value.
#[derive(Clone)]
struct Gap<'a> {
    location: &'a Location,
    cause: Undefined,
}

impl<'a> ScoreSheet<'a> {
    pub fn new(study: &'a Study, point: &'a [f64], outputs: &'a Outputs) -> Self {
        let (params, worked) = (study.variables.params(point), BTreeMap::new());
        let mut sheet = Self { study, params, outputs, worked, residuals: Ok(Vec::new()) };
        for output in &study.outputs.formulas {
            if output.name == MISFIT && !study.observations.is_empty() {
                sheet.work_out_misfit();
                continue;
            }
            let value = match (sheet.evaluate(&output.formula), outputs.get(&output.name)) {
                // An imported row may have a formula's result without what went into it.
                (Err(Undefined::Missing(_)), Some(given)) => Ok(given.into_owned()),
                (value, _) => value.map(Value::into_owned),
            };
            sheet.worked.insert(&output.name, value);
        }
        sheet
    }

    fn work_out_misfit(&mut self) {
        let mut entries = self.study.observations.iter().zip(self.study.measurements.iter());
        self.residuals = entries.try_fold(Vec::new(), |mut all, (observed, measured)| {
            let residuals = self.simulated(observed, measured).and_then(|simulated| {
                measured.residuals(observed, &simulated).map_err(Undefined::Arithmetic)
            });
            all.extend(residuals.map_err(|cause| Gap { location: &observed.location, cause })?);
            Ok(all)
        });
        let misfit = match &self.residuals {
            Ok(all) => {
                finite(all.iter().map(|residual| residual * residual).sum()).map(Value::Number)
            }
            Err(gap) => Err(gap.cause.clone()),
        };
        self.worked.insert(MISFIT, misfit);
    }

    /// The simulated value for each of an entry's observations.
    pub(crate) fn simulated(
        &self,
        observed: &Observed,
        measured: &Measurements,
    ) -> Result<Vec<f64>, Undefined> {
        let at = observed.at.as_deref().map(|name| self.named(name)).transpose()?;
        measured
            .simulated(observed, &self.named(&observed.output)?, at.as_ref())
            .map_err(Undefined::Shape)
    }

    /// Those of all observations, in the study's order. Empty if there are none, or they are undefined.
    pub fn into_residuals(self) -> Vec<f64> {
        self.residuals.unwrap_or_default()
    }

    /// Why the outputs cannot be compared with the observations. A simulation may have ended early,
    /// but if all say the same, the study is at fault.
    pub fn mismatch(&self) -> Option<StudyError> {
        let Err(Gap { location, cause: Undefined::Shape(cause) }) = &self.residuals else {
            return None;
        };
        Some(self.study.source.error(location, cause))
    }

    /// A variable or an output.
    pub(crate) fn named(&self, name: &str) -> Result<Value<'_>, Undefined> {
        if self.study.variables.entry(name).is_some() {
            self.params.get(name)
        } else {
            self.output(name)
        }
    }

    fn output(&self, name: &str) -> Result<Value<'_>, Undefined> {
        match self.worked.get(name) {
            Some(worked) => worked.as_ref().map(Value::borrowed).map_err(Clone::clone),
            None => self.outputs.get(name).ok_or_else(|| Undefined::Missing(name.to_owned())),
        }
    }

    fn evaluate(&self, formula: &Formula) -> Result<Value<'_>, Undefined> {
        formula.evaluate(&|name| self.named(name))
    }

    /// The value, then the declared outputs in their order, then the others by name.
    pub fn outputs(&self) -> Vec<(&str, Value<'_>)> {
        let declared = &self.study.outputs.names;
        let names: HashSet<&str> = declared.iter().map(String::as_str).collect();
        let (value, others): (Vec<_>, _) = self
            .outputs
            .iter()
            .filter(|(name, _)| !names.contains(name))
            .partition(|(name, _)| *name == VALUE);
        let declared =
            declared.iter().filter_map(|name| Some((name.as_str(), self.output(name).ok()?)));
        value.into_iter().chain(declared).chain(others).collect()
    }

    /// The same, as JSON.
    pub fn outputs_by_name(&self) -> Map<String, serde_json::Value> {
        self.outputs().into_iter().map(|(name, value)| (name.to_owned(), json!(value))).collect()
    }

    /// `None` if it is a series.
    fn goal(&self, goal: &Goal) -> Result<Option<f64>, Undefined> {
        let value = if self.study.optimises_value() {
            self.output(VALUE)
        } else {
            self.evaluate(&goal.formula)
        }?;
        value.number().map(finite).transpose()
    }

    /// All that a constraint limits.
    pub(crate) fn elements(&self, constraint: &Constraint) -> Result<Value<'_>, Undefined> {
        match &constraint.quantity {
            Quantity::Output(name) => self.output(name),
            Quantity::Formula(formula) => self.evaluate(formula),
        }
    }

    /// The same for one of its bounds, and with its kinks opened, so that each is smooth.
    pub(crate) fn pieces(&self, constraint: &Constraint, is_upper: bool) -> Vec<f64> {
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
    pub(crate) fn losses(&self) -> Option<Vec<f64>> {
        let [Goal { formula, direction, .. }] = &self.study.goals[..] else { return None };
        let pieces = self.opened(formula, direction.score(1.0) < 0.0)?;
        Some(pieces.into_iter().map(|piece| -direction.score(piece)).collect())
    }

    fn definition(&self, name: &str) -> Option<&Formula> {
        let found = self.study.outputs.formula(name).filter(|_| name != MISFIT);
        found.map(|output| &output.formula)
    }

    fn opened(&self, formula: &Formula, is_upper: bool) -> Option<Vec<f64>> {
        let (lookup, definition) =
            (|name: &str| self.named(name), |name: &str| self.definition(name));
        Pieces { lookup: &lookup, definition: &definition }.of(formula, is_upper)
    }

    /// Of a series, the element that is nearest to breaking the bounds, or breaks them most.
    pub(crate) fn quantity(&self, constraint: &Constraint) -> Result<f64, Undefined> {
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

    /// An earlier simulation may lack outputs that neither the goal nor a constraint needs.
    fn score(&self, is_earlier: bool) -> Result<Score, Gap<'a>> {
        for output in &self.study.outputs.formulas {
            match &self.worked[output.name.as_str()] {
                Err(Undefined::Missing(_)) if is_earlier => {}
                Err(cause) => {
                    let gap = self.residuals.as_ref().err().filter(|_| output.name == MISFIT);
                    let (location, cause) = (&output.location, cause.clone());
                    return Err(gap.cloned().unwrap_or(Gap { location, cause }));
                }
                Ok(_) => {}
            }
        }
        let mut values = self.study.goals.iter().map(|goal| {
            let value = self.goal(goal).and_then(|value| value.ok_or_else(|| series_for(goal)));
            value.map_err(|cause| Gap { location: &goal.location, cause })
        });
        let value = values.next().transpose()?.unwrap_or_default();
        let others = values.collect::<Result<_, _>>()?;
        let constraints = self.study.constraints.iter().map(|constraint| {
            self.quantity(constraint).map_err(|cause| Gap { location: &constraint.location, cause })
        });
        Ok(Score { value, others, constraints: constraints.collect::<Result<_, _>>()? })
    }

    /// Of a simulation that was made for this study. The error is there if the study, rather than
    /// the point, may be at fault.
    pub fn assess(&self) -> (Assessment, Option<StudyError>) {
        let gap = match self.score(false) {
            Ok(score) => return (Assessment { score: Some(score), flaw: None }, None),
            Err(gap) => gap,
        };
        let Study { source, variables, goals, .. } = self.study;
        let is_series = |goal: &Goal| {
            std::ptr::eq(gap.location, &goal.location) && matches!(self.goal(goal), Ok(None))
        };
        let mistake = match &gap.cause {
            Undefined::Missing(name) => {
                let known = Vec::from_iter(
                    self.outputs().into_iter().map(|(name, _)| name).chain(variables.names()),
                );
                Some(unknown_name(source, gap.location, name, known.into_iter()))
            }
            Undefined::Shape(cause) if goals.iter().any(is_series) => {
                Some(source.error(gap.location, cause))
            }
            Undefined::Shape(_) | Undefined::Arithmetic(_) => None,
        };
        (Assessment::flawed(Flaw::Undefined(gap.to_string())), mistake)
    }

    /// Of a simulation that was made for another study. `exclusion` says why it does not fit this one.
    pub fn assess_earlier(&self, exclusion: Option<String>) -> Assessment {
        match (self.score(true), exclusion) {
            (score, Some(reason)) => {
                Assessment { score: score.ok(), flaw: Some(Flaw::Excluded(reason)) }
            }
            (Ok(score), None) => Assessment { score: Some(score), flaw: None },
            (Err(Gap { cause: Undefined::Missing(name), .. }), None) => {
                Assessment::flawed(Flaw::Excluded(format!("it lacks the output `{name}`")))
            }
            (Err(gap), None) => Assessment::flawed(Flaw::Undefined(gap.to_string())),
        }
    }
}

impl std::fmt::Display for Gap<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{} is undefined: {}", self.location.key(), self.cause)
    }
}

fn series_for(Goal { name, .. }: &Goal) -> Undefined {
    Undefined::Shape(format!("`{name}` is a series, and a goal is one number, such as max({name})"))
}

/// SQLite reads −0 back as 0, and a resumed run must see what this one sees.
fn finite(number: f64) -> Result<f64, Undefined> {
    let cause = || Undefined::Arithmetic(format!("{number} is not a finite number"));
    Some(number + 0.0).filter(|number| number.is_finite()).ok_or_else(cause)
}
