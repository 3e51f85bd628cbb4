//! The `[explore]` table.

use std::path::Path;

use super::node::Node;
use super::variables::{parse_value, per_element};
use super::{Import, Location, Source, StudyError, imports};
use crate::limits;
use crate::points::{self, Setting};
use crate::variables::Variables;

const TICKS: &str = "give a count, or a list of values such as [100, 1000]";

#[derive(Clone, Debug, Default)]
pub struct Explore {
    /// In order. Those of a file are missing until it has been read.
    pub designs: Vec<Given>,
    /// Each with the place among those where its rows belong.
    files: Vec<(usize, Import)>,
    /// The elements that it varies. The last varies fastest.
    pub grid: Vec<(usize, Ticks)>,
    pub sample: usize,
    /// Doubts about the files.
    pub warnings: Vec<String>,
    pub location: Location,
}

/// A design that the user gives.
#[derive(Clone, Debug)]
pub struct Given {
    pub setting: Setting,
    location: Location,
    /// Such as "mine.csv: line 3: ", or empty.
    place: String,
}

#[derive(Clone, Debug)]
pub enum Ticks {
    Count(usize),
    Values(Vec<f64>),
}

impl Given {
    pub fn error(&self, source: &Source, cause: &str) -> StudyError {
        source.error(&self.location, format!("{}{cause}", self.place))
    }
}

impl Explore {
    pub fn files(&self) -> impl Iterator<Item = &str> {
        self.files.iter().map(|(_, file)| &file.path[..])
    }

    /// Reads them relative to `home`.
    pub(super) fn read(
        &mut self,
        source: &Source,
        variables: &Variables,
        home: &Path,
    ) -> Result<(), StudyError> {
        for (place, Import { path, sheet, decimal, location, .. }) in self.files.iter().rev() {
            let found =
                points::read(&home.join(path), (sheet.as_deref(), *decimal), variables, true);
            let (rows, doubts) =
                found.map_err(|cause| source.error(location, format!("{path}: {cause}")))?;
            let given = |(line, setting)| Given {
                setting,
                location: location.clone(),
                place: format!("{path}: line {line}: "),
            };
            self.designs.splice(place..place, rows.into_iter().map(given));
            self.warnings.extend(
                doubts.into_iter().map(|doubt| format!("{}: {path}: {doubt}", location.key)),
            );
        }
        Ok(())
    }
}

pub(super) fn parse(node: &Node<'_>, variables: &Variables) -> Result<Explore, StudyError> {
    let table = node.table(&["designs", "grid", "sample"])?;
    let sample = table.optional("sample", |own| own.count(0, limits::EXPLORED as u64))?;
    let (sample, location) = (sample.unwrap_or(0) as usize, node.location.clone());
    let mut explore = Explore { sample, location, ..Explore::default() };
    for entry in table.optional("designs", Node::one_or_more)?.unwrap_or_default() {
        if !entry.is_table() || (entry.entry("file").is_some() && variables.entry("file").is_none())
        {
            explore.files.push((explore.designs.len(), imports::parse_entry(entry)?));
            continue;
        }
        let mut setting = Setting::new();
        for (name, value) in entry.entries()? {
            let (variable, elements) =
                points::find(name, variables).map_err(|cause| value.error(cause))?;
            let size = variable.size.filter(|_| name == variable.name);
            setting
                .extend(elements.zip(per_element(&value, size, |own| parse_value(own, variable))?));
        }
        explore.designs.push(Given { setting, location: entry.location, place: String::new() });
    }
    for (name, value) in table.optional("grid", Node::entries)?.unwrap_or_default() {
        let (variable, elements) =
            points::find(name, variables).map_err(|cause| value.error(cause))?;
        let ticks = match value.is_list() {
            true => Ticks::Values(
                value
                    .list()?
                    .iter()
                    .map(|own| parse_value(own, variable))
                    .collect::<Result<_, _>>()?,
            ),
            false if value.integer().is_none() => {
                return Err(value.error("is no count").with_help(TICKS));
            }
            false => Ticks::Count(
                value.count(1, limits::EXPLORED as u64).map_err(|own| own.with_help(TICKS))?
                    as usize,
            ),
        };
        if matches!(&ticks, Ticks::Values(values) if values.is_empty()) {
            return Err(value.error("lists no value"));
        } else if explore.grid.iter().any(|(element, _)| elements.contains(element)) {
            return Err(value.error("is in the grid already"));
        }
        explore.grid.extend(elements.map(|element| (element, ticks.clone())));
    }
    match explore.designs.len() + explore.files.len() + explore.grid.len() + sample {
        0 => Err(node
            .error("has nothing to simulate")
            .with_help("add `designs`, `grid` or `sample`")),
        _ => Ok(explore),
    }
}
