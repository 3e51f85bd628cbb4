//! A column of a simulator's output.

use std::rc::Rc;

use super::document::{Document, Wanted};
use super::rows::{Account, Table};
use super::scan::Scope;
use super::separator::Separator;
use super::{Column, GapMarks, Notation, is_gap};
use crate::limits;
use crate::outputs::label_number;
use crate::text::fits;

/// So many headings that fit a pattern are tried, from the first so many lines.
const MOST_TRIED: usize = 20;
const HEADING_LINES: usize = 10_000;

/// What a column holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Cells {
    #[default]
    Numbers,
    Labels,
    /// Labels if it has only words.
    Either,
}

impl Table {
    /// Whether no cell of these is a number, a time or a gap.
    pub fn has_only_words(&self, rows: &[usize], column: usize) -> bool {
        let numbers = self.numbers(column, &[], None);
        let is_word = |&row: &usize| {
            let cell = self.cell(row, column);
            let is_time = || {
                self.times(&[row], column, None, Notation::default())
                    .map_or(true, |own| own.is_some())
            };
            cell.contains(char::is_alphabetic)
                && !is_gap(&cell)
                && numbers.read(row).is_err()
                && !is_time()
        };
        !rows.is_empty() && rows.iter().all(is_word)
    }
}

/// Which numbers are meant.
#[derive(Clone, Copy)]
pub struct Selection<'a> {
    /// The column, and then the others that are read from the same table by their numbers.
    pub columns: &'a [Column],
    /// The table follows its last occurrence. Without it, the text must have only one.
    pub after: Option<&'a str>,
    /// Whether earlier occurrences of `after` have been cut from the text.
    pub is_cut: bool,
    /// Every such table, joined.
    pub all: bool,
    /// Only this row, from 1 or back from −1.
    pub row: Option<i64>,
    pub notation: Notation,
    pub cells: Cells,
}

pub struct Series {
    /// Dates are seconds since 1970.
    pub numbers: Vec<f64>,
    /// For dates, whether they have a zone.
    pub is_zoned: Option<bool>,
    /// Its count is that of all rows, even if only one is read. Its doubts are about which they are.
    pub account: Account,
    /// How many tables or pages they come from.
    pub parts: usize,
    /// Doubts about the numbers in them.
    pub doubts: Vec<String>,
}

impl Selection<'_> {
    fn wanted(&self) -> Wanted<'_> {
        Wanted { columns: self.columns, decimal: self.notation.decimal }
    }

    /// The place, from 0, of `row` among so many.
    pub fn place(row: i64, count: usize) -> Result<usize, String> {
        let place = if row < 0 { row.saturating_add(count as i64) } else { row - 1 };
        let place = usize::try_from(place).ok().filter(|&own| own < count);
        place.ok_or_else(|| format!("`row` is {row}, but there are only {count}"))
    }
}

impl Document {
    /// The error says what is wrong with the text.
    pub fn series(&self, selection: &Selection<'_>) -> Result<Series, String> {
        let mut doubts = Vec::new();
        let Some(marker) = selection.after else {
            let most = if selection.all { limits::SERIES } else { 100 };
            let tables = self.every(&self.whole(true), selection.wanted(), most)?;
            return if selection.all {
                read(&tables, selection, doubts)
            } else {
                self.the_only(&tables, selection)
            };
        };
        let starts = self.marker_lines(marker);
        let tables = match selection.all {
            true => self.after_each(&starts, selection, &mut doubts)?,
            false => self.after_last(&starts, selection, &mut doubts)?,
        };
        let doubtful = tables
            .iter()
            .find(|table| table.sequence.as_ref().is_some_and(|sequence| !sequence.is_sure));
        doubts.extend(doubtful.map(|table| {
            format!("{} ends the table, though more rows like it follow", self.between(table))
        }));
        read(&tables, selection, doubts)
    }

    /// Those that fit a pattern, of the first table that has any. With `after`, that follows its last occurrence.
    pub fn headings(&self, pattern: &str, after: Option<&str>) -> Result<Vec<String>, String> {
        let starts = after.map(|marker| self.marker_lines(marker)).unwrap_or_default();
        let scope = starts
            .len()
            .checked_sub(1)
            .map_or(self.whole(true), |last| self.section(&starts, last, 1));
        let lines = self.text.content[scope.part.clone()].lines().take(HEADING_LINES);
        let cells =
            lines.flat_map(|line| Separator::ALL.into_iter().flat_map(|own| own.split(line, 0).0));
        let mut names =
            cells.map(|cell| cell.text).filter(|name| fits(pattern, name)).take(MOST_TRIED);
        let found = names.find_map(|name| {
            let columns = &[Column::Heading(name.to_owned())];
            let table = self.first(&scope, Wanted { columns, decimal: None }).ok()?;
            let all = table.names().iter().filter(|name| !name.is_empty() && fits(pattern, name));
            Some(Vec::from_iter(all.cloned())).filter(|all| !all.is_empty())
        });
        found.ok_or_else(|| format!("no table has a heading like {pattern:?}"))
    }

    /// Where the line of each occurrence begins. A marker of several lines ends on the line that counts.
    fn marker_lines(&self, marker: &str) -> Vec<usize> {
        let (content, mut starts, mut from) = (&self.text.content, Vec::new(), 0);
        while let Some(at) = content.get(from..).and_then(|rest| rest.find(marker)) {
            let end = from + at + marker.trim_end().len();
            starts.push(self.text.line_start(end));
            from = end + self.text.line_at(end).len();
        }
        starts.dedup();
        starts
    }

