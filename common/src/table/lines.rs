//! A text and its lines.

use std::cell::OnceCell;
use std::ops::Range;

use super::cells::{Cell, Kind, is_comment};
use super::separator::Separator;
use crate::text::shorten;

/// Terminals have a tab stop at every eighth place.
const TAB_STOP: usize = 8;
/// Titles, headings and units take at most so many lines between a marker or a heading and the rows.
pub(super) const MOST_SKIPPED: usize = 15;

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
            if text == "\"\""
                || (cells.iter().any(|cell| cell.kind != Kind::Empty) && !is_rule(text))
            {
                return Some(Line { text, start, cells, is_set_off, begins_page });
            }
            is_set_off = true;
        }
        None
    }
}

pub(super) struct Text {
    pub content: String,
    /// How many lines of its file come before it.
    skipped: usize,
    line_ends: OnceCell<Vec<u32>>,
}

impl Text {
    pub fn new(content: String, skipped: usize) -> Self {
        Self { content, skipped, line_ends: OnceCell::new() }
    }

    pub fn line_number(&self, offset: usize) -> usize {
        let ends = self
            .line_ends
            .get_or_init(|| self.content.match_indices('\n').map(|(at, _)| at as u32).collect());
        self.skipped + ends.partition_point(|&end| (end as usize) < offset) + 1
    }

    pub fn line_start(&self, offset: usize) -> usize {
        self.content[..offset].rfind('\n').map_or(0, |end| end + 1)
    }

    /// From `offset` to the end of its line.
    pub fn line_at(&self, offset: usize) -> &str {
        self.content.get(offset..).and_then(|rest| rest.lines().next()).unwrap_or_default()
    }

    /// How messages name the first line from `offset` on that is not empty.
    pub fn quote(&self, offset: usize) -> String {
        let rest = self.content.get(offset..).unwrap_or_default().trim_start();
        let offset = self.content.len() - rest.len();
        let line = rest[..rest.floor_char_boundary(1000)].lines().next().unwrap_or_default();
        let words = shorten(&Vec::from_iter(line.split_whitespace()).join(" "), 100);
        format!("line {} {words:?}", self.line_number(offset))
    }
}
