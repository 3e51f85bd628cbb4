//! A table that was found, with the account of its lines.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::fmt;
use std::ops::Range;
use std::rc::Rc;

use super::Column;
use super::cells::{Cell, Marks, unescaped};
use super::layout::Layout;
use super::lines::{Line, Text};
use crate::text::{counted, grouped, nearest, shorten};

/// An account has so many runs of lines that were left out, and so many doubts.
const MOST_LEFT_OUT: usize = 12;
const MOST_DOUBTS: usize = 3;

pub struct Table {
    text: Rc<Text>,
    pub(super) layout: Rc<Layout>,
    /// Where each row begins in the text, and its part of `cells`.
    rows: Vec<(u32, Range<u32>)>,
    cells: Vec<Range<u32>>,
    /// What each column shows about its decimal mark.
    pub(super) marks: Vec<OnceCell<Marks>>,
    /// Where the last row ends.
    pub(super) end: usize,
    pub(super) sequence: Option<Sequence>,
    left_out: Vec<(Range<usize>, &'static str)>,
    /// How many runs of lines are not among those.
    unlisted: usize,
    pub(super) doubts: Vec<String>,
}

impl Table {
    pub(super) fn new(text: Rc<Text>, layout: Rc<Layout>, start: usize) -> Self {
        let named = layout.names.as_ref().map_or(0, |names| names.all.len());
        let marks = vec![OnceCell::new(); named.max(layout.shape.width())];
        let (rows, cells, left_out, doubts) = Default::default();
        Self {
            text,
            layout,
            rows,
            cells,
            marks,
            end: start,
            sequence: None,
            left_out,
            unlisted: 0,
            doubts,
        }
    }

    pub(super) fn push(&mut self, line: &Line<'_>, cells: &[Cell<'_>]) {
        let first = self.cells.len() as u32;
        self.cells.extend(cells.iter().map(|cell| cell.start as u32..cell.end() as u32));
        self.rows.push((line.start as u32, first..self.cells.len() as u32));
        self.marks.resize(self.width().max(cells.len()), OnceCell::new());
        self.end = line.end();
    }

    pub(super) fn leave_out(&mut self, lines: Range<usize>, reason: &'static str) {
        let last_row = self.rows.last().map_or(0, |(start, _)| *start as usize);
        let is_full = self.left_out.len() == MOST_LEFT_OUT;
        match self.left_out.last_mut() {
            _ if self.text.content.get(lines.clone()).is_none_or(|text| text.trim().is_empty()) => {
            }
            Some((last, own)) if *own == reason && last.start > last_row => last.end = lines.end,
            _ if is_full => self.unlisted += 1,
            _ => self.left_out.push((lines, reason)),
        }
    }

    pub(super) fn remove_rows(&mut self, is_removed: impl Fn(usize) -> bool, reason: &'static str) {
        let rows = std::mem::take(&mut self.rows);
        for (row, (start, cells)) in rows.into_iter().enumerate() {
            let line = start as usize..start as usize + self.text.line_at(start as usize).len();
            match is_removed(row) {
                true if self.left_out.len() < MOST_LEFT_OUT => self.left_out.push((line, reason)),
                true => self.unlisted += 1,
                false => self.rows.push((start, cells)),
            }
        }
    }

    pub(super) fn doubt_line(&mut self, start: usize, doubt: &str) {
        if self.doubts.len() < MOST_DOUBTS {
            self.doubts.push(format!("{} {doubt}", self.text.quote(start)));
        }
    }

    pub(super) fn quote_line(&self, start: usize) -> String {
        self.text.quote(start)
    }

    pub(super) fn text_len(&self) -> usize {
        self.text.content.len()
    }

    pub(super) fn start_of(&self, row: usize) -> usize {
        self.rows[row].0 as usize
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    pub fn width(&self) -> usize {
        self.marks.len()
    }

    /// Empty for a table that is read by its columns' numbers.
    pub fn names(&self) -> &[String] {
        self.layout.names.as_ref().map_or(&[], |names| &names.all)
    }

    /// The number of a row's line in its file, from 1.
    pub fn line(&self, row: usize) -> usize {
        self.text.line_number(self.start_of(row))
    }

    /// How messages name a row: by its line's number and text.
    pub fn quote(&self, row: usize) -> String {
        self.text.quote(self.start_of(row))
    }

    /// A cell as it stands in the file, without its quotes.
    pub(super) fn raw(&self, row: usize, column: usize) -> &str {
        self.place_of(row, column).map_or("", |place| &self.text.content[place])
    }

    fn place_of(&self, row: usize, column: usize) -> Option<Range<usize>> {
        let cells = &self.rows[row].1;
        let cell = self.cells[cells.start as usize..cells.end as usize].get(column)?;
        Some(cell.start as usize..cell.end as usize).filter(|place| !place.is_empty())
    }

    /// The column after those that stand under the same name as `column`.
    pub(super) fn after(&self, column: usize) -> usize {
        let is_joined = |own: &usize| {
            self.layout.names.as_ref().is_some_and(|names| names.is_joined.get(*own) == Some(&true))
        };
        column + 1 + (column + 1..).take_while(is_joined).count()
    }

    /// What a row has under a column's name.
    pub fn cell(&self, row: usize, column: usize) -> Cow<'_, str> {
        let Some(first) = self.place_of(row, column) else { return "".into() };
        let last = (column..self.after(column)).rev().find_map(|own| self.place_of(row, own));
        let content = &self.text.content;
        let is_quoted = content[..first.start].trim_end_matches(' ').ends_with('"');
        unescaped(&content[first.start..last.map_or(first.end, |own| own.end)], is_quoted)
    }

