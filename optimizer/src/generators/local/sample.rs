//! A result with its residuals and elements.

use std::iter::repeat;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::math::linear::dot;
use crate::problem::{Cut, Observation, Part, Standing, Trial};

/// Of longer series, neighbouring elements are pooled until about so many are left in all.
const MOST_ELEMENTS: usize = 1024;
const MOST_IN_PART: usize = 256;

/// A success on the problem's own axes. All its numbers are finite. It has residuals if and only
/// if the goal is a sum of squares.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Sample {
    pub point: Vec<f64>,
    pub observation: Observation,
    standing: Standing,
    /// Those of the intake, if it has parts.
    units: Vec<f64>,
}

/// Makes the samples of one search.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Intake {
    pub is_squares: bool,
    /// For each constraint, the size of its first excess other than 0. Violations are added up in
    /// these, so that their own units do not matter.
    units: Vec<f64>,
    has_seen_parts: bool,
    /// How many elements each constraint had in the last success, before and after pooling.
    lengths: Vec<[usize; 2]>,
}

/// A point whose simulation was cut short.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Breach {
    pub point: Vec<f64>,
    pub constraint: usize,
    /// As in a sample, as far as they were reached.
    elements: Vec<Option<f64>>,
}

impl Intake {
    pub fn new(is_squares: bool) -> Self {
        Self { is_squares, ..Self::default() }
    }

    /// For a sum of squares, a result without residuals counts as a failure. So does one without
    /// parts among others that have them.
    pub fn sample(&mut self, trial: &Trial) -> Option<Sample> {
        let mut observation = trial.observation.clone()?;
        self.has_seen_parts |= !observation.parts.is_empty();
        if self.has_seen_parts {
            let best = observation.parts.iter().min_by_key(|part| part.depth)?;
            observation.residuals = best.lists.last()?[..].into();
            let pool = |part: &Part| {
                let (mut part, count) =
                    (part.clone(), part.lists.len() - usize::from(self.is_squares));
                pool(&mut part.lists[..count], MOST_IN_PART);
                part
            };
            observation.parts = observation.parts.iter().map(pool).collect();
        }
        if !self.is_squares {
            observation.residuals = Arc::default();
        } else if observation.residuals.is_empty() {
            return None;
        }
        let whole = Arc::clone(&observation.elements);
        if whole.iter().map(Vec::len).sum::<usize>() > MOST_ELEMENTS {
            pool(Arc::make_mut(&mut observation.elements), MOST_ELEMENTS);
        }
        let pairs = whole.iter().zip(&*observation.elements);
        self.lengths = pairs.map(|(whole, pooled)| [whole.len(), pooled.len()]).collect();
        self.units.resize(observation.constraints.len(), 0.0);
        let pairs = observation.constraints.iter().zip(&mut self.units).map(|(&excess, unit)| {
            *unit = if *unit == 0.0 { excess.abs() } else { *unit };
            (excess, *unit)
        });
        let standing = Standing::new(observation.value(), pairs);
        let units = if self.has_seen_parts { self.units.clone() } else { Vec::new() };
        Some(Sample { point: trial.point.clone(), observation, standing, units })
    }

    pub fn breach(&self, trial: &Trial) -> Option<Breach> {
        let Cut { constraint, starts } = trial.cut.as_deref()?;
        let [length, blocks] = *self.lengths.get(*constraint)?;
        let each = (length / starts.len().max(1)).max(starts.first()?.len());
        let padded = starts.iter().flat_map(|own| own.iter().chain(repeat(&f64::MIN)).take(each));
        let pooled = in_blocks(&Vec::from_iter(padded.copied()), blocks).into_iter();
        let elements = pooled.map(|own| (own > f64::MIN).then_some(own)).collect();
        Some(Breach { point: trial.point.clone(), constraint: *constraint, elements })
    }
}

impl Breach {
    pub fn at(&self, place: usize) -> Option<f64> {
        *self.elements.get(place)?
    }

    /// The place of its worst element, and the excess there.
    pub fn worst(&self) -> (usize, f64) {
        let known =
            self.elements.iter().enumerate().filter_map(|(place, own)| Some((place, (*own)?)));
        known.max_by(|one, other| one.1.total_cmp(&other.1)).unwrap_or_default()
    }
}

/// Leaves about `most` elements in all.
fn pool(series: &mut [Vec<f64>], most: usize) {
    let long = series.iter().filter(|elements| elements.len() > 1).count();
    if series.iter().map(Vec::len).sum::<usize>() > most {
        series.iter_mut().for_each(|own| *own = in_blocks(own, (most / long.max(1)).max(1)));
    }
}

/// In up to so many blocks of neighbours, each of which counts by its worst.
pub(super) fn in_blocks(elements: &[f64], count: usize) -> Vec<f64> {
    let count = count.min(elements.len());
    let block = |place: usize| {
        &elements[place * elements.len() / count..(place + 1) * elements.len() / count]
    };
    (0..count).map(|place| worst(block(place))).collect()
}

pub(super) fn worst(elements: &[f64]) -> f64 {
    elements.iter().copied().fold(f64::MIN, f64::max)
}

impl Sample {
    /// Takes these lists, laid out as a part's, for all that is known of it.
    pub fn revise(&mut self, mut lists: Vec<Vec<f64>>) {
        let residuals = lists.pop_if(|_| self.is_squares());
        let Observation { goals, constraints, .. } = &mut self.observation;
        constraints.iter_mut().zip(&lists).for_each(|(excess, list)| *excess = worst(list));
        goals[0] = -residuals
            .as_ref()
            .map_or_else(|| worst(&lists[constraints.len()]), |own| dot(own, own));
        self.standing =
            Standing::new(goals[0], constraints.iter().copied().zip(self.units.iter().copied()));
        self.observation.elements = lists.into();
        self.observation.residuals = residuals.unwrap_or_default().into();
    }

    pub fn residuals(&self) -> &[f64] {
        &self.observation.residuals
    }

    pub fn is_squares(&self) -> bool {
        !self.residuals().is_empty()
    }

    /// The excesses of a constraint's elements, or after the last constraint the goal's losses.
    /// There is at least one.
    pub fn elements(&self, index: usize) -> Vec<f64> {
        let Observation { elements, constraints, .. } = &self.observation;
        let whole = || vec![constraints.get(index).copied().unwrap_or(self.loss())];
        elements.get(index).filter(|all| !all.is_empty()).cloned().unwrap_or_else(whole)
    }

    /// Less is better. For a sum of squares it is the misfit.
    pub fn loss(&self) -> f64 {
        -self.observation.value()
    }

    pub fn standing(&self) -> Standing {
        self.standing
    }
}
