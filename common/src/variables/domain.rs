//! The values that one element of a variable can take.

use std::fmt;

use crate::number;

/// The values that each element of a variable can take.
#[derive(Clone, Debug, PartialEq)]
pub enum Domain {
    Range { min: f64, max: f64, integer: bool, log: bool },
    Choices(Vec<Scalar>),
}

impl Domain {
    /// The least and the greatest coordinate.
    pub fn bounds(&self) -> (f64, f64) {
        match self {
            Self::Range { min, max, .. } => (*min, *max),
            Self::Choices(choices) => (0.0, choices.len().saturating_sub(1) as f64),
        }
    }

    /// Whether it has equal bounds, or a single choice.
    pub fn is_fixed(&self) -> bool {
        let (min, max) = self.bounds();
        min == max
    }

    /// The one number of a range with equal bounds.
    pub fn fixed_number(&self) -> Option<f64> {
        match *self {
            Self::Range { min, max, .. } if min == max => Some(min),
            _ => None,
        }
    }

    /// The coordinate that stands for an input, even beyond the bounds. A number may be written either way.
    pub fn coordinate(&self, input: &Scalar) -> Option<f64> {
        let Self::Choices(choices) = self else {
            return input.number().filter(|number| number.is_finite());
        };
        let is_same = |choice: &Scalar| {
            choice.number().zip(input.number()).is_some_and(|(own, other)| {
                // Shortening is slow, and keeps more digits than the first test asks for.
                (own - other).abs() <= 1e-9 * own.abs()
                    && number::shortened(own) == number::shortened(other)
            })
        };
        let exact = choices.iter().position(|choice| choice == input);
        exact.or_else(|| choices.iter().position(is_same)).map(|position| position as f64)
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
            Self::Range { integer, .. } => Scalar::of(coordinate, *integer),
            Self::Choices(choices) => {
                choices.get(coordinate as usize).cloned().unwrap_or(Scalar::Real(coordinate))
            }
        }
    }
}

/// One input, as the simulator sees it.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(untagged)]
pub enum Scalar {
    Integer(i64),
    Real(f64),
    Boolean(bool),
    Text(String),
}

impl Scalar {
    /// An integer if it is meant to be one and can be.
    pub fn of(number: f64, is_integer: bool) -> Self {
        let is_whole = is_integer && number.fract() == 0.0 && number.abs() < 9e18;
        if is_whole { Self::Integer(number as i64) } else { Self::Real(number) }
    }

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
            Self::Real(number) => formatter.write_str(&number::exact(*number)),
            Self::Integer(number) => write!(formatter, "{number}"),
            Self::Boolean(flag) => write!(formatter, "{flag}"),
            Self::Text(text) => formatter.write_str(text),
        }
    }
}
