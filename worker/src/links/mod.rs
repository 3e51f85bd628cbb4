//! The files under `links`: one read-only copy, which each evaluation's directory has links to.
//!
//! Modes do not stop root, nor a `chmod`. So the files are checked before and after every evaluation.

mod shared_cache;

use std::fs::{self, File, Metadata, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, SystemTime};

use gass_common::files::{Digest, FileKind, RelativePath, ShippedFile};

use crate::scratch::Scratch;
use shared_cache::SharedCache;

/// A copy gets this time once its hash has been checked, so any write shows in it.
const SEALED: Duration = Duration::from_secs(1_000_000_000);

/// An inode, and its time of change.
type Stamp = (u64, i64, i64);

/// The worker's present set, and where the workers of its host share theirs.
pub(crate) struct Links {
    pub shared_cache: SharedCache,
    current: Mutex<Arc<LinkSet>>,
}

impl Links {
    pub fn new(work_dir: &Path) -> Self {
        Self { shared_cache: SharedCache::in_directory(work_dir), current: Mutex::default() }
    }

    fn lock(&self) -> MutexGuard<'_, Arc<LinkSet>> {
        self.current.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn current(&self) -> Arc<LinkSet> {
        Arc::clone(&self.lock())
    }

    pub fn replace(&self, set: LinkSet) {
        *self.lock() = Arc::new(set);
    }

    /// Lets go of a spoilt set, so that its room is free once no evaluation uses it.
    pub fn give_up(&self) {
        let mut current = self.lock();
        let files =
            current.files.iter().map(|(file, _)| (file.clone(), Mutex::default())).collect();
        *current =
            Arc::new(LinkSet { files, spoilt: current.spoilt.clone(), ..LinkSet::default() });
        drop(current);
        self.shared_cache.try_to_sweep();
    }

    /// The last worker to leave removes the shared copies.
    pub fn leave(&self) {
        let had_any = !std::mem::take(&mut *self.lock()).files.is_empty();
        had_any.then(|| self.shared_cache.sweep());
    }
}

/// What keeps a set's directory in being.
#[derive(Default)]
pub(crate) enum Ownership {
    /// It is a trial's, or there are no files.
    #[default]
    None,
    Private {
        _directory: Scratch,
    },
    Shared {
        _lock: File,
    },
}

/// The copies, under their own names in one directory.
#[derive(Default)]
pub(crate) struct LinkSet {
    directory: PathBuf,
    /// Each with its stamp from when the content was last known.
    files: Vec<(ShippedFile, Mutex<Stamp>)>,
    ownership: Ownership,
    spoilt: OnceLock<RelativePath>,
}

pub(crate) fn linked(files: &[ShippedFile]) -> impl Iterator<Item = &ShippedFile> {
    files.iter().filter(|file| file.kind == FileKind::Link)
}

/// Marks a copy whose content is right.
pub(crate) fn seal(path: &Path, file: &ShippedFile) -> io::Result<()> {
    File::open(path)?.set_modified(SystemTime::UNIX_EPOCH + SEALED)?;
    fs::set_permissions(path, Permissions::from_mode(if file.executable { 0o555 } else { 0o444 }))
}

pub(crate) fn sealed(path: &Path, file: &ShippedFile) -> Option<Metadata> {
    fs::symlink_metadata(path).ok().filter(|metadata| {
        metadata.len() == file.size
            && metadata.modified().is_ok_and(|time| time == SystemTime::UNIX_EPOCH + SEALED)
    })
}

/// A symbolic link to `file`. Giving it another name is cheaper than making a new one, which takes
/// an inode and mostly a block.
fn model_link(directory: &Path, file: &ShippedFile) -> PathBuf {
    directory.join(format!("{}.{}.link", file.path, &file.sha256.as_str()[..16]))
}

fn stamp(metadata: &Metadata) -> Stamp {
    (metadata.ino(), metadata.ctime(), metadata.ctime_nsec())
}

impl LinkSet {
    /// Each linked one of `files` must lie sealed in `directory`.
    pub fn new(
        directory: PathBuf,
        ownership: Ownership,
        files: &[ShippedFile],
    ) -> io::Result<Self> {
        let note = |file: &ShippedFile| {
            let metadata = sealed(&directory.join(&file.path), file);
            let unfit =
                || io::Error::other(format!("{} does not keep its size or time", file.path));
            Ok((file.clone(), Mutex::new(stamp(&metadata.ok_or_else(unfit)?))))
        };
        let files: Vec<_> = linked(files).map(note).collect::<io::Result<_>>()?;
        for (file, _) in files.iter().filter(|_| !matches!(ownership, Ownership::None)) {
            // Another worker may have made it, and without it a link only costs more.
            let _ = symlink(directory.join(&file.path), model_link(&directory, file));
        }
        Ok(Self { directory, files, ownership, spoilt: OnceLock::new() })
    }

    pub fn is_of(&self, files: &[ShippedFile]) -> bool {
        self.files.iter().map(|(file, _)| file).eq(linked(files))
    }

    pub fn is_shared(&self) -> bool {
        matches!(self.ownership, Ownership::Shared { .. })
    }

    /// Gives `directory` a link to each file, in place of whatever has its name.
    pub fn lay_out(&self, directory: &Path) -> io::Result<()> {
        for (file, _) in &self.files {
            let (link, target) = (directory.join(&file.path), self.directory.join(&file.path));
            if fs::hard_link(model_link(&self.directory, file), &link).is_err()
                && symlink(&target, &link).is_err()
                && !fs::read_link(&link).is_ok_and(|to| to == target)
            {
                let _ = fs::remove_file(&link);
                link.parent().map_or(Ok(()), fs::create_dir_all)?;
                symlink(target, link)?;
            }
        }
        Ok(())
    }

    /// A file that has changed. Once there is one, the set is of no further use.
    pub fn spoilt(&self) -> Option<&RelativePath> {
        if self.spoilt.get().is_none()
            && let Some((file, _)) =
                self.files.iter().find(|(file, known)| !self.is_whole(file, known))
        {
            // No other worker may take it for sound.
            if self.is_shared() {
                let _ = fs::remove_file(self.directory.join(&file.path));
            }
            let _ = self.spoilt.set(file.path.clone());
        }
        self.spoilt.get()
    }

    fn is_whole(&self, file: &ShippedFile, known: &Mutex<Stamp>) -> bool {
        let path = self.directory.join(&file.path);
        let mut known = known.lock().unwrap_or_else(PoisonError::into_inner);
        let Some(now) = sealed(&path, file).map(|own| stamp(&own)).filter(|now| now.0 == known.0)
        else {
            return false;
        };
        // A new mode or hard link changes the stamp too, and does no harm.
        let is_whole = now == *known
            || File::open(path).and_then(Digest::of).is_ok_and(|digest| digest == file.sha256);
        if is_whole {
            *known = now;
        }
        is_whole
    }
}
