//! The inputs by name. A candidate is a *point*: one `f64` for each element of each variable, in
//! the study's order, with a choice given by its position.

use std::fmt;
use std::ops::Range;

use serde::ser::{Serialize, SerializeMap, Serializer};

#[derive(Clone, Debug, PartialEq)]
pub struct Variable {
    pub name: String,
    pub domain: Domain,
    /// The length of a vector; `None` for a scalar.
    pub size: Option<usize>,
    /// The first guess for each element, as in a point.
    pub start: Option<Vec<f64>>,
    /// The standard deviation of each element's first guess.
    pub spread: Option<Vec<f64>>,
    /// Where its elements lie in a point.
    pub elements: Range<usize>,
}

/// The values that each element of a variable can take.
#[derive(Clone, Debug, PartialEq)]
pub enum Domain {
    Range { min: f64, max: f64, integer: bool, log: bool },
    Choices(Vec<Scalar>),
}

/// One input, as the simulator sees it.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[serde(untagged)]
pub enum Scalar {
    Real(f64),
    Integer(i64),
    Boolean(bool),
    Text(String),
}

impl Scalar {
    pub fn number(&self) -> Option<f64> {
        match *self {
            Self::Real(number) => Some(number),
            Self::Integer(number) => Some(number as f64),
            Self::Boolean(_) | Self::Text(_) => None,
        }
    }
}

impl fmt::Display for Scalar {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Real(number) => formatter.write_str(&crate::number::exact(*number)),
            Self::Integer(number) => write!(formatter, "{number}"),
            Self::Boolean(flag) => write!(formatter, "{flag}"),
            Self::Text(text) => formatter.write_str(text),
        }
    }
}

impl Domain {
    /// The least and the greatest coordinate.
    pub fn bounds(&self) -> (f64, f64) {
        match self {
            Self::Range { min, max, .. } => (*min, *max),
            Self::Choices(choices) => (0.0, choices.len().saturating_sub(1) as f64),
        }
    }

    pub fn is_discrete(&self) -> bool {
        !matches!(self, Self::Range { integer: false, .. })
    }

    pub fn contains(&self, coordinate: f64) -> bool {
        let (min, max) = self.bounds();
        (min..=max).contains(&coordinate) && (!self.is_discrete() || coordinate.fract() == 0.0)
    }

    /// The input that a coordinate stands for.
    pub fn scalar(&self, coordinate: f64) -> Scalar {
        match self {
            Self::Range { integer: true, .. } => Scalar::Integer(coordinate as i64),
            Self::Range { .. } => Scalar::Real(coordinate),
            Self::Choices(choices) => {
                choices.get(coordinate as usize).cloned().unwrap_or(Scalar::Real(coordinate))
            }
        }
    }
}

impl Variable {
    /// `name`, or `name[0]`, `name[1]`, … for a vector.
    pub fn labels(&self) -> impl Iterator<Item = String> {
        (0..self.elements.len()).map(|index| match self.size {
            Some(_) => format!("{}[{index}]", self.name),
            None => self.name.clone(),
        })
    }

    /// This variable's inputs in `point`.
    pub fn scalars<'a>(&'a self, point: &'a [f64]) -> impl Iterator<Item = Scalar> + 'a {
        let coordinates = point.get(self.elements.clone()).unwrap_or_default();
        coordinates.iter().map(|&coordinate| self.domain.scalar(coordinate))
    }
}

/// A study's variables, in order. There is at least one.
#[derive(Clone, Debug, PartialEq)]
pub struct Variables(pub(crate) Vec<Variable>);

impl Variables {
    pub fn iter(&self) -> std::slice::Iter<'_, Variable> {
        self.0.iter()
    }

    pub fn get(&self, name: &str) -> Option<&Variable> {
        self.iter().find(|variable| variable.name == name)
    }

    /// The length of a point.
    pub fn dimension(&self) -> usize {
        self.0.last().map_or(0, |last| last.elements.end)
    }

    /// Rounds each real choice to what a placeholder can hold.
    pub(crate) fn shorten_choices(&mut self) {
        for variable in &mut self.0 {
            let Domain::Choices(choices) = &mut variable.domain else { continue };
            for choice in choices {
                if let Scalar::Real(number) = choice {
                    *number = crate::number::shortened(*number);
                }
            }
        }
    }

    /// Whether a simulator may be given `point`.
    pub fn contains(&self, point: &[f64]) -> bool {
        point.len() == self.dimension()
            && self.iter().all(|variable| {
                let coordinates = &point[variable.elements.clone()];
                coordinates.iter().all(|&coordinate| variable.domain.contains(coordinate))
            })
    }

    /// `point` as a map from names to numbers, lists and choices.
    pub fn params<'a>(&'a self, point: &'a [f64]) -> impl Serialize + 'a {
        Params { variables: self, point }
    }
}

struct Params<'a> {
    variables: &'a Variables,
    point: &'a [f64],
}

impl Serialize for Params<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(Some(self.variables.0.len()))?;
        for variable in self.variables.iter() {
            let mut scalars = variable.scalars(self.point);
            match variable.size {
                Some(_) => map.serialize_entry(&variable.name, &scalars.collect::<Vec<_>>())?,
                None => map.serialize_entry(&variable.name, &scalars.next())?,
            }
        }
        map.end()
    }
}
