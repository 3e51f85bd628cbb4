//! The names in a run's directory. All start with `run.`, so it can be shared with other files.

pub const DATABASE: &str = "run.db";
pub const JOURNAL: &str = "run.db-journal";
/// The shipped files as they were when the run began, each named by its hash.
pub const FILES: &str = "run.files";
/// The directories of the first few evaluations that failed in `gass run`.
pub const FAILED: &str = "run.failed";
/// Locked while a coordinator works on the run.
pub const LOCK: &str = "run.lock";

pub const ENTRIES: [&str; 5] = [JOURNAL, DATABASE, FILES, FAILED, LOCK];
