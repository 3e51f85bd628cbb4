//! One design with its simulated parts, each boiled down to a few numbers.

use std::collections::BTreeMap;

use gass_common::formula::Formula;
use gass_common::outputs::Outputs;
use gass_common::study::{Constraint, Quantity, Study};
use gass_optimizer::exploring::{Draws, Part, Yield};
use rayon::prelude::*;

use crate::answer::scattered::{Scattered, Varied};
use crate::score::{Assessment, ScoreSheet, Simulated};
use crate::space::Space;

/// The spreads of so many numbers are worked out, and those of the first so many with a model.
const MOST_VARIED: usize = 100;
const MOST_MODELLED: usize = 24;
/// Longer series are pooled to so many elements under each limit.
const MOST_ELEMENTS: usize = 256;

pub(crate) struct Batch {
    pub point: Vec<f64>,
    /// Those of the design itself.
    pub simulated: Simulated,
    pub assessment: Assessment,
    /// In the order of their draws, each with a number for each subject. The first is the design itself,
    /// once there is another.
    pub parts: Vec<Part>,
    numbers: Vec<Vec<Option<f64>>>,
    subjects: Vec<Subject>,
    /// The parts that lack some cases.
    unfinished: BTreeMap<u32, Simulated>,
}

/// A number whose spread is shown.
enum Subject {
    /// In this case.
    Output(String, u32),
    /// The worst of the constraint at this place, which is about no single output.
    Constraint(usize),
}

impl Batch {
    pub fn new(point: Vec<f64>, simulated: Simulated, assessment: Assessment) -> Self {
        let (parts, numbers, subjects, unfinished) = Default::default();
        Self { point, simulated, assessment, parts, numbers, subjects, unfinished }
    }

    /// If it has run to its end in all cases, and has a score or a guess of one.
    pub fn sheet<'a>(&'a self, study: &'a Study) -> Option<ScoreSheet<'a>> {
        self.assessment.guess()?;
        self.simulated.sheet(study, &self.point, 0).filter(ScoreSheet::has_all_cases)
    }

    /// How many parts are done.
    pub fn count(&self) -> usize {
        self.parts.len().saturating_sub(1)
    }

    pub fn has(&self, study: &Study, index: u32) -> bool {
        let draw = study.cases.draw(index);
        self.parts.binary_search_by_key(&draw, |part| part.draw).is_ok()
            || self.unfinished.get(&draw).is_some_and(|own| own.has(study.cases.case(index)))
    }

    /// Takes in a simulation of a part, in any order. `outputs` is `None` if it failed.
    pub fn add(&mut self, space: &Space, draws: &Draws, index: u32, outputs: Option<Outputs>) {
        let (study, draw) = (&space.study, space.study.cases.draw(index));
        let cases = self.unfinished.entry(draw).or_default();
        cases.insert(study.cases.case(index), outputs);
        if cases.count_at(study, 0) < study.cases.count() {
            return;
        }
        if self.parts.is_empty() {
            self.subjects =
                self.sheet(study).map(|sheet| subjects(study, &sheet)).unwrap_or_default();
            self.digest(space, 0, &self.point.clone(), &self.simulated.clone());
        }
        let cases = self.unfinished.remove(&draw).unwrap_or_default();
        self.digest(space, draw, &super::part(study, &self.point, &draws.site(draw)), &cases);
    }

    fn digest(&mut self, space: &Space, draw: u32, point: &[f64], cases: &Simulated) {
        let sheet = cases.sheet(&space.study, point, 0);
        let score = sheet.as_ref().and_then(|sheet| sheet.assess_earlier(None).guess().cloned());
        let number = |subject: &Subject| match subject {
            Subject::Output(name, case) => sheet.as_ref()?.case(*case)?.named(name).ok()?.number(),
            Subject::Constraint(place) => Some(score.as_ref()?.constraints[*place]),
        };
        let pooled = |list: Vec<f64>| {
            let blocks = list.chunks(list.len().div_ceil(MOST_ELEMENTS).max(1));
            Vec::from_iter(blocks.map(|block| block.iter().copied().fold(f64::MIN, f64::max)))
        };
        let lists = sheet.as_ref().filter(|_| score.is_some()).map(|own| space.lists(own, None));
        let excesses = lists
            .map(|all| Vec::from_iter(all.into_iter().take(space.limits().count()).map(pooled)));
        let excesses = excesses.filter(|all| all.iter().all(|list| !list.is_empty()));
        let place = self.parts.partition_point(|part| part.draw < draw);
        self.numbers.insert(place, self.subjects.iter().map(number).collect());
        self.parts.insert(place, Part { draw, excesses });
    }

