//! Lines and their cells.

use std::ops::Range;

use super::dates::Moment;
use super::separator::Separator;
use crate::number;

/// In lower case, and without a sign. Those with `#` are from Microsoft's C library.
const GAPS: [&str; 11] =
    ["na", "n/a", "null", "none", "?", "nan(ind)", "ind", "qnan", "undefined", "<na>", "nat"];
const COMMENT_MARKS: [char; 4] = ['#', '%', '!', '@'];
/// Terminals have a tab stop at every eighth place.
const TAB_STOP: usize = 8;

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
        } else if super::numbers::is_grouped(cell) {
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

/// Whether a cell says that there is no number: it is empty, or `NA` or the like.
pub fn is_gap(cell: &str) -> bool {
    matches!(Kind::of(cell), Kind::Empty | Kind::Gap)
}

pub(super) fn is_whole(cell: &str) -> bool {
    cell.parse::<i64>().is_ok()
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

/// A line that holds something. A quoted cell may make it several lines of the file.
#[derive(Clone)]
pub(super) struct Line<'a> {
    pub text: &'a str,
    pub start: usize,
    pub cells: Vec<Cell<'a>>,
    /// An empty or drawn line comes before it.
    pub is_set_off: bool,
    /// A form feed does.
    pub begins_page: bool,
}

impl<'a> Line<'a> {
    pub fn end(&self) -> usize {
        self.start + self.text.len()
    }

    pub fn cell(&self, column: usize) -> Cell<'a> {
        self.cells.get(column).copied().unwrap_or(Cell::empty())
    }

    /// The number of cells, without the empty ones at the end.
    pub fn filled(&self) -> usize {
        self.cells.iter().rposition(|cell| cell.kind != Kind::Empty).map_or(0, |last| last + 1)
    }

    pub fn count(&self, test: impl Fn(Kind) -> bool) -> usize {
        self.cells.iter().filter(|cell| test(cell.kind)).count()
    }

    /// The first cell that is not empty.
    pub fn label(&self) -> &'a str {
        self.cells.iter().map(|cell| cell.text).find(|text| !text.is_empty()).unwrap_or_default()
    }

    pub fn is_comment(&self) -> bool {
        let first = &self.cells[0];
        first.kind == Kind::Text && !first.is_quoted && is_comment(first.text)
    }

    /// As `Re = 1e6` is.
    pub fn is_setting(&self) -> bool {
        self.cells.iter().any(|cell| cell.text == "=")
    }

    /// The document's text between a cell and the one before it, or the start of the line.
    pub fn before(&self, index: usize) -> &'a str {
        let from = index.checked_sub(1).map_or(self.start, |last| self.cells[last].end());
        &self.text[from - self.start..self.cells[index].start - self.start]
    }

    /// Whether more than one space stands before the cell.
    pub fn is_padded(&self, index: usize) -> bool {
        self.before(index).contains("  ") || self.before(index).contains('\t')
    }

    /// Where each cell stands on a terminal.
    pub fn spans(&self) -> Vec<Range<usize>> {
        let advance = |place: usize, text: &str| {
            text.chars().fold(place, |place, letter| match letter {
                '\t' => (place / TAB_STOP + 1) * TAB_STOP,
                _ => place + 1,
            })
        };
        let mut end = 0;
        let span = |(index, cell): (usize, &Cell<'_>)| {
            let start = advance(end, self.before(index));
            end = advance(start, cell.text);
            start..end
        };
        self.cells.iter().enumerate().map(span).collect()
    }

    /// One cell that reaches from the first of `cells` to the last.
    pub fn merged(&self, cells: &[Cell<'a>]) -> Cell<'a> {
        match cells {
            [] => Cell::empty(),
            [only] => *only,
            [first, .., last] => {
                let text = &self.text[first.start - self.start..last.end() - self.start];
                Cell { text, kind: Kind::Text, ..*first }
            }
        }
    }
}

pub(super) fn is_comment(line: &str) -> bool {
    line.trim_start().starts_with(COMMENT_MARKS) || line.starts_with("//")
}

/// A heading may be written as a comment.
pub(super) fn uncommented(name: &str) -> &str {
    name.trim_start_matches(COMMENT_MARKS).trim_start_matches("//").trim_start()
}

/// Whether a line is only drawn: `-----`, `+===+`.
fn is_rule(line: &str) -> bool {
    !line.contains(|letter: char| letter.is_alphanumeric())
        && (!line.contains('*') || line.contains("----"))
        && line.trim().len() > 2
        && ["--", "==", "__", "─", "━", "═"].iter().any(|stroke| line.contains(stroke))
}

#[derive(Clone)]
pub(super) struct Lines<'a> {
    /// From the start of the document to the end of what is read.
    text: &'a str,
    pub offset: usize,
    pub separator: Separator,
}

impl<'a> Lines<'a> {
    pub fn new(document: &'a str, part: Range<usize>, separator: Separator) -> Self {
        Self { text: &document[..part.end], offset: part.start, separator }
    }

    /// The same lines from another place on.
    pub fn from(&self, offset: usize) -> Self {
        Self { offset, ..self.clone() }
    }
}

impl<'a> Iterator for Lines<'a> {
    type Item = Line<'a>;

    fn next(&mut self) -> Option<Line<'a>> {
        let (mut is_set_off, mut begins_page) = (false, false);
        while self.offset < self.text.len() {
            let start = self.offset;
            let (cells, end) = self.separator.split(self.text, start);
            let text = &self.text[start..end];
            self.offset = end + 1;
            begins_page |= text.starts_with('\x0C');
            // In a single column, this is how an empty cell is saved.
            if text == "\"\"" || (cells.iter().any(|own| own.kind != Kind::Empty) && !is_rule(text))
            {
                return Some(Line { text, start, cells, is_set_off, begins_page });
            }
            is_set_off = true;
        }
        None
    }
}
