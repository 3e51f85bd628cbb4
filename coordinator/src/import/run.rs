//! The simulations of another run.

use std::collections::HashSet;
use std::path::Path;

use gass_common::files::changed_files;
use gass_common::text::shorten;
use gass_search::{RELEASED_TABLES, Translated};

use super::{Findings, Imported, Origin, Visit};
use crate::error::CoordinatorError;
use crate::store::{History, Store, StoreError};

pub(super) fn read(
    origin: &Origin<'_>,
    directory: &Path,
    visit: Visit<'_>,
) -> Result<Findings, CoordinatorError> {
    let (checked, error) = (origin.checked, |cause: StoreError| origin.error(cause.to_string()));
    let store = Store::open(directory).map_err(error)?;
    let (history, header) = (History::read(&store).map_err(error)?, store.header().map_err(error)?);
    let labels: HashSet<String> = history.study.variables.labels().collect();
    if origin.is_outdated(|label| labels.contains(label))? {
        return Ok(Findings { is_outdated: true, ..Findings::default() });
    }
    let mut changes = checked.study.changes_since(&history.study).simulator;
    changes.extend(changed_files(&checked.bundle.manifest(), &header.files));
    let history = history.for_studies(&origin.studies);
    if let Some(label) =
        history.versions.iter().find_map(|version| version.translator.unknown_input())
    {
        let help = "give the variable the value that it had in that run as its `start`";
        return Err(origin
            .error(format!("that run has no variable `{label}`"))
            .with_help(help)
            .into());
    }
    let (mut found, summary) = (Findings::default(), store.summary().map_err(error)?);
    found.is_trusted = changes.is_empty()
        && (summary.imported == 0
            || (!header.sources.is_empty()
                && header.sources.iter().all(|source| source.is_trusted)))
        && history.versions.iter().all(|version| version.translator.assumed_input().is_none());
    if !changes.is_empty() {
        let (directory, changes) = (directory.display(), shorten(&changes.join(", "), 300));
        found.notices.push(format!("the run in {directory} differs in {changes}; its outputs are taken to hold all the same"));
    }
    found.warnings.extend(
        summary.warnings.iter().filter(|warning| *warning == RELEASED_TABLES).map(str::to_owned),
    );
    history.for_each(&store, 0..u64::MAX, |row| {
        let Translated { point, exclusion } = row.translated();
        // Only an exclusion that the point itself shows can be worked out again later.
        let is_shown =
            |point: &Vec<f64>| !row.record.simulation.is_withdrawn && row.has_inputs_of(point);
        let Some(point) = point.filter(is_shown) else {
            found.leave_out(|| {
                format!("evaluation {}: {}", row.record.id, exclusion.unwrap_or_default())
            });
            return Ok(());
        };
        let (simulated, translator) = (row.simulated(&store)?, &row.version.translator);
        if simulated.is_empty() {
            found.leave_out(|| {
                format!("evaluation {}: no simulation of it fits this study", row.record.id)
            });
            return Ok(());
        }
        let failures = row.simulations(&store)?.into_iter();
        let failures =
            failures.filter_map(|own| translator.index(own.id.index).zip(own.failure)).collect();
        visit(Imported { point, simulated, failures })
    })?;
    Ok(found)
}
