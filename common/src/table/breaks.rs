//! Whether rows that follow other lines belong to the same table.
//!
//! Page breaks, repeated headings and messages do not end a table. A title does, and so does a first
//! column that starts again.

use std::collections::BTreeSet;

use super::cells::{Kind, roughly};
use super::dates::Moment;
use super::lines::{Line, MOST_SKIPPED};

const ALERTS: [&str; 9] =
    ["warning", "warn", "error", "note", "notice", "info", "caution", "debug", "message"];
const PAGE_WORDS: [&str; 5] = ["page", "continued", "cont", "contd", "seite"];
/// A line of more words is a sentence, and no title.
const TITLE_WORDS: usize = 3;

fn words(line: &str) -> impl Iterator<Item = &str> {
    line.split(|letter: char| !letter.is_alphabetic()).filter(|word| word.len() > 1)
}

fn is_among(word: &str, list: &[&str]) -> bool {
    list.iter().any(|text| text.eq_ignore_ascii_case(word))
}

/// Whether a line begins as `WARNING: …` or `*** Error` do. A row may be labelled `error`.
pub(super) fn is_alert(line: &str) -> bool {
    let start = line.trim_start_matches(|letter: char| !letter.is_alphanumeric());
    let (word, rest) =
        start.split_at(start.find(|own: char| !own.is_alphabetic()).unwrap_or(start.len()));
    let is_label = rest.starts_with([',', ';', '_'])
        || (word.chars().any(char::is_lowercase)
            && !rest.starts_with([':', '!', ']'])
            && words(rest).count() < 2);
    is_among(word, &ALERTS) && !is_label
}

/// Whether a line is part of a page's header.
pub(super) fn is_page_header(line: &Line<'_>) -> bool {
    line.cells.iter().any(|cell| {
        cell.kind == Kind::Text && words(cell.text).any(|word| is_among(word, &PAGE_WORDS))
    })
}

/// The lines above a table's first row.
#[derive(Default)]
pub(super) struct Head<'a> {
    pub marker: Option<&'a str>,
    pub lines: Vec<&'a str>,
}

impl Head<'_> {
    pub fn repeats(&self, line: &str) -> bool {
        self.lines.iter().any(|own| own.split_whitespace().eq(line.split_whitespace()))
    }

    /// Whether `line` is the marker's with other numbers, as `Case 2` is after `Case 1`.
    pub fn is_next_marker(&self, line: &Line<'_>) -> bool {
        let has_words = line.cells[0].kind == Kind::Text && words(line.text).next().is_some();
        has_words && self.marker.is_some_and(|marker| words(marker).eq(words(line.text)))
    }

    /// Whether `line` is like the marker's, as the next case's title is.
    pub fn is_like_marker(&self, line: &str) -> bool {
        self.marker.is_some_and(|marker| resembles(line, marker))
    }
}

fn resembles(line: &str, other: &str) -> bool {
    const MOST_WORDS: usize = 50;
    let known = Vec::from_iter(words(other).take(MOST_WORDS));
    let own = Vec::from_iter(words(line).take(MOST_WORDS));
    !own.is_empty() && 2 * own.iter().filter(|word| known.contains(word)).count() >= own.len()
}

fn is_reordered(line: &str, other: &str) -> bool {
    let names = |text| {
        BTreeSet::from_iter(
            str::split(text, |own: char| !own.is_alphanumeric()).filter(|own| !own.is_empty()),
        )
    };
    names(line) == names(other)
}

/// What has come since the last row.
#[derive(Default)]
pub(super) struct Break<'a> {
    /// The first line that is no page break, repeat, comment or alert; and how many there are.
    pub title: Option<Line<'a>>,
    pub titles: usize,
    /// Lines of numbers that are no rows.
    pub unfit: usize,
    pub has_total: bool,
    has_repeat: bool,
    has_alert: bool,
    is_page: bool,
    is_like_marker: bool,
    /// A line without numbers shares half of its words with this table's heading.
    is_like_heading: bool,
    /// The last line has a word for each column, and is not this table's heading.
    ends_in_heading: bool,
    is_begun: bool,
}

/// How the first column goes on after a break.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Continuation {
    /// By the same step as before.
    Regular,
    Onward,
    Restart,
    /// Neither onward nor to the start.
    Back,
    Unknown,
}

pub(super) struct Verdict {
    pub goes_on: bool,
    pub is_sure: bool,
}

impl<'a> Break<'a> {
    pub fn is_begun(&self) -> bool {
        self.is_begun
    }

    pub fn add_comment(&mut self, line: &Line<'_>) {
        self.is_begun = true;
        self.is_page |= line.begins_page;
    }

    pub fn add_repeat(&mut self, line: &Line<'_>) {
        self.add_comment(line);
        (self.has_repeat, self.ends_in_heading) = (true, false);
    }

