//! A whole run as one stream, to fetch it from a pod whose image has nothing but `gass`.
//!
//! The stream is a line of JSON that lists the files, and then their contents.

use std::fs::{self, File};
use std::io::{self, BufRead, Read, Write};
use std::path::Path;

use gass_common::files::{Digest, RelativePath};
use gass_common::run_dir;
use serde::{Deserialize, Serialize};

use crate::error::CoordinatorError;
use crate::store::Store;

const LONGEST_LIST: u64 = 64 << 20;

#[derive(Serialize, Deserialize)]
struct Item {
    path: RelativePath,
    size: u64,
    sha256: Digest,
}

/// The run in `directory` may be live.
pub fn pack(directory: &Path, mut output: impl Write) -> Result<(), CoordinatorError> {
    let (store, scratch) = (Store::open(directory)?, tempfile::tempdir()?);
    let snapshot = scratch.path().join(run_dir::DATABASE);
    store.snapshot(&snapshot)?;
    let mut sources = vec![(run_dir::DATABASE.to_owned(), snapshot)];
    for entry in fs::read_dir(directory.join(run_dir::FILES)).into_iter().flatten() {
        let entry = entry?;
        sources.push((format!("{}/{}", run_dir::FILES, entry.file_name().display()), entry.path()));
    }
    let describe = |(name, source): &(String, _)| {
        let (path, file) =
            (RelativePath::new(name).map_err(io::Error::other)?, File::open(source)?);
        Ok(Item { path, size: file.metadata()?.len(), sha256: Digest::of(file)? })
    };
    let items = sources.iter().map(describe).collect::<io::Result<Vec<_>>>()?;
    writeln!(output, "{}", serde_json::to_string(&items).map_err(io::Error::other)?)?;
    for (item, (_, source)) in items.iter().zip(&sources) {
        io::copy(&mut File::open(source)?.take(item.size), &mut output)?;
    }
    Ok(output.flush()?)
}

/// Makes the new `directory`, whole or not at all.
pub fn unpack(mut input: impl BufRead, directory: &Path) -> io::Result<()> {
    let broken = || io::Error::other("the run did not arrive whole; fetch it again");
    let mut list = Vec::new();
    input.by_ref().take(LONGEST_LIST).read_until(b'\n', &mut list)?;
    let items: Vec<Item> = serde_json::from_slice(&list).map_err(|_| broken())?;
    let directory = std::path::absolute(directory)?;
    let parent = directory.parent().unwrap_or(&directory);
    fs::create_dir_all(parent)?;
    let draft = tempfile::tempdir_in(parent)?;
    fs::create_dir(draft.path().join(run_dir::FILES))?;
    for Item { path, size, sha256 } in items {
        let path = draft.path().join(path);
        io::copy(&mut input.by_ref().take(size), &mut File::create_new(&path)?)?;
        if Digest::of(File::open(path)?)? != sha256 {
            return Err(broken());
        }
    }
    Store::open(draft.path()).iter().for_each(Store::show_kept);
    fs::rename(draft.path(), directory)
}
