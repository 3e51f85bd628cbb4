//! The one definition of "better".

use serde::{Deserialize, Serialize};

/// The limits on one constraint's share of a violation. The lower one keeps a tiny excess from
/// rounding to "feasible", and the upper one keeps the sum finite.
const LEAST_VIOLATION: f64 = 1e-300;
const MOST_VIOLATION: f64 = 1e300;

/// How good a result is: less violation first, then a greater value. **Less is better**, so the
/// best of several is their minimum. Any two standings can be compared.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Serialize, Deserialize)]
pub struct Standing {
    pub(crate) violation: f64,
    /// Minus the value.
    pub(crate) loss: f64,
}

impl Standing {
    /// Worse than any result.
    pub(crate) const FAILED: Self = Self { violation: f64::INFINITY, loss: f64::INFINITY };

    /// `value` is maximised. Each constraint gives its excess and a unit, and the violation is the
    /// sum of excess / unit over the positive excesses. A unit that is not a positive number counts
    /// as 1. NaN is the worst value, and the worst excess.
    pub fn new(value: f64, excesses: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let share = |(excess, unit): (f64, f64)| match excess / if unit > 0.0 { unit } else { 1.0 }
        {
            _ if excess <= 0.0 => 0.0,
            share if share.is_nan() => MOST_VIOLATION,
            share => share.clamp(LEAST_VIOLATION, MOST_VIOLATION),
        };
        Self {
            violation: excesses.into_iter().map(share).fold(0.0, |sum, share| sum + share),
            loss: if value.is_nan() { f64::INFINITY } else { -value },
        }
    }

    /// Whether every constraint holds.
    pub fn is_feasible(&self) -> bool {
        self.violation == 0.0
    }

    /// A key that sorts in the same order as `<`.
    pub(crate) fn key(&self) -> [i64; 2] {
        // As in `f64::total_cmp`. Adding zero turns −0 into +0.
        let bits = [self.violation, self.loss + 0.0].map(|number| number.to_bits() as i64);
        bits.map(|bits| if bits < 0 { bits ^ i64::MAX } else { bits })
    }
}

/// Whether `one` is worse than `other` in no goal, and better in some. Values are maximised.
pub fn dominates(one: &[f64], other: &[f64]) -> bool {
    one.iter().zip(other).all(|(one, other)| one >= other) && one != other
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn less_violation_comes_before_a_greater_value() {
        let best_first = [
            Standing::new(2.0, [(0.0, 1.0)]),
            Standing::new(1.0, [(-5.0, 1.0)]),
            Standing::new(f64::NAN, []),
            Standing::new(9.0, [(1e-300, 1e300)]),
            Standing::new(9.0, [(10.0, 100.0), (-3.0, 1.0)]),
            Standing::new(9.0, [(1.0, 0.0)]),
            Standing::new(9.0, [(1.0, 1.0), (1.0, 1.0)]),
            Standing::new(9.0, [(f64::NAN, 1.0)]),
            Standing::FAILED,
        ];
        assert!(best_first.is_sorted_by(|a, b| a < b && a.key() < b.key()));
        assert_eq!(best_first.iter().filter(|standing| standing.is_feasible()).count(), 3);
    }
}
