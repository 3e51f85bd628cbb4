//! `[history] import`: earlier simulations from another run or from a CSV file.

mod csv;
mod run;

use gass_common::outputs::Outputs;
use gass_common::study::Import;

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
