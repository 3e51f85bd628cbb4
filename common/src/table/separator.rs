//! Which sign parts the cells, and splitting a line at it.

use std::ops::Range;

use super::cells::{Cell, Kind, is_comment, is_whole};

/// The separator is judged by so many lines, or by fewer once so many are rows.
const MOST_SAMPLED: usize = 1000;
const ENOUGH_ROWS: usize = 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Separator {
    Tab,
    Semicolon,
    Bar,
    Comma,
    Spaces,
}

impl Separator {
    /// The rarer in ordinary text, the earlier.
    pub const ALL: [Self; 5] = [Self::Tab, Self::Semicolon, Self::Bar, Self::Comma, Self::Spaces];

    fn is_break(self, letter: char) -> bool {
        match self {
            Self::Tab => letter == '\t',
            Self::Semicolon => letter == ';',
            Self::Bar => matches!(letter, '|' | '│' | '┃'),
            Self::Comma => letter == ',',
            Self::Spaces => letter.is_ascii_whitespace(),
        }
    }

    /// Whether `line` may be parted by it.
    pub fn is_in(self, line: &str) -> bool {
        self == Self::Spaces || line.contains(|letter| self.is_break(letter))
    }

    /// The cells of the line that begins at `start`, and where it ends.
    pub fn split(self, text: &str, start: usize) -> (Vec<Cell<'_>>, usize) {
        let line_end = |from: usize| text[from..].find('\n').map_or(text.len(), |own| from + own);
        let (mut at, mut end, mut cells) = (start, line_end(start), Vec::new());
        let has_vector = self == Self::Spaces && text[start..end].contains(['(', '[']);
        loop {
            at = end - self.unpadded(&text[at..end]).len();
            let stop = match self.quoted(text, at, end) {
                Some((content, stop)) => {
                    cells.push(Cell::new(text, content, true));
                    end = if stop > end { line_end(stop) } else { end };
                    stop
                }
                None => {
                    let rest = &text[at..end];
                    let mut cell =
                        rest.split(|letter| self.is_break(letter)).next().unwrap_or(rest);
                    let stop = at + cell.len();
                    if has_vector {
                        cell = cell.strip_suffix(',').unwrap_or(cell);
                    }
                    // NumPy sets its brackets apart from some rows and not from others.
                    if self != Self::Spaces || !cell.trim_matches(['[', ']']).is_empty() {
                        cells.push(Cell::new(text, at..at + cell.len(), false));
                    }
                    stop
                }
            };
            match text[stop..end].chars().next() {
                Some(letter) => at = stop + letter.len_utf8(),
                None => break,
            }
        }
        // Bars may also frame the table.
        let is_framed = || {
            text[start..end].starts_with(|own| self.is_break(own))
                || cells[cells.len() - 1].kind == Kind::Empty
        };
        if self == Self::Bar && cells.len() > 1 && cells[0].kind == Kind::Empty && is_framed() {
            cells.remove(0);
        }
        (cells, end)
    }

    fn unpadded(self, text: &str) -> &str {
        text.trim_start_matches(|letter| match self {
            Self::Tab => letter == ' ',
            _ => matches!(letter, ' ' | '\t' | '\x0C'),
        })
    }

    /// The content of the quoted cell at `at`, and where its separator is. A quote that does not
    /// close at the end of a cell is ordinary text, such as an inch mark.
    fn quoted(self, text: &str, at: usize, line_end: usize) -> Option<(Range<usize>, usize)> {
        let opening = ["\"", "=\""].into_iter().find(|own| text[at..].starts_with(own))?;
        let text = if matches!(self, Self::Spaces | Self::Bar) { &text[..line_end] } else { text };
        let (start, mut close) = (at + opening.len(), at + opening.len());
        loop {
            close += text[close..].find('"')?;
            match text[close..].starts_with("\"\"") {
                true => close += 2,
                false => break,
            }
        }
        let rest = &text[close + 1..];
        let rest = if self == Self::Spaces { rest } else { self.unpadded(rest) };
        let ends_cell =
            rest.chars().next().is_none_or(|letter| letter == '\n' || self.is_break(letter));
        ends_cell.then_some((start..close, text.len() - rest.len()))
    }

