//! Formulas over numbers and series, such as `mass + 0.001 * max(abs(sxx))`.
//!
//! A formula is kept in postfix order, so that working with it needs no recursion. Its functions
//! come from `libm`, so every host gets the same bits.
//!
//! | Module | Job |
//! | --- | --- |
//! | `tokens`, `parse` | From text to operations |
//! | `operations` | What each operation does |
//! | `evaluate` | A formula's value |
//! | `pieces` | The smooth numbers under a `max`, `min` or `abs` |
//! | `skill` | `nse`, `kge`, `rmse` and `bias` |
//! | `traits` | What is known of that value beforehand |

#![cfg_attr(not(test), deny(clippy::disallowed_methods))]

mod evaluate;
mod operations;
mod parse;
mod pieces;
mod skill;
#[cfg(test)]
mod tests;
mod tokens;
mod traits;

use std::fmt;

pub use evaluate::Undefined;
pub use operations::Comparison;
use operations::{Binary, Function, Operation};
pub use pieces::Pieces;
pub use skill::{Scored, Skill};
pub use traits::{Degree, Traits};

#[derive(Clone, Debug)]
pub struct Formula {
    text: String,
    program: Vec<Operation>,
}

/// The series of a number over the cases. Whoever evaluates a formula looks it up by its key, which
/// is no name.
#[derive(Debug, PartialEq)]
pub struct Across {
    pub key: String,
    pub formula: Formula,
}

/// Spaces and brackets that change nothing do not count.
impl PartialEq for Formula {
    fn eq(&self, other: &Self) -> bool {
        self.program == other.program
    }
}

impl fmt::Display for Formula {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&crate::text::shorten(&self.text, 200))
    }
}

impl Formula {
    /// The error says what is wrong with `text`.
    pub fn parse(text: &str) -> Result<Self, String> {
        let program = parse::program(&tokens::split(text)?)?;
        Ok(Self { text: text.trim().to_owned(), program })
    }

    /// The sides of a comparison, or of a chain such as `1 <= x <= 2`, and what stands between them.
    pub fn parse_comparison(text: &str) -> Result<(Vec<Self>, Vec<Comparison>), String> {
        let (sides, comparisons) = parse::sides(&tokens::split(text)?)?;
        let side = |program| Self { text: text.trim().to_owned(), program };
        Ok((sides.into_iter().map(side).collect(), comparisons))
    }

    /// The value of one name, whatever its letters.
    pub fn name(name: &str) -> Self {
        Self { text: name.to_owned(), program: vec![Operation::Name(name.to_owned())] }
    }

    /// `self − other`.
    pub fn minus(&self, other: &Self) -> Self {
        Self::joined(&[self, other], Operation::Binary(Binary::Subtract))
    }

    /// `self − other`, as a share of the larger of the two.
    pub fn relative_to(&self, other: &Self) -> Self {
        Self::joined(&[self, other], Operation::Binary(Binary::RelativeGap))
    }

    /// The values of `parts` as one series.
    pub fn list(parts: &[Self]) -> Self {
        Self::joined(&Vec::from_iter(parts), Operation::List(parts.len()))
    }

    fn joined(parts: &[&Self], last: Operation) -> Self {
        let program = parts.iter().flat_map(|part| part.program.iter().cloned()).chain([last]);
        let text = parts.first().map(|first| first.text.clone()).unwrap_or_default();
        Self { text, program: program.collect() }
    }

    /// With formulas in place of some names. `None` if that makes it longer than any may be.
    pub fn substituted<'a>(&self, formula_of: impl Fn(&str) -> Option<&'a Self>) -> Option<Self> {
        let mut program = Vec::new();
        for operation in &self.program {
            let own = if let Operation::Name(name) = operation { formula_of(name) } else { None };
            program
                .extend_from_slice(own.map_or(std::slice::from_ref(operation), |own| &own.program));
            if program.len() > 2 * crate::limits::FORMULA_BYTES {
                return None;
            }
        }
        Some(Self { text: self.text.clone(), program })
    }

    /// The names that it uses, as often as it does.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.own_names().chain(self.across().flat_map(|across| across.formula.own_names()))
    }

    /// Those that stand outside any `across`. A score counts as `misfit`, with which it is worked out.
    pub fn own_names(&self) -> impl Iterator<Item = &str> {
        self.program.iter().filter_map(|operation| match operation {
            Operation::Name(name) => Some(name.as_str()),
            Operation::Score(_) => Some(crate::outputs::MISFIT),
            _ => None,
        })
    }

    /// The name, if it is nothing else.
    pub fn as_name(&self) -> Option<&str> {
        if let [Operation::Name(name)] = &self.program[..] { Some(name) } else { None }
    }

    /// The score, if it is nothing else.
    pub fn as_score(&self) -> Option<&Scored> {
        self.scores().next().filter(|_| self.program.len() == 1 && self.across().next().is_none())
    }

    /// Whether it has one that released workers do not know.
    pub fn has_newer_function(&self) -> bool {
        self.operations()
            .any(|own| matches!(own, Operation::Score(_) | Operation::Call(Function::Std, _)))
    }

    /// With those inside each `across`.
    fn operations(&self) -> impl Iterator<Item = &Operation> {
        self.program.iter().chain(self.across().flat_map(|across| &across.formula.program))
    }

    pub fn scores(&self) -> impl Iterator<Item = &Scored> {
        self.operations().filter_map(|operation| match operation {
            Operation::Score(scored) => Some(&**scored),
            _ => None,
        })
    }

    /// The name, if it is no more than that under `max`, `min`, `mean` or `abs`.
    pub fn subject(&self) -> Option<&str> {
        use Function::{Abs, Max, Mean, Min};
        let keeps = |own: &Operation| matches!(own, Operation::Call(Abs | Max | Mean | Min, 1));
        match self.program.split_first().filter(|(_, rest)| rest.iter().all(keeps))?.0 {
            Operation::Name(name) => Some(name),
            Operation::Across(across) => across.formula.subject(),
            _ => None,
        }
    }

    pub fn across(&self) -> impl Iterator<Item = &Across> {
        self.program.iter().filter_map(|operation| match operation {
            Operation::Across(across) => Some(&**across),
            _ => None,
        })
    }

    /// The series under its `max`, or with `is_upper` false under its `min`, if it is nothing else.
    pub fn under_extreme(&self, is_upper: bool) -> Option<Self> {
        let extreme = if is_upper { Function::Max } else { Function::Min };
        let program = self.program.strip_suffix(&[Operation::Call(extreme, 1)])?.to_vec();
        Some(Self { text: self.text.clone(), program })
    }

    /// Whether each element of its value comes from the same element of each series.
    pub fn is_elementwise(&self) -> bool {
        self.program.iter().all(|operation| match operation {
            Operation::Number { .. } | Operation::Name(_) | Operation::Binary(_) => true,
            Operation::Call(function, count) => *count > 1 || !function.reduces(),
            _ => false,
        })
    }
}
