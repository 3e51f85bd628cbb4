//! One reader's search through the window of a stream.

use gass_common::limits;
use gass_common::outputs::Value;
use gass_common::study::{Pattern, Reader};
use gass_common::table::{Account, Selection};
use regex::Regex;

use super::matches::Matches;
use super::{ReadError, json, number};

/// What a reader has found.
#[derive(Clone, Debug)]
pub(super) struct Found {
    pub value: Value<'static>,
    /// With `columns`, these are the outputs in its place.
    pub columns: Vec<(String, Value<'static>)>,
    /// The word after the number, or after the last of them.
    pub unit: String,
    pub matches: Matches,
    /// Signs that a table was read in another way than it was meant.
    pub doubts: Vec<String>,
    /// For a person who is watching: what was read from a table, and what else could have been.
    pub account: Option<Account>,
    pub remark: Option<String>,
}

/// A number and its unit.
type Match = Result<(f64, String), ReadError>;

pub(super) struct Search<'a> {
    pub reader: &'a Reader,
    /// Where in the window the next match may start.
    pub from: usize,
    last: Option<Result<(Value<'static>, String), ReadError>>,
    matches: Option<Matches>,
    /// With `all`, every match so far. The first that is no number spoils them.
    series: Result<Vec<f64>, ReadError>,
    units: Vec<String>,
}

impl<'a> Search<'a> {
    pub fn new(reader: &'a Reader, notes_matches: bool) -> Self {
        let matches = notes_matches.then(Matches::default);
        Self { reader, from: 0, last: None, matches, series: Ok(Vec::new()), units: Vec::new() }
    }

    /// Takes note of the matches that start before `cut`.
    pub fn advance(&mut self, window: &str, cut: usize) {
        let single = |found: Match| found.map(|(number, unit)| (Value::Number(number), unit));
        let finding = match &self.reader.pattern {
            Pattern::LastLine => {
                let line = window[self.from..cut].trim_end().lines().next_back();
                line.map(|line| single(number::parse(line).map(|number| (number, String::new()))))
            }
            Pattern::After(marker) => self.last_marker(marker, window, cut).map(single),
            Pattern::Regex(regex) => self.last_match(regex, window, cut).map(single),
            // Only the end of a long stream is searched: a cut document would be misread.
            Pattern::Json(pointer) if cut == window.len() => {
                json::find_last(&window[self.from..], pointer)
                    .map(|found| Ok((found?, String::new())))
            }
            Pattern::Json(_) | Pattern::Column { .. } => None,
        };
        self.last = finding.or(self.last.take());
    }

    pub fn finish(self) -> Result<Found, ReadError> {
        let series = self.series?;
        let (last, unit) = self.last.unwrap_or_else(|| Err(absence(&self.reader.pattern)))?;
        let (value, unit) =
            if self.reader.all { (series.into(), self.units.join(" or ")) } else { (last, unit) };
        check_count(self.reader, value.numbers().len())?;
        let place = self.reader.row.map(|row| Selection::place(row, value.numbers().len()));
        let value = place
            .transpose()
            .map_err(ReadError::Unreadable)?
            .map(|own| Value::Number(value.numbers()[own]))
            .unwrap_or(value);
        let matches = self.matches.unwrap_or_default();
        Ok(Found {
            value,
            columns: Vec::new(),
            unit,
            matches,
            doubts: Vec::new(),
            account: None,
            remark: None,
        })
    }

    fn visits_each(&self) -> bool {
        self.reader.all || self.matches.is_some()
    }

    fn visit(&mut self, window: &str, place: std::ops::Range<usize>, found: Match) {
        if let Some(matches) = &mut self.matches {
            matches.add(window, place, found.as_ref().ok().map(|(number, _)| *number));
        }
        match (&mut self.series, found) {
            _ if !self.reader.all => {}
            // One more than the limit is enough for it to be refused.
            (Ok(series), Ok((number, unit))) if series.len() <= limits::SERIES => {
                series.push(number);
                if self.units.len() < 2 && !self.units.contains(&unit) {
                    self.units.push(unit);
                }
            }
            (Ok(series), Err(cause)) => {
                self.series =
                    Err(ReadError::Unreadable(format!("in match {}, {cause}", series.len() + 1)))
            }
            _ => {}
        }
    }

    fn last_marker(&mut self, marker: &str, window: &str, cut: usize) -> Option<Match> {
        let read = |start: usize| {
            let rest = &window[start + marker.len()..];
            match number::first_word(rest) {
                "" => Err(ReadError::NothingAfter(marker.to_owned())),
                word => Ok((number::parse(word)?, number::unit(&rest.trim_start()[word.len()..]))),
            }
        };
        let from = self.from;
        let text = &window.as_bytes()[from..window.len().min(cut + marker.len() - 1)];
        let mut part = 0..text.len();
        if self.visits_each() {
            part = 0..0;
            for start in memchr::memmem::find_iter(text, marker) {
                self.visit(window, from + start..from + start + marker.len(), read(from + start));
                // A marker may overlap itself, so its last occurrence may begin within this one.
                part = start..text.len().min(start + 2 * marker.len());
            }
        }
        memchr::memmem::rfind(&text[part.clone()], marker.as_bytes())
            .map(|start| read(from + part.start + start))
    }

    fn last_match(&mut self, regex: &Regex, window: &str, cut: usize) -> Option<Match> {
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
            if self.visits_each() {
                self.visit(window, found.start()..found.start(), read(found.start()));
            }
        }
        last_start.map(read)
    }
}

pub(super) fn check_count(reader: &Reader, found: usize) -> Result<(), ReadError> {
    let wrong = reader.count.filter(|&count| count != found);
    wrong.map_or(Ok(()), |count| Err(ReadError::Count { count, found }))
}

fn absence(pattern: &Pattern) -> ReadError {
    match pattern {
        Pattern::LastLine | Pattern::Column { .. } => ReadError::Empty,
        Pattern::After(marker) => ReadError::NoMarker(marker.clone()),
        Pattern::Regex(regex) => ReadError::NoMatch(regex.to_string()),
        Pattern::Json(pointer) => ReadError::NoPointer(pointer.clone()),
    }
}
