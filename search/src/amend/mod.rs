//! A simulation that was made for an earlier study, in the terms of the present one.

mod conditions;
pub(crate) mod meaning;

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use gass_common::outputs::Outputs;
use gass_common::study::Study;
use gass_common::variables::{Derived, Domain, Scalar, Variable};

use self::meaning::redefined;
use crate::score::{Assessment, Flaw, Simulated};
use crate::space::is_same;

pub struct Translator {
    pub old: Arc<Study>,
    pub new: Arc<Study>,
    /// The place of each label among the old inputs.
    places: HashMap<String, usize>,
    /// The value of each input that the old study did not have.
    presumed: HashMap<String, Scalar>,
    /// Derived variables that the old simulator is taken never to have seen, so that their values do not matter.
    unreceived: HashSet<String>,
    /// The first of those that has another formula now.
    assumed: Option<String>,
    /// The present names of each old output that does not just keep its own.
    new_names: HashMap<String, Vec<String>>,
    has_same_variables: bool,
    /// For the index of each old simulation, the one that it has now, if any.
    conditions: Vec<Option<u32>>,
}

pub struct Translated {
    /// `None` if a choice is no longer among the choices.
    pub point: Option<Vec<f64>>,
    /// Why it is no point of the present study.
    pub exclusion: Option<String>,
}

impl Translator {
    /// `between` are the versions after `old` and before `new`. An input that `old` lacks had the
    /// `start` of the first version that has it.
    pub fn new(
        old: Arc<Study>,
        between: &[Arc<Study>],
        new: Arc<Study>,
        unreceived: Vec<String>,
    ) -> Self {
        let places: HashMap<String, usize> = old.variables.labels().zip(0..).collect();
        let mut presumed = HashMap::new();
        for variable in between.iter().chain([&new]).flat_map(|study| study.variables.iter()) {
            for (index, label) in
                variable.labels().enumerate().filter(|(_, label)| !places.contains_key(label))
            {
                if let Some(start) = variable.presumed(index) {
                    presumed.entry(label).or_insert_with(|| variable.domain.scalar(start));
                }
            }
        }
        let changed = redefined(&old, &new);
        let assumed = unreceived.iter().find(|name| changed.contains(name.as_str())).cloned();
        let unreceived: HashSet<String> = HashSet::from_iter(unreceived.iter().cloned());
        let is_stale = |own: &Derived| {
            own.is_given
                && changed.contains(&own.name[..])
                && old.variables.entry(&own.name).is_some()
                && !unreceived.contains(&own.name)
        };
        let conditions = match new.variables.derived().iter().any(is_stale) {
            true => Vec::new(),
            false => conditions::map(&old, (between, &new), &presumed, &unreceived),
        };
        Self {
            conditions,
            has_same_variables: old.variables == new.variables,
            assumed,
            new_names: new_names(&old, &new, &changed),
            old,
            new,
            places,
            presumed,
            unreceived,
        }
    }

    /// An input of the present study whose value in the old simulations nobody has given.
    pub fn unknown_input(&self) -> Option<String> {
        let mut labels = self.new.variables.iter().flat_map(|variable| variable.labels());
        labels.find(|label| !self.places.contains_key(label) && !self.presumed.contains_key(label))
    }

    /// A derived variable that has been redefined, where the old simulations count all the same.
    pub fn assumed_input(&self) -> Option<&str> {
        self.assumed.as_deref()
    }

    /// The inputs that an old simulation had, in the order of its study's labels.
    pub fn inputs(&self, point: &[f64]) -> Vec<Scalar> {
        self.old.variables.params(point).inputs().flat_map(|input| input.scalars).collect()
    }

    /// One of those `inputs`, or else what is presumed.
    pub fn input<'a>(&'a self, inputs: &'a [Scalar], label: &str) -> Option<&'a Scalar> {
        self.places.get(label).and_then(|&place| inputs.get(place)).or(self.presumed.get(label))
    }

    pub fn has_same_variables(&self) -> bool {
        self.has_same_variables
    }

    /// Whether both studies have the same inputs on the same scales, whatever their bounds.
    pub fn has_same_axes(&self) -> bool {
        let axis = |variable: &Variable| {
            let scale = match &variable.domain {
                Domain::Range { log, .. } => Ok(*log),
                Domain::Choices(choices) => Err(choices.clone()),
            };
            (variable.name.clone(), variable.size, scale)
        };
        self.old.variables.iter().map(axis).eq(self.new.variables.iter().map(axis))
    }

