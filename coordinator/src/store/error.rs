//! What can be wrong with a run's directory.

use std::io;
use std::path::{Path, PathBuf};

use rusqlite::ErrorCode;

#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    #[error("there is no run in {}", .0.display())]
    NoRun(PathBuf),
    #[error("another coordinator is already running on {}, and holds its lock", .0.display())]
    Locked(PathBuf),
    #[error(
        "{} is damaged ({cause}). It has been left as it is: restore it from a copy, or give --fresh to move it aside and start again",
        path.display()
    )]
    Damaged { path: PathBuf, cause: String },
    #[error("{} has format {format}, from a later release of gass; upgrade to open it", path.display())]
    TooNew { path: PathBuf, format: i64 },
    #[error(
        "cannot write {}: {cause}. Is the disk full? All that was stored is safe: make room, and run the same command again",
        path.display()
    )]
    Full { path: PathBuf, cause: String },
    #[error("cannot use {}: {cause}", path.display())]
    Unusable { path: PathBuf, cause: String },
}

impl StoreError {
    pub(super) fn from_sqlite(path: &Path, error: &rusqlite::Error) -> Self {
        let (path, cause) = (path.to_owned(), error.to_string());
        match error.sqlite_error_code() {
            // A quota shows as a plain I/O error.
            Some(ErrorCode::DiskFull | ErrorCode::SystemIoFailure) => Self::Full { path, cause },
            // With no code of SQLite's own, a row was missing or had the wrong type; with the
            // general one, a table or column.
            Some(
                ErrorCode::DatabaseCorrupt
                | ErrorCode::NotADatabase
                | ErrorCode::ConstraintViolation
                | ErrorCode::Unknown,
            )
            | None => Self::Damaged { path, cause },
            Some(_) => Self::Unusable { path, cause },
        }
    }

    pub(crate) fn from_io(path: &Path, error: &io::Error) -> Self {
        let (path, cause) = (path.to_owned(), error.to_string());
        match error.kind() {
            io::ErrorKind::StorageFull
            | io::ErrorKind::QuotaExceeded
            | io::ErrorKind::FileTooLarge => Self::Full { path, cause },
            _ => Self::Unusable { path, cause },
        }
    }
}
