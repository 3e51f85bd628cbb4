//! Where one user's workers on a host share their linked files: a directory for each set.
//!
//! A lock on the cache is held to fill or remove a set, and a shared lock on a set while it is used.
//! The system drops both with the process, so a kill leaves nothing stale.

use std::fs::{self, DirBuilder, File, TryLockError};
use std::io;
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::{Path, PathBuf};

use gass_common::files::{Digest, ShippedFile};

use super::{Ownership, linked};
use crate::process::TICK;
use crate::scratch::remove_tree;

/// A worker that ends waits so many ticks for its turn. One that is fetching will sweep later.
const TICKS_TO_SWEEP: u32 = 80;

pub(crate) struct SharedCache(PathBuf);

impl SharedCache {
    pub fn in_directory(work_dir: &Path) -> Self {
        Self(work_dir.join(format!("gass-links-{}", rustix::process::geteuid().as_raw())))
    }

    /// `None` while another worker has it. An error means that nothing can be shared here.
    pub fn try_lock(&self) -> io::Result<Option<File>> {
        DirBuilder::new().recursive(true).mode(0o700).create(&self.0)?;
        let is_own = |own: &fs::Metadata| {
            own.is_dir()
                && own.uid() == rustix::process::geteuid().as_raw()
                && own.mode() & 0o077 == 0
        };
        // The last worker to leave may remove it at any point.
        let Ok(seen) = fs::symlink_metadata(&self.0) else { return Ok(None) };
        if !is_own(&seen) {
            return Err(io::Error::other(format!("{} is not private", self.0.display())));
        }
        let lock = match File::open(&self.0) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            opened => opened?,
        };
        match lock.try_lock() {
            Err(TryLockError::WouldBlock) => return Ok(None),
            locked => locked?,
        }
        let locked = lock.metadata()?;
        let is_same = |now: fs::Metadata| now.ino() == locked.ino() && is_own(&now);
        Ok(fs::symlink_metadata(&self.0).is_ok_and(is_same).then_some(lock))
    }

    /// The directory for the linked ones of `files`. The cache must be locked.
    pub fn place_for(&self, files: &[ShippedFile]) -> io::Result<(PathBuf, Ownership)> {
        let listing = serde_json::to_vec(&Vec::from_iter(linked(files)))?;
        let directory = self.0.join(&Digest::of(&listing[..])?.as_str()[..32]);
        fs::create_dir_all(&directory)?;
        let lock = File::open(&directory)?;
        lock.lock_shared()?;
        self.remove_unused();
        Ok((directory, Ownership::Shared { _lock: lock }))
    }

    pub(super) fn sweep(&self) {
        for _ in 0..TICKS_TO_SWEEP {
            if self.try_to_sweep() {
                return;
            }
            std::thread::sleep(TICK);
        }
    }

    /// `false` if another worker has the cache.
    pub(super) fn try_to_sweep(&self) -> bool {
        let turn = self.try_lock();
        if let Ok(Some(_)) = turn {
            self.remove_unused();
            let _ = fs::remove_dir(&self.0);
        }
        !matches!(turn, Ok(None))
    }

    fn remove_unused(&self) {
        for set in fs::read_dir(&self.0).into_iter().flatten().flatten().map(|own| own.path()) {
            if File::open(&set).is_ok_and(|set| set.try_lock().is_ok()) {
                remove_tree(&set);
            }
        }
    }
}
