//! Whether the work disk is full, or has been for a moment.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

/// With less room than this, or than this share of a tiny disk, it may be full.
const LEAST_BYTES: u64 = 256 << 10;
const LEAST_SHARE: u64 = 64;
const CHECK_GAP: Duration = Duration::from_millis(100);
/// The C library's words for ENOSPC and EDQUOT. A quota shows in no other way.
const COMPLAINTS: [&str; 3] =
    ["No space left on device", "Disk quota exceeded", "Disc quota exceeded"];

pub(crate) struct Disk {
    directory: PathBuf,
    times_full: AtomicU64,
    last_check: Mutex<Instant>,
}

impl Disk {
    pub fn of(directory: PathBuf) -> Self {
        Self { directory, times_full: AtomicU64::new(0), last_check: Mutex::new(Instant::now()) }
    }

    /// It grows whenever any slot finds the disk full.
    pub fn times_full(&self) -> u64 {
        self.times_full.load(Ordering::SeqCst)
    }

    /// Every slot looks before it removes its files, so it cannot hide what made another fail.
    pub fn check(&self) {
        if self.is_full() {
            self.times_full.fetch_add(1, Ordering::SeqCst);
        }
    }

    /// Looks, unless a slot has just done so.
    pub fn check_if_due(&self) {
        if let Ok(mut last) = self.last_check.try_lock()
            && last.elapsed() >= CHECK_GAP
        {
            *last = Instant::now();
            self.check();
        }
    }

    fn is_full(&self) -> bool {
        let Ok(disk) = rustix::fs::statvfs(&self.directory) else { return false };
        let least = LEAST_BYTES.min(disk.f_blocks.saturating_mul(disk.f_frsize) / LEAST_SHARE);
        let looks_full = disk.f_bavail.saturating_mul(disk.f_frsize) < least
            || (disk.f_files > 0 && disk.f_favail == 0);
        // Root may have room that others lack.
        looks_full && {
            let path = self.directory.join("room");
            let written = fs::write(&path, vec![1; least as usize]);
            let _ = fs::remove_file(path);
            written.is_err()
        }
    }
}

/// The bytes that are free at `path`, where the file system tells.
pub(crate) fn room(path: &Path) -> Option<u64> {
    let disk = rustix::fs::statvfs(path).ok().filter(|disk| disk.f_blocks > 0)?;
    let is_root = rustix::process::geteuid().is_root();
    Some(if is_root { disk.f_bfree } else { disk.f_bavail }.saturating_mul(disk.f_frsize))
}

pub(crate) fn is_complaint(text: &str) -> bool {
    COMPLAINTS.iter().any(|words| text.contains(words))
}
