//! What is known of a formula's value before any number is.

use super::Formula;
use super::operations::{Binary, Function, Operation};

/// How a value depends on the variables.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Degree {
    Constant,
    Linear,
    Other,
}

/// Each is false, or [`Degree::Other`], unless it is certain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Traits {
    pub is_integer: bool,
    pub is_series: bool,
    pub degree: Degree,
}

impl Traits {
    pub const UNKNOWN: Self = Self { is_integer: false, is_series: false, degree: Degree::Other };
    pub const CONSTANT: Self = Self { degree: Degree::Constant, ..Self::UNKNOWN };
}

impl Formula {
    pub fn traits(&self, of_name: impl Fn(&str) -> Traits) -> Traits {
        let mut stack: Vec<Traits> = Vec::new();
        let mut previous = None;
        for operation in &self.program {
            let operands = stack.split_off(stack.len() - operation.operands());
            stack.push(match operation {
                Operation::Name(name) => of_name(name),
                Operation::Across(_) => Traits { is_series: true, ..Traits::UNKNOWN },
                Operation::Score(_) => Traits::UNKNOWN,
                Operation::Number { is_integer, .. } => {
                    Traits { is_integer: *is_integer, ..Traits::CONSTANT }
                }
                _ => combine(operation, &operands, previous),
            });
            previous = Some(operation);
        }
        stack[0]
    }
}

fn combine(operation: &Operation, operands: &[Traits], previous: Option<&Operation>) -> Traits {
    let all = Traits {
        is_integer: operands.iter().all(|operand| operand.is_integer),
        is_series: operands.iter().any(|operand| operand.is_series),
        degree: operands.iter().map(|operand| operand.degree).max().unwrap_or(Degree::Constant),
    };
    let is_constant = |operand: &Traits| operand.degree == Degree::Constant;
    let is_linear = match operation {
        Operation::Binary(Binary::Add | Binary::Subtract) | Operation::List(_) => true,
        Operation::Call(function, _) => {
            matches!(function, Function::Negate | Function::Sum | Function::Mean)
        }
        Operation::Binary(Binary::Multiply) => operands.iter().any(is_constant),
        Operation::Binary(Binary::Divide) | Operation::Index | Operation::Slice { .. } => {
            operands[1..].iter().all(is_constant)
        }
        _ => false,
    };
    let is_integer = match operation {
        Operation::Binary(Binary::Compare(_))
        | Operation::Call(Function::Round | Function::Len, _) => true,
        // Only an exponent that is written out is sure not to be negative.
        Operation::Binary(Binary::Power) => {
            all.is_integer && matches!(previous, Some(Operation::Number { .. }))
        }
        Operation::Binary(Binary::Divide | Binary::RelativeGap) => false,
        Operation::Call(function, _) => {
            use Function::{Abs, Max, Min, Negate, Sum};
            all.is_integer && matches!(function, Negate | Abs | Min | Max | Sum)
        }
        _ => all.is_integer,
    };
    let is_series = match operation {
        Operation::Call(function, 1) if function.reduces() => false,
        Operation::Index => false,
        Operation::List(_) | Operation::Slice { .. } => true,
        _ => all.is_series,
    };
    let degree = match operation {
        Operation::Call(Function::Len, _) => Degree::Constant,
        _ if is_linear || all.degree == Degree::Constant => all.degree,
        _ => Degree::Other,
    };
    Traits { is_integer, is_series, degree }
}
