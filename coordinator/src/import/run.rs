//! The simulations of another run.

use std::path::Path;
use std::sync::Arc;

use gass_common::study::StudyError;
use gass_search::{Translated, Translator};

use super::{Imported, LeftOut, Visit};
use crate::error::CoordinatorError;
use crate::history::History;
use crate::plan::Plan;
use crate::resume::changed_files;
use crate::store::Store;

pub(super) fn read(
    plan: &Plan,
    directory: &Path,
    error: &dyn Fn(String) -> StudyError,
    visit: Visit<'_>,
) -> Result<LeftOut, CoordinatorError> {
    let store = Store::open(directory).map_err(|cause| error(cause.to_string()))?;
    let history = History::read(&store).map_err(|cause| error(cause.to_string()))?;
    let studies =
        Vec::from_iter(history.versions.iter().map(|version| Arc::clone(&version.translator.old)));
    let translators = history.versions.iter().enumerate().map(|(index, version)| {
        let (own, unreceived) = (Arc::clone(&studies[index]), version.header.unreceived.clone());
        Translator::new(own, &studies[index + 1..], Arc::clone(&plan.study), unreceived)
    });
    let translators = Vec::from_iter(translators);
    if let Some(label) = translators.iter().find_map(Translator::unknown_input) {
        let help = "give the variable the value that it had in that run as its `start`";
        return Err(error(format!("that run has no variable `{label}`")).with_help(help).into());
    }
    let mut changes = plan.study.changes_since(&history.study).simulator;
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
        let index = history.versions.iter().position(|version| std::ptr::eq(version, row.version));
        let translator = &translators[index.unwrap_or(0)];
        let Translated { point, exclusion } = translator.point(&row.point);
        // Only an exclusion that the point itself shows can be worked out again later.
        let is_shown =
            |point: &Vec<f64>| exclusion.is_none() || !plan.study.variables.contains(point);
        let Some(point) = point.filter(is_shown) else {
            left_out
                .add(|| format!("evaluation {}: {}", row.record.id, exclusion.unwrap_or_default()));
            return Ok(());
        };
        let outputs =
            store.outputs(&row.record, &translator.old)?.map(|outputs| translator.outputs(outputs));
        visit(Imported { point, outputs, failure: row.record.failure })
    })?;
    Ok(left_out)
}
