//! The values that placeholders can write. A candidate is rounded to them before it is recorded,
//! so that the history holds what the simulator reads.

use std::collections::{BTreeSet, HashSet};

use super::format::{FillError, Format};
use super::placeholder::Placeholder;
use super::{CommandLine, Template};
use crate::variables::{Domain, Variables};

/// Decimal places nest, so one pass over the formats settles a value, and a second confirms it. A
/// third is for a value that has crossed a power of ten.
const MOST_PASSES: usize = 4;

/// The grid of each element of a point that has one.
#[derive(Clone, Debug, Default)]
pub struct Rounding {
    grids: Vec<Option<Grid>>,
    /// The names in placeholders that hold a formula. What those write is rounded, but no candidate is.
    in_formulas: BTreeSet<String>,
    /// The formats that each variable, by its first element, is known to suit.
    checked: HashSet<(usize, Format)>,
    has_newer_placeholders: bool,
}

/// The values within a range that each of some formats writes exactly.
#[derive(Clone, Debug)]
pub struct Grid {
    domain: Domain,
    formats: Vec<Format>,
}

impl Rounding {
    /// Takes in the placeholders of a file. The error says which one cannot write its variable.
    pub(crate) fn add_template(
        &mut self,
        template: &Template,
        variables: &Variables,
    ) -> Result<(), String> {
        self.has_newer_placeholders |= template.is_newer;
        template.placeholders().try_for_each(|placeholder| self.add(placeholder, variables))
    }

    /// The same for a command line.
    pub(crate) fn add_command(
        &mut self,
        line: &CommandLine,
        variables: &Variables,
    ) -> Result<(), String> {
        self.has_newer_placeholders |= line.is_newer();
        line.placeholders().try_for_each(|placeholder| self.add(placeholder, variables))
    }

    fn add(&mut self, placeholder: &Placeholder, variables: &Variables) -> Result<(), String> {
        let Placeholder { values, format, elements, written, formula } = placeholder;
        let domain = &values.domain;
        if let Some(formula) = formula {
            self.in_formulas.extend(formula.names().map(str::to_owned));
            return Ok(());
        }
        let first = variables.at(elements.start).map_or(0, |variable| variable.elements.start);
        if self.checked.insert((first, format.clone())) {
            placeholder.misprint(variables).map_or(Ok(()), Err)?;
        }
        let Some(own) = Grid::new(domain, format) else {
            return Ok(());
        };
        self.grids.resize(variables.dimension(), None);
        for slot in &mut self.grids[elements.clone()] {
            match slot {
                Some(grid) if grid.formats.contains(format) => continue,
                Some(grid) => grid.formats.push(format.clone()),
                None => *slot = Some(own.clone()),
            }
            if slot.as_ref().is_some_and(|grid| grid.nearest(domain.bounds().0).is_none()) {
                return Err(FillError::TooCoarse(written.clone()).to_string());
            }
        }
        Ok(())
    }

    pub(crate) fn has_formulas(&self) -> bool {
        !self.in_formulas.is_empty()
    }

    /// Whether a worker of an earlier release could fill one in wrongly: it is long, spans lines or
    /// is not UTF-8, or is a choice with punctuation in a script with more than plain quotes.
    pub fn has_newer_placeholders(&self) -> bool {
        self.has_newer_placeholders
    }

    /// The variables that placeholders use through a formula, or that are derived.
    pub fn in_formulas(&self) -> impl Iterator<Item = &str> {
        self.in_formulas.iter().map(String::as_str)
    }

    pub fn grid(&self, element: usize) -> Option<&Grid> {
        self.grids.get(element)?.as_ref()
    }

    /// Moves a point within the bounds to the nearest that its placeholders write exactly.
    pub fn apply(&self, point: &mut [f64]) {
        for (coordinate, grid) in point.iter_mut().zip(&self.grids) {
            let nearest = grid.as_ref().and_then(|grid| grid.nearest(*coordinate));
            *coordinate = nearest.unwrap_or(*coordinate);
        }
    }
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
    fn round(&self, mut value: f64) -> f64 {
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
