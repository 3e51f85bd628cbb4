//! One input of the simulator.

use std::borrow::Cow;
use std::ops::Range;

use super::{Domain, Scalar, Scatter};
use crate::formula::Undefined;
use crate::outputs::Value;

/// A value this close to a multiple of `step`, as a share of it, is that multiple.
const STEP_SLACK: f64 = 1e-6;

#[derive(Clone, Debug)]
pub struct Variable {
    pub name: String,
    pub domain: Domain,
    /// The bounds of each element, if they differ. Those of the domain span them all.
    pub ranges: Vec<(f64, f64)>,
    /// Only `min` and its multiples above are taken.
    pub step: Option<f64>,
    /// Whether neighbouring choices are alike.
    pub is_ordered: bool,
    /// The length of a vector; `None` for a scalar.
    pub size: Option<usize>,
    /// The first guess for each element, as in a point.
    pub start: Option<Vec<f64>>,
    /// The standard deviation of each element's first guess.
    pub spread: Option<Vec<f64>>,
    pub scatter: Option<Scatter>,
    /// Where its elements lie in a point.
    pub elements: Range<usize>,
}

/// Where it lies in a point is a matter of the variables before it.
impl PartialEq for Variable {
    fn eq(&self, other: &Self) -> bool {
        let Self {
            name,
            domain,
            ranges,
            step,
            is_ordered,
            size,
            start,
            spread,
            scatter,
            elements: _,
        } = self;
        (name, domain, step, is_ordered)
            == (&other.name, &other.domain, &other.step, &other.is_ordered)
            && *ranges == other.ranges
            && (size, start, spread, scatter)
                == (&other.size, &other.start, &other.spread, &other.scatter)
    }
}

/// `name`, or `name[0]`, `name[1]`, … for a vector.
pub fn labels(name: &str, size: Option<usize>) -> impl Iterator<Item = String> {
    (0..size.unwrap_or(1)).map(move |index| label(name, size, index))
}

fn label(name: &str, size: Option<usize>, index: usize) -> String {
    if size.is_some() { format!("{name}[{index}]") } else { name.to_owned() }
}

impl Variable {
    /// A scalar at this place in a point.
    pub(crate) fn plain(name: &str, domain: Domain, element: usize) -> Self {
        let (name, elements) = (name.to_owned(), element..element + 1);
        let (step, size, start, spread) = (None, None, None, None);
        Self {
            name,
            domain,
            ranges: Vec::new(),
            step,
            is_ordered: false,
            size,
            start,
            spread,
            scatter: None,
            elements,
        }
    }

    /// Its part of a point, as a formula sees it.
    pub(crate) fn numbers<'a>(&self, point: &'a [f64]) -> Result<Value<'a>, Undefined> {
        let numbers = match &self.domain {
            Domain::Range { .. } => {
                Cow::Borrowed(point.get(self.elements.clone()).unwrap_or_default())
            }
            Domain::Choices(_) => {
                let number = |scalar: Scalar| match scalar {
                    Scalar::Boolean(flag) => Some(flag.into()),
                    other => other.number(),
                };
                let numbers: Option<Vec<f64>> = self.scalars(point).map(number).collect();
                Cow::Owned(numbers.ok_or_else(|| {
                    Undefined::Shape(format!("`{}` is text, not a number", self.name))
                })?)
            }
        };
        Ok(match (self.size, numbers.first()) {
            (None, Some(&number)) => Value::Number(number),
            _ => Value::Series(numbers),
        })
    }

    pub fn labels(&self) -> impl Iterator<Item = String> {
        labels(&self.name, self.size)
    }

    pub fn label(&self, index: usize) -> String {
        label(&self.name, self.size, index)
    }

    /// How many whole steps fit between the bounds.
    pub fn steps(&self) -> Option<f64> {
        let (min, max) = self.domain.bounds();
        Some(((max - min) / self.step? + STEP_SLACK).floor())
    }

    /// `min + count × step`, with no more decimals than those two have.
    pub fn after_steps(&self, count: f64) -> f64 {
        let ((min, max), step) = (self.domain.bounds(), self.step.unwrap_or(1.0));
        let decimals =
            |number: f64| number.to_string().split_once('.').map_or(0, |(_, rest)| rest.len());
        let (decimals, sum) = (decimals(min).max(decimals(step)), min + count * step);
        format!("{sum:.decimals$}").parse().unwrap_or(sum).min(max) + 0.0
    }

    /// The value with a whole number of steps that is nearest to `coordinate`.
    pub fn nearest_step(&self, coordinate: f64) -> Option<f64> {
        let count = ((coordinate - self.domain.bounds().0) / self.step?).round();
        Some(self.after_steps(count.max(0.0).min(self.steps()?)))
    }

    /// Those of one element.
    pub fn bounds(&self, index: usize) -> (f64, f64) {
        self.ranges.get(index).copied().unwrap_or_else(|| self.domain.bounds())
    }

    /// Whether that one may have this coordinate.
    pub fn contains_at(&self, index: usize, coordinate: f64) -> bool {
        let (min, max) = self.bounds(index);
        self.contains(coordinate) && (min..=max).contains(&coordinate)
    }

    /// Whether some element may have this coordinate.
    pub fn contains(&self, coordinate: f64) -> bool {
        let miss = self
            .nearest_step(coordinate)
            .zip(self.step)
            .map(|(near, step)| (near - coordinate).abs() / step);
        self.domain.contains(coordinate) && miss.is_none_or(|miss| miss <= STEP_SLACK)
    }

    /// The coordinate for an input. The error says why it cannot have that, if it `is_bounded` or at all.
    pub fn coordinate(&self, input: &Scalar, is_bounded: bool) -> Result<f64, String> {
        let Domain::Range { min, max, integer, log } = self.domain else {
            return self
                .domain
                .coordinate(input)
                .ok_or(format!("`{input}` is not among the choices"));
        };
        let value =
            self.domain.coordinate(input).ok_or(format!("`{input}` is not a number"))? + 0.0;
        let is_possible = (!integer || value.fract() == 0.0) && (!log || value > 0.0);
        let kind = if integer { "a whole number " } else { "" };
        match self.nearest_step(value).filter(|_| self.domain.contains(value)) {
            _ if self.contains(value) || (is_possible && !is_bounded) => Ok(value),
            Some(near) => Err(format!(
                "{value:?} is not min plus a whole number of steps; the nearest is {near:?}"
            )),
            None if is_possible && !self.ranges.is_empty() => {
                Err(format!("{value:?} is beyond the bounds of every element"))
            }
            None if min == max => Err(format!("{value:?} is not its fixed value, {min:?}")),
            None => Err(format!("{value:?} is not {kind}between min ({min:?}) and max ({max:?})")),
        }
    }

    /// The coordinate of an element where nothing says otherwise: its `start`, or its only value.
    pub fn presumed(&self, index: usize) -> Option<f64> {
        let (min, max) = self.bounds(index);
        self.start.as_ref().map(|start| start[index]).or((min == max).then_some(min))
    }

    /// This variable's inputs in `point`.
    pub fn scalars<'a>(&'a self, point: &'a [f64]) -> impl Iterator<Item = Scalar> + 'a {
        let coordinates = point.get(self.elements.clone()).unwrap_or_default();
        coordinates.iter().map(|&coordinate| self.domain.scalar(coordinate))
    }
}
