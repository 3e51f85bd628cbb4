//! Whether the run in a directory is begun, resumed, refused or moved aside.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use gass_common::evaluation::unique_number;
use gass_common::files::{FileKind, ShippedFile};
use gass_common::outside;

use crate::algorithm;
use crate::error::CoordinatorError;
use crate::plan::Plan;
use crate::store::{Header, RunDirectory, Store, StoreError};
use crate::summary::StopReason;

/// How many changes an error lists.
const MOST_LISTED: usize = 12;

/// A run that this process alone may write.
pub(crate) struct OpenRun {
    pub store: Store,
    pub header: Header,
    /// Files outside the study that differ from when the run was last started.
    pub changed_outside: Vec<String>,
}

pub(crate) fn open(
    plan: &Plan,
    directory: &RunDirectory,
    out: &Path,
    seed: u64,
    fresh: bool,
) -> Result<OpenRun, CoordinatorError> {
    let source = &plan.study.source;
    let name =
        Path::new(source.name()).file_name().unwrap_or_default().to_string_lossy().into_owned();
    let mut header = Header {
        id: unique_number(),
        seed,
        name,
        study: source.text().to_owned(),
        files: plan.bundle.manifest(),
        outside: outside::stamps(&plan.study, &plan.bundle, out),
    };
    let mut changed_outside = Vec::new();
    let earlier = if fresh { None } else { resumable(plan, &header, out)? };
    let store = match earlier {
        Some(mut store) => {
            let stored = store.header()?;
            header.id = stored.id;
            changed_outside
                .extend(outside::changed(&header.outside, &stored.outside).map(str::to_owned));
            store.become_writer()?;
            store.set_header(&header)?;
            store
        }
        None => {
            if let Some(moved) = directory.move_aside()? {
                tracing::info!("the earlier run is now in {}", moved.display());
            }
            Store::create(directory.database(), &header)?
        }
    };
    directory.keep_files(&plan.bundle)?;
    Ok(OpenRun { store, header, changed_outside })
}

/// The stored run, if there is one and it should go on.
fn resumable(plan: &Plan, header: &Header, out: &Path) -> Result<Option<Store>, CoordinatorError> {
    let store = match Store::open(out) {
        Err(StoreError::NoRun(_)) => return Ok(None),
        opened => opened?,
    };
    store.verify()?;
    let (stored, stored_study, summary) = (store.header()?, store.study()?, store.summary()?);
    let mut changes = plan.study.changes_since(&stored_study);
    changes.extend(algorithm::changes(&plan.study, &stored_study)?);
    changes.extend((stored.seed != header.seed).then(|| format!("seed (it was {})", stored.seed)));
    changes.extend(changed_files(&header.files, &stored.files));

    // What was mended may be outside the study, as with a program that is now installed.
    let may_be_mended = summary.stop == Some(StopReason::Failing)
        || (summary.failed > 0 && stored.study != header.study);
    if !summary.has_succeeded() && (may_be_mended || !changes.is_empty()) {
        tracing::info!("nothing succeeded in the earlier run, so this one starts over");
        return Ok(None);
    }
    if changes.len() > MOST_LISTED {
        let more = changes.split_off(MOST_LISTED).len();
        changes.push(format!("and {more} more"));
    }
    if !changes.is_empty() {
        return Err(CoordinatorError::Changed { directory: out.to_owned(), changes });
    }
    tracing::info!(
        "resuming the run in {} after {} evaluations",
        out.display(),
        summary.evaluations
    );
    Ok(Some(store))
}

/// Run bits and empty directories are left out, since copying a study to another host often changes them.
fn changed_files(now: &[ShippedFile], then: &[ShippedFile]) -> Vec<String> {
    let index = |files: &[ShippedFile]| -> BTreeMap<_, _> {
        let files = files.iter().filter(|file| file.kind != FileKind::Directory);
        files.map(|file| (file.path.clone(), (file.kind, file.sha256.clone()))).collect()
    };
    let (now, then) = (index(now), index(then));
    let paths: BTreeSet<_> = now.keys().chain(then.keys()).collect();
    let describe = |path| match (now.get(path), then.get(path)) {
        (now, then) if now == then => None,
        (Some((FileKind::Template, _)), Some(_)) => Some(format!("the template of {path}")),
        (Some(_), Some(_)) => Some(format!("the file {path}")),
        (Some(_), None) => Some(format!("the file {path} (new)")),
        (None, _) => Some(format!("the file {path} (gone)")),
    };
    paths.into_iter().filter_map(describe).collect()
}
