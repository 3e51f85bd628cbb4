//! `run.db` and the directory around it. `schema.sql` is the format.
//!
//! Writes gather in one transaction until [`Store::commit`], so the file always holds a state
//! that the run really passed through. Reads are short, so that a live run is never held up, and
//! `overflow` deals with programs whose reads are not. Other crates can only read.
//!
//! | Module | Job |
//! | --- | --- |
//! | `changes` | What one commit adds, on any thread |
//! | `directory` | A run's directory |
//! | `error` | What can be wrong with a run's directory |
//! | `history` | The stored designs in the present study's terms |
//! | `kept` | The files of the best designs |
//! | `migrate` | Runs of earlier formats |
//! | `overflow` | Going on while another program locks `run.db` |
//! | `read` | Reading a run |
//! | `rows` | What the tables hold |
//! | `scan` | All records in order |
//! | `simulations` | Reading a design's simulations |
//! | `write` | Adding to a run |

mod changes;
mod directory;
mod error;
mod history;
mod kept;
mod migrate;
mod overflow;
mod read;
mod rows;
mod scan;
mod simulations;
mod write;

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::time::Duration;

use gass_common::run_dir;
use rusqlite::{Connection, OpenFlags};

pub(crate) use changes::{Changes, SharedStore};
pub(crate) use directory::RunDirectory;
pub use error::StoreError;
pub use history::{History, Row, Version};
pub(crate) use kept::Kept;
use overflow::Overflows;
pub use rows::{Header, Record, RoundRow, Simulation, SimulationFailure, Source, WorkerState};
pub use scan::Scan;

/// "gass" in ASCII.
const APPLICATION_ID: i64 = 0x6761_7373;
const FORMAT: i64 = 3;
const CREATE: OpenFlags = OpenFlags::SQLITE_OPEN_READ_WRITE.union(OpenFlags::SQLITE_OPEN_CREATE);
/// Small pages make the many tiny commits of the fault simulation quicker.
const PAGE_BYTES: i64 = if cfg!(test) { 1 << 10 } else { 16 << 10 };
/// How long a reader waits for a commit.
const BUSY_TIMEOUT: Duration = Duration::from_secs(5);

pub struct Store {
    connection: Connection,
    path: PathBuf,
    /// A run of an earlier format is read as it is, until a coordinator takes it up.
    format: i64,
    is_writer: bool,
    /// Whether there is something to commit.
    is_dirty: bool,
    overflows: Overflows,
}

impl Store {
    /// Opens the run in `directory`, which may be live.
    pub fn open(directory: &Path) -> Result<Self, StoreError> {
        let path = directory.join(run_dir::DATABASE);
        if !RunDirectory::has_run(directory) {
            return Err(StoreError::NoRun(directory.to_owned()));
        }
        // Even a reader may have to roll back the journal of a killed run. On a write-protected
        // file, SQLite falls back to reading only.
        let connect = |path| Self::connect(path, OpenFlags::SQLITE_OPEN_READ_WRITE);
        let mut store = match overflow::find(directory).map(connect) {
            // It may have been merged just now.
            Some(own) if own.is_ok() || overflow::find(directory).is_some() => own?,
            _ => connect(path)?,
        };
        // One statement, so that a live run's first commit cannot fall between the three.
        let query = "SELECT * FROM pragma_application_id, pragma_user_version, pragma_page_count";
        let marks: (i64, i64, i64) =
            store.sql(|connection| connection.query_row(query, [], |row| row.try_into()))?;
        match marks {
            (APPLICATION_ID, format @ 1..=FORMAT, _) => {
                store.format = format;
                (format < FORMAT).then(|| store.add_views()).transpose()?;
                Ok(store)
            }
            (APPLICATION_ID, format, _) if format > FORMAT => {
                Err(StoreError::TooNew { path: store.path.clone(), format })
            }
            // It has had no commit yet.
            (0, 0, 0) => Err(StoreError::NoRun(directory.to_owned())),
            _ => Err(store.damaged("it is not a gass run")),
        }
    }

    /// Makes a run with no evaluations in the file `path`. It exists once it is committed.
    pub(crate) fn create(path: PathBuf, header: &Header) -> Result<Self, StoreError> {
        let mut store = Self::connect(path, CREATE)?;
        store.sql(|connection| connection.pragma_update(None, "page_size", PAGE_BYTES))?;
        store.become_writer()?;
        store.write(|connection| {
            connection.pragma_update(None, "application_id", APPLICATION_ID)?;
            connection.pragma_update(None, "user_version", FORMAT)?;
            connection.execute_batch(include_str!("schema.sql"))
        })?;
        store.set_header(header)?;
        store.set_summary(&Default::default())?;
        Ok(store)
    }

