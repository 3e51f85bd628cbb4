//! The names in a run's directory. All but [`BEST`] start with `run.`, so it can be shared with other files.

use std::path::{Path, PathBuf};

pub const DATABASE: &str = "run.db";
pub const JOURNAL: &str = "run.db-journal";
/// Stands in for the database while another program holds a lock on that.
pub const OVERFLOW: &str = "run.overflow.db";
const OVERFLOW_JOURNAL: &str = "run.overflow.db-journal";
/// The same while it is being made.
pub const OVERFLOW_DRAFT: &str = "run.overflow.part";
/// The shipped files as they were when the run began, each named by its hash.
pub const FILES: &str = "run.files";
/// The directories of the first few evaluations that failed in `gass run`.
pub const FAILED: &str = "run.failed";
/// The files that `keep` has brought back, in a directory for each design.
pub const BEST: &str = "best";
/// A file for each worker that the coordinator has asked for. They belong to no one run.
pub const WORKERS: &str = "run.workers";
/// Locked while a coordinator works on the run.
pub const LOCK: &str = "run.lock";

pub const ENTRIES: [&str; 9] =
    [OVERFLOW_DRAFT, OVERFLOW_JOURNAL, OVERFLOW, JOURNAL, DATABASE, FILES, FAILED, WORKERS, LOCK];

/// A run's directory. People also give its study file, or its `run.db`.
pub fn of(path: &Path) -> PathBuf {
    match path.parent() {
        Some(parent) if path.ends_with(DATABASE) => parent.join("."),
        _ if path.is_file() => beside(path),
        _ => path.to_owned(),
    }
}

/// Where a study's run is by default.
pub fn beside(study: &Path) -> PathBuf {
    study.with_extension("run")
}
