//! The end of a simulator's output, for the reason of a failure.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::Path;

use gass_common::failure::OUTPUT_HEADING;

use super::plain_text;

const BYTES: usize = 2 << 10;
const LINES: usize = 20;

/// The two streams are kept apart, since how they interleave differs from run to run.
#[derive(Clone, Default)]
pub(crate) struct Tails {
    pub stdout: Tail,
    pub stderr: Tail,
    file: Option<(String, Tail)>,
}

#[derive(Clone, Default)]
pub(crate) struct Tail(Vec<u8>);

impl Tail {
    pub fn push(&mut self, bytes: &[u8]) {
        self.0.extend_from_slice(&bytes[bytes.len().saturating_sub(BYTES)..]);
        self.0.drain(..self.0.len().saturating_sub(BYTES));
    }

    pub fn has(&self, text: &str) -> bool {
        memchr::memmem::find(&self.0, text.as_bytes()).is_some()
    }

    fn text(&self) -> String {
        let text = plain_text(&self.0);
        let lines: Vec<&str> = text.lines().filter(|line| !line.trim().is_empty()).collect();
        lines[lines.len().saturating_sub(LINES)..].join("\n")
    }
}

impl Tails {
    /// Takes the end of an output file too, if there is one.
    pub fn add_file(&mut self, name: &str, path: &Path) {
        self.file = file_end(path, BYTES as u64).map(|bytes| (name.to_owned(), Tail(bytes)));
    }

    /// `reason` on the first line, and then the output.
    pub fn explain(&self, reason: impl std::fmt::Display) -> String {
        let file = self.file.as_ref().map(|(name, tail)| (name.as_str(), tail));
        let mut explanation = reason.to_string();
        for (name, tail) in
            file.into_iter().chain([("stderr", &self.stderr), ("stdout", &self.stdout)])
        {
            let tail = tail.text();
            if !tail.is_empty() {
                explanation.push_str(&format!("{OUTPUT_HEADING}{name} ---\n{tail}"));
            }
        }
        explanation
    }
}

/// The last bytes of a regular file, up to `most`. It starts at an even place, for UTF-16.
pub fn file_end(path: &Path, most: u64) -> Option<Vec<u8>> {
    let size = path.metadata().ok().filter(|metadata| metadata.is_file())?.len();
    let offset = size.saturating_sub(most).next_multiple_of(2).min(size);
    let mut bytes = vec![0; (size - offset) as usize];
    File::open(path).and_then(|file| file.read_exact_at(&mut bytes, offset)).ok().map(|()| bytes)
}
