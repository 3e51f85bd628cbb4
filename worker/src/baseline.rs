//! A long-lived process's directory as it was once the process had loaded. Each evaluation begins
//! from that, so none sees the files of another.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File, Metadata};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use crate::job;
use crate::scratch::{Scratch, remove_tree};

/// Where a trial keeps what its links lead to.
pub(crate) const LINKED: &str = "gass.links";

/// File systems keep times coarsely, some to 2 s. An entry's time is set back by more than that,
/// so that any later change shows in it.
pub(crate) const SET_BACK: Duration = Duration::from_secs(3);
/// Directories that hold up to so many entries in all are watched through descriptors, which is quicker.
const MOST_HELD: usize = 4;
/// Python's own cache, which no evaluation reads as data.
const BYTECODE: &str = "__pycache__";

pub(crate) struct Baseline {
    /// A directory comes before what is in it.
    entries: BTreeMap<PathBuf, Entry>,
    /// What stays, however it changes: files that the process keeps open, links and sockets.
    untouched: BTreeSet<PathBuf>,
    /// Holds a copy of each file that the process made or changed while it loaded.
    _copies: Scratch,
}

struct Entry {
    /// Where a file's content is; `None` for a directory.
    original: Option<PathBuf>,
    metadata: Metadata,
    held: Option<File>,
}

/// What changes with any write to a file, or any new name in a directory.
fn stamp(metadata: &Metadata) -> impl PartialEq + use<> {
    (metadata.ino(), metadata.nlink(), metadata.len(), metadata.mode(), metadata.modified().ok())
}

impl Baseline {
    /// `shipped` gives the original of a path within `directory` that nothing has changed.
    pub fn take(
        directory: &Path,
        process: u32,
        copies: Scratch,
        shipped: impl Fn(&Path, &Metadata) -> Option<PathBuf>,
    ) -> io::Result<Self> {
        let descriptors =
            fs::read_dir(format!("/proc/{process}/fd")).into_iter().flatten().flatten();
        let open: BTreeSet<_> = descriptors
            .filter_map(|descriptor| fs::metadata(descriptor.path()).ok())
            .map(|metadata| (metadata.dev(), metadata.ino()))
            .collect();
        let (mut entries, mut untouched) = (BTreeMap::new(), BTreeSet::new());
        let mut waiting = vec![directory.to_owned()];
        while let Some(path) = waiting.pop() {
            let metadata = fs::symlink_metadata(&path)?;
            let original =
                if metadata.is_dir() && !path.ends_with(BYTECODE) && !path.ends_with(LINKED) {
                    for child in fs::read_dir(&path)? {
                        waiting.push(child?.path());
                    }
                    None
                } else if !metadata.is_file() || open.contains(&(metadata.dev(), metadata.ino())) {
                    untouched.insert(path);
                    continue;
                } else if let Some(original) = shipped(&path, &metadata) {
                    Some(original)
                } else {
                    let copy = copies.path().join(entries.len().to_string());
                    fs::copy(&path, &copy)?;
                    Some(copy)
                };
            entries.insert(path, Entry { original, metadata, held: None });
        }
        let is_small = entries.len() <= MOST_HELD;
        for (path, entry) in &mut entries {
            entry.mark(path, entry.metadata.modified()? - SET_BACK, is_small)?;
        }
        Ok(Self { entries, untouched, _copies: copies })
    }

    /// Removes what is new, and puts back what was changed or removed.
    pub fn restore(&mut self) -> io::Result<()> {
        if self.entries.iter().all(|(path, entry)| entry.is_held_unchanged(path)) {
            return Ok(());
        }
        let is_changed = |(path, entry): &(&PathBuf, &Entry)| {
            !fs::symlink_metadata(path).is_ok_and(|now| stamp(&now) == stamp(&entry.metadata))
        };
        let changed: Vec<PathBuf> =
            self.entries.iter().filter(is_changed).map(|(path, _)| path.clone()).collect();
        changed.iter().try_for_each(|path| self.put_back(path))?;
        // Putting a file back changes the time of its directory.
        let parents = changed.iter().filter_map(|path| path.parent());
        for path in changed.iter().map(PathBuf::as_path).chain(parents) {
            if let Some(entry) = self.entries.get_mut(path) {
                entry.mark(path, entry.metadata.modified()?, entry.held.is_some())?;
            }
        }
        Ok(())
    }

    fn put_back(&self, path: &Path) -> io::Result<()> {
        let Entry { original, metadata, .. } = &self.entries[path];
        match original {
            Some(original) => {
                remove(path);
                job::write_new(path, metadata.mode(), |file| job::copy(original, file))?;
            }
            None if !fs::symlink_metadata(path).is_ok_and(|now| now.is_dir()) => {
                remove(path);
                fs::create_dir(path)?;
            }
            None => {}
        }
        fs::set_permissions(path, metadata.permissions())?;
        if original.is_none() {
            let children = fs::read_dir(path)?.flatten().map(|child| child.path());
            let is_own = |child: &PathBuf| {
                self.entries.contains_key(child)
                    || self.untouched.contains(child)
                    || child.ends_with(BYTECODE)
            };
            children.filter(|child| !is_own(child)).for_each(|child| remove(&child));
        }
        Ok(())
    }
}

impl Entry {
    /// Gives it a time that no change could, and notes how it then stands.
    fn mark(&mut self, path: &Path, time: SystemTime, hold: bool) -> io::Result<()> {
        let file = File::open(path)?;
        file.set_modified(time.min(SystemTime::now() - SET_BACK))?;
        self.metadata = file.metadata()?;
        // A file that is only open for reading can still be run.
        self.held = hold.then_some(file);
        Ok(())
    }

    /// A file that was replaced or renamed is missed here, but its directory has changed then.
    fn is_held_unchanged(&self, path: &Path) -> bool {
        let now = self.held.as_ref().map_or_else(|| fs::symlink_metadata(path), File::metadata);
        now.is_ok_and(|now| stamp(&now) == stamp(&self.metadata))
    }
}

fn remove(path: &Path) {
    if fs::remove_file(path).is_err() {
        remove_tree(path);
    }
}