    /// Returns what the line is.
    pub fn add_text(&mut self, line: &Line<'a>, head: &Head<'_>, width: usize) -> &'static str {
        self.add_comment(line);
        if is_alert(line.text) {
            self.has_alert = true;
            return "a message";
        }
        if is_page_header(line) {
            self.is_page = true;
            return "a page break";
        }
        self.titles += 1;
        self.title.get_or_insert_with(|| line.clone());
        let is_marker = head.marker.is_some_and(|marker| marker.trim() == line.text.trim());
        self.is_like_marker |= head.is_like_marker(line.text) && !(is_marker && self.is_page);
        let is_heading = line.count(Kind::is_data) == 0 && !line.text.contains('=');
        let mut headings = head
            .lines
            .iter()
            .filter(|line| !line.split_whitespace().any(|word| Kind::of(word) == Kind::Number));
        self.is_like_heading |= is_heading
            && line.filled() > 1
            && headings
                .any(|heading| resembles(line.text, heading) || is_reordered(line.text, heading));
        self.ends_in_heading |= is_heading && line.filled() == width;
        super::NO_ROW
    }

    /// Whether the rows after it have a heading of their own.
    pub fn has_other_heading(&self) -> bool {
        self.ends_in_heading || self.is_like_heading
    }

    /// Whether nothing but page breaks, repeats, comments and alerts has come.
    pub fn is_harmless(&self) -> bool {
        self.unfit < 2
            && (self.titles == 0
                || (self.is_page
                    && !self.is_like_marker
                    && !self.has_other_heading()
                    && self.titles < MOST_SKIPPED))
    }

    /// In a file that people keep, rows may be in any order: `is_ordered` is false.
    pub fn verdict(&self, continuation: Continuation, is_ordered: bool) -> Verdict {
        let verdict = |goes_on, is_sure| Verdict { goes_on, is_sure };
        let title = match (&self.title, continuation) {
            // A solver that cuts its step back says so.
            (None, Continuation::Restart) if self.has_alert && !self.has_repeat => {
                return verdict(true, false);
            }
            (None, Continuation::Restart) if is_ordered => {
                return verdict(false, self.is_page || self.has_total);
            }
            (Some(_), Continuation::Restart) => return verdict(false, true),
            (Some(_), Continuation::Back) if is_ordered && self.is_page => {
                return verdict(false, false);
            }
            (Some(title), _) if !self.is_harmless() => title,
            _ => return verdict(true, true),
        };
        let continuation =
            if continuation == Continuation::Back { Continuation::Unknown } else { continuation };
        let is_regular = continuation == Continuation::Regular;
        if self.is_like_marker {
            // The same title and heading again may begin a further page, or a further table.
            return verdict(false, !(is_regular && self.has_repeat));
        }
        if self.unfit > 1
            || self.titles > MOST_SKIPPED
            || self.is_like_heading
            || (self.ends_in_heading && (self.titles > 1 || title.is_set_off))
        {
            return verdict(false, !is_regular);
        }
        let is_sentence =
            title.text.split_whitespace().count() > TITLE_WORDS && !self.ends_in_heading;
        let goes_on = match continuation {
            _ if title.is_set_off && !is_regular => {
                !is_ordered && continuation == Continuation::Unknown
            }
            _ if is_sentence => true,
            Continuation::Unknown => !is_ordered,
            _ => !self.has_repeat,
        };
        verdict(goes_on, goes_on && is_sentence && continuation != Continuation::Unknown)
    }
}

impl Continuation {
    /// `cells` are those of one column: in the first row, and then in the latest rows.
    pub fn of(cells: &[&str], next: &str) -> Self {
        let place = |cell: &str| roughly(cell).or_else(|| Moment::parse(cell)?.roughly());
        let places: Option<Vec<f64>> =
            cells.iter().chain([&next]).map(|cell| place(cell)).collect();
        let Some(places) = places else {
            let is_unique = cells.len() > 1 && !cells[1..].contains(&cells[0]);
            return if is_unique && next == cells[0] { Self::Restart } else { Self::Unknown };
        };
        let steps = Vec::from_iter(places.windows(2).map(|pair| pair[1] - pair[0]));
        let Some((&step, before)) = steps.split_last() else { return Self::Unknown };
        let sign = before.iter().find(|own| **own != 0.0).map_or(1.0, |own| own.signum());
        // The first step spans the rows that are not among `cells`.
        let latest = if before.len() > 2 { &before[1..] } else { before };
        match sign * step {
            _ if before.iter().any(|own| sign * own < 0.0) => Self::Unknown,
            0.0 if before.contains(&0.0) => Self::Onward,
            0.0 => Self::Restart,
            ..0.0 if next == cells[0] => Self::Restart,
            ..0.0 if before.len() > 3 => Self::Back,
            ..0.0 => Self::Unknown,
            _ if !latest.is_empty() && latest.iter().all(|own| (own / step - 1.0).abs() < 0.01) => {
                Self::Regular
            }
            _ => Self::Onward,
        }
    }
}
