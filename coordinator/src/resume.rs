//! Whether the run in a directory is begun, resumed, amended, refused or moved aside.

use std::collections::{BTreeSet, HashSet};
use std::path::Path;
use std::sync::Arc;

use gass_common::evaluation::unique_number;
use gass_common::files::{FileKind, PARAMS_FILE, ShippedFile, changed_files};
use gass_common::formula::Formula;
use gass_common::study::{Changes, Import, Simulator, Study};
use gass_common::{outside, unused};
use gass_search::{StopReason, Translator, algorithm_changes, redefined};

use crate::amend;
use crate::checked::CheckedStudy;
use crate::error::CoordinatorError;
use crate::import::Origin;
use crate::store::{Header, RunDirectory, Store, StoreError};

/// How many changes an error lists.
const MOST_LISTED: usize = 12;

/// What to do with an earlier run in the directory.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Earlier {
    /// Only if the study still means the same.
    Resume,
    /// Also if what is wanted of the simulator has changed.
    Amend,
    /// Also if the simulator has, on the user's word that its old outputs hold.
    AmendSameSimulator,
    MoveAside,
}

/// A run that this process alone may write. What opening it has changed is not committed yet.
pub(crate) struct OpenRun {
    pub store: Store,
    pub header: Header,
    /// About files that differ from when the run last used them.
    pub warnings: Vec<String>,
}

pub(crate) fn open(
    checked: &CheckedStudy,
    directory: &RunDirectory,
    out: &Path,
    seed: u64,
    earlier: Earlier,
    launch: Option<String>,
) -> Result<OpenRun, CoordinatorError> {
    let source = &checked.study.source;
    let name =
        Path::new(source.name()).file_name().unwrap_or_default().to_string_lossy().into_owned();
    let mut header = Header {
        id: unique_number(),
        seed,
        name,
        study: source.text().to_owned(),
        case_files: source.case_files().clone(),
        files: checked.bundle.manifest(),
        outside: outside::stamps(&checked.study, &checked.bundle, out),
        unreceived: unused::find(&checked.study, &checked.bundle)
            .map(|unused| unused.derived)
            .unwrap_or_default(),
        sources: Vec::new(),
        measurements: checked.study.measurements.to_vec(),
        launch,
    };
    let is_restart = || {
        let stored = Store::open(out).and_then(|store| store.header());
        header.launch.is_some() && stored.is_ok_and(|stored| stored.launch == header.launch)
    };
    let earlier = if earlier == Earlier::MoveAside && is_restart() {
        tracing::info!("--fresh has acted already for this launch; a new one can start over");
        Earlier::Resume
    } else {
        earlier
    };
    let mut warnings = Vec::new();
    let stored = if earlier == Earlier::MoveAside {
        None
    } else {
        resumable(checked, &header, out, earlier)?
    };
    let store = match stored {
        Some((mut store, is_amended)) => {
            let stored = store.header()?;
            let count = store.summary()?.evaluations;
            warnings.extend(outside::changed(&header.outside, &stored.outside).map(|path| format!(
                "{path} has changed since the first {count} evaluations. If it affects the results, old and new ones are mixed; start again with --fresh"
            )));
            warnings.extend(edited_imports(checked, &stored).filter(|_| !is_amended).map(|path| format!(
                "the source {path} has changed since it was imported, and its old rows still count; --amend reads it again"
            )));
            header.launch = stored.launch.clone();
            store.become_writer()?;
            store.migrate()?;
            if is_amended {
                if has_only_params(&store.parse(&stored)?, &stored) {
                    store.set_header(&Header { unreceived: Vec::new(), ..stored })?;
                }
                store.end_version()?;
                store.set_header(&header)?;
                amend::begin_version(&mut store, checked, seed)?;
            } else {
                (header.id, header.sources) = (stored.id, stored.sources);
                store.set_header(&header)?;
            }
            store
        }
        None => {
            // A run is not moved aside for a study that turns out to be wrong.
            if RunDirectory::has_run(out) {
                checked.check_imports()?;
            }
            if let Some(moved) = directory.move_aside()? {
                tracing::info!("the earlier run is now in {}", moved.display());
            }
            let mut store = Store::create(directory.database(), &header)?;
            if !checked.study.imports.is_empty() {
                amend::begin_version(&mut store, checked, seed)?;
            }
            store
        }
    };
    directory.keep_files(&checked.bundle)?;
    Ok(OpenRun { store, header, warnings })
}

