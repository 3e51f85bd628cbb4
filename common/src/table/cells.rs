//! Splitting a line into cells, and telling numbers from text.

use crate::number;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Separator {
    Tab,
    Semicolon,
    Bar,
    Comma,
    Spaces,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Number,
    /// It stands where a number should: `NaN`, `*****`, `NA`.
    Gap,
    Empty,
    Text,
}

const GAPS: [&str; 12] = [
    "nan",
    "inf",
    "infinity",
    "na",
    "n/a",
    "null",
    "none",
    "?",
    "nan(ind)",
    "ind",
    "qnan",
    "undefined",
];

impl Separator {
    /// The rarer in ordinary text, the earlier.
    pub const ALL: [Self; 5] = [Self::Tab, Self::Semicolon, Self::Bar, Self::Comma, Self::Spaces];

    pub fn letter(self) -> char {
        match self {
            Self::Tab => '\t',
            Self::Semicolon => ';',
            Self::Bar => '|',
            Self::Comma => ',',
            Self::Spaces => ' ',
        }
    }

    /// The cells without their quotes and padding, and without the empty ones at the line's end.
    pub fn split(self, line: &str) -> Vec<&str> {
        let line = if self == Self::Bar { line.trim().trim_start_matches('|') } else { line };
        let is_break = |letter: char| {
            if self == Self::Spaces {
                letter.is_ascii_whitespace()
            } else {
                letter == self.letter()
            }
        };
        let mut is_quoted = false;
        let may_quote = line.matches('"').count().is_multiple_of(2);
        let cells = line.split(|letter| {
            is_quoted ^= may_quote && letter == '"';
            !is_quoted && is_break(letter)
        });
        let cells = cells.filter(|cell| self != Self::Spaces || !cell.is_empty());
        let mut cells: Vec<&str> = cells.map(|cell| cell.trim().trim_matches('"').trim()).collect();
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        cells
    }
}

pub(super) fn kind(cell: &str) -> Kind {
    let bare = cell.trim_start_matches(['+', '-']);
    if cell.is_empty() {
        Kind::Empty
    } else if number::read(cell).is_some_and(f64::is_finite) || super::numbers::is_grouped(cell) {
        Kind::Number
    } else if bare.trim_matches('*').is_empty()
        || number::read(cell).is_some()
        || (cell.starts_with('#') && cell.ends_with(['!', 'A', '?']))
        || GAPS.iter().any(|gap| gap.eq_ignore_ascii_case(bare))
    {
        Kind::Gap
    } else {
        Kind::Text
    }
}

/// Whether a cell begins as a number does, like two fields that have run together.
pub(super) fn looks_numeric(cell: &str) -> bool {
    cell.trim_start_matches(['+', '-', '.'])
        .starts_with(|first: char| first.is_ascii_digit() || first == '*')
}

/// Whether a line is only drawn: `-----`, `+===+`.
pub(super) fn is_rule(line: &str) -> bool {
    line.contains(['-', '=', '_', '─'])
        && !line.contains(|letter: char| letter.is_alphanumeric() || letter == '*')
}
