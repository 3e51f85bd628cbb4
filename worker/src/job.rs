//! A study with its files at hand, and the laying out of an evaluation's directory.

use std::collections::HashSet;
use std::fs::{self, File, OpenOptions};
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;

use gass_common::evaluation::RunId;
use gass_common::files::{FileKind, PARAMS_FILE, RelativePath, ShippedFile};
use gass_common::number;
use gass_common::params::Params;
use gass_common::study::Study;
use gass_common::template::{FillError, Template};

/// So many retries are logged. After that, only those that wait this long are.
const RETRIES_LOGGED: u32 = 10;
const NOTICEABLE_PAUSE: Duration = Duration::from_secs(4);

pub(crate) struct Job {
    pub run: RunId,
    pub seed: u64,
    pub study: Study,
    /// All but the linked files.
    entries: Vec<Entry>,
    programs: HashSet<String>,
    retries: AtomicU32,
}

struct Entry {
    path: RelativePath,
    executable: bool,
    content: Content,
}

enum Content {
    Copy(PathBuf),
    Template(Template),
    Directory,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum LayoutError {
    #[error(transparent)]
    Fill(#[from] FillError),
    #[error("cannot write {}: {source}", path.display())]
    Write { path: PathBuf, source: io::Error },
}

impl Job {
    /// `locate` says where each file's content is on this host.
    pub fn new(
        run: RunId,
        seed: u64,
        study: Study,
        files: &[ShippedFile],
        locate: impl Fn(&ShippedFile) -> PathBuf,
    ) -> io::Result<Self> {
        let entry = |file: &ShippedFile| {
            let content = match file.kind {
                FileKind::Plain | FileKind::Link => Content::Copy(locate(file)),
                FileKind::Directory => Content::Directory,
                FileKind::Template => Content::Template(
                    Template::parse(&fs::read(locate(file))?, &study.variables)
                        .map_err(io::Error::other)?,
                ),
            };
            Ok(Entry { path: file.path.clone(), executable: file.executable, content })
        };
        let own = files.iter().filter(|file| file.kind != FileKind::Link);
        let entries = own.map(entry).collect::<io::Result<_>>()?;
        let programs = files.iter().filter(|file| file.executable);
        let programs = programs.map(|file| file.path.to_string()).collect();
        Ok(Self { run, seed, study, entries, programs, retries: AtomicU32::new(0) })
    }

    pub fn may_log_retry(&self, pause: Duration) -> bool {
        pause >= NOTICEABLE_PAUSE || self.retries.fetch_add(1, Ordering::Relaxed) < RETRIES_LOGGED
    }

    /// The path and the content of each file that is shipped as it is.
    pub fn plain_files(&self) -> impl Iterator<Item = (&RelativePath, &Path)> {
        self.entries.iter().filter_map(|entry| match &entry.content {
            Content::Copy(source) => Some((&entry.path, source.as_path())),
            Content::Template(_) | Content::Directory => None,
        })
    }

    /// Whether `name` is a shipped file that can be run.
    pub fn ships_program(&self, name: &str) -> bool {
        self.programs.contains(name)
    }

    /// Fills the empty `directory`. Files are copied, since simulators edit their inputs.
    /// A server has no `params`, and no templates.
    pub fn lay_out(
        &self,
        directory: &Path,
        params: Option<&Params<'_>>,
    ) -> Result<(), LayoutError> {
        for entry in &self.entries {
            let path = directory.join(&entry.path);
            let written = match &entry.content {
                Content::Directory => fs::create_dir_all(&path),
                Content::Copy(source) => entry.write(&path, |file| copy(source, file)),
                Content::Template(template) => {
                    let filled = params.map_or(Ok(Vec::new()), |params| template.fill(params))?;
                    entry.write(&path, |mut file| file.write_all(&filled))
                }
            };
            written.map_err(|source| LayoutError::Write { path, source })?;
        }
        let Some(params) = params else { return Ok(()) };
        let (path, mut line) = (directory.join(PARAMS_FILE), Vec::new());
        number::write_json_line(params, &mut line)
            .and_then(|()| fs::write(&path, line))
            .map_err(|source| LayoutError::Write { path, source })
    }
}

/// Where the file system has reflinks, the two share their blocks until one is written.
pub(crate) fn copy(source: &Path, mut target: File) -> io::Result<()> {
    let mut source = File::open(source)?;
    #[cfg(target_os = "linux")]
    if rustix::fs::ioctl_ficlone(&target, &source).is_ok() {
        return Ok(());
    }
    io::copy(&mut source, &mut target).map(drop)
}

/// Makes a new file, which can be run at once if `mode` says so.
///
/// A process that another slot starts meanwhile holds the file open for writing until its own program
/// begins, and Linux refuses to run such a file ("Text file busy"). That process holds the lock as
/// long, so the lock shows when the last writer has gone. Some file systems have no locks.
pub(crate) fn write_new(
    path: &Path,
    mode: u32,
    fill: impl FnOnce(File) -> io::Result<()>,
) -> io::Result<()> {
    let file = OpenOptions::new().write(true).create_new(true).mode(mode).open(path)?;
    let is_locked = mode & 0o111 != 0 && file.try_lock().is_ok();
    fill(file)?;
    if is_locked {
        let _ = File::open(path).and_then(|file| file.lock_shared());
    }
    Ok(())
}

impl Entry {
    fn write(&self, path: &Path, fill: impl FnOnce(File) -> io::Result<()>) -> io::Result<()> {
        if let Some(parent) = path.parent().filter(|_| self.path.as_str().contains('/')) {
            fs::create_dir_all(parent)?;
        }
        write_new(path, if self.executable { 0o777 } else { 0o666 }, fill)
    }
}

#[cfg(test)]
mod tests {
    use std::process::Command;

    use super::*;

    #[test]
    fn a_new_program_runs_although_its_file_was_inherited() {
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join("sim.sh");
        let fill = |mut file: File| {
            let inherited = file.try_clone()?;
            std::thread::spawn(move || {
                std::thread::sleep(Duration::from_millis(100));
                drop(inherited);
            });
            file.write_all(b"#!/bin/sh\n")
        };
        write_new(&path, 0o777, fill).unwrap();
        assert!(Command::new(&path).status().unwrap().success());
    }
}
