//! `[history] import`: earlier simulations from another run or from a CSV file.

mod csv;
mod run;

use gass_common::outputs::Outputs;
use gass_common::study::Import;
use gass_search::Translated;

use crate::error::CoordinatorError;
use crate::plan::Plan;
use crate::store::Breakdown;

/// One simulation, in the terms of the importing study. It may lie outside the bounds.
pub(crate) struct Imported {
    pub point: Vec<f64>,
    /// Exactly one of these two is set.
    pub outputs: Option<Outputs>,
    pub failure: Option<Breakdown>,
}

type Visit<'a> = &'a mut dyn FnMut(Imported) -> Result<(), CoordinatorError>;

impl Plan {
    /// Reads all that the study imports. Returns how many simulations there are, and how many of
    /// them the study can score and use.
    pub fn check_imports(&self) -> Result<(u64, u64), CoordinatorError> {
        let (mut count, mut usable) = (0, 0);
        for entry in &self.study.imports {
            read(self, entry, &mut |simulation| {
                let assessment = Translated::checked(&self.study, simulation.point)
                    .assess(&self.study, simulation.outputs.as_ref());
                (count, usable) = (count + 1, usable + u64::from(assessment.eligible().is_some()));
                Ok(())
            })?;
        }
        Ok((count, usable))
    }
}

/// Calls `visit` with each simulation that `import` names.
pub(crate) fn read(plan: &Plan, import: &Import, visit: Visit<'_>) -> Result<(), CoordinatorError> {
    let path = plan.import_path(import);
    let error = |cause: String| {
        plan.study.source.error(&import.location, format!("{}: {cause}", import.path))
    };
    let is_run = path.is_dir()
        || path.extension().is_some_and(|extension| extension == "db" || extension == "toml");
    let left_out = match is_run {
        true => run::read(plan, &gass_common::run_dir::of(&path), &error, visit)?,
        false => csv::read(&plan.study, &path, &error, visit)?,
    };
    if let Some(first) = left_out.first {
        tracing::warn!(
            "{} simulations of {} are left out, such as {first}",
            left_out.count,
            import.path
        );
    }
    Ok(())
}

/// Simulations that the importing study cannot express.
#[derive(Default)]
struct LeftOut {
    count: u64,
    first: Option<String>,
}

impl LeftOut {
    fn add(&mut self, describe: impl FnOnce() -> String) {
        self.count += 1;
        self.first.get_or_insert_with(describe);
    }
}
