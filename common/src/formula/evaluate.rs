//! A formula's value. A number that meets a series stands for each of its elements.

use std::borrow::Cow;

use super::Formula;
use super::operations::{Function, Operation};
use crate::limits;
use crate::outputs::Value;
use crate::text::{grouped, rounded};

/// Why a formula has no value.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Undefined {
    #[error("there is no output `{0}`")]
    Missing(String),
    /// It would be the same with any other numbers of the same shape.
    #[error("{0}")]
    Shape(String),
    #[error("{0}")]
    Arithmetic(String),
    /// It is worked out across the cases, and some have not been simulated.
    #[error("it needs every case")]
    Partial,
}

/// Gives a name's value.
pub type Lookup<'a, 'b> = &'b dyn Fn(&str) -> Result<Value<'a>, Undefined>;

impl Formula {
    /// Every step must give finite numbers, so that none can hide another's NaN.
    pub fn evaluate<'a>(&self, lookup: Lookup<'a, '_>) -> Result<Value<'a>, Undefined> {
        run(&self.program, lookup, true)
    }

    /// A value of the right length, whose numbers mean nothing.
    pub fn shape<'a>(&self, lookup: Lookup<'a, '_>) -> Result<Value<'a>, Undefined> {
        run(&self.program, lookup, false)
    }

    /// Its value, if it is a number that depends on nothing.
    pub fn constant(&self) -> Option<f64> {
        self.evaluate(&|name| Err(Undefined::Missing(name.to_owned()))).ok()?.number()
    }
}

pub(super) fn run<'a>(
    program: &[Operation],
    lookup: Lookup<'a, '_>,
    is_strict: bool,
) -> Result<Value<'a>, Undefined> {
    let mut stack: Vec<Value<'a>> = Vec::new();
    for operation in program {
        let first = stack.len() - operation.operands();
        let value = apply(operation, &stack[first..], lookup)?;
        if let Some(at) = value.numbers().iter().position(|number| is_strict && !number.is_finite())
        {
            return Err(Undefined::Arithmetic(explain(operation, &stack[first..], &value, at)));
        }
        stack.truncate(first);
        stack.push(value);
    }
    Ok(stack.swap_remove(0))
}

fn apply<'a>(
    operation: &Operation,
    operands: &[Value<'a>],
    lookup: Lookup<'a, '_>,
) -> Result<Value<'a>, Undefined> {
    match *operation {
        Operation::Number { number, .. } => Ok(Value::Number(number)),
        Operation::Name(ref name) => match lookup(name) {
            Err(Undefined::Missing(_)) if name == "pi" => Ok(Value::Number(std::f64::consts::PI)),
            found => found,
        },
        Operation::Across(ref across) => match lookup(&across.key) {
            Err(Undefined::Missing(key)) if key == across.key => Err(Undefined::Partial),
            found => found,
        },
        Operation::Score(ref scored) => lookup(&scored.key),
        Operation::Binary(binary) => elementwise(operands, |pair| binary.apply(pair[0], pair[1])),
        Operation::Call(function, 1) if function.reduces() => {
            Ok(Value::Number(function.apply(operands[0].numbers())))
        }
        Operation::Call(function, _) => elementwise(operands, |numbers| function.apply(numbers)),
        Operation::List(_) => {
            if operands.iter().map(|operand| operand.numbers().len()).sum::<usize>()
                > limits::SERIES
            {
                let limit = grouped(limits::SERIES as u64);
                return Err(Undefined::Shape(format!(
                    "a list is over the limit of {limit} numbers"
                )));
            }
            Ok(Vec::from_iter(operands.iter().flat_map(Value::numbers).copied()).into())
        }
        Operation::Index => {
            let (series, index) = (series(&operands[0])?, whole(&operands[1])?);
            let element = position(index, series.len()).and_then(|position| series.get(position));
            element.map(|&number| Value::Number(number)).ok_or_else(|| {
                Undefined::Shape(format!(
                    "there is no element {index} in a series of {}; they count from 0",
                    series.len()
                ))
            })
        }
        Operation::Slice { has_start, has_end } => {
            let series = series(&operands[0])?;
            let clamp = |index: &Value<'_>| {
                Ok(position(whole(index)?, series.len()).unwrap_or(0).min(series.len()))
            };
            let start = if has_start { clamp(&operands[1])? } else { 0 };
            let end = if has_end { clamp(&operands[operands.len() - 1])? } else { series.len() };
            Ok(Value::Series(Cow::Owned(series[start..end.max(start)].to_vec())))
        }
    }
}

/// Combines the operands' first elements, then their second, and so on.
fn elementwise<'a>(
    operands: &[Value<'_>],
    combine: impl Fn(&[f64]) -> f64,
) -> Result<Value<'a>, Undefined> {
    let mut lengths = operands
        .iter()
        .filter(|operand| operand.number().is_none())
        .map(|series| series.numbers().len());
    let length = lengths.next();
    if let Some((first, other)) = length.zip(lengths.find(|&other| Some(other) != length)) {
        return Err(Undefined::Shape(format!("two series differ in length: {first} and {other}")));
    }
    let mut numbers = vec![0.0; operands.len()];
    let mut at = |index: usize| {
        numbers
            .iter_mut()
            .zip(operands)
            .for_each(|(number, operand)| *number = element(operand, index));
        combine(&numbers)
    };
    Ok(match length {
        None => Value::Number(at(0)),
        Some(length) => Vec::from_iter((0..length).map(at)).into(),
    })
}

fn element(value: &Value<'_>, index: usize) -> f64 {
    value.number().unwrap_or_else(|| value.numbers()[index])
}

fn series<'a>(value: &'a Value<'_>) -> Result<&'a [f64], Undefined> {
    match value {
        Value::Series(series) => Ok(series),
        Value::Number(_) => Err(Undefined::Shape("a single number has no elements".to_owned())),
    }
}

fn whole(index: &Value<'_>) -> Result<f64, Undefined> {
    let index =
        index.number().ok_or_else(|| Undefined::Shape("an index cannot be a series".to_owned()))?;
    if index.fract() == 0.0 {
        Ok(index)
    } else {
        Err(Undefined::Shape(format!("the index {index} is not a whole number")))
    }
}

/// A negative index counts from the end.
fn position(index: f64, length: usize) -> Option<usize> {
    if index < 0.0 { length.checked_sub(-index as usize) } else { Some(index as usize) }
}

/// Why element `at` of an operation's result is not finite.
fn explain(operation: &Operation, operands: &[Value<'_>], result: &Value<'_>, at: usize) -> String {
    let given = |operand: usize| rounded(element(&operands[operand], at));
    let what = match operation {
        Operation::Name(name) if result.number().is_some() => format!("`{name}`"),
        Operation::Name(name) => format!("`{name}[{at}]`"),
        Operation::Binary(binary) => format!("{} {} {}", given(0), binary.sign(), given(1)),
        Operation::Call(function, _) if operands[0].numbers().is_empty() => {
            format!("the {} of an empty series", function.name())
        }
        Operation::Call(function, _) if !function.reduces() && *function != Function::Negate => {
            format!("{}({})", function.name(), given(0))
        }
        _ => "a sum".to_owned(),
    };
    format!("{what} is not a finite number")
}
