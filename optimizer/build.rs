//! Names the layout of a saved search's private part by a hash of this crate's source. So no change
//! to a struct can be forgotten.

use std::path::Path;
use std::{fs, io};

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=src");
    println!("cargo::rustc-env=GASS_LAYOUT={:016x}", hash(Path::new("src"), 0)?);
    Ok(())
}

/// FNV-1a over the Rust files, in the order of their names. Line ends do not count.
fn hash(path: &Path, before: u64) -> io::Result<u64> {
    if path.is_dir() {
        let entries = fs::read_dir(path)?.map(|entry| Ok(entry?.path()));
        let mut paths = entries.collect::<io::Result<Vec<_>>>()?;
        paths.sort();
        return paths.iter().try_fold(before, |sum, path| hash(path, sum));
    }
    if path.extension().is_none_or(|extension| extension != "rs") {
        return Ok(before);
    }
    let bytes = fs::read(path)?.into_iter().filter(|&byte| byte != b'\r');
    Ok(bytes.fold(before, |sum, byte| (sum ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3)))
}
