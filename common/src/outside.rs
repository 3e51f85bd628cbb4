//! Files that a study uses without shipping them: data named by an absolute path, and programs in
//! `PATH`. Nothing can stop them from changing, but a change between two starts can be noticed.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::sync::LazyLock;

use regex::Regex;

use crate::bundle::Bundle;
use crate::files::Digest;
use crate::study::{Simulator, Study};

const MOST_PATHS: usize = 200;
/// Content is hashed up to so many bytes in all. Beyond that, size and time of change stand in.
const HASHED_BYTES: u64 = 256 << 20;
/// Of a directory, so many entries are looked at. A larger one is not watched.
const MOST_ENTRIES: usize = 2000;

/// An absolute path with two parts or more, in quotes or bare. Group 1 is a `>` in front of it.
static PATH: LazyLock<Option<Regex>> = LazyLock::new(|| {
    Regex::new(r#"(?m)(>\s*)?(?:["'](/[^"'\n]+/[^"'\n]+)["']|(?:^|[\s=,:(<@>])(/[\w.+@-]+/[^\s"',;:|&<>(){}]+))"#)
        .ok()
});

/// For each path, a text that changes when its content does.
pub type Stamps = BTreeMap<String, String>;

/// The outside files that exist on this host. `run` is the run's own directory.
pub fn stamps(study: &Study, bundle: &Bundle, run: &Path) -> Stamps {
    let (mut read, mut written) = (BTreeSet::new(), BTreeSet::new());
    if let Simulator::Command(line) | Simulator::Server(line) = &study.objective.simulator {
        for word in line.words() {
            if word.text.starts_with('/') {
                read.insert(word.text);
            } else if word.is_program && !crate::template::is_shell(&word.text) {
                read.extend(in_path(&word.text));
            }
        }
    }
    let texts = bundle.files.iter().take(MOST_PATHS).filter_map(|file| file.text());
    for (regex, text) in PATH.iter().cycle().zip(texts) {
        for found in regex.captures_iter(&text).take(MOST_PATHS) {
            let path = found.get(2).or(found.get(3)).map(|path| path.as_str().to_owned());
            if found.get(1).is_some() { &mut written } else { &mut read }.extend(path);
        }
    }
    let run = std::path::absolute(run).unwrap_or_default();
    let is_data = |path: &&String| {
        let path = Path::new(path);
        !["/dev", "/proc", "/sys", "/run"].iter().any(|system| path.starts_with(system))
            && !run.starts_with(path)
            && !std::env::temp_dir().starts_with(path)
    };
    let mut budget = HASHED_BYTES;
    let paths = read.difference(&written).filter(is_data);
    paths
        .filter_map(|path| Some((path.clone(), stamp(Path::new(path), &mut budget)?)))
        .take(MOST_PATHS)
        .collect()
}

/// The paths whose content differs. One that only one start could see may lie on another host.
pub fn changed<'a>(now: &'a Stamps, then: &'a Stamps) -> impl Iterator<Item = &'a str> {
    let differs =
        |(path, stamp): &(&String, &String)| then.get(*path).is_some_and(|old| old != *stamp);
    now.iter().filter(differs).map(|(path, _)| path.as_str())
}

fn in_path(program: &str) -> Option<String> {
    let directories = std::env::var_os("PATH").filter(|_| !program.contains('/'))?;
    let mut paths = std::env::split_paths(&directories).map(|directory| directory.join(program));
    paths.find(|path| path.is_absolute() && path.is_file())?.into_os_string().into_string().ok()
}

fn stamp(path: &Path, budget: &mut u64) -> Option<String> {
    let (mut waiting, mut listing) = (vec![path.to_owned()], Vec::new());
    while let Some(path) = waiting.pop() {
        let metadata = fs::metadata(&path).ok()?;
        let mut content = String::new();
        if metadata.is_dir() {
            let entries = fs::read_dir(&path).ok()?.flatten().map(|entry| entry.path());
            waiting
                .extend(entries.filter(|path| !path.ends_with("__pycache__")).take(MOST_ENTRIES));
            waiting.sort();
        } else if metadata.is_file() && metadata.len() <= *budget {
            *budget -= metadata.len();
            content = File::open(&path).and_then(Digest::of).ok()?.as_str().to_owned();
        } else if metadata.is_file() {
            content = format!("{} {}.{}", metadata.len(), metadata.mtime(), metadata.mtime_nsec());
        }
        listing.push(format!("{} {content}", path.display()));
        if listing.len() + waiting.len() > MOST_ENTRIES {
            return None;
        }
    }
    Some(Digest::of(listing.join("\n").as_bytes()).ok()?.as_str().to_owned())
}
