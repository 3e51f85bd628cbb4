//! Scratch directories, and those kept after a failure.

use std::fs::{self, DirBuilder, Permissions};
use std::io;
use std::os::unix::fs::{DirBuilderExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};

use gass_common::evaluation::EvaluationId;

use crate::error::WorkerError;
use crate::process::guardian::Guardian;

/// Where a trial's standard output and standard error go, in its directory.
pub const TRANSCRIPTS: [&str; 2] = ["gass.stdout", "gass.stderr"];

/// How many failed evaluations' directories are kept.
const MOST_KEPT: usize = 5;
/// With less room than this, a failure is put down to the disk.
const LEAST_FREE_BYTES: u64 = 1 << 20;

/// A worker's private directory, and the guardian of the processes that run in it.
pub(crate) struct Workspace {
    root: PathBuf,
    keep_dir: PathBuf,
    /// The one directory of a trial, which is never removed.
    pub pinned: Option<PathBuf>,
    made: AtomicU64,
    kept: AtomicUsize,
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
        let kept = fs::read_dir(&keep_dir).map_or(0, Iterator::count);
        Ok(Self {
            guardian: Guardian::new(instance, root.clone()),
            root,
            keep_dir,
            pinned: None,
            made: AtomicU64::new(0),
            kept: AtomicUsize::new(kept),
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
        match fs::create_dir(&path) {
            Ok(()) => Ok(Scratch { path, is_pinned: false }),
            Err(error) => Err(io::Error::new(
                error.kind(),
                format!("cannot create {}: {error}", path.display()),
            )),
        }
    }

    pub fn is_full(&self) -> bool {
        let free = |disk: rustix::fs::StatVfs| {
            (disk.f_blocks > 0).then(|| disk.f_bavail.saturating_mul(disk.f_frsize))
        };
        rustix::fs::statvfs(&self.root)
            .ok()
            .and_then(free)
            .is_some_and(|free| free < LEAST_FREE_BYTES)
    }

    /// Keeps a failed evaluation's directory, if it is among the first few.
    pub fn keep(&self, scratch: Scratch, id: EvaluationId, reason: &str) {
        let target = self.keep_dir.join(id.to_string());
        if scratch.is_pinned
            || target.exists()
            || self.kept.fetch_add(1, Ordering::Relaxed) >= MOST_KEPT
        {
            return;
        }
        let _ = fs::write(scratch.path.join("gass.error"), format!("{reason}\n"));
        let moved =
            DirBuilder::new().recursive(true).mode(0o700).create(&self.keep_dir).and_then(|()| {
                fs::rename(&scratch.path, &target).or_else(|_| copy_tree(&scratch.path, &target))
            });
        match moved {
            Ok(()) => tracing::warn!(
                "evaluation {id} failed; its directory is kept at {}",
                target.display()
            ),
            Err(error) => tracing::warn!(
                "cannot keep the directory of evaluation {id} at {}: {error}",
                target.display()
            ),
        }
    }

    /// Ends every process that is still there, and removes everything but the kept directories.
    pub fn clear(&self) {
        self.guardian.dismiss();
        remove_tree(&self.root);
    }
}

/// A directory that is removed when dropped, unless it is a trial's.
pub(crate) struct Scratch {
    path: PathBuf,
    is_pinned: bool,
}

impl Scratch {
    pub fn path(&self) -> &Path {
        &self.path
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        if !self.is_pinned {
            remove_tree(&self.path);
        }
    }
}

/// Never fails: a directory that stays must not cost a result.
pub(crate) fn remove_tree(path: &Path) {
    let removed = fs::remove_dir_all(path).or_else(|_| {
        make_writable(path, 64);
        fs::remove_dir_all(path)
    });
    if let Err(error) = removed
        && error.kind() != io::ErrorKind::NotFound
    {
        tracing::warn!("cannot remove {}: {error}", path.display());
    }
}

fn make_writable(path: &Path, depth: usize) {
    if depth > 0 && fs::symlink_metadata(path).is_ok_and(|metadata| metadata.is_dir()) {
        let _ = fs::set_permissions(path, Permissions::from_mode(0o700));
        for entry in fs::read_dir(path).into_iter().flatten().flatten() {
            make_writable(&entry.path(), depth - 1);
        }
    }
}

fn copy_tree(source: &Path, target: &Path) -> io::Result<()> {
    fs::create_dir(target)?;
    for entry in fs::read_dir(source)? {
        let entry = entry?;
        let (kind, target) = (entry.file_type()?, target.join(entry.file_name()));
        if kind.is_dir() {
            copy_tree(&entry.path(), &target)?;
        } else if kind.is_file() {
            fs::copy(entry.path(), target)?;
        }
    }
    Ok(())
}
