//! A worker's private directory, and what it holds.

use std::fs::{self, DirBuilder};
use std::io;
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

use gass_common::evaluation::SimulationId;
use tokio::sync::Notify;

use crate::disk::Disk;
use crate::error::WorkerError;
use crate::kept::Kept;
use crate::links::Links;
use crate::process::guardian::Guardian;
use crate::scratch::{Scratch, remove_tree};

/// A worker's private directory, and the guardian of the processes that run in it.
pub(crate) struct Workspace {
    root: PathBuf,
    kept: Kept,
    /// The one directory of a trial, which is never removed.
    pub pinned: Option<PathBuf>,
    made: AtomicU64,
    pub disk: Disk,
    pub links: Links,
    /// Tells the session that shipped files are gone or spoilt.
    pub shortage: Notify,
    pub guardian: Guardian,
}

impl Workspace {
    pub fn create(
        work_dir: &Path,
        keep_dir: Option<PathBuf>,
        instance: u64,
    ) -> Result<Self, WorkerError> {
        let error = |source| WorkerError::WorkDir { path: work_dir.to_owned(), source };
        fs::create_dir_all(work_dir).map_err(error)?;
        let work_dir = std::path::absolute(work_dir).map_err(error)?;
        let root = work_dir.join(format!("gass-{instance:016x}"));
        DirBuilder::new().mode(0o700).create(&root).map_err(error)?;
        let keep_dir =
            keep_dir.unwrap_or_else(|| work_dir.join(format!("gass-failed-{instance:016x}")));
        Ok(Self {
            guardian: Guardian::new(instance, root.clone()),
            disk: Disk::of(root.clone()),
            links: Links::new(&work_dir),
            shortage: Notify::new(),
            root,
            pinned: None,
            made: AtomicU64::new(0),
            kept: Kept::new(keep_dir),
        })
    }

    pub fn pinned_to(self, directory: PathBuf) -> Self {
        Self { pinned: Some(directory), ..self }
    }

    pub fn cache_dir(&self) -> PathBuf {
        self.root.join("files")
    }

    /// A directory that nothing has used before.
    pub fn fresh_dir(&self) -> io::Result<Scratch> {
        if let Some(path) = self.pinned.clone() {
            return Ok(Scratch { path, is_pinned: true });
        }
        self.private_dir()
    }

    /// The same, but never a trial's own.
    pub fn private_dir(&self) -> io::Result<Scratch> {
        let path = self.root.join(self.made.fetch_add(1, Ordering::Relaxed).to_string());
        // A cleaner of temporary files may have removed an idle worker's whole directory.
        let again = |_| DirBuilder::new().recursive(true).mode(0o700).create(&path);
        match fs::create_dir(&path).or_else(again) {
            Ok(()) => Ok(Scratch { path, is_pinned: false }),
            Err(error) => Err(io::Error::new(
                error.kind(),
                format!("cannot create {}: {error}", path.display()),
            )),
        }
    }

    /// Keeps a failed evaluation's directory, if it is among the first few.
    pub fn keep(&self, scratch: Scratch, id: SimulationId, reason: &str) {
        if !scratch.is_pinned {
            self.kept.keep(&scratch.path, id, reason);
        }
    }

    /// Ends every process that is still there, and removes everything but the kept directories.
    pub fn clear(&self) {
        self.guardian.dismiss();
        self.links.leave();
        remove_tree(&self.root);
    }
}