    /// A line between the heading and the rows that was taken for units, but has amounts such as 4.7k.
    pub fn line_of_amounts(&self) -> Option<String> {
        let (start, end) = (self.layout.start, self.rows.first()?.0 as usize);
        let starts =
            self.text.content.get(start..end)?.match_indices('\n').map(|(at, _)| start + at + 1);
        let is_amount = |cell: &Cell<'_>| {
            cell.text.len() > 1
                && cell.text.starts_with(|own: char| own.is_ascii_digit())
                && !cell.text.contains('/')
        };
        let has_amount = |&at: &usize| {
            let line = self.text.line_at(at);
            !super::cells::is_comment(line)
                && self.layout.separator.split(line, 0).0.iter().any(is_amount)
        };
        starts.filter(|&at| at < end).find(has_amount).map(|at| self.text.quote(at))
    }

    /// The place of the column with just this heading. Two of them are an error.
    pub fn find_exactly(&self, name: &str) -> Result<Option<usize>, String> {
        only(self.layout.names.as_ref().map_or(&[], |names| names.exactly(name)), name)
    }

    /// The same, in any letter case and with any unit.
    pub fn find(&self, name: &str) -> Result<Option<usize>, String> {
        only(self.layout.names.as_ref().map_or(&[], |names| names.places(name)), name)
    }

    pub fn place(&self, column: &Column) -> Result<usize, String> {
        match column {
            Column::Number(number) if (1..=self.width()).contains(number) => Ok(number - 1),
            Column::Number(_) => Err(format!(
                "the table has no {column}; it begins with {}",
                self.quote_line(self.layout.first_row)
            )),
            Column::Heading(name) => self
                .find(name)?
                .ok_or_else(|| format!("the table has no {column}; {}", self.advice(name))),
        }
    }

    /// What to say of a heading that the table lacks.
    pub fn advice(&self, name: &str) -> String {
        let names = || self.names().iter().map(String::as_str).filter(|own| !own.is_empty());
        match nearest(name, names()) {
            Some(near) => format!("did you mean {near:?}?"),
            None => {
                format!("its headings are {}", shorten(&Vec::from_iter(names()).join(", "), 300))
            }
        }
    }

    /// Of a reading of these rows.
    pub fn account(&self, mut rows: impl ExactSizeIterator<Item = usize>) -> Account {
        let count = rows.len();
        let ends =
            [rows.next(), rows.last()].into_iter().flatten().map(|row| self.quote(row)).collect();
        let mut runs = self.left_out.clone();
        runs.sort_by_key(|(lines, _)| lines.start);
        let mut left_out = Vec::from_iter(runs.into_iter().map(|(lines, reason)| {
            let text = self.text.content[lines.clone()].trim_end();
            let start = lines.start + text.len() - text.trim_start().len();
            let further = match self.text.line_number(lines.start + text.len())
                - self.text.line_number(start)
            {
                0 => String::new(),
                count => format!(" and {}", counted(count as u64, "further line")),
            };
            format!("{}{further}: {reason}", self.text.quote(start))
        }));
        left_out.extend(
            (self.unlisted > 0)
                .then(|| format!("lines in {}", counted(self.unlisted as u64, "further place"))),
        );
        Account { count, ends, left_out, doubts: self.doubts.clone() }
    }
}

fn only(places: &[usize], name: &str) -> Result<Option<usize>, String> {
    match places {
        [_, _, ..] => Err(format!(
            "several columns have the heading {:?}; give the column's number instead",
            shorten(name, 60)
        )),
        _ => Ok(places.first().copied()),
    }
}

/// What was read from a table, and what was not.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Account {
    pub count: usize,
    /// The first row, and the last.
    pub ends: Vec<String>,
    pub left_out: Vec<String>,
    /// Each is a sentence that names its line.
    pub doubts: Vec<String>,
}

impl Account {
    /// Adds that of a later table.
    pub(super) fn extend(&mut self, mut later: Self) {
        self.count += later.count;
        self.ends.truncate(1);
        self.ends.extend(later.ends.pop());
        self.left_out.extend(later.left_out);
        if self.left_out.len() > 2 * MOST_LEFT_OUT {
            self.left_out.truncate(2 * MOST_LEFT_OUT);
            self.left_out.push("further lines".to_owned());
        }
        self.doubts.extend(later.doubts);
        self.doubts.truncate(MOST_DOUBTS);
    }
}

/// Without the doubts, which are warnings.
impl fmt::Display for Account {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            formatter,
            "{} row{}",
            grouped(self.count as u64),
            if self.count == 1 { "" } else { "s" }
        )?;
        let ends = ["first", "last"].into_iter().zip(&self.ends);
        let left_out = self.left_out.iter().map(|own| ("left out", own));
        ends.chain(left_out)
            .try_for_each(|(title, line)| write!(formatter, "\n  {title:<8}  {line}"))
    }
}

/// Rows of the same shape that follow a table, and are not taken for part of it.
pub(super) struct Sequence {
    /// Where the line begins that comes between, and the first of those rows.
    pub line: usize,
    pub first_row: usize,
    pub has_other_heading: bool,
    pub is_sure: bool,
}
