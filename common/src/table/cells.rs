//! One cell, and what it holds.

use std::borrow::Cow;
use std::ops::Range;

use super::dates::Moment;
use crate::number;

/// In lower case, and without a sign. Those with `#` are from Microsoft's C library.
const GAPS: [&str; 11] =
    ["na", "n/a", "null", "none", "?", "nan(ind)", "ind", "qnan", "undefined", "<na>", "nat"];

const COMMENT_MARKS: [char; 4] = ['#', '%', '!', '@'];

/// Marks that only ever group thousands.
const GROUPING: [char; 5] = [' ', '\'', '’', '\u{A0}', '\u{202F}'];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Number,
    /// A date or a time of day.
    Moment,
    /// It stands where a number should: `NaN`, `*****`, `NA`.
    Gap,
    /// It was meant as a number: `<0.01`, a formula, or two that have run together.
    Garbled,
    Empty,
    Text,
}

impl Kind {
    pub fn of(cell: &str) -> Self {
        if cell.is_empty() {
            return Self::Empty;
        }
        if let Some(number) = number::read(cell) {
            return if number.is_finite() { Self::Number } else { Self::Gap };
        }
        let bare = cell.trim_start_matches(['+', '-']);
        let is_numeric = |letter: char| letter.is_ascii_digit() || "+-.,*<> eED".contains(letter);
        if bare.trim_matches('*').is_empty()
            || bare.starts_with("1.#")
            || (cell.starts_with('#')
                && ((cell.len() > 2 && cell.ends_with(['!', '?'])) || cell == "#N/A"))
            || GAPS.iter().any(|gap| gap.eq_ignore_ascii_case(bare))
        {
            Self::Gap
        } else if cell.starts_with('=') && cell[1..].starts_with(char::is_alphabetic) {
            Self::Garbled
        } else if !cell.contains(|letter: char| letter.is_ascii_digit()) {
            Self::Text
        } else if is_grouped(cell) {
            Self::Number
        } else if Moment::parse(cell).is_some() {
            Self::Moment
        } else if cell.chars().all(is_numeric) && !cell.starts_with(char::is_alphabetic) {
            Self::Garbled
        } else {
            Self::Text
        }
    }

    pub fn is_data(self) -> bool {
        !matches!(self, Self::Empty | Self::Text)
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Cell<'a> {
    /// Without its quotes and padding.
    pub text: &'a str,
    /// Where that begins in the document.
    pub start: usize,
    pub kind: Kind,
    pub is_quoted: bool,
}

impl<'a> Cell<'a> {
    pub fn new(document: &'a str, place: Range<usize>, is_quoted: bool) -> Self {
        let padded = &document[place.clone()];
        let mut text = padded.trim();
        // The first and the last element of a vector. A lone `(1.5)` may be an accountant's −1.5.
        if text.starts_with(['(', '[']) != text.ends_with([')', ']']) {
            let bare = text.trim_start_matches(['(', '[']).trim_end_matches([')', ']']).trim();
            text = if number::read(bare).is_some() { bare } else { text };
        }
        let start = place.start + (text.as_ptr().addr() - padded.as_ptr().addr());
        Self { text, start, kind: Kind::of(text), is_quoted }
    }

    pub fn empty() -> Self {
        Self { text: "", start: 0, kind: Kind::Empty, is_quoted: false }
    }

    pub fn end(&self) -> usize {
        self.start + self.text.len()
    }

    /// Whether it is data, or begins as a number does, like `10k`.
    pub fn may_be_data(&self) -> bool {
        let bare = self.text.trim_start_matches(['+', '-', '.']);
        self.kind.is_data() || bare.starts_with(|first: char| first.is_ascii_digit())
    }
}

/// Whether a cell says that there is no number: it is empty, or `NA` or the like.
pub fn is_gap(cell: &str) -> bool {
    matches!(Kind::of(cell), Kind::Empty | Kind::Gap)
}

pub(super) fn is_whole(cell: &str) -> bool {
    cell.parse::<i64>().is_ok()
}

pub(super) fn is_comment(line: &str) -> bool {
    line.trim_start().starts_with(COMMENT_MARKS) || line.starts_with("//")
}

/// A heading may be written as a comment.
pub(super) fn uncommented(name: &str) -> &str {
    name.trim_start_matches(COMMENT_MARKS).trim_start_matches("//").trim_start()
}

/// What cells have shown about their decimal mark.
#[derive(Clone, Copy, Default)]
pub(super) struct Marks {
    pub has_point: bool,
    pub has_comma: bool,
    pub has_whole: bool,
}

impl Marks {
    pub fn with(self, other: Self) -> Self {
        Self {
            has_point: self.has_point || other.has_point,
            has_comma: self.has_comma || other.has_comma,
            has_whole: self.has_whole || other.has_whole,
        }
    }

    pub fn only(self) -> Option<char> {
        (self.has_point != self.has_comma).then_some(if self.has_point { '.' } else { ',' })
    }
}

/// Whether a cell is a number under either decimal mark.
fn is_grouped(cell: &str) -> bool {
    cell.contains(|letter| ",.".contains(letter) || GROUPING.contains(&letter))
        && !cell.ends_with(',')
        && roughly(cell).is_some()
}

/// A cell's number under the likelier mark, for comparing it with its neighbours.
pub(super) fn roughly(cell: &str) -> Option<f64> {
    let plain = number::read(cell).filter(|number| number.is_finite());
    plain.or_else(|| read_with(cell, ',')).or_else(|| read_with(cell, '.'))
}

pub(super) fn read_with(cell: &str, decimal: char) -> Option<f64> {
    let (whole, fraction) = cell.split_at(cell.find([decimal, 'e', 'E']).unwrap_or(cell.len()));
    let is_grouping = |letter: char| ",.".contains(letter) || GROUPING.contains(&letter);
    let mut groups = whole.trim_start_matches(['+', '-', '−']).split(is_grouping);
    let first = groups.next()?;
    let is_first_sound = (1..=3).contains(&first.len()) && !first.starts_with('0');
    let is_grouped = whole.contains(is_grouping);
    if !groups.all(|group| is_first_sound && group.len() == 3)
        || fraction.trim_start_matches(decimal).contains(is_grouping)
        // No number has both thousands and an exponent.
        || (is_grouped && fraction.contains(['e', 'E']))
    {
        return None;
    }
    let plain = whole.replace(is_grouping, "") + &fraction.replacen(decimal, ".", 1);
    number::read(&plain).filter(|number| number.is_finite())
}

/// A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first.
pub fn escaped(text: &str) -> String {
    if is_formula(text) { format!("'{text}") } else { text.to_owned() }
}

/// The inverse of that, and of CSV's doubling of quotes.
pub(super) fn unescaped(cell: &str, is_quoted: bool) -> Cow<'_, str> {
    let cell = cell.strip_prefix('\'').filter(|rest| is_formula(rest)).unwrap_or(cell);
    if is_quoted && cell.contains('"') { cell.replace("\"\"", "\"").into() } else { cell.into() }
}

fn is_formula(text: &str) -> bool {
    text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@'])
}
