//! The way round another program that holds a lock on `run.db`, such as an open cursor in a notebook.
//!
//! With a rollback journal, no commit can pass such a lock. So the run moves to a copy, which every
//! command reads in preference, and moves back once the lock is gone. Renaming the copy over `run.db`
//! would be quicker, but the other program would then take the copy's journal for that of its own file.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use gass_common::run_dir;
use rusqlite::types::ValueRef;
use rusqlite::{Connection, OpenFlags, params_from_iter};

use super::{CREATE, Store, StoreError};

/// A commit waits this long for a lock, and as long again as a copy takes at so many bytes a second.
const PATIENCE: Duration = Duration::from_secs(1);
const COPY_RATE: f64 = 100e6;
/// The first stay in the copy lasts at least so many such waits. Each further one is twice as long,
/// so that a program that locks again and again costs little.
const FIRST_STAY: u32 = 4;
const MOST_DOUBLINGS: u32 = 7;
const AFTER_FAILURE: Duration = Duration::from_secs(60);

/// The copy, if the run is in one. A program that opens it after a merge leaves an empty file.
pub(super) fn find(directory: &Path) -> Option<PathBuf> {
    let path = directory.join(run_dir::OVERFLOW);
    fs::metadata(&path).is_ok_and(|metadata| metadata.len() > 0).then_some(path)
}

#[derive(Default)]
pub(super) struct Overflows {
    count: u32,
    /// Whether the log has said that there is no way round.
    is_stuck: bool,
    /// Before then, no move is tried.
    not_before: Option<Instant>,
}

impl Overflows {
    fn is_due(&self) -> bool {
        self.not_before.is_none_or(|time| Instant::now() >= time)
    }
}

impl Store {
    fn is_diverted(&self) -> bool {
        self.path.ends_with(run_dir::OVERFLOW)
    }

    fn patience(&self) -> Duration {
        let bytes = fs::metadata(&self.path).map_or(0, |metadata| metadata.len());
        PATIENCE + Duration::from_secs_f64(bytes as f64 / COPY_RATE)
    }

    pub(super) fn set_patience(&self) -> Result<(), StoreError> {
        self.sql(|connection| connection.busy_timeout(self.patience()))
    }

    /// After a commit was blocked. Returns whether the writes are durable now.
    pub(super) fn try_to_divert(&mut self) -> Result<bool, StoreError> {
        if !self.is_diverted() && !self.overflows.is_due() {
            return Ok(false);
        }
        // The file may have grown, and made a copy dearer.
        self.sql(|connection| connection.busy_timeout(self.patience() - PATIENCE))?;
        if self.attempt("COMMIT")? {
            return self.set_patience().map(|()| true);
        }
        let Err(error) = self.divert() else { return Ok(true) };
        if !std::mem::replace(&mut self.overflows.is_stuck, true) {
            tracing::warn!(
                "another program holds a lock on {}, and results are not stored until it lets go ({error})",
                self.path.display()
            );
        }
        self.overflows.not_before = Some(Instant::now() + AFTER_FAILURE);
        self.sql(|connection| connection.busy_timeout(Duration::ZERO)).map(|()| false)
    }

    /// Moves to the other file, with what is not committed, and begins a transaction there.
    pub(super) fn divert(&mut self) -> Result<(), StoreError> {
        if !self.is_diverted() {
            self.move_to_copy()?;
        } else if !self.merge(Duration::ZERO)? {
            return Err(self.busy());
        }
        self.sql(|connection| connection.execute_batch("BEGIN IMMEDIATE"))
    }

    fn move_to_copy(&mut self) -> Result<(), StoreError> {
        let [draft, path] =
            [run_dir::OVERFLOW_DRAFT, run_dir::OVERFLOW].map(|name| self.directory().join(name));
        let _ = fs::remove_file(&draft);
        let written = self.write_draft(&draft).and_then(|()| {
            let moved = fs::rename(&draft, &path).and_then(|()| sync(self.directory()));
            moved.map_err(|error| StoreError::from_io(&path, &error))
        });
        written.inspect_err(|_| _ = fs::remove_file(&draft))?;
        tracing::warn!(
            "another program holds a lock on run.db; the run goes on in {} until it lets go",
            run_dir::OVERFLOW
        );
        self.move_to(Self::connect(path, OpenFlags::SQLITE_OPEN_READ_WRITE)?)?;
        self.overflows.count += 1;
        self.put_off_merging();
        Ok(())
    }