/// The stored run, if there is one and it should go on, and whether it must be amended for that.
fn resumable(
    checked: &CheckedStudy,
    header: &Header,
    out: &Path,
    earlier: Earlier,
) -> Result<Option<(Store, bool)>, CoordinatorError> {
    let store = match Store::open(out) {
        Err(StoreError::NoRun(_)) => return Ok(None),
        opened => opened?,
    };
    store.verify()?;
    let (stored, stored_study, summary) = (store.header()?, store.study()?, store.summary()?);
    let Changes { mut search, mut simulator } = checked.study.changes_since(&stored_study);
    search.extend(algorithm_changes(&checked.study, &stored_study)?);
    search.extend((stored.seed != header.seed).then(|| format!("seed (it was {})", stored.seed)));
    simulator.extend(changed_files(
        &header.files,
        &still_shipped(checked, header, &stored, &stored_study),
    ));
    simulator.extend(
        unexplained(&stored, &stored_study, &checked.study).map(|name| {
            format!("variables.{name} (the simulator may read it from its parameters)")
        }),
    );
    if earlier != Earlier::Resume {
        search.extend(
            edited_imports(checked, &stored).map(|path| format!("{path} (it is imported)")),
        );
    }
    let is_changed = !search.is_empty() || !simulator.is_empty();

    let mut is_allowed = match earlier {
        Earlier::AmendSameSimulator => true,
        Earlier::Amend => simulator.is_empty(),
        Earlier::Resume | Earlier::MoveAside => !is_changed,
    };
    if !summary.has_succeeded() {
        // What was mended may be outside the study, as with a program that is now installed.
        let may_be_mended = summary.stop == Some(StopReason::Failing)
            || (summary.failed > 0 && stored.study != header.study);
        // Or only a formula was wrong, and the simulations are worth keeping.
        if is_changed && (is_allowed || simulator.is_empty()) && store.has_simulations()? {
            is_allowed = true;
        } else if may_be_mended || is_changed {
            tracing::info!("nothing succeeded in the earlier run, so this one starts over");
            return Ok(None);
        }
    }
    if !is_allowed {
        let advice = match simulator.is_empty() {
            true => "To go on from its simulations, give --amend.",
            false => {
                "If its simulations would still give the same outputs, give --amend --same-simulator."
            }
        };
        let changes = listed(if earlier == Earlier::Amend {
            simulator
        } else {
            [search, simulator].concat()
        });
        // A deployed run has a directory of its own.
        let elsewhere =
            if header.launch.is_some() { "" } else { ", or give --out for another directory" };
        let directory = out.to_owned();
        return Err(CoordinatorError::Changed { directory, changes, advice, elsewhere });
    }
    let translator =
        Translator::new(Arc::new(stored_study), &[], Arc::clone(&checked.study), Vec::new());
    translator.unknown_input().map_or(Ok(()), |label| Err(CoordinatorError::NoStart(label)))?;
    // A cluster's job keeps its --amend at every restart, so the flag alone begins no new version.
    let is_known = |import: &Import| {
        !checked.home().join(&import.path).is_dir()
            && stored
                .sources
                .iter()
                .any(|source| source.name == import.name() && source.sha256.is_some())
    };
    if let Some(import) = checked
        .study
        .imports
        .iter()
        .find(|import| !is_changed && earlier != Earlier::Resume && !is_known(import))
    {
        tracing::warn!(
            "the study is unchanged, so {} is not read again; list any new rows as a further file",
            import.path
        );
    }
    let (verb, changes) = match is_changed {
        true => ("amending", format!(", for {}", listed([search, simulator].concat()).join(", "))),
        false => ("resuming", String::new()),
    };
    tracing::info!(
        "{verb} the run in {} after {} evaluations{changes}",
        out.display(),
        summary.evaluations
    );
    if is_changed && checked.study.stop.evaluations.is_some_and(|most| most <= summary.evaluations)
    {
        tracing::warn!(
            "the budget is spent, so the answer is only the best stored design; raise `evaluations` to search on"
        );
    }
    Ok(Some((store, is_changed)))
}

/// A release also shipped a file that the command names only in a comment.
fn still_shipped(
    checked: &CheckedStudy,
    header: &Header,
    stored: &Header,
    old: &Study,
) -> Vec<ShippedFile> {
    let listed = |study: &Study| {
        Vec::from_iter(study.objective.files.iter().map(|entry| entry.path.clone()))
    };
    let is_same = checked.study.objective.simulator == old.objective.simulator
        && listed(&checked.study) == listed(old);
    let now: BTreeSet<_> = header.files.iter().map(|file| &file.path).collect();
    let is_dropped = |file: &&ShippedFile| {
        is_same
            && file.kind == FileKind::Plain
            && !now.contains(&file.path)
            && checked.home().join(&file.path).is_file()
    };
    stored.files.iter().filter(|file| !is_dropped(file)).cloned().collect()
}

fn edited_imports<'a>(
    checked: &'a CheckedStudy,
    stored: &Header,
) -> impl Iterator<Item = &'a String> {
    let is_edited = |import: &&Import| {
        let then = stored
            .sources
            .iter()
            .find(|source| source.name == import.name())
            .and_then(|source| source.sha256.as_ref());
        then.is_some_and(|then| {
            Origin::new(checked, import, &[]).sha256.is_some_and(|now| now != *then)
        })
    };
    checked.study.imports.iter().filter(is_edited).map(|import| &import.path)
}

/// Whether a `command` is an installed program with no placeholder, so that it must read params.json.
fn has_only_params(study: &Study, header: &Header) -> bool {
    let Simulator::Command(line) = &study.objective.simulator else { return false };
    study.has_plain_command()
        && header.files.is_empty()
        && !line.words().iter().any(|word| word.text.contains(PARAMS_FILE))
}

/// The derived variables that have been redefined, and that no placeholder and no formula had a use
/// for. Only the user knows whether the simulator had.
fn unexplained<'a>(
    stored: &'a Header,
    old: &'a Study,
    new: &'a Study,
) -> impl Iterator<Item = &'a String> {
    let mut used: HashSet<&str> = old.formulas().flat_map(Formula::names).collect();
    for derived in old.variables.derived().iter().rev() {
        if used.contains(derived.name.as_str()) {
            used.extend(derived.formula.names());
        }
    }
    let changed = redefined(old, new);
    let is_unexplained = move |name: &&String| {
        changed.contains(name.as_str())
            && !used.contains(name.as_str())
            && !has_only_params(old, stored)
    };
    stored.unreceived.iter().filter(is_unexplained)
}

fn listed(mut changes: Vec<String>) -> Vec<String> {
    if changes.len() > MOST_LISTED {
        let more = changes.split_off(MOST_LISTED).len();
        changes.push(format!("and {more} more"));
    }
    changes
}
