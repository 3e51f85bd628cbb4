//! The study file, parsed into types that cannot be invalid. `docs/study.md` describes it.

mod algorithm;
mod changes;
mod error;
mod fail_if;
mod node;
mod objective;
mod reader;
mod source;
mod stop;
#[cfg(test)]
mod tests;
mod variables;

use std::path::Path;

pub use algorithm::Setting;
pub use error::StudyError;
pub use fail_if::FailIf;
pub use node::Location;
pub use objective::{FileEntry, Objective, Simulator, TemplateEntry};
pub use reader::{Constraint, Pattern, Reader};
pub use source::Source;
pub use stop::Stop;

use crate::files::RelativePath;
use crate::template::Rounding;
use crate::variables::Variables;
use node::Node;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Minimize,
    Maximize,
}

impl Direction {
    /// `value` on a scale where more is better. Applying it twice gives `value` back.
    pub fn score(self, value: f64) -> f64 {
        match self {
            Self::Minimize => -value,
            Self::Maximize => value,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Study {
    pub source: Source,
    pub direction: Direction,
    pub seed: u64,
    pub variables: Variables,
    /// Empty until [`crate::bundle::Bundle::collect`] has read the templates.
    pub rounding: Rounding,
    pub objective: Objective,
    pub constraints: Vec<Constraint>,
    /// The entries of `[algorithm]`. The coordinator, which knows the optimiser, checks them.
    pub algorithm: Vec<Setting>,
    pub stop: Stop,
}

impl Study {
    /// Reads and parses a study file. [`crate::bundle::Bundle`] checks the files that it names.
    pub fn load(path: &Path) -> Result<Self, StudyError> {
        Self::parse(Source::read(path)?)
    }

    pub fn parse(source: Source) -> Result<Self, StudyError> {
        let document = source.document()?;
        let root = Node::root(&source, &document).table(&[
            "direction",
            "seed",
            "variables",
            "objective",
            "constraints",
            "algorithm",
            "stop",
        ])?;
        let direction = root
            .require("direction", r#"add `direction = "minimize"` or "maximize" at the top"#)?
            .keyword(&[
                ("minimize", Direction::Minimize),
                ("maximize", Direction::Maximize),
                ("minimise", Direction::Minimize),
                ("maximise", Direction::Maximize),
            ])?;
        let seed = root.optional("seed", |seed| seed.count(0, u64::MAX))?.unwrap_or(0);
        let mut variables = variables::parse(&root.require(
            "variables",
            "add `[variables]` and a line like `x = { min = 0, max = 1 }`",
        )?)?;
        let objective = objective::parse(
            &root.require(
                "objective",
                r#"add `[objective]` and a line like `command = ["./sim"]`"#,
            )?,
            &mut variables,
        )?;
        let constraints = root
            .optional("constraints", |table| reader::parse_constraints(table, &objective))?
            .unwrap_or_default();
        let algorithm = root.optional("algorithm", algorithm::parse)?.unwrap_or_default();
        let stop = stop::parse(
            &root.require("stop", "add `[stop]` and a line like `evaluations = 1000`")?,
        )?;
        Ok(Self {
            source: source.clone(),
            direction,
            seed,
            variables,
            rounding: Rounding::default(),
            objective,
            constraints,
            algorithm,
            stop,
        })
    }

    /// How a `command` gives its numbers: the value first, then each constraint.
    pub fn readers(&self) -> impl Iterator<Item = &Reader> {
        let constraints =
            self.constraints.iter().filter_map(|constraint| constraint.reader.as_ref());
        self.objective.value.iter().chain(constraints)
    }

    /// What messages call the number of the reader at `position`.
    pub fn reader_name(&self, position: usize) -> String {
        let constraint = position.checked_sub(1).and_then(|index| self.constraints.get(index));
        constraint.map_or("value".to_owned(), |found| format!("constraint `{}`", found.name))
    }

    /// The files that are read after a simulation.
    pub fn output_files(&self) -> impl Iterator<Item = &RelativePath> {
        let watched = self.objective.fail_if.iter().filter_map(|sign| sign.file.as_ref());
        self.readers().filter_map(|reader| reader.file.as_ref()).chain(watched)
    }

    /// Whether these outputs, in the study's order, meet every constraint.
    pub fn is_feasible(&self, outputs: &[f64]) -> bool {
        self.constraints
            .iter()
            .zip(outputs)
            .all(|(constraint, &output)| constraint.excess(output) <= 0.0)
    }
}
