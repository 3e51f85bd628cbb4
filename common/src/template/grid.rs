//! The values of one input that its formats write exactly.

use super::format::Format;
use crate::variables::Domain;

/// Decimal places nest, so one pass over the formats settles a value, and a second confirms it. A
/// third is for a value that has crossed a power of ten.
const MOST_PASSES: usize = 4;

/// The values within a range that each of some formats writes exactly.
#[derive(Clone, Debug)]
pub struct Grid {
    domain: Domain,
    pub(super) formats: Vec<Format>,
}

impl Grid {
    /// `None` for choices, which are not rounded.
    pub(super) fn new(domain: &Domain, format: &Format) -> Option<Self> {
        matches!(domain, Domain::Range { .. })
            .then(|| Self { domain: domain.clone(), formats: vec![format.clone()] })
    }

    /// The nearest value. Where that would cross a bound, the nearest on the other side.
    pub fn nearest(&self, value: f64) -> Option<f64> {
        let rounded = self.round(value);
        if self.domain.contains(rounded) {
            return Some(rounded);
        }
        self.beyond(rounded, value - rounded).filter(|&next| self.domain.contains(next))
    }

    /// Whatever the bounds.
    pub fn round(&self, mut value: f64) -> f64 {
        for _ in 0..MOST_PASSES {
            let shown = |value: f64, format: &Format| {
                let whole = if self.domain.is_discrete() { value.round() } else { value };
                format.shown(&self.domain.scalar(whole)).unwrap_or(value)
            };
            let before = value;
            value = self.formats.iter().fold(value, shown);
            if value == before {
                break;
            }
        }
        // Adding zero turns −0 into 0.
        value + 0.0
    }

    /// The neighbour of the grid's value `from`, in the direction of a `stride` too short to skip it.
    fn beyond(&self, from: f64, stride: f64) -> Option<f64> {
        let strides = std::iter::successors(Some(stride), |stride| Some(2.0 * stride));
        strides
            .take_while(|stride| stride.is_finite() && *stride != 0.0)
            .map(|stride| self.round(from + stride))
            .find(|&next| next != from)
    }

    fn gap_after(&self, value: f64) -> Option<f64> {
        Some(self.beyond(value, value.next_up() - value)? - value)
    }

    /// It has at least so many values. Counting ends once there are over `limit`.
    pub fn least_count(&self, limit: usize) -> usize {
        let (min, max) = self.domain.bounds();
        let mut count = 0.0;
        // On each side of zero, by halves: gaps widen away from zero, often in proportion.
        for (sign, near, mut far) in [(1.0, min.max(0.0), max), (-1.0, -max.min(0.0), -min)] {
            while far > near && count <= limit as f64 {
                let inner = near.max(0.5 * far);
                let gap = |size: f64| self.gap_after(self.round(sign * size)).unwrap_or(f64::MAX);
                let found = ((far - inner) / gap(far).max(gap(inner))).floor();
                if found < 1.0 {
                    break;
                }
                // The next half may count the same value at its end.
                (count, far) = (count + found - 1.0, inner);
            }
        }
        (count as usize).max(1)
    }

    /// All its values in order, if there are at most `limit`.
    pub fn values(&self, limit: usize) -> Option<Vec<f64>> {
        let (min, max) = self.domain.bounds();
        let (first, last) = (self.nearest(min)?, self.nearest(max)?);
        let mut values = vec![first];
        let (mut value, mut gap) = (first, self.gap_after(first)?);
        while value < last {
            // From one value to the next, the gap shrinks to a tenth at the least.
            let next = self.beyond(value, gap / 16.0).filter(|_| values.len() < limit)?;
            (gap, value) = (next - value, next);
            values.push(next);
        }
        Some(values)
    }
}