    fn connect(path: PathBuf, flags: OpenFlags) -> Result<Self, StoreError> {
        let connection =
            Connection::open_with_flags(&path, flags | OpenFlags::SQLITE_OPEN_NO_MUTEX)
                .and_then(|connection| connection.busy_timeout(BUSY_TIMEOUT).map(|()| connection))
                .map_err(|error| StoreError::from_sqlite(&path, &error))?;
        let overflows = Overflows::default();
        Ok(Self { connection, path, format: FORMAT, is_writer: false, is_dirty: false, overflows })
    }

    /// A rollback journal, because WAL needs shared memory, which is unsafe on NFS. Dirty pages stay
    /// in memory until the commit, because spilling them would lock readers out.
    pub(crate) fn become_writer(&mut self) -> Result<(), StoreError> {
        self.is_writer = true;
        self.set_patience()?;
        self.sql(|connection| connection.execute_batch("PRAGMA journal_mode = TRUNCATE; PRAGMA synchronous = FULL; PRAGMA cache_spill = OFF;"))
    }

    /// Lets a transaction outgrow memory, at the price of locking readers out until it ends.
    pub(crate) fn allow_long_transaction(&mut self, is_long: bool) -> Result<(), StoreError> {
        self.sql(|connection| connection.pragma_update(None, "cache_spill", is_long))
    }

    fn sql<T>(
        &self,
        statements: impl FnOnce(&Connection) -> rusqlite::Result<T>,
    ) -> Result<T, StoreError> {
        statements(&self.connection).map_err(|error| match self.is_overtaken() {
            true => self.unusable(
                "a coordinator has just converted it to a later format; run the same command again",
            ),
            false => StoreError::from_sqlite(&self.path, &error),
        })
    }

    /// Writes the run as it stands now to a new file.
    pub(crate) fn snapshot(&self, path: &Path) -> Result<(), StoreError> {
        self.sql(|connection| {
            connection.execute("VACUUM INTO ?", [path.to_string_lossy()]).map(drop)
        })
    }

    fn roll_back(&self) {
        if !self.connection.is_autocommit() {
            let _ = self.connection.execute_batch("ROLLBACK");
        }
    }

    pub fn directory(&self) -> &Path {
        self.path.parent().unwrap_or(Path::new("."))
    }

    /// Whether a coordinator holds the run's directory.
    pub fn is_locked(&self) -> bool {
        RunDirectory::is_locked(self.directory())
    }

    pub(crate) fn busy(&self) -> StoreError {
        self.unusable("another program keeps it locked, so the latest results are not stored; close that program, and run the same command again")
    }

    fn unusable(&self, cause: &str) -> StoreError {
        StoreError::Unusable { path: self.path.clone(), cause: cause.to_owned() }
    }

    pub fn damaged(&self, cause: impl Display) -> StoreError {
        StoreError::Damaged { path: self.path.clone(), cause: cause.to_string() }
    }

    /// Holds the place of a store that has been taken away.
    #[cfg(test)]
    pub(crate) fn blank() -> Self {
        Self::connect(":memory:".into(), CREATE).unwrap()
    }

    /// Loses what is not committed, as a crash does.
    #[cfg(test)]
    pub(crate) fn crash(&mut self) {
        self.roll_back();
        self.is_dirty = false;
    }
}

impl Drop for Store {
    fn drop(&mut self) {
        if self.is_writer && !self.is_dirty {
            self.roll_back();
            // Removes the empty journal.
            let _ = self.connection.busy_timeout(Duration::ZERO);
            let _ = self.connection.execute_batch("PRAGMA journal_mode = DELETE");
        }
    }
}

/// Saved beside the optimiser's state.
#[derive(serde::Serialize, serde::Deserialize)]
struct Checkpoint<S> {
    /// Only in format 1. A later state has a checksum of its own, which is far quicker.
    #[serde(default, skip_serializing)]
    optimizer_sha256: Option<gass_common::files::Digest>,
    search: S,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_run_that_is_being_made_is_either_absent_or_whole() {
        for _ in 0..200 {
            let directory = tempfile::tempdir().unwrap();
            std::thread::scope(|scope| {
                scope.spawn(|| {
                    let path = directory.path().join(run_dir::DATABASE);
                    assert!(Store::create(path, &Header::default()).unwrap().commit().unwrap());
                });
                loop {
                    match Store::open(directory.path()) {
                        Err(StoreError::NoRun(_)) => {}
                        opened => break assert_eq!(opened.unwrap().header().unwrap().seed, 0),
                    }
                }
            });
        }
    }
}
