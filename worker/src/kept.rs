//! The directories of the first few evaluations that failed.

use std::fs::{self, DirBuilder};
use std::io;
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use gass_common::evaluation::SimulationId;
use gass_common::text::rough_size;

use crate::disk;
use crate::scratch::remove_tree;

const MOST_DIRECTORIES: usize = 5;
/// Together they take no more than this, nor more than a tenth of the room on their disk.
const MOST_BYTES: u64 = 1 << 30;
const SHARE_OF_ROOM: u64 = 10;
/// A small file takes a whole block.
const BLOCK_BYTES: u64 = 4096;
/// A directory with more entries is not kept.
const MOST_ENTRIES: usize = 100_000;
const MOST_NAMED: usize = 20;

pub(crate) struct Kept {
    directory: PathBuf,
    /// How many have been kept or tried. Locked while one is.
    count: Mutex<usize>,
}

impl Kept {
    pub fn new(directory: PathBuf) -> Self {
        Self { count: Mutex::new(fs::read_dir(&directory).map_or(0, Iterator::count)), directory }
    }

    /// Takes the directory `source`, if it is among the first few.
    pub fn keep(&self, source: &Path, id: SimulationId, reason: &str) {
        let mut count = self.count.lock().unwrap_or_else(PoisonError::into_inner);
        let target = self.directory.join(id.to_string());
        if *count >= MOST_DIRECTORIES || target.exists() {
            return;
        }
        *count += 1;
        match self.move_what_fits(source, &target, reason) {
            Ok(()) => tracing::warn!(
                "evaluation {id} failed; its directory is kept at {}",
                target.display()
            ),
            Err(error) => {
                remove_tree(&target);
                let target = target.display();
                tracing::warn!("cannot keep the directory of evaluation {id} at {target}: {error}")
            }
        }
    }

    fn move_what_fits(&self, source: &Path, target: &Path, reason: &str) -> io::Result<()> {
        DirBuilder::new().recursive(true).mode(0o700).create(&self.directory)?;
        let total = |files: &[(u64, PathBuf)]| files.iter().map(|(size, _)| size).sum::<u64>();
        let taken = total(&files_in(&self.directory)?);
        let room = disk::room(&self.directory).map_or(u64::MAX, |room| room.saturating_add(taken));
        let allowed = MOST_BYTES.min(room / SHARE_OF_ROOM).saturating_sub(taken);
        let mut files = files_in(source)?;
        files.sort_unstable();
        let (mut bytes, mut notes) = (total(&files), vec![format!("{reason}\n")]);
        while bytes > allowed
            && let Some((size, path)) = files.pop()
        {
            fs::remove_file(&path)?;
            bytes -= size;
            let (name, size) = (path.strip_prefix(source).unwrap_or(&path), rough_size(size));
            let note = format!("Too large to keep: {} ({size})\n", name.display());
            notes.extend((notes.len() <= MOST_NAMED).then_some(note));
        }
        fs::write(source.join("gass.error"), notes.concat())?;
        fs::rename(source, target).or_else(|_| copy_tree(source, target))
    }
}

/// The regular files below `directory`, each with the room that it takes.
fn files_in(directory: &Path) -> io::Result<Vec<(u64, PathBuf)>> {
    let (mut files, mut waiting) = (Vec::new(), vec![directory.to_owned()]);
    for _ in 0..MOST_ENTRIES {
        let Some(path) = waiting.pop() else { return Ok(files) };
        let metadata = fs::symlink_metadata(&path)?;
        if metadata.is_dir() {
            let entries = fs::read_dir(path).into_iter().flatten().flatten();
            waiting.extend(entries.take(MOST_ENTRIES).map(|entry| entry.path()));
        } else if metadata.is_file() {
            files.push((metadata.len().min(1 << 40).next_multiple_of(BLOCK_BYTES), path));
        }
    }
    Err(io::Error::other(format!("it has over {MOST_ENTRIES} entries")))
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
