//! `[history] import`: earlier simulations from another run or from a file.
//!
//! What a source does not say, such as a fixed variable or the formula behind a column, is taken
//! from the study as it was when it first listed that source. So an amendment cannot make an old
//! number pass for a new one.
//!
//! | Module | Job |
//! | --- | --- |
//! | `origin` | The versions of the study that have listed a source |
//! | `run` | The simulations of another run |
//! | `fields` | Those of a file, whatever its form |
//! | `table`, `json_lines` | The two forms |
//! | `marks` | How other tools say that a simulation did not finish |

mod fields;
mod json_lines;
mod marks;
mod origin;
mod run;
mod table;

use std::collections::BTreeMap;

use gass_common::table::{Account, TableFile};
use gass_common::text::{counted, grouped};
use gass_search::{Simulated, Translated};
pub(crate) use origin::Origin;

use crate::checked::CheckedStudy;
use crate::error::CoordinatorError;
use crate::store::SimulationFailure;

/// One design, in the terms of the importing study. It may lie outside the bounds.
pub(crate) struct Imported {
    pub point: Vec<f64>,
    pub simulated: Simulated,
    /// By index, for those of its simulations that have no outputs.
    pub failures: BTreeMap<u32, SimulationFailure>,
}

type Visit<'a> = &'a mut dyn FnMut(Imported) -> Result<(), CoordinatorError>;

/// What reading a source has shown, beside its simulations.
#[derive(Default)]
pub(crate) struct Findings {
    /// It is a run of this very simulator, and took nothing on trust itself.
    pub is_trusted: bool,
    /// It does not say a derived variable that has been redefined since, so nothing was read.
    pub is_outdated: bool,
    pub account: Option<Account>,
    /// Those that the run keeps, and those that it only logs.
    pub warnings: Vec<String>,
    pub notices: Vec<String>,
    /// How many simulations the study cannot express, and why the first.
    left_out: (u64, Option<String>),
}

impl Findings {
    fn leave_out(&mut self, describe: impl FnOnce() -> String) {
        self.left_out.0 += 1;
        self.left_out.1.get_or_insert_with(describe);
    }
}

impl CheckedStudy {
    /// Reads all that the study imports, as a new run would. Returns what there is to say of it,
    /// and the warnings.
    pub fn check_imports(&self) -> Result<(Vec<String>, Vec<String>), CoordinatorError> {
        let (mut count, mut usable, mut lines, mut warnings) = (0, 0, Vec::new(), Vec::new());
        for entry in &self.study.imports {
            let found = read(&Origin::new(self, entry, &[]), &mut |simulation| {
                let assessment = Translated::checked(&self.study, simulation.point)
                    .assess(&self.study, &simulation.simulated);
                (count, usable) = (count + 1, usable + u64::from(assessment.eligible().is_some()));
                Ok(())
            })?;
            lines.extend(
                found.account.map(|account| format!("To import, from {}: {account}", entry.name())),
            );
            warnings.extend(found.warnings.into_iter().chain(found.notices));
        }
        let [count, usable] = [count, usable].map(grouped);
        let noun = if self.study.cases.is_plain() { "simulations" } else { "designs" };
        lines.push(format!("There are {count} {noun} to import, of which {usable} can be scored and lie within the bounds."));
        Ok((lines, warnings))
    }
}

/// Calls `visit` with each design of a source.
pub(crate) fn read(origin: &Origin<'_>, visit: Visit<'_>) -> Result<Findings, CoordinatorError> {
    let path = origin.path();
    let mut found = if origin.is_run() {
        run::read(origin, &gass_common::run_dir::of(&path), visit)?
    } else {
        let bytes = TableFile::read(&path).map_err(|cause| match path.exists() {
            true => origin.error(cause),
            false => origin.error(cause).with_help("paths are relative to the study file"),
        })?;
        fields::in_designs(&origin.checked.study, visit, |visit| {
            match bytes.trim_ascii_start().starts_with(b"{") {
                true => json_lines::read(origin, &bytes, visit),
                false => table::read(origin, bytes, visit),
            }
        })?
    };
    let name = origin.import.name();
    let doubts = found.account.iter().flat_map(|account| &account.doubts);
    found.warnings.extend(doubts.map(|doubt| format!("in {name}, {doubt}")));
    if let (count, Some(first)) = &found.left_out {
        let verb = if *count == 1 { "is" } else { "are" };
        found.notices.push(format!(
            "{} of {name} {verb} left out, such as {first}",
            counted(*count, "simulation")
        ));
    }
    Ok(found)
}
