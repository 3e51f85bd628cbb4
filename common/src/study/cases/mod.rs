//! The conditions under which a design is simulated: each case of `[cases]`, at each of the `levels`.
//!
//! A condition's *index* is that of the simulation in its design. The cases at the last level come
//! first, and then those at each level before it. Its inputs follow the design's in a point. With
//! scatter, all those indices come again for each *draw*, from 1 on, whose simulations are of a part.

mod parse;

use std::borrow::Cow;
use std::collections::HashMap;
use std::ops::Range;

pub(super) use self::parse::{add, files, levels};
use crate::evaluation::Fingerprint;

/// The cost of one simulation at the last level. Sums of whole numbers have no order.
pub const FULL_COST: u64 = 1_000_000;

#[derive(Clone, Debug, Default)]
pub struct Cases {
    /// Without `[cases]` there are none, and one case.
    dimensions: Vec<Dimension>,
    /// The last level first. Empty without `levels`.
    levels: Vec<Row>,
    costs: Vec<u64>,
}

#[derive(Clone, Debug)]
struct Dimension {
    name: String,
    /// Whether its own variable is only a label beside other inputs.
    is_labelled: bool,
    rows: Vec<Row>,
}

#[derive(Clone, Debug)]
struct Row {
    name: String,
    coordinates: Vec<f64>,
}

impl Cases {
    pub fn count(&self) -> u32 {
        self.dimensions.iter().map(|dimension| dimension.rows.len() as u32).product()
    }

    pub fn level_count(&self) -> u32 {
        self.levels.len().max(1) as u32
    }

    pub fn has_cases(&self) -> bool {
        !self.dimensions.is_empty()
    }

    pub fn has_levels(&self) -> bool {
        !self.levels.is_empty()
    }

    /// Whether the study has neither.
    pub fn is_plain(&self) -> bool {
        !self.has_cases() && !self.has_levels()
    }

    /// The indices of the cases at a *depth*, which counts the levels back from the last.
    pub fn at_depth(&self, depth: u32) -> Range<u32> {
        depth * self.count()..(depth + 1) * self.count()
    }

    pub fn indices(&self) -> Range<u32> {
        0..self.level_count() * self.count()
    }

    pub fn draw(&self, index: u32) -> u32 {
        index / self.indices().end
    }

    /// The index of the same case and level in the design itself.
    pub fn condition(&self, index: u32) -> u32 {
        index % self.indices().end
    }

    /// The indices of a part's simulations, which are all at the last level.
    pub fn of_draw(&self, draw: u32) -> Range<u32> {
        let first = draw * self.indices().end;
        first..first + self.count()
    }

    pub fn last_draw(&self) -> u32 {
        self.draw(crate::limits::SIMULATIONS_OF_DESIGN) - 1
    }

    pub fn depth(&self, index: u32) -> u32 {
        self.condition(index) / self.count()
    }

    pub fn case(&self, index: u32) -> u32 {
        index % self.count()
    }

    pub fn cost(&self, index: u32) -> u64 {
        self.costs.get(self.depth(index) as usize).copied().unwrap_or(FULL_COST)
    }

    /// The last dimension varies fastest.
    fn rows(&self, index: u32) -> impl Iterator<Item = &Row> {
        let (mut stride, case) = (self.count() as usize, self.case(index) as usize);
        self.dimensions.iter().map(move |Dimension { rows, .. }| {
            stride /= rows.len();
            &rows[case / stride % rows.len()]
        })
    }

    /// Empty without cases.
    pub fn name(&self, index: u32) -> String {
        Vec::from_iter(self.rows(index).map(|row| &row.name[..])).join("/")
    }

    /// The same as a path, with a folder for each part. What a file's name cannot have is escaped as in a URL.
    pub fn folder(&self, index: u32) -> String {
        let escaped = |(place, letter): (usize, char)| match letter {
            '/' | '\\' | '%' | '\0'..' ' => format!("%{:02X}", u32::from(letter)),
            '.' if place == 0 => "%2E".to_owned(),
            _ => letter.to_string(),
        };
        let part = |row: &Row| String::from_iter(row.name.chars().enumerate().map(escaped));
        Vec::from_iter(self.rows(index).map(part)).join("/")
    }

    /// Empty without levels.
    pub fn level_name(&self, index: u32) -> &str {
        self.levels.get(self.depth(index) as usize).map_or("", |level| &level.name)
    }

    /// Such as " in the case hot/slow at the level 8". It is empty for a plain study.
    pub fn mention(&self, index: u32) -> String {
        let case = self.has_cases().then(|| format!(" in the case {}", self.name(index)));
        let level = self.has_levels().then(|| format!(" at the level {}", self.level_name(index)));
        let part = (self.draw(index) > 0).then(|| format!(" in its part {}", self.draw(index)));
        part.into_iter().chain(case).chain(level).collect()
    }

    /// A design's point with the inputs of a condition after it.
    pub fn point<'a>(&self, design: &'a [f64], index: u32) -> Cow<'a, [f64]> {
        if self.is_plain() {
            return design.into();
        }
        let rows = self.levels.get(self.depth(index) as usize).into_iter().chain(self.rows(index));
        design.iter().chain(rows.flat_map(|row| &row.coordinates)).copied().collect()
    }

    /// Each condition's index, by the fingerprint of its own inputs.
    pub fn by_inputs(&self) -> HashMap<Fingerprint, u32> {
        self.indices().map(|index| (Fingerprint::of(&self.point(&[], index)), index)).collect()
    }

    /// The variables that only name a row of other inputs.
    pub fn labels(&self) -> impl Iterator<Item = &str> {
        self.dimensions.iter().filter(|own| own.is_labelled).map(|own| &own.name[..])
    }

    /// The key of the table that a case's or a level's variable comes from.
    pub fn key(&self, element: usize) -> &'static str {
        let of_levels = self.levels.first().map_or(0, |level| level.coordinates.len());
        if element < of_levels { "variables" } else { "cases" }
    }
}

impl PartialEq for Cases {
    /// The variables are compared elsewhere.
    fn eq(&self, other: &Self) -> bool {
        let rows = |cases: &Self| {
            let all = cases.dimensions.iter().flat_map(|dimension| &dimension.rows);
            Vec::from_iter(all.map(|row| row.coordinates.clone()))
        };
        rows(self) == rows(other) && self.costs == other.costs
    }
}