    fn write_draft(&self, path: &Path) -> Result<(), StoreError> {
        let draft = Self::connect(path.to_owned(), CREATE)?;
        let access = fs::metadata(&self.path).map(|metadata| metadata.permissions());
        let _ = access.and_then(|access| fs::set_permissions(path, access));
        draft.sql(|connection| {
            connection.pragma_update(None, "page_size", super::PAGE_BYTES)?;
            connection.execute_batch("PRAGMA journal_mode = OFF; BEGIN")?;
            copy(&self.connection, connection)?;
            connection.execute_batch("COMMIT")
        })
    }

    fn move_to(&mut self, mut other: Self) -> Result<(), StoreError> {
        other.become_writer()?;
        (other.format, other.overflows) = (self.format, std::mem::take(&mut self.overflows));
        (self.is_dirty, other.overflows.is_stuck) = (false, false);
        *self = other;
        Ok(())
    }

    fn put_off_merging(&mut self) {
        let doublings = self.overflows.count.saturating_sub(1).min(MOST_DOUBLINGS);
        self.overflows.not_before =
            Some(Instant::now() + self.patience() * (FIRST_STAY << doublings));
    }

    pub(super) fn merge_if_due(&mut self) -> Result<(), StoreError> {
        if self.is_diverted() && self.overflows.is_due() && !self.merge(Duration::ZERO)? {
            self.put_off_merging();
        }
        Ok(())
    }

    /// At a stop, after the last commit: moves back if it can.
    pub(crate) fn settle(&mut self) -> Result<(), StoreError> {
        if self.is_diverted() && !self.merge(PATIENCE)? {
            tracing::warn!(
                "run.db is still locked, so the latest results are in {}. Every gass command reads them there, and the next start of the run merges the two",
                self.path.display()
            );
        }
        Ok(())
    }

    /// Returns whether it has moved back. If not, or after a kill, the copy is still the run.
    fn merge(&mut self, patience: Duration) -> Result<bool, StoreError> {
        let path = self.directory().join(run_dir::DATABASE);
        let merged = Self::connect(path, CREATE).and_then(|home| {
            home.sql(|connection| {
                connection.busy_timeout(patience)?;
                connection.execute_batch("BEGIN EXCLUSIVE")?;
                copy(&self.connection, connection)?;
                connection.execute_batch("COMMIT")
            })?;
            Ok(home)
        });
        let Ok(home) = merged else { return Ok(false) };
        let overflow = self.path.clone();
        self.move_to(home)?;
        self.overflows.not_before = None;
        let removed = fs::remove_file(&overflow).and_then(|()| sync(self.directory()));
        removed.map_err(|error| StoreError::from_io(&overflow, &error))?;
        tracing::info!("run.db is free again, and holds the whole run");
        Ok(true)
    }
}

fn sync(directory: &Path) -> io::Result<()> {
    // Some file systems cannot sync a directory, and SQLite goes on there too.
    File::open(directory).map(|directory| _ = directory.sync_all())
}

/// Gives `target` the tables of `source`, as its open transaction sees them. SQLite's own backup
/// refuses a source that is being written.
fn copy(source: &Connection, target: &Connection) -> rusqlite::Result<()> {
    for mark in ["application_id", "user_version"] {
        let value: i64 = source.pragma_query_value(None, mark, |row| row.get(0))?;
        target.pragma_update(None, mark, value)?;
    }
    let listing =
        "SELECT name, sql FROM sqlite_schema WHERE type = 'table' AND name NOT LIKE 'sqlite%'";
    let mut listing = source.prepare(listing)?;
    for table in listing.query_map([], |row| <(String, String)>::try_from(row))? {
        let (name, definition) = table?;
        let name = format!("\"{}\"", name.replace('"', "\"\""));
        target.execute_batch(&format!("DROP TABLE IF EXISTS {name}; {definition}"))?;
        let mut select = source.prepare(&format!("SELECT * FROM {name}"))?;
        let width = select.column_count();
        let places = vec!["?"; width].join(", ");
        let mut insert = target.prepare(&format!("INSERT INTO {name} VALUES ({places})"))?;
        let mut rows = select.query([])?;
        while let Some(row) = rows.next()? {
            let cell = |column| row.get_ref(column).unwrap_or(ValueRef::Null);
            insert.execute(params_from_iter((0..width).map(cell)))?;
        }
    }
    Ok(())
}
