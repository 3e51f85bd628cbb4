//! Looks for numbers in a stream of any length, through a window that slides over it.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use gass_common::study::Pattern;
use rustix::fs::{Mode, OFlags};

use super::decode::Decoder;
use super::{ReadError, json, number};

/// The longest match that is sure to be seen whole.
const LONGEST_MATCH: usize = 64 << 10;
/// The same for a JSON document.
const LONGEST_JSON: usize = 16 << 20;

type Finding = Result<f64, ReadError>;

/// Reads one stream for several patterns at once.
pub(crate) struct Scanner<'a> {
    decoder: Decoder,
    window: String,
    /// How much of the window's end is kept when it slides.
    overlap: usize,
    searches: Vec<Search<'a>>,
}

struct Search<'a> {
    pattern: &'a Pattern,
    /// Where in the window the next match may start.
    from: usize,
    last: Option<Finding>,
}

impl<'a> Scanner<'a> {
    pub fn new(patterns: impl IntoIterator<Item = &'a Pattern>) -> Self {
        let searches: Vec<Search<'a>> =
            patterns.into_iter().map(|pattern| Search { pattern, from: 0, last: None }).collect();
        let has_json = searches.iter().any(|search| matches!(search.pattern, Pattern::Json(_)));
        Self {
            decoder: Decoder::default(),
            window: String::new(),
            overlap: if has_json { LONGEST_JSON } else { LONGEST_MATCH },
            searches,
        }
    }

    pub fn feed(&mut self, bytes: &[u8]) {
        if self.searches.is_empty() {
            return;
        }
        self.decoder.decode(bytes, false, &mut self.window);
        if self.window.len() > 2 * self.overlap + (1 << 20) {
            self.slide();
        }
    }

    fn slide(&mut self) {
        let limit = self.window.floor_char_boundary(self.window.len() - self.overlap);
        let line_start = self.window[..limit].rfind('\n').map(|end| end + 1);
        let cut = line_start.filter(|start| limit - start < LONGEST_MATCH).unwrap_or(limit);
        // One character stays before the cut, so that `^` and `\b` mean the same afterwards.
        let dropped = self.window.floor_char_boundary(cut - 1);
        for search in &mut self.searches {
            search.advance(&self.window, cut);
            search.from = search.from.max(cut) - dropped;
        }
        self.window.drain(..dropped);
    }

    /// What each pattern found, in order.
    pub fn finish(mut self) -> Vec<Finding> {
        self.decoder.decode(&[], true, &mut self.window);
        let finish = |mut search: Search<'_>| {
            search.advance(&self.window, self.window.len());
            search.last.unwrap_or_else(|| Err(absence(search.pattern)))
        };
        self.searches.into_iter().map(finish).collect()
    }

    /// Reads a whole file.
    pub fn read_file(mut self, path: &Path) -> Vec<Finding> {
        match self.feed_file(path) {
            Ok(()) => self.finish(),
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                vec![Err(ReadError::NoFile); self.searches.len()]
            }
            Err(error) => vec![Err(ReadError::Unreadable(error.to_string())); self.searches.len()],
        }
    }

    fn feed_file(&mut self, path: &Path) -> io::Result<()> {
        // Opening a named pipe would otherwise block for ever.
        let file = File::from(rustix::fs::open(
            path,
            OFlags::RDONLY | OFlags::NONBLOCK | OFlags::CLOEXEC,
            Mode::empty(),
        )?);
        let metadata = file.metadata()?;
        if !metadata.is_file() {
            return Err(io::Error::other("it is not a regular file"));
        }
        let mut file = file.take(metadata.len());
        let mut buffer = vec![0; LONGEST_MATCH];
        loop {
            match file.read(&mut buffer)? {
                0 => return Ok(()),
                length => self.feed(&buffer[..length]),
            }
        }
    }
}

impl Search<'_> {
    /// Takes note of the last match that starts before `cut`.
    fn advance(&mut self, window: &str, cut: usize) {
        let finding = match self.pattern {
            Pattern::LastLine => {
                window[self.from..cut].trim_end().lines().next_back().map(number::parse)
            }
            Pattern::After(marker) => {
                let end = window.len().min(cut + marker.len() - 1);
                let start =
                    memchr::memmem::rfind(&window.as_bytes()[self.from..end], marker.as_bytes());
                start.map(|start| {
                    match number::first_word(&window[self.from + start + marker.len()..]) {
                        "" => Err(ReadError::NothingAfter(marker.clone())),
                        word => number::parse(word),
                    }
                })
            }
            Pattern::Regex(regex) => {
                let mut last_start = None;
                while let Some(found) =
                    regex.find_at(window, self.from).filter(|found| found.start() < cut)
                {
                    last_start = Some(found.start()).filter(|_| !found.is_empty()).or(last_start);
                    self.from = window.ceil_char_boundary(found.end().max(found.start() + 1));
                }
                let groups = last_start.and_then(|start| regex.captures_at(window, start));
                groups.map(|groups| number::parse(groups.get(1).map_or("", |group| group.as_str())))
            }
            // Only the end of a long stream is searched: a cut document would be misread.
            Pattern::Json(pointer) if cut == window.len() => {
                json::find_last(&window[self.from..], pointer)
            }
            Pattern::Json(_) => None,
        };
        self.last = finding.or(self.last.take());
    }
}

fn absence(pattern: &Pattern) -> ReadError {
    match pattern {
        Pattern::LastLine => ReadError::Empty,
        Pattern::After(marker) => ReadError::NoMarker(marker.clone()),
        Pattern::Regex(regex) => ReadError::NoMatch(regex.to_string()),
        Pattern::Json(pointer) => ReadError::NoPointer(pointer.clone()),
    }
}
