//! Where a table begins and ends. A row has numbers where the first row has them. A table that ends
//! in a doubtful way is an error, since a shorter series would give a wrong result in silence.

use super::cells::{Kind, Separator, is_rule, kind, looks_numeric};
use super::dates::Moment;
use crate::limits;
use crate::text::{grouped, shorten};

/// The first cell of a row that sums up the others.
const FOOTERS: [&str; 6] = ["total", "totals", "sum", "mean", "average", "summe"];

pub(super) fn is_footer(cell: &str) -> bool {
    FOOTERS.iter().any(|footer| footer.eq_ignore_ascii_case(cell.trim_end_matches(':')))
}

/// The lines that hold something, as cells.
#[derive(Clone)]
pub(super) struct Lines<'a> {
    rest: &'a str,
    pub separator: Separator,
}

#[derive(Clone)]
pub(super) struct Line<'a> {
    pub text: &'a str,
    pub cells: Vec<&'a str>,
    pub kinds: Vec<Kind>,
    /// An empty or drawn line comes before it.
    is_set_off: bool,
}

impl<'a> Lines<'a> {
    pub fn new(text: &'a str, separator: Separator) -> Self {
        Self { rest: text, separator }
    }

    pub fn peek(&self) -> Option<Line<'a>> {
        self.clone().next()
    }

    /// Passes over lines until the next could be a row, if that is within `most` lines.
    pub fn seek_row(&mut self, column: usize, most: usize) -> Option<Line<'a>> {
        for _ in 0..most {
            let line = self.peek()?;
            let is_gap = line.kinds.get(column) == Some(&Kind::Gap)
                && line.cells[column].contains(char::is_alphabetic);
            if (line.numbers() > 0 || is_gap) && !line.is_comment() {
                return Some(line);
            }
            self.next();
        }
        None
    }

    /// Calls `visit` with each row of the table that begins at the next line. Returns how many.
    pub fn read_rows(
        &mut self,
        column: usize,
        mut visit: impl FnMut(&Line<'a>),
    ) -> Result<usize, String> {
        let Some(first) = self.peek() else { return Ok(0) };
        let mut count = 0;
        loop {
            let mut ahead = self.clone();
            let Some(line) = ahead.next() else { return Ok(count) };
            if count > 0 && !line.continues(&first, column) {
                let numeric = line.cells.iter().filter(|cell| looks_numeric(cell)).count();
                let is_like_a_row = 2 * numeric > line.cells.len() && line.starts_like(&first);
                if is_like_a_row && !line.is_set_off && !line.is_footer() {
                    return Err(format!(
                        "row {} is not like the rows before it: {}",
                        count + 1,
                        line.quoted()
                    ));
                }
                return Ok(count);
            }
            if count == limits::SERIES {
                return Err(format!(
                    "the table is over the limit of {} rows",
                    grouped(limits::SERIES as u64)
                ));
            }
            visit(&line);
            (*self, count) = (ahead, count + 1);
        }
    }
}

impl<'a> Iterator for Lines<'a> {
    type Item = Line<'a>;

    fn next(&mut self) -> Option<Line<'a>> {
        let mut is_set_off = false;
        while !self.rest.is_empty() {
            let text;
            (text, self.rest) = self.rest.split_once('\n').unwrap_or((self.rest, ""));
            let cells = self.separator.split(text);
            if !cells.is_empty() && !is_rule(text) {
                return Some(Line {
                    text,
                    kinds: cells.iter().map(|cell| kind(cell)).collect(),
                    cells,
                    is_set_off,
                });
            }
            is_set_off = true;
        }
        None
    }
}

impl Line<'_> {
    pub fn numbers(&self) -> usize {
        self.kinds.iter().filter(|&&kind| kind == Kind::Number).count()
    }

    /// Whether the cell is a date or a time of day.
    pub fn has_moment(&self, column: usize) -> bool {
        self.kinds.get(column) == Some(&Kind::Text) && Moment::parse(self.cells[column]).is_some()
    }

    pub fn quoted(&self) -> String {
        format!("{:?}", shorten(self.text.trim(), 120))
    }

    fn is_comment(&self) -> bool {
        self.kinds[0] == Kind::Text && self.cells[0].starts_with(['#', '%', '!'])
    }

    fn is_footer(&self) -> bool {
        is_footer(self.cells[0])
    }

    fn starts_like(&self, first: &Self) -> bool {
        first.kinds[0] != Kind::Number || looks_numeric(self.cells[0])
    }

    /// Whether it is a row of the table that begins with `first`. The cell in `column` may hold
    /// anything if the others show that it is a row, so that it is reported and not passed over.
    pub fn continues(&self, first: &Self, column: usize) -> bool {
        let at = |line: &Self, index: usize| line.kinds.get(index).copied();
        let mut others =
            (0..self.kinds.len().max(first.kinds.len())).filter(|&index| index != column);
        let is_shown = others
            .clone()
            .any(|index| [at(self, index), at(first, index)] == [Some(Kind::Number); 2]);
        let is_delimited = self.text.contains([';', '\t', '|'])
            || self.cells.len() != self.text.split_whitespace().count();
        let fits = others.all(|index| match (at(first, index), at(self, index)) {
            (Some(Kind::Number), Some(Kind::Text)) => false,
            // Between spaces, a cell more or less shifts the others. Between commas it is empty.
            (Some(Kind::Number), None) | (None, Some(Kind::Number)) => is_delimited,
            _ => true,
        });
        let has_own = match at(self, column) {
            Some(Kind::Number | Kind::Gap) => true,
            Some(Kind::Text) => {
                is_shown
                    && self.cells.len() == first.cells.len()
                    && (column > 0 || looks_numeric(self.cells[0]) || self.has_moment(0))
            }
            Some(Kind::Empty) | None => {
                is_shown || (is_delimited && self.text.contains([',', ';', '\t']))
            }
        };
        fits && has_own && !self.is_footer() && !self.is_comment()
    }
}
