//! The values that placeholders can write. A candidate is rounded to them before it is recorded,
//! so that the history holds what the simulator reads.

use std::collections::{BTreeSet, HashSet};

use super::format::{FillError, Format};
use super::grid::Grid;
use super::placeholder::Placeholder;
use super::{CommandLine, Template};
use crate::variables::Variables;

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
        self.grids.resize(variables.width(), None);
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
