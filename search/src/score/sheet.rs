//! A design's simulations at one level, with every formula of the study worked out.

use gass_common::formula::{Formula, Scored, Undefined};
use gass_common::outputs::{MISFIT, Outputs, Value, YIELD};
use gass_common::study::{Definition, Goal, Location, Study, StudyError, unknown_name};
use serde_json::{Map, json};

use super::case::{Case, Numbers, Worked};
use super::{Assessment, Flaw, Score, badness, finite};

pub struct ScoreSheet<'a> {
    study: &'a Study,
    /// At least one, in the order of their indices.
    cases: Vec<Numbers<'a>>,
    /// Each `across`, and the formulas that have one value for all cases.
    common: Worked<'a>,
    /// Of all observations, or else the entry that has none and why.
    residuals: Result<Vec<f64>, Gap<'a>>,
}

/// For each goal and then each constraint, its number in each case of a sheet. One that no case
/// changes has a single number.
#[derive(Clone, Default)]
pub struct Table(pub Vec<Vec<f64>>);

/// A formula without a value.
#[derive(Clone)]
struct Gap<'a> {
    location: &'a Location,
    cause: Undefined,
    /// The simulation in which it has none, unless it is the same in all.
    index: Option<u32>,
}

impl Table {
    /// The place of a column's worst number. Of equals it is the first.
    pub fn worst(&self, study: &Study, column: usize) -> usize {
        let numbers = self.0[column].iter().map(|&own| badness(study, column, own)).enumerate();
        numbers.rev().max_by(|one, other| one.1.total_cmp(&other.1)).map_or(0, |(place, _)| place)
    }

    /// All its places, in that order.
    pub fn order(&self, study: &Study, column: usize) -> Vec<usize> {
        let badness = |place: usize| badness(study, column, self.0[column][place]);
        let mut places = Vec::from_iter(0..self.0[column].len());
        places.sort_by(|&one, &other| badness(other).total_cmp(&badness(one)));
        places
    }

    /// Whether the cases differ in a column.
    pub fn varies(&self, column: usize) -> bool {
        self.0[column].iter().any(|number| *number != self.0[column][0])
    }
}

impl<'a> ScoreSheet<'a> {
    /// Of a design's first simulation.
    pub fn new(study: &'a Study, point: &'a [f64], outputs: &'a Outputs) -> Self {
        Self::of(study, point, [(0, outputs)])
    }

    /// Each simulation has its index.
    pub fn of(
        study: &'a Study,
        point: &'a [f64],
        simulations: impl IntoIterator<Item = (u32, &'a Outputs)>,
    ) -> Self {
        let case = |(index, outputs)| {
            let params = study.variables.params(study.cases.point(point, index));
            Numbers { index, params, outputs, worked: Worked::new() }
        };
        let cases = simulations.into_iter().map(case).collect();
        let mut sheet = Self { study, cases, common: Worked::new(), residuals: Ok(Vec::new()) };
        for output in &study.outputs.formulas {
            match output.name == MISFIT && !study.observations.is_empty() {
                true => sheet.work_out_misfit(),
                false => sheet.work_out(output),
            }
        }
        if study.cases.has_cases() {
            study.formulas().for_each(|formula| sheet.gather(formula));
        }
        sheet
    }

    /// Of a design whose parts have shown this.
    pub fn with_yield(mut self, value: Option<f64>) -> Self {
        self.common.extend(value.map(|value| (YIELD, Ok(Value::Number(value)))));
        self
    }

    pub fn cases(&self) -> impl ExactSizeIterator<Item = Case<'_>> + Clone {
        self.cases.iter().map(|own| Case { study: self.study, own, common: &self.common })
    }