    pub fn point(&self, old: &[f64]) -> Translated {
        if self.has_same_variables {
            return Translated::checked(&self.new, old.to_vec());
        }
        let (inputs, mut point) = (self.inputs(old), Vec::new());
        for variable in self.new.variables.iter() {
            for label in variable.labels() {
                let input = self.input(&inputs, &label);
                let Some(coordinate) = input.and_then(|input| variable.domain.coordinate(input))
                else {
                    let value = input.map_or("unknown".to_owned(), Scalar::to_string);
                    return Translated { point: None, exclusion: Some(impossible(&label, value)) };
                };
                point.push(coordinate);
            }
        }
        let differing = self.differing_derived(&inputs, &point);
        let mut translated = Translated::checked(&self.new, point);
        translated.exclusion = translated.exclusion.or(differing);
        translated
    }

    /// Whether the simulation at `old` was given what the derived variables are at `point`.
    pub fn had_derived(&self, old: &[f64], point: &[f64]) -> bool {
        self.has_same_variables || self.differing_derived(&self.inputs(old), point).is_none()
    }

    /// The simulator must have been given what a derived variable now says.
    fn differing_derived(&self, inputs: &[Scalar], point: &[f64]) -> Option<String> {
        let params = self.new.variables.params(point);
        let derived = params.inputs().skip(self.new.variables.iter().len());
        derived.filter(|input| !self.unreceived.contains(input.name)).find_map(|input| {
            input.labels().zip(&input.scalars).find_map(|(label, now)| {
                let then = &inputs[*self.places.get(&label)?];
                let is_same =
                    now.number().zip(then.number()).is_some_and(|(now, then)| is_same(now, then));
                (!is_same).then(|| format!("`{label}` was {then}, and would now be {now}"))
            })
        })
    }

    /// The index that an old simulation has now. `None` if its case or its level is gone.
    pub fn index(&self, old: u32) -> Option<u32> {
        *self.conditions.get(old as usize)?
    }

    /// Under their present names. A series that breaks a reader's `count` is left out.
    pub fn outputs(&self, old: Outputs) -> Outputs {
        if self.new_names.is_empty() {
            return old;
        }
        let mut outputs = Outputs::default();
        outputs.is_stopped = old.is_stopped;
        for (name, value) in old.iter() {
            let Some(new_names) = self.new_names.get(name) else {
                outputs.insert(name, value);
                continue;
            };
            for new_name in new_names {
                let reader =
                    self.new.outputs.required(new_name).and_then(|output| output.reader.as_ref());
                let count = reader
                    .filter(|reader| reader.row.is_none() && !old.is_stopped)
                    .and_then(|reader| reader.count);
                if count.is_none_or(|count| count == value.numbers().len()) {
                    outputs.insert(new_name, value.borrowed());
                }
            }
        }
        outputs
    }
}

/// An output that was read keeps its meaning only under the same reader, whatever its name. One whose
/// name now means something else stays as `earlier.NAME`; so does an imported result of a formula, if
/// anything that goes into it has changed.
fn new_names(old: &Study, new: &Study, changed: &HashSet<&str>) -> HashMap<String, Vec<String>> {
    let mut new_names = HashMap::from_iter(
        changed.iter().map(|name| (name.to_string(), vec![format!("earlier.{name}")])),
    );
    new_names.retain(|name, _| new.variables.entry(name).is_none());
    if old.outputs.required != new.outputs.required {
        for output in &old.outputs.required {
            let Some(reader) = &output.reader else { continue };
            let alike = new.outputs.required.iter().filter(|output| {
                output.reader.as_ref().is_some_and(|new_reader| new_reader.reads_like(reader))
            });
            let names = Vec::from_iter(alike.map(|output| output.name.clone()));
            new_names.extend((!names.is_empty()).then(|| (output.name.clone(), names)));
        }
    }
    new_names
}

fn impossible(label: &str, value: impl std::fmt::Display) -> String {
    format!("`{label}` was {value}, which it cannot be now")
}

impl Translated {
    /// A point of `study` that may lie outside its bounds, or between its steps.
    pub fn checked(study: &Study, point: Vec<f64>) -> Self {
        let mut elements = study.variables.elements().zip(&point);
        let outside =
            elements.find(|((variable, index, _), value)| !variable.contains_at(*index, **value));
        let exclusion = outside.map(|((variable, index, _), &value)| {
            impossible(&variable.label(index), variable.domain.scalar(value))
        });
        Self { point: Some(point), exclusion }
    }

    pub fn assess(&self, study: &Study, simulated: &Simulated) -> Assessment {
        let (exclusion, point) = (self.exclusion.clone(), self.point.as_deref());
        match (point.and_then(|point| simulated.sheet(study, point, 0)), exclusion) {
            (Some(sheet), exclusion) => sheet.assess_earlier(exclusion),
            (None, Some(reason)) => Assessment::flawed(Flaw::Excluded(reason)),
            (None, None) => simulated.unscored(study, point.unwrap_or_default()),
        }
    }
}
