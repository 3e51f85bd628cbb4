//! A simulation that was made for an earlier study, in the terms of the present one.

use std::collections::HashMap;
use std::sync::Arc;

use gass_common::outputs::Outputs;
use gass_common::study::Study;
use gass_common::variables::{Domain, Scalar, Variable};

use crate::score::{Assessment, Flaw, ScoreSheet};

/// Two values of a derived variable that differ by less than this share are the same but for rounding.
const ROUNDING: f64 = 1e-12;

pub struct Translator {
    pub old: Arc<Study>,
    new: Arc<Study>,
    /// The place of each label among the old inputs.
    places: HashMap<String, usize>,
    /// The value of each input that the old study did not have.
    presumed: HashMap<String, Scalar>,
    /// Derived variables that the old simulator never saw, so that their values do not matter.
    unreceived: Vec<String>,
    has_same_variables: bool,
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
        Self {
            has_same_variables: old.variables == new.variables,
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
                    return Translated {
                        point: None,
                        exclusion: Some(format!("`{label}` was {value}, which it cannot be now")),
                    };
                };
                point.push(coordinate);
            }
        }
        let differing = self.differing_derived(&inputs, &point);
        let mut translated = Translated::checked(&self.new, point);
        translated.exclusion = translated.exclusion.or(differing);
        translated
    }

    /// The simulator must have been given what a derived variable now says.
    fn differing_derived(&self, inputs: &[Scalar], point: &[f64]) -> Option<String> {
        let params = self.new.variables.params(point);
        let derived = params.inputs().skip(self.new.variables.iter().len());
        derived.filter(|input| !self.unreceived.iter().any(|name| name == input.name)).find_map(
            |input| {
                input.labels().zip(&input.scalars).find_map(|(label, now)| {
                    let then = &inputs[*self.places.get(&label)?];
                    let is_same = now
                        .number()
                        .zip(then.number())
                        .is_some_and(|(now, then)| (now - then).abs() <= ROUNDING * now.abs());
                    (!is_same).then(|| format!("`{label}` was {then}, and would now be {now}"))
                })
            },
        )
    }

    /// An output that was read keeps its meaning only under the same reader, whatever its name. One
    /// whose name now means something else stays as `earlier.NAME`.
    pub fn outputs(&self, old: Outputs) -> Outputs {
        let (then, now) = (&self.old.outputs, &self.new.outputs);
        if then.required == now.required && then.formulas.is_empty() && now.formulas.is_empty() {
            return old;
        }
        let mut outputs = Outputs::default();
        for (name, value) in old.iter() {
            let reader = then.required(name).and_then(|output| output.reader.as_ref());
            let heirs = now
                .required
                .iter()
                .filter(|output| reader.is_some() && output.reader.as_ref() == reader);
            let heirs = Vec::from_iter(heirs);
            heirs.iter().for_each(|heir| outputs.insert(&heir.name, value.borrowed()));
            let is_reread = reader.is_some()
                && now.required(name).is_some_and(|output| output.reader.is_some());
            let [old_formula, new_formula] =
                [then, now].map(|outputs| outputs.formula(name).map(|output| &output.formula));
            let is_redefined = is_reread || (old_formula != new_formula && new_formula.is_some());
            if heirs.is_empty() && is_redefined {
                outputs.insert(&format!("earlier.{name}"), value);
            } else if heirs.is_empty() {
                outputs.insert(name, value);
            }
        }
        outputs
    }
}

impl Translated {
    /// A point of `study` that may lie outside its bounds, or between its steps.
    pub fn checked(study: &Study, point: Vec<f64>) -> Self {
        let exclusion = study.variables.iter().find_map(|variable| {
            let index = point[variable.elements.clone()]
                .iter()
                .position(|&coordinate| !variable.contains(coordinate))?;
            let (label, value) =
                (variable.labels().nth(index)?, variable.scalars(&point).nth(index)?);
            Some(format!("`{label}` was {value}, which it cannot be now"))
        });
        Self { point: Some(point), exclusion }
    }

    /// `outputs` is `None` if the simulation failed.
    pub fn assess(&self, study: &Study, outputs: Option<&Outputs>) -> Assessment {
        match (&self.point, outputs) {
            (Some(point), Some(outputs)) => {
                ScoreSheet::new(study, point, outputs).assess_earlier(self.exclusion.clone())
            }
            _ => Assessment { score: None, flaw: self.exclusion.clone().map(Flaw::Excluded) },
        }
    }
}
