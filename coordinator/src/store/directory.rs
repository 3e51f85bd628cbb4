//! A run's directory: its lock, its copy of the shipped files, and moving a run aside.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use gass_common::bundle::{Bundle, BundledFile};
use gass_common::files::{Digest, FileKind};
use gass_common::run_dir;

use super::StoreError;

/// A coordinator that was just killed may take a moment to let go.
const LOCK_PATIENCE: Duration = Duration::from_secs(1);

/// Held by one coordinator at a time. The system drops the lock with the process, so it is never stale.
pub(crate) struct RunDirectory {
    path: PathBuf,
    _lock: File,
}

impl RunDirectory {
    pub fn lock(path: &Path) -> Result<Self, StoreError> {
        let error = |error: io::Error| StoreError::from_io(path, &error);
        fs::create_dir_all(path).map_err(error)?;
        let lock = File::options()
            .create(true)
            .append(true)
            .open(path.join(run_dir::LOCK))
            .map_err(error)?;
        let deadline = Instant::now() + LOCK_PATIENCE;
        loop {
            match lock.try_lock() {
                Ok(()) => {
                    return Ok(Self {
                        path: std::path::absolute(path).map_err(error)?,
                        _lock: lock,
                    });
                }
                Err(TryLockError::WouldBlock) if Instant::now() < deadline => {
                    std::thread::sleep(Duration::from_millis(20))
                }
                Err(TryLockError::WouldBlock) => return Err(StoreError::Locked(path.to_owned())),
                Err(TryLockError::Error(cause)) => {
                    return Err(error(io::Error::other(format!(
                        "its file system gives no locks ({cause}); choose another with --out"
                    ))));
                }
            }
        }
    }

    pub fn database(&self) -> PathBuf {
        self.path.join(run_dir::DATABASE)
    }

    pub fn has_run(path: &Path) -> bool {
        path.join(run_dir::DATABASE).exists() || super::overflow::find(path).is_some()
    }

    /// Whether a coordinator holds the directory `path`.
    pub fn is_locked(path: &Path) -> bool {
        File::open(path.join(run_dir::LOCK))
            .is_ok_and(|lock| matches!(lock.try_lock_shared(), Err(TryLockError::WouldBlock)))
    }

    pub fn file(&self, digest: &Digest) -> PathBuf {
        Self::file_in(&self.path, digest)
    }

    /// Where the run in `path` keeps a shipped file's content.
    pub fn file_in(path: &Path, digest: &Digest) -> PathBuf {
        path.join(run_dir::FILES).join(digest.as_str())
    }

    /// Moves the run, if there is one, into a new directory `run.old-N` within this one.
    pub fn move_aside(&self) -> Result<Option<PathBuf>, StoreError> {
        let mut numbered = (1..).map(|number| self.path.join(format!("run.old-{number}")));
        let Some(target) =
            numbered.find(|target| !target.exists()).filter(|_| Self::has_run(&self.path))
        else {
            return Ok(None);
        };
        let error = |error: io::Error| StoreError::from_io(&target, &error);
        fs::create_dir(&target).map_err(error)?;
        for entry in run_dir::ENTRIES.iter().filter(|&&entry| {
            ![run_dir::LOCK, run_dir::WORKERS].contains(&entry) && self.path.join(entry).exists()
        }) {
            fs::rename(self.path.join(entry), target.join(entry)).map_err(error)?;
        }
        if self.path.join(run_dir::BEST).join(super::kept::LIST).exists() {
            fs::rename(self.path.join(run_dir::BEST), target.join(run_dir::BEST)).map_err(error)?;
        }
        Ok(Some(target))
    }

    /// Copies the shipped files here, so that editing the originals cannot change a live run.
    pub fn keep_files(&self, bundle: &Bundle) -> Result<(), StoreError> {
        let mut files = bundle.files.iter().filter(|file| file.shipped.kind != FileKind::Directory);
        files.try_for_each(|file| {
            self.keep_file(file)
                .map_err(|error| StoreError::from_io(&self.path.join(run_dir::FILES), &error))
        })
    }

    fn keep_file(&self, file: &BundledFile) -> io::Result<()> {
        let target = self.file(&file.shipped.sha256);
        let is_whole = || {
            File::open(&target)
                .and_then(Digest::of)
                .is_ok_and(|digest| digest == file.shipped.sha256)
        };
        if is_whole() {
            return Ok(());
        }
        fs::create_dir_all(self.path.join(run_dir::FILES))?;
        // The copy is no more public than the original. A damaged one may be read-only.
        let _ = fs::remove_file(&target);
        fs::copy(&file.source, &target)?;
        if is_whole() {
            Ok(())
        } else {
            Err(io::Error::other(format!(
                "{} changed while it was being read",
                file.source.display()
            )))
        }
    }
}
