//! Looks for numbers in a stream of any length, through a window that slides over it.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use gass_common::study::Pattern;
use regex::Regex;
use rustix::fs::{Mode, OFlags};

use super::decode::Decoder;
use super::matches::Matches;
use super::{ReadError, json, number};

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

/// The number that a pattern has found.
#[derive(Clone, Debug)]
pub(super) struct Found {
    pub number: f64,
    pub unit: String,
    pub matches: Matches,
}

pub(super) struct Findings {
    /// One for each pattern, in order.
    pub numbers: VecDeque<Result<Found, ReadError>>,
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
    signs: Vec<&'a Regex>,
    sign: Option<String>,
}

struct Search<'a> {
    pattern: &'a Pattern,
    /// Where in the window the next match may start.
    from: usize,
    /// The number and its unit.
    last: Option<Result<(f64, String), ReadError>>,
    matches: Option<Matches>,
}

impl<'a> Scanner<'a> {
    pub fn new(
        patterns: impl IntoIterator<Item = &'a Pattern>,
        signs: impl IntoIterator<Item = &'a Regex>,
        detail: Detail,
    ) -> Self {
        let matches = || (detail != Detail::Last).then(Matches::default);
        let search = |pattern| Search { pattern, from: 0, last: None, matches: matches() };
        let searches: Vec<Search<'a>> = patterns.into_iter().map(search).collect();
        let has_json = searches.iter().any(|search| matches!(search.pattern, Pattern::Json(_)));
        Self {
            decoder: Decoder::default(),
            window: String::new(),
            overlap: if has_json { LONGEST_JSON } else { LONGEST_MATCH },
            start: 0,
            searches,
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
        let finish = |Search { pattern, last, matches, .. }: Search<'_>| {
            let (number, unit) = last.unwrap_or_else(|| Err(absence(pattern)))?;
            Ok(Found { number, unit, matches: matches.unwrap_or_default() })
        };
        Findings { numbers: self.searches.into_iter().map(finish).collect(), sign: self.sign }
    }

    /// Reads a whole file.
    pub fn read_file(mut self, path: &Path) -> Findings {
        let error = match self.feed_file(path) {
            Ok(()) => return self.finish(),
            Err(error) if error.kind() == io::ErrorKind::NotFound => ReadError::NoFile,
            Err(error) => ReadError::Unreadable(error.to_string()),
        };
        Findings { numbers: vec![Err(error); self.searches.len()].into(), sign: None }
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
    /// Takes note of the matches that start before `cut`.
    fn advance(&mut self, window: &str, cut: usize) {
        let bare = |number: Result<f64, ReadError>| number.map(|number| (number, String::new()));
        let finding = match self.pattern {
            Pattern::LastLine => {
                window[self.from..cut].trim_end().lines().next_back().map(number::parse).map(bare)
            }
            Pattern::After(marker) => self.last_marker(marker, window, cut),
            Pattern::Regex(regex) => self.last_match(regex, window, cut),
            // Only the end of a long stream is searched: a cut document would be misread.
            Pattern::Json(pointer) if cut == window.len() => {
                json::find_last(&window[self.from..], pointer).map(bare)
            }
            Pattern::Json(_) => None,
        };
        self.last = finding.or(self.last.take());
    }

    fn last_marker(
        &mut self,
        marker: &str,
        window: &str,
        cut: usize,
    ) -> Option<Result<(f64, String), ReadError>> {
        let read = |start: usize| {
            let rest = &window[start + marker.len()..];
            match number::first_word(rest) {
                "" => Err(ReadError::NothingAfter(marker.to_owned())),
                word => Ok((number::parse(word)?, number::unit(&rest.trim_start()[word.len()..]))),
            }
        };
        let text = &window.as_bytes()[self.from..window.len().min(cut + marker.len() - 1)];
        if let Some(matches) = &mut self.matches {
            for start in memchr::memmem::find_iter(text, marker).map(|start| self.from + start) {
                let number = read(start).ok().map(|(number, _)| number);
                matches.add(window, start..start + marker.len(), number);
            }
        }
        memchr::memmem::rfind(text, marker.as_bytes()).map(|start| read(self.from + start))
    }

    fn last_match(
        &mut self,
        regex: &Regex,
        window: &str,
        cut: usize,
    ) -> Option<Result<(f64, String), ReadError>> {
        let read = |start: usize| {
            let group = regex.captures_at(window, start).and_then(|groups| groups.get(1));
            let (word, end) = group.map_or(("", start), |group| (group.as_str(), group.end()));
            Ok((number::parse(word)?, number::unit(&window[end..])))
        };
        let mut last_start = None;
        while let Some(found) = regex.find_at(window, self.from).filter(|found| found.start() < cut)
        {
            self.from = window.ceil_char_boundary(found.end().max(found.start() + 1));
            if found.is_empty() {
                continue;
            }
            last_start = Some(found.start());
            if let Some(matches) = &mut self.matches {
                let number = read(found.start()).ok().map(|(number, _)| number);
                matches.add(window, found.start()..found.start(), number);
            }
        }
        last_start.map(read)
    }
}

/// The line that `position` is on, from at most 100 bytes before it.
fn line_at(text: &str, position: usize) -> &str {
    let near = text.ceil_char_boundary(position.saturating_sub(100));
    let start = text[near..position].rfind('\n').map_or(near, |end| near + end + 1);
    text[start..].trim_start().lines().next().unwrap_or_default()
}

fn absence(pattern: &Pattern) -> ReadError {
    match pattern {
        Pattern::LastLine => ReadError::Empty,
        Pattern::After(marker) => ReadError::NoMarker(marker.clone()),
        Pattern::Regex(regex) => ReadError::NoMatch(regex.to_string()),
        Pattern::Json(pointer) => ReadError::NoPointer(pointer.clone()),
    }
}