    /// That of the first table. Each line votes for the one that makes the largest share of its cells
    /// data, and counts by its digits, so that a title counts little. After a marker one row is a table.
    pub fn likeliest(text: &str, is_marked: bool) -> Self {
        let lines =
            text.lines().filter(|line| line.contains(char::is_alphanumeric) && !is_comment(line));
        let (mut merits, mut rows, mut labelled) = ([0.0; Self::ALL.len()], Vec::new(), 0);
        let mut above = "";
        for line in lines.take(MOST_SAMPLED) {
            let shares = Self::ALL
                .into_iter()
                .map(|separator| separator.share_of_data(line))
                .enumerate()
                .rev();
            let (best, share) =
                shares.max_by(|left, right| left.1.total_cmp(&right.1)).unwrap_or_default();
            let is_headed = Self::ALL[best] != Self::Spaces && Self::ALL[best].is_in(above);
            let is_row = share > 0.5 || (share == 0.5 && is_headed);
            above = line;
            // Rows with labels are no more than half data, and only a line without any ends them.
            let has_ended = (!is_row && rows.len() > usize::from(!is_marked))
                || (is_marked
                    && share == 0.0
                    && labelled > 1
                    && merits.iter().any(|merit| *merit > 1.0));
            labelled = if share > 0.0 { labelled + 1 } else { 0 };
            if rows.len() == ENOUGH_ROWS || has_ended {
                break;
            }
            merits[best] += share * share * line.bytes().filter(u8::is_ascii_digit).count() as f64;
            if is_row { rows.push(line) } else { rows.clear() }
        }
        // Of equals, `max_by` takes the last.
        let merits = Self::ALL.into_iter().zip(merits).rev();
        match merits.max_by(|left, right| left.1.total_cmp(&right.1)) {
            Some((Self::Tab, _)) if Self::tabs_only_align(&rows) => Self::Spaces,
            Some((separator, 1e-9..)) => separator,
            _ => Self::Spaces,
        }
    }

    /// Whether `line` is a row of a table with another separator.
    pub fn is_foreign(self, line: &str) -> bool {
        let mut others = Self::ALL
            .into_iter()
            .filter(|&own| own != Self::Spaces && (own, self) != (Self::Tab, Self::Spaces));
        others.any(|other| {
            other.share_of_data(line) >= 0.5
                && other.share_of_data(line) > self.share_of_data(line) + 0.25
        })
    }

    fn share_of_data(self, line: &str) -> f64 {
        if !self.is_in(line) {
            return 0.0;
        }
        // Between signs that no number or sentence has, a label such as `Well 12` is no fault.
        let is_label = |cell: &&Cell<'_>| {
            !matches!(self, Self::Comma | Self::Spaces)
                && cell.text.starts_with(char::is_alphabetic)
                && cell.text.split(' ').all(|word| is_whole(word) || Kind::of(word) == Kind::Text)
        };
        let (cells, _) = self.split(line, 0);
        let counted = cells.iter().filter(|cell| cell.kind != Kind::Empty && !is_label(cell));
        let (data, all) = counted.fold((0.0, 0.0), |(data, all), cell| {
            (data + f64::from(cell.kind.is_data() && cell.kind != Kind::Garbled), all + 1.0)
        });
        data / f64::max(all, 1.0)
    }

    /// Whether the lines have different numbers of tabs between the same number of words.
    pub fn tabs_only_align(lines: &[&str]) -> bool {
        let varies =
            |count: fn(&str) -> usize| lines.iter().any(|line| count(line) != count(lines[0]));
        varies(|line| line.trim_end().matches('\t').count())
            && !varies(|line| line.split_whitespace().count())
    }
}