    /// From the marker at one of `starts` to the one that comes `count` later, or to the end.
    fn section(&self, starts: &[usize], index: usize, count: usize) -> Scope {
        let end = starts.get(index + count).copied().unwrap_or(self.text.content.len());
        Scope { part: starts[index]..end, is_marked: true, is_ordered: true }
    }

    fn after_each(
        &self,
        starts: &[usize],
        selection: &Selection<'_>,
        doubts: &mut Vec<String>,
    ) -> Result<Vec<Rc<Table>>, String> {
        let (mut tables, mut lack) = (Vec::new(), None);
        for index in 0..starts.len() {
            let scope = self.section(starts, index, 1);
            match self.locate(&scope, selection.wanted()) {
                Ok(layout) => tables.push(self.table(&layout, layout.first_row, &scope)?),
                Err(cause) => lack = lack.or(Some((starts[index], cause))),
            }
        }
        match lack {
            Some((_, cause)) if tables.is_empty() => return Err(cause),
            Some((start, _)) => {
                doubts.push(format!("{} has no such table after it", self.text.quote(start)))
            }
            None => {}
        }
        Ok(tables)
    }

    /// Each page of a table may repeat the marker, so this gives one table for each page.
    fn after_last(
        &self,
        starts: &[usize],
        selection: &Selection<'_>,
        doubts: &mut Vec<String>,
    ) -> Result<Vec<Rc<Table>>, String> {
        let page =
            |index, count| self.first(&self.section(starts, index, count), selection.wanted());
        let mut first = starts.len().checked_sub(1).ok_or("the text of `after` does not occur")?;
        let last = page(first, 1)?;
        while let Some(Ok(earlier)) = first.checked_sub(1).map(|index| page(index, 2)) {
            if earlier.end < starts[first] {
                let [one, other] =
                    [first - 1, first].map(|index| self.text.line_at(starts[index]).trim());
                let may_go_on = earlier.sequence.as_ref().is_some_and(|sequence| {
                    !sequence.is_sure && sequence.first_row > starts[first]
                });
                if (earlier.len() > 1 && one == other && may_go_on)
                    || other.to_lowercase().contains("continued")
                {
                    let line = self.text.quote(starts[first]);
                    doubts.push(format!("{line} may head a further page, and the rows before it are not read; `all = true` reads them too"));
                }
                break;
            }
            first -= 1;
        }
        match first {
            _ if first + 1 == starts.len() => Ok(vec![last]),
            0 if selection.is_cut => Err(
                "the table has too many pages that repeat the text of `after`; add `all = true`"
                    .to_owned(),
            ),
            _ => (first..starts.len()).map(|index| page(index, 1)).collect(),
        }
    }

    /// A table that is too wide for a page is printed in parts, and each repeats the first columns.
    fn the_only(&self, tables: &[Rc<Table>], selection: &Selection<'_>) -> Result<Series, String> {
        let mut series = read(&tables[..1], selection, Vec::new())?;
        for (index, other) in tables.iter().enumerate().skip(1) {
            let is_stray = other.len() == 1
                && tables[0].len() > 1
                && other.layout.shape.is_labelled()
                && Rc::ptr_eq(&other.layout, &tables[0].layout);
            if is_stray {
                series.account.doubts.push(format!(
                    "{} is left out, since it stands apart from the rows",
                    other.quote(0)
                ));
            } else if !read(&tables[index..=index], selection, Vec::new())
                .is_ok_and(|own| own.numbers == series.numbers)
            {
                return Err(format!(
                    "there are several tables, and more rows follow {}; say with `after` which is meant, or join them with `all = true`",
                    self.between(&tables[index - 1])
                ));
            }
        }
        Ok(series)
    }
}

fn read(
    tables: &[Rc<Table>],
    selection: &Selection<'_>,
    doubts: Vec<String>,
) -> Result<Series, String> {
    let account = Account { doubts, ..Account::default() };
    let mut series = Series {
        numbers: Vec::new(),
        is_zoned: None,
        account,
        parts: tables.len(),
        doubts: Vec::new(),
    };
    let count = tables.iter().map(|table| table.len()).sum();
    let only = selection.row.map(|row| Selection::place(row, count)).transpose()?;
    for table in tables {
        let (column, before) = (table.place(&selection.columns[0])?, series.account.count);
        let rows = Vec::from_iter(
            (0..table.len()).filter(|row| only.is_none_or(|only| only == before + row)),
        );
        let account = table.account(0..table.len());
        match before {
            0 => {
                series.account =
                    Account { doubts: [series.account.doubts, account.doubts].concat(), ..account }
            }
            _ => series.account.extend(account),
        }
        if selection.cells == Cells::Labels
            || (selection.cells == Cells::Either && table.has_only_words(&rows, column))
        {
            series.numbers.extend(rows.iter().map(|&row| label_number(&table.cell(row, column))));
            continue;
        }
        if let Some(times) = table.times(&rows, column, None, selection.notation)? {
            series.is_zoned = times.has_date.then_some(times.is_zoned);
            series.numbers.extend(times.seconds);
            series.doubts.extend(times.doubt);
            continue;
        }
        let reader = table.numbers(column, &[], selection.notation.decimal);
        let numbers: Vec<f64> =
            rows.iter().map(|&row| reader.read(row)).collect::<Result<_, _>>()?;
        let marks = GapMarks::in_output(&numbers);
        let marked = numbers.iter().position(|number| marks.contains(number));
        series.doubts.extend(marked.map(|marked| {
            format!("{} has a number that seems to stand for no value", table.quote(rows[marked]))
        }));
        series.doubts.truncate(1);
        series.numbers.extend(numbers);
    }
    if count == 0 { Err("the table has no rows".to_owned()) } else { Ok(series) }
}
