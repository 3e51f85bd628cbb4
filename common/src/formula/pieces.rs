//! The smooth numbers under a `max`, `min` or `abs`. A limit on `max(abs(y))` has kinks, but it is
//! the same limit on each element of y and of −y, and those have none.

use super::Formula;
use super::evaluate::{Lookup, run};
use super::operations::{Binary, Function, Operation};
use crate::limits;

/// Deeper kinks stay. It bounds the recursion, and how often `abs` can double the work.
const DEPTH: usize = 8;

/// Takes formulas apart for one simulation.
pub struct Pieces<'a, 'b> {
    pub lookup: Lookup<'a, 'b>,
    /// The formula that a name stands for, if any.
    pub definition: &'b dyn Fn(&str) -> Option<&'b Formula>,
}

impl Pieces<'_, '_> {
    /// Numbers whose greatest is the formula's greatest, or with `is_upper` false, whose least is its
    /// least. `None` if it has no kink on that side, or the numbers would be too many.
    pub fn of(&self, formula: &Formula, is_upper: bool) -> Option<Vec<f64>> {
        self.split(&formula.program, is_upper, DEPTH)
    }

    fn split(&self, program: &[Operation], is_upper: bool, depth: usize) -> Option<Vec<f64>> {
        let ((last, rest), depth) = (program.split_last()?, depth.checked_sub(1)?);
        let whole = |part: &[Operation], is_upper: bool| {
            let plain = || Some(run(part, self.lookup, true).ok()?.numbers().to_vec());
            self.split(part, is_upper, depth).or_else(plain)
        };
        let negated = |pieces: Vec<f64>| Vec::from_iter(pieces.into_iter().map(|piece| -piece));
        match (last, is_upper) {
            (Operation::Name(name), _) => {
                self.split(&(self.definition)(name)?.program, is_upper, depth)
            }
            (Operation::Call(Function::Max, _), true)
            | (Operation::Call(Function::Min, _), false)
            | (Operation::List(_), _) => {
                joined(operands(rest).into_iter().map(|part| whole(part, is_upper)))
            }
            (Operation::Call(Function::Abs, _), true) => {
                joined([whole(rest, true), whole(rest, false).map(negated)].into_iter())
            }
            (Operation::Call(Function::Negate, _), _) => {
                self.split(rest, !is_upper, depth).map(negated)
            }
            (&Operation::Binary(binary), _) => {
                let [left, right] = operands(rest)[..] else { return None };
                let side = |kinked, other, is_left: bool| {
                    let number = run(other, self.lookup, true).ok()?.number()?;
                    let pieces =
                        self.split(kinked, is_upper == rises(binary, number, is_left)?, depth)?;
                    let apply = |piece: f64| match is_left {
                        true => binary.apply(piece, number),
                        false => binary.apply(number, piece),
                    };
                    Some(pieces.into_iter().map(apply).collect())
                };
                side(left, right, true).or_else(|| side(right, left, false))
            }
            _ => None,
        }
    }
}

/// Whether an operation rises or falls with one operand, if it does either, when the other is `number`.
fn rises(binary: Binary, number: f64, is_left: bool) -> Option<bool> {
    match binary {
        Binary::Add => Some(true),
        Binary::Subtract => Some(is_left),
        Binary::Multiply => Some(number >= 0.0),
        Binary::Divide => is_left.then_some(number >= 0.0),
        Binary::Power | Binary::Compare(_) | Binary::RelativeGap => None,
    }
}

/// The programs of the values that a program leaves, in order.
fn operands(program: &[Operation]) -> Vec<&[Operation]> {
    let mut starts: Vec<usize> = Vec::new();
    for (index, operation) in program.iter().enumerate() {
        let kept = starts.len() - operation.operands();
        let start = starts.get(kept).copied().unwrap_or(index);
        starts.truncate(kept);
        starts.push(start);
    }
    starts.push(program.len());
    starts.windows(2).map(|ends| &program[ends[0]..ends[1]]).collect()
}

fn joined(mut parts: impl Iterator<Item = Option<Vec<f64>>>) -> Option<Vec<f64>> {
    parts.try_fold(Vec::new(), |mut all, part| {
        all.extend(part?);
        (all.len() <= 2 * limits::SERIES).then_some(all)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formula::Undefined;
    use crate::outputs::Value;

    fn pieces(text: &str, is_upper: bool) -> Option<Vec<f64>> {
        let sag = Formula::parse("max(abs(y))").unwrap();
        let lookup = |name: &str| match name {
            "y" => Ok(vec![1.0, -3.0].into()),
            "sag" => Ok(Value::Number(3.0)),
            _ => Err(Undefined::Missing(name.to_owned())),
        };
        let definition = |name: &str| (name == "sag").then_some(&sag);
        Pieces { lookup: &lookup, definition: &definition }
            .of(&Formula::parse(text).unwrap(), is_upper)
    }

    #[test]
    fn kinks_are_opened_through_names_and_arithmetic() {
        assert_eq!(pieces("2 * sag - 1", true).unwrap(), [1.0, -7.0, -3.0, 5.0]);
        assert_eq!(pieces("10 - sag / 2", false).unwrap(), [9.5, 11.5, 10.5, 8.5]);
        assert_eq!(pieces("-min(y[0], 4, y[1])", true).unwrap(), [-1.0, -4.0, 3.0]);
        assert_eq!(pieces("-2 * min(y)", true).unwrap(), [-2.0, 6.0]);
    }

    #[test]
    fn a_kink_that_any_one_piece_could_meet_stays_closed() {
        for text in ["sag", "abs(y)", "1 - min(y)"] {
            assert_eq!(pieces(text, false), None, "{text}");
        }
        for text in ["y", "sum(abs(y))", "1 / sag", "sag^2", "max(missing)"] {
            assert_eq!(pieces(text, true), None, "{text}");
        }
    }
}