    /// With the spreads from a model only if it `is_thorough`.
    pub fn findings(
        &self,
        space: &Space,
        draws: &Draws,
        found: &Yield,
        is_thorough: bool,
    ) -> Scattered {
        let study = &space.study;
        let mut broken = Vec::<(String, f64)>::new();
        for (constraint, share) in space.limits().zip(&found.broken) {
            match broken.last_mut().filter(|(name, _)| *name == constraint.name) {
                Some((_, sum)) => *sum = (*sum + share).min(1.0 - found.value),
                None => broken.push((constraint.name.clone(), *share)),
            }
        }
        let varied = |(place, subject): (usize, &Subject)| {
            let values = self.parts.iter().zip(&self.numbers);
            let values = values.filter_map(|(part, numbers)| Some((part.draw, numbers[place]?)));
            let spread =
                draws.spread(&Vec::from_iter(values), is_thorough && place < MOST_MODELLED)?;
            let (name, case, limiting) = match subject {
                Subject::Output(name, case) => {
                    let limiting =
                        study.constraints.iter().filter(|own| limited(own) == Some(name));
                    (name, Some(study.cases.name(*case)), Vec::from_iter(limiting))
                }
                Subject::Constraint(place) => {
                    (&study.constraints[*place].name, None, vec![&study.constraints[*place]])
                }
            };
            let limits = [
                limiting.iter().filter_map(|own| own.bounds.min).reduce(f64::max),
                limiting.iter().filter_map(|own| own.bounds.max).reduce(f64::min),
            ];
            Some(Varied { name: name.clone(), case, limits, spread })
        };
        let scattered = study.variables.elements().filter(|(own, ..)| own.scatter.is_some());
        Scattered {
            point: self.point.clone(),
            parts: self.count() as u64,
            failed: self.parts.iter().filter(|part| part.excesses.is_none()).count() as u64,
            fair: self.parts.iter().filter(|part| part.is_fair()).count() as u64,
            value: found.value,
            interval: [found.low, found.high],
            is_modelled: found.is_modelled,
            broken,
            lost: scattered
                .map(|(own, index, _)| own.label(index))
                .zip(found.lost.iter().copied())
                .collect(),
            varied: self.subjects.par_iter().enumerate().filter_map(varied).collect(),
        }
    }
}

/// The output that a constraint limits as it is.
fn limited(constraint: &Constraint) -> Option<&str> {
    match &constraint.quantity {
        Quantity::Output(name) => Some(name),
        Quantity::Formula(formula) => formula.as_name(),
    }
}

/// Each output that is a number, in the case that is worst for its limit or its goal. Then the other limits.
fn subjects(study: &Study, sheet: &ScoreSheet<'_>) -> Vec<Subject> {
    let goals = study.goals.iter().map(|goal| &goal.formula).map(Formula::as_name);
    let columns = Vec::from_iter(goals.chain(study.constraints.iter().map(limited)));
    let (table, outputs) = (sheet.table(), sheet.first().outputs());
    let names =
        Vec::from_iter(outputs.iter().filter(|own| own.1.number().is_some()).map(|own| own.0));
    let output = |name: &&str| {
        let column = columns.iter().rposition(|own| *own == Some(name));
        let case =
            column.zip(table.as_ref()).map_or(0, |(column, table)| table.worst(study, column));
        Subject::Output((*name).to_owned(), case as u32)
    };
    let others = study.constraints.iter().enumerate().filter(|(_, own)| {
        own.is_on_outputs() && limited(own).is_none_or(|name| !names.contains(&name))
    });
    let outputs = names.iter().take(MOST_VARIED).map(output);
    outputs.chain(others.take(MOST_VARIED).map(|(place, _)| Subject::Constraint(place))).collect()
}
