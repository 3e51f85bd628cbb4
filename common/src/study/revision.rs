//! What a worker must know to follow a study.

use super::node::Node;
use super::{Calendar, Observed, Origin, Reader, Sigma, Study};
use crate::files::FileKind;
use crate::formula::Formula;
use crate::table::{Cells, DateOrder, Notation};

/// What a worker knows, as its `Hello` says. Each includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Revision {
    First,
    /// It sends outputs, and reads formulas and tables. It may cut a table short without a word.
    Outputs,
    /// It accounts for every line of a table, and knows of cases.
    WholeTables,
}

impl Study {
    /// Something in it that a worker of that revision cannot follow.
    pub fn beyond(&self, revision: Revision) -> Option<&'static str> {
        let used = |(name, is_used): (&'static str, bool)| is_used.then_some(name);
        let outputs =
            (revision < Revision::Outputs).then(|| self.needs_outputs().into_iter().find_map(used));
        let tables = (revision < Revision::WholeTables)
            .then(|| self.needs_whole_tables().into_iter().find_map(used));
        outputs.flatten().or(tables.flatten())
    }

    fn needs_outputs(&self) -> [(&'static str, bool); 13] {
        let variables = || self.variables.iter();
        [
            ("[observations]", !self.observations.is_empty()),
            ("`minimize` or `maximize`", self.goal().location.key != "direction"),
            ("[outputs]", !self.outputs.names.is_empty()),
            ("[history]", !self.imports.is_empty()),
            ("`links`", self.objective.files.iter().any(|entry| entry.kind == FileKind::Link)),
            ("`fail_if`", !self.objective.fail_if.is_empty()),
            ("`patience` or `outage`", self.stop.patience.is_some() || self.stop.outage.is_some()),
            ("`column` or `all`", self.readers().any(Reader::is_series)),
            (
                "a formula in a constraint",
                self.constraint_outputs().count() < self.constraints.len(),
            ),
            ("a formula in a placeholder", self.rounding.has_formulas()),
            ("a derived variable", !self.variables.derived().is_empty()),
            (
                "`step` or `ordered`",
                variables().any(|variable| variable.step.is_some() || variable.is_ordered),
            ),
            (
                "a fixed variable",
                variables().any(|variable| variable.domain.fixed_number().is_some()),
            ),
        ]
    }

    fn has_newer_calibration(&self) -> bool {
        let is_newer = |own: &Observed| {
            let Calendar { period, mean_over, .. } = own.calendar;
            let has_words =
                matches!(&own.origin, Origin::Study(own) if own.below.len() + own.labels.len() > 0);
            let is_sum = matches!(own.sigma, Sigma::Amount(own) if own.fixed * own.share > 0.0);
            has_words
                || is_sum
                || own.has_parts()
                || mean_over.is_some()
                || period != [None; 2]
                || !own.location.key.starts_with("observations")
                || !own.is_fitted
        };
        let has_table = self
            .source
            .document()
            .is_ok_and(|own| Node::root(&self.source, &own).entry("fit").is_some());
        has_table
            || self.observations.iter().any(is_newer)
            || self.measurements.iter().any(|own| !own.labels.is_empty())
            || self.readers().any(|own| own.is_wide || own.cells == Cells::Labels)
            || self.formulas().any(Formula::has_newer_function)
    }

    fn needs_whole_tables(&self) -> [(&'static str, bool); 16] {
        let files = || {
            self.observations.iter().filter_map(|observation| {
                if let Origin::File(file) = &observation.origin { Some(file) } else { None }
            })
        };
        let mut notations =
            self.readers().map(|reader| reader.notation).chain(files().map(|own| own.notation));
        let is_newer = |own: Notation| {
            own != Notation {
                dates: own.dates.filter(|date| *date != DateOrder::YearFirst),
                ..Notation::default()
            }
        };
        let has_gap_or_date = |own: &Observed| {
            own.calendar.is_zoned.is_some()
                || matches!(&own.origin, Origin::Study(own) if own.values.iter().any(|value| value.is_nan()))
        };
        let has_formula_table = self.source.document().is_ok_and(|document| {
            let root = Node::root(&self.source, &document);
            let tables = ["variables", "outputs"]
                .into_iter()
                .filter_map(|key| root.entry(key)?.entries().ok());
            tables
                .flatten()
                .any(|(_, entry)| entry.entry("formula").or(entry.entry("value")).is_some())
        });
        [
            ("[cases] or `levels`", !self.cases.is_plain()),
            (
                "`title`, `unit`, `formula` or `value`",
                self.title.is_some() || !self.units.is_empty() || has_formula_table,
            ),
            ("a list of bounds", self.variables.iter().any(|own| !own.ranges.is_empty())),
            ("a newer key or function for calibrations", self.has_newer_calibration()),
            ("[explore]", self.explore.is_some()),
            ("`scatter`", self.has_scatter()),
            ("`stop_early`", !self.objective.watches.is_empty()),
            ("`keep`", self.objective.keep.is_some()),
            (
                "`simulations` or `cost`",
                self.stop.simulations.is_some() || self.stop.cost.is_some(),
            ),
            (
                "`count` or `row`",
                self.readers().any(|reader| reader.count.is_some() || reader.row.is_some()),
            ),
            ("`all` beside `column`", self.readers().any(|reader| reader.all && reader.is_table())),
            ("`decimal`, `year`, `zone` or \"year-first\"", notations.any(is_newer)),
            (
                "a placeholder that earlier releases fill wrongly",
                self.rounding.has_newer_placeholders(),
            ),
            ("`sheet`", files().any(|own| own.sheet.is_some())),
            ("an import with keys", self.imports.iter().any(|import| import.has_keys)),
            (
                "a gap or a date among the values of [observations]",
                self.observations.iter().any(has_gap_or_date),
            ),
        ]
    }
}
