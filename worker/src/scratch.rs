//! Directories that are removed, whatever a simulator has left in them.

use std::fs::{self, Permissions};
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

/// A directory that is removed when dropped, unless it is a trial's.
pub(crate) struct Scratch {
    pub path: PathBuf,
    pub is_pinned: bool,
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
