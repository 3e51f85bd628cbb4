//! The simulations of another run.

use std::path::Path;
use std::sync::Arc;

use gass_common::files::changed_files;
use gass_common::study::StudyError;
use gass_search::Translated;

use super::{Imported, LeftOut, Visit};
use crate::error::CoordinatorError;
use crate::history::History;
use crate::plan::Plan;
use crate::store::Store;

pub(super) fn read(
    plan: &Plan,
    directory: &Path,
    error: &dyn Fn(String) -> StudyError,
    visit: Visit<'_>,
) -> Result<LeftOut, CoordinatorError> {
    let store = Store::open(directory).map_err(|cause| error(cause.to_string()))?;
    let history = History::read(&store).map_err(|cause| error(cause.to_string()))?;
    let mut changes = plan.study.changes_since(&history.study).simulator;
    let history = history.for_study(Arc::clone(&plan.study));
    if let Some(label) = history.versions.iter().find_map(|own| own.translator.unknown_input()) {
        let help = "give the variable the value that it had in that run as its `start`";
        return Err(error(format!("that run has no variable `{label}`")).with_help(help).into());
    }
    changes.extend(changed_files(&plan.bundle.manifest(), &store.header()?.files));
    if !changes.is_empty() {
        let changes = gass_common::text::shorten(&changes.join(", "), 300);
        tracing::warn!(
            "the run in {} differs in {changes}; its outputs are taken to hold all the same",
            directory.display()
        );
    }
    let mut left_out = LeftOut::default();
    history.for_each(&store, 0..u64::MAX, |row| {
        let Translated { point, exclusion } = row.translated();
        // Only an exclusion that the point itself shows can be worked out again later.
        let is_shown =
            |point: &Vec<f64>| exclusion.is_none() || !plan.study.variables.contains(point);
        let Some(point) = point.filter(is_shown) else {
            left_out
                .add(|| format!("evaluation {}: {}", row.record.id, exclusion.unwrap_or_default()));
            return Ok(());
        };
        let outputs = row.outputs(&store)?;
        visit(Imported { point, outputs, failure: row.record.failure })
    })?;
    Ok(left_out)
}
