//! The operations of a formula, and what each does to numbers.

use std::sync::Arc;

use super::{Across, Scored};

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Operation {
    Number {
        number: f64,
        is_integer: bool,
    },
    Name(String),
    Across(Arc<Across>),
    Score(Arc<Scored>),
    Binary(Binary),
    /// With so many arguments.
    Call(Function, usize),
    /// Joins so many values into one series.
    List(usize),
    Index,
    Slice {
        has_start: bool,
        has_end: bool,
    },
}

impl Operation {
    pub fn operands(&self) -> usize {
        match *self {
            Self::Number { .. } | Self::Name(_) | Self::Across(_) | Self::Score(_) => 0,
            Self::Binary(_) | Self::Index => 2,
            Self::Call(_, count) | Self::List(count) => count,
            Self::Slice { has_start, has_end } => 1 + usize::from(has_start) + usize::from(has_end),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Below,
    AtMost,
    Above,
    AtLeast,
    Equal,
    Unequal,
}

impl Comparison {
    pub(super) fn from_sign(sign: &str) -> Option<Self> {
        Some(match sign {
            "<" => Self::Below,
            "<=" => Self::AtMost,
            ">" => Self::Above,
            ">=" => Self::AtLeast,
            "==" => Self::Equal,
            "!=" => Self::Unequal,
            _ => return None,
        })
    }

    /// The same comparison with its sides swapped.
    pub fn mirrored(self) -> Self {
        match self {
            Self::Below => Self::Above,
            Self::AtMost => Self::AtLeast,
            Self::Above => Self::Below,
            Self::AtLeast => Self::AtMost,
            Self::Equal | Self::Unequal => self,
        }
    }

    fn holds(self, left: f64, right: f64) -> bool {
        match self {
            Self::Below => left < right,
            Self::AtMost => left <= right,
            Self::Above => left > right,
            Self::AtLeast => left >= right,
            Self::Equal => left == right,
            Self::Unequal => left != right,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    /// 1 where it holds, and 0 elsewhere.
    Compare(Comparison),
    /// (a − b) / max(|a|, |b|). It has no sign of its own.
    RelativeGap,
}

impl Binary {
    pub fn apply(self, left: f64, right: f64) -> f64 {
        match self {
            Self::Add => left + right,
            Self::Subtract => left - right,
            Self::Multiply => left * right,
            Self::Divide => left / right,
            Self::Power if right == 2.0 => left * left,
            Self::Power => libm::pow(left, right),
            Self::Compare(comparison) => comparison.holds(left, right).into(),
            Self::RelativeGap => {
                (left - right) / left.abs().max(right.abs()).max(f64::MIN_POSITIVE)
            }
        }
    }

    /// For a message about a result that is not finite.
    pub fn sign(self) -> &'static str {
        match self {
            Self::Add => "+",
            Self::Multiply => "*",
            Self::Divide => "/",
            Self::Power => "^",
            Self::Subtract | Self::Compare(_) | Self::RelativeGap => "-",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Function {
    Negate,
    Abs,
    Sqrt,
    Exp,
    Log,
    Log10,
    Sin,
    Cos,
    Tan,
    Round,
    Min,
    Max,
    Sum,
    Mean,
    Rms,
    Std,
    Len,
}

impl Function {
    pub const ALL: [(&str, Self); 16] = [
        ("abs", Self::Abs),
        ("sqrt", Self::Sqrt),
        ("exp", Self::Exp),
        ("log", Self::Log),
        ("log10", Self::Log10),
        ("sin", Self::Sin),
        ("cos", Self::Cos),
        ("tan", Self::Tan),
        ("round", Self::Round),
        ("min", Self::Min),
        ("max", Self::Max),
        ("sum", Self::Sum),
        ("mean", Self::Mean),
        ("rms", Self::Rms),
        ("std", Self::Std),
        ("len", Self::Len),
    ];

    pub fn name(self) -> &'static str {
        Self::ALL.iter().find(|(_, function)| *function == self).map_or("-", |(name, _)| name)
    }

    /// With several arguments, these work across them, element by element.
    pub fn takes_several(self) -> bool {
        matches!(self, Self::Min | Self::Max | Self::Sum | Self::Mean | Self::Rms | Self::Std)
    }

    /// Whether it makes one number of a series.
    pub fn reduces(self) -> bool {
        self.takes_several() || self == Self::Len
    }

    /// One that does not reduce is given a single number.
    pub fn apply(self, numbers: &[f64]) -> f64 {
        let (each, count) = (numbers.iter().copied(), numbers.len() as f64);
        let first = numbers.first().copied().unwrap_or(f64::NAN);
        match self {
            Self::Negate => -first,
            Self::Abs => first.abs(),
            Self::Sqrt => first.sqrt(),
            Self::Exp => libm::exp(first),
            Self::Log => libm::log(first),
            Self::Log10 => libm::log10(first),
            Self::Sin => libm::sin(first),
            Self::Cos => libm::cos(first),
            Self::Tan => libm::tan(first),
            Self::Round => first.round(),
            Self::Min => each.fold(first, f64::min),
            Self::Max => each.fold(first, f64::max),
            Self::Sum => each.fold(0.0, |sum, number| sum + number),
            Self::Mean => each.sum::<f64>() / count,
            Self::Rms => (each.map(|number| number * number).sum::<f64>() / count).sqrt(),
            Self::Std => super::skill::moments(numbers)[1],
            Self::Len => count,
        }
    }
}
