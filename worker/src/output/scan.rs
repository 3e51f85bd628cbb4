//! Looks for outputs in a stream of any length, through a window that slides over it.

use std::collections::{BTreeMap, VecDeque};
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use gass_common::study::{Pattern, Reader};
use regex::Regex;
use rustix::fs::{Mode, OFlags};

use super::ReadError;
use super::decode::Decoder;
use super::search::{Found, Search};
use super::section::Section;

/// The longest match that is sure to be seen whole.
const LONGEST_MATCH: usize = 64 << 10;
/// The same for a JSON document.
const LONGEST_JSON: usize = 16 << 20;

/// How closely an output is looked at.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Detail {
    /// Only the last match of each pattern.
    Last,
    /// Every match, which takes longer.
    Every,
    /// The same, for a person who is watching.
    Trial,
}

pub(super) struct Findings {
    /// One for each reader, in order.
    pub outputs: VecDeque<Result<Found, ReadError>>,
    /// The first line with a sign of failure.
    pub sign: Option<String>,
}

/// Reads one stream for several patterns, and for signs of failure, at once.
pub(super) struct Scanner<'a> {
    decoder: Decoder,
    window: String,
    /// How much of the window's end is kept when it slides.
    overlap: usize,
    /// Where the text begins that is not only kept for its context.
    start: usize,
    searches: Vec<Search<'a>>,
    /// By their marker. The columns of one table share its text.
    tables: BTreeMap<Option<&'a str>, Section>,
    signs: Vec<&'a Regex>,
    sign: Option<String>,
}

impl<'a> Scanner<'a> {
    pub fn new(
        readers: impl IntoIterator<Item = &'a Reader>,
        signs: impl IntoIterator<Item = &'a Regex>,
        detail: Detail,
    ) -> Self {
        let search = |reader| Search::new(reader, detail != Detail::Last);
        let searches: Vec<Search<'a>> = readers.into_iter().map(search).collect();
        let has_json =
            searches.iter().any(|search| matches!(search.reader.pattern, Pattern::Json(_)));
        let mut tables = BTreeMap::new();
        for search in &searches {
            if let Pattern::Column { after, .. } = &search.reader.pattern {
                let section: &mut Section = tables.entry(after.as_deref()).or_default();
                section.keeps_all |= search.reader.all;
            }
        }
        Self {
            decoder: Decoder::default(),
            window: String::new(),
            overlap: if has_json { LONGEST_JSON } else { LONGEST_MATCH },
            start: 0,
            searches,
            tables,
            signs: signs.into_iter().collect(),
            sign: None,
        }
    }

    pub fn feed(&mut self, bytes: &[u8]) {
        if self.searches.is_empty() && self.signs.is_empty() {
            return;
        }
        self.decoder.decode(bytes, false, &mut self.window);
        if self.window.len() > 2 * self.overlap + (1 << 20) {
            self.slide();
        }
    }

    /// Takes note of all that starts before `cut`.
    fn advance(&mut self, cut: usize) {
        let window = &self.window;
        // Backspaces may have taken back text that was passed already.
        let within = |position: usize| window.floor_char_boundary(position.min(cut));
        for search in &mut self.searches {
            search.from = window.floor_char_boundary(search.from);
            if search.from <= cut {
                search.advance(window, cut);
            }
        }
        for (marker, section) in &mut self.tables {
            section.advance(*marker, window, within(self.start)..cut);
        }
        if self.sign.is_none() {
            let found =
                self.signs.iter().filter_map(|sign| sign.find_at(window, within(self.start)));
            let first = found.map(|found| found.start()).filter(|&start| start < cut).min();
            self.sign = first.map(|start| line_at(window, start).to_owned());
        }
    }

    fn slide(&mut self) {
        let limit = self.window.floor_char_boundary(self.window.len() - self.overlap);
        let line_start = self.window[..limit].rfind('\n').map(|end| end + 1);
        let cut = line_start.filter(|start| limit - start < LONGEST_MATCH).unwrap_or(limit);
        // One character stays before the cut, so that `^` and `\b` mean the same afterwards.
        let dropped = self.window.floor_char_boundary(cut - 1);
        self.advance(cut);
        for search in &mut self.searches {
            search.from = search.from.max(cut) - dropped;
        }
        self.start = cut - dropped;
        self.window.drain(..dropped);
    }

    pub fn finish(mut self) -> Findings {
        self.decoder.decode(&[], true, &mut self.window);
        self.advance(self.window.len());
        let readers = Vec::from_iter(self.searches.iter().map(|search| search.reader));
        let tables =
            self.tables.into_iter().map(|(marker, own)| (marker, own.finish(marker, &readers)));
        let tables = BTreeMap::from_iter(tables);
        let outputs = self.searches.into_iter().map(|search| match &search.reader.pattern {
            Pattern::Column { after, column } => tables[&after.as_deref()]
                .as_ref()
                .map_err(Clone::clone)?
                .read(search.reader, column),
            _ => search.finish(),
        });
        Findings { outputs: outputs.collect(), sign: self.sign }
    }

    /// Reads a whole file.
    pub fn read_file(mut self, path: &Path) -> Findings {
        let error = match self.feed_file(path) {
            Ok(()) => return self.finish(),
            Err(error) if error.kind() == io::ErrorKind::NotFound => ReadError::NoFile,
            Err(error) => ReadError::Unreadable(error.to_string()),
        };
        Findings { outputs: vec![Err(error); self.searches.len()].into(), sign: None }
    }

    fn feed_file(&mut self, path: &Path) -> io::Result<()> {
        let mut file = open(path)?;
        let mut buffer = vec![0; LONGEST_MATCH];
        loop {
            match file.read(&mut buffer)? {
                0 => return Ok(()),
                length => self.feed(&buffer[..length]),
            }
        }
    }
}

/// As far as it has been written.
pub(super) fn open(path: &Path) -> io::Result<io::Take<File>> {
    // Opening a named pipe would otherwise block for ever.
    let flags = OFlags::RDONLY | OFlags::NONBLOCK | OFlags::CLOEXEC;
    let file = File::from(rustix::fs::open(path, flags, Mode::empty())?);
    let metadata = file.metadata()?;
    if !metadata.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    Ok(file.take(metadata.len()))
}

/// The line that `position` is on, from at most 100 bytes before it.
fn line_at(text: &str, position: usize) -> &str {
    let near = text.ceil_char_boundary(position.saturating_sub(100));
    let start = text[near..position].rfind('\n').map_or(near, |end| near + end + 1);
    text[start..].trim_start().lines().next().unwrap_or_default()
}