    pub fn first(&self) -> Case<'_> {
        Case { study: self.study, own: &self.cases[0], common: &self.common }
    }

    /// The one of this case, at whatever level.
    pub fn case(&self, case: u32) -> Option<Case<'_>> {
        let place = self.cases.binary_search_by_key(&case, |own| self.study.cases.case(own.index));
        Some(Case { own: &self.cases[place.ok()?], ..self.first() })
    }

    /// Those that a formula has to be worked out in.
    pub(crate) fn cases_for(&self, formula: Option<&Formula>) -> impl Iterator<Item = Case<'_>> {
        self.cases().take(if self.is_common(formula) { 1 } else { usize::MAX })
    }

    fn is_common(&self, formula: Option<&Formula>) -> bool {
        let Study { cases, scope, variables, .. } = self.study;
        cases.has_cases() && formula.is_some_and(|formula| scope.is_common(formula, variables))
    }

    pub fn has_all_cases(&self) -> bool {
        self.cases.len() == self.study.cases.count() as usize
    }

    /// Works out each `across` of a formula, if all cases are there.
    fn gather(&mut self, formula: &'a Formula) {
        for across in formula.across() {
            let number = |case: Case<'_>| {
                let cause = "`across` takes one number of each case, and this is a series";
                case.evaluate(&across.formula)?
                    .number()
                    .ok_or_else(|| Undefined::Shape(cause.to_owned()))
            };
            if self.has_all_cases() && !self.common.contains_key(&across.key[..]) {
                let series: Result<Vec<_>, _> = self.cases().map(number).collect();
                self.common.insert(&across.key, series.map(Value::from));
            }
        }
    }

    fn work_out(&mut self, Definition { name, formula, .. }: &'a Definition) {
        self.gather(formula);
        let value = |case: Case<'_>| match (case.evaluate(formula), case.own.outputs.get(name)) {
            // An imported row may have a formula's result without what went into it.
            (Err(Undefined::Missing(_)), Some(given)) => Ok(given.into_owned()),
            (value, _) => value.map(Value::into_owned),
        };
        if self.is_common(Some(formula)) {
            self.common.insert(name, value(self.first()));
            return;
        }
        for place in 0..self.cases.len() {
            let value = value(Case { own: &self.cases[place], ..self.first() });
            self.cases[place].worked.insert(name, value);
        }
    }

    /// And each score that a formula has.
    fn work_out_misfit(&mut self) {
        let (study, mut fitted) = (self.study, Vec::new());
        let mut entries = study.observations.iter().zip(study.measurements.iter());
        self.residuals = entries.try_fold(Vec::new(), |mut all, (observed, measured)| {
            // One of some cases is compared all the same, so that a trial shows a mismatch.
            let Some(case) = self.case(observed.case) else { return Ok(all) };
            let gap =
                |cause| Gap { location: &observed.location, cause, index: Some(case.index()) };
            let simulated = case.simulated(observed, measured).map_err(gap)?;
            let residuals = measured.residuals(observed, &simulated);
            let residuals = residuals.map_err(|cause| gap(Undefined::Arithmetic(cause)))?;
            if observed.is_fitted {
                all.extend(residuals.into_iter().map(|own| study.errors.counted(observed, own)));
                fitted.push((&observed.output, simulated, &measured.values));
            }
            Ok(all)
        });
        let misfit = match &self.residuals {
            Ok(_) if !self.has_all_cases() => Err(Undefined::Partial),
            Ok(all) => {
                finite(all.iter().map(|residual| residual * residual).sum()).map(Value::Number)
            }
            Err(gap) => Err(gap.cause.clone()),
        };
        let pairs = |scored: &Scored| {
            let own = fitted.iter().filter(|own| *own.0 == scored.output);
            let simulated = Vec::from_iter(own.clone().flat_map(|own| &own.1).copied());
            [simulated, own.flat_map(|own| own.2).copied().collect()]
        };
        for scored in study.formulas().flat_map(Formula::scores) {
            let [simulated, observed] = pairs(scored);
            let cause =
                || format!("{} needs observations that vary, with a mean other than 0", scored.key);
            let value = misfit.clone().and_then(|_| {
                finite(scored.skill.of(&simulated, &observed))
                    .map_err(|_| Undefined::Arithmetic(cause()))
            });
            self.common.insert(&scored.key, value.map(Value::Number));
        }
        if let Some((scored, residuals)) = study.sought_score().zip(self.residuals.as_mut().ok()) {
            let [simulated, observed] = pairs(scored);
            *residuals = scored.skill.residuals(&simulated, &observed);
        }
        self.common.insert(MISFIT, misfit);
    }

    /// Those of a score that is sought, or else of the misfit. Empty if there are none, or they are undefined.
    pub fn into_residuals(self) -> Vec<f64> {
        self.residuals.unwrap_or_default()
    }

    /// Why the outputs cannot be compared with the observations. A simulation may have ended early,
    /// but if all say the same, the study is at fault.
    pub fn mismatch(&self) -> Option<StudyError> {
        let Err(Gap { location, cause: Undefined::Shape(cause), .. }) = &self.residuals else {
            return None;
        };
        Some(self.study.source.error(location, cause))
    }

    /// Those that are the same in all its cases, in the order of [`Case::outputs`].
    pub fn outputs(&self) -> Vec<(&str, Value<'_>)> {
        let mut outputs = self.first().outputs();
        outputs.retain(|(name, value)| {
            let is_same = |case: Case<'_>| case.output(name).is_ok_and(|own| own == *value);
            self.common.contains_key(name) || self.cases().skip(1).all(is_same)
        });
        outputs
    }

    /// The same, as JSON.
    pub fn outputs_by_name(&self) -> Map<String, serde_json::Value> {
        self.outputs().into_iter().map(|(name, value)| (name.to_owned(), json!(value))).collect()
    }

    pub fn table(&self) -> Option<Table> {
        self.columns().ok()
    }

    fn columns(&self) -> Result<Table, Gap<'a>> {
        let column = |formula, location, number: &dyn Fn(Case<'_>) -> Result<f64, Undefined>| {
            let index = |case: Case<'_>| Some(case.index()).filter(|_| !self.is_common(formula));
            let number = |case| match number(case) {
                // Until its parts are simulated, a design is taken to lose none.
                Err(Undefined::Missing(name)) if name == YIELD => Ok(1.0),
                found => found.map_err(|cause| Gap { location, cause, index: index(case) }),
            };
            self.cases_for(formula).map(number).collect::<Result<Vec<_>, _>>()
        };
        let goals = self.study.goals.iter().map(|goal| {
            let formula = Some(&goal.formula).filter(|_| !self.study.optimises_value());
            column(formula, &goal.location, &|case| {
                case.goal(goal)?.ok_or_else(|| series_for(goal))
            })
        });
        let constraints = self.study.constraints.iter().map(|constraint| {
            column(constraint.quantity.formula(), &constraint.location, &|case| {
                case.quantity(constraint)
            })
        });
        goals.chain(constraints).collect::<Result<_, _>>().map(Table)
    }

    /// An earlier simulation may lack outputs that neither the goal nor a constraint needs.
    fn score(&self, is_earlier: bool) -> Result<Score, Gap<'a>> {
        for output in &self.study.outputs.formulas {
            for case in self.cases_for(Some(&output.formula)) {
                match case.output(&output.name) {
                    Err(Undefined::Missing(_)) if is_earlier => {}
                    Ok(_) | Err(Undefined::Partial) => {}
                    Err(cause) => {
                        let gap = self.residuals.as_ref().err().filter(|_| output.name == MISFIT);
                        let index =
                            Some(case.index()).filter(|_| !self.is_common(Some(&output.formula)));
                        return Err(gap.cloned().unwrap_or(Gap {
                            location: &output.location,
                            cause,
                            index,
                        }));
                    }
                }
            }
        }
        let (table, study) = (self.columns()?, self.study);
        let worst = table.0.iter().enumerate().map(|(column, all)| all[table.worst(study, column)]);
        let mut score = Score::of(study, worst.collect());
        if study.objective.noisy && self.cases.len() > 1 {
            let row = |case: usize| table.0.iter().map(move |all| all[case.min(all.len() - 1)]);
            score.cases = (0..self.cases.len()).flat_map(row).collect();
        }
        Ok(score)
    }

    fn assessment(&self, score: Result<Score, Gap<'_>>) -> Assessment {
        let is_whole = self.has_all_cases()
            && self.study.cases.depth(self.cases[0].index) == 0
            && (self.common.contains_key(YIELD) || !self.study.seeks_yield());
        match score {
            Ok(score) if is_whole => Assessment { score: Some(score), flaw: None },
            Ok(score) => Assessment::flawed(Flaw::Partial(Some(score.into()))),
            Err(Gap { cause: Undefined::Partial, .. }) => Assessment::flawed(Flaw::Partial(None)),
            Err(Gap { location, cause, index }) => {
                let mention =
                    index.map(|index| self.study.cases.mention(index)).unwrap_or_default();
                Assessment::flawed(Flaw::Undefined(format!(
                    "{} is undefined{mention}: {cause}",
                    location.key()
                )))
            }
        }
    }

    /// Of simulations that were made for this study. The error is there if the study, rather than
    /// the point, may be at fault.
    pub fn assess(&self) -> (Assessment, Option<StudyError>) {
        let score = self.score(false);
        let mistake = score.as_ref().err().and_then(|gap| self.mistake(gap));
        (self.assessment(score), mistake)
    }

    fn mistake(&self, gap: &Gap<'_>) -> Option<StudyError> {
        let Study { source, variables, goals, .. } = self.study;
        let is_series = |goal: &Goal| {
            std::ptr::eq(gap.location, &goal.location)
                && matches!(self.first().goal(goal), Ok(None))
        };
        match &gap.cause {
            Undefined::Missing(name) => {
                let outputs = self.first().outputs().into_iter().map(|(name, _)| name);
                let known = Vec::from_iter(outputs.chain(variables.names()));
                Some(unknown_name(source, gap.location, name, known.into_iter()))
            }
            Undefined::Shape(cause) if goals.iter().any(is_series) => {
                Some(source.error(gap.location, cause))
            }
            Undefined::Shape(_) | Undefined::Arithmetic(_) | Undefined::Partial => None,
        }
    }

    /// Of simulations that were made for another study. `exclusion` says why they do not fit this one.
    pub fn assess_earlier(&self, exclusion: Option<String>) -> Assessment {
        match (self.score(true), exclusion) {
            (score, Some(reason)) => {
                Assessment { flaw: Some(Flaw::Excluded(reason)), ..self.assessment(score) }
            }
            (Err(Gap { cause: Undefined::Missing(name), .. }), None) => {
                Assessment::flawed(Flaw::Excluded(format!("it lacks the output `{name}`")))
            }
            (score, None) => self.assessment(score),
        }
    }
}

fn series_for(Goal { name, .. }: &Goal) -> Undefined {
    Undefined::Shape(format!("`{name}` is a series, and a goal is one number, such as max({name})"))
}
