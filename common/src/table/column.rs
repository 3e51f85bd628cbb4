//! One column of a table in a simulator's output.

use std::fmt;

use super::cells::{Kind, Separator, kind};
use super::dates::{self, DateOrder};
use super::numbers::Marks;
use super::rows::{Line, Lines};
use crate::text::{nearest, shorten};

/// Titles, headings and units take at most so many lines between a marker or a heading and the rows.
const MOST_SKIPPED: usize = 15;
/// The separator is judged by so many lines.
const SAMPLED: usize = 100;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Column {
    /// From 1.
    Number(usize),
    Heading(String),
}

impl fmt::Display for Column {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => write!(formatter, "column {number}"),
            Self::Heading(heading) => write!(formatter, "column {heading:?}"),
        }
    }
}

/// With `is_marked`, `text` begins at the line of a marker, and the first table after it is meant.
/// Otherwise it must hold only one. Dates are read as seconds since 1970. The error says what is
/// wrong with it.
pub fn read_column(
    text: &str,
    column: &Column,
    is_marked: bool,
    order: Option<DateOrder>,
) -> Result<Vec<f64>, String> {
    let (mut lines, index, width) = match column {
        Column::Number(number) => {
            let text =
                if is_marked { text.split_once('\n').map_or("", |(_, rest)| rest) } else { text };
            (by_number(text, number - 1, is_marked)?, number - 1, None)
        }
        Column::Heading(heading) => by_heading(text, heading)?,
    };
    let first = lines.peek().ok_or("the table has no rows")?;
    let (mut cells, mut marks, mut overlong) = (Vec::new(), Marks::default(), None);
    let mut beside = first.has_moment(index).then(Vec::new);
    lines.read_rows(index, |row| {
        beside.iter_mut().for_each(|own| own.push(clock(row, index + 1)));
        cells.push(row.cells.get(index).copied());
        row.cells.iter().for_each(|cell| marks.note(cell));
        if overlong.is_none() && width.is_some_and(|width| row.cells.len() > width) {
            overlong = Some(row.quoted());
        }
    })?;
    if let Some(row) = overlong {
        return Err(format!(
            "a row has more cells than the heading; is the comma a decimal mark too? {row}"
        ));
    }
    if cells.iter().all(Option::is_none) {
        return Err(format!("the table has no {column}; its first row is {}", first.quoted()));
    }
    if !is_marked {
        refuse_further_rows(lines.clone(), &first, index)?;
    }
    if let Some(beside) = beside {
        return read_dates(&cells, &beside, order);
    }
    let read = |(row, cell): (usize, Option<&str>)| {
        let number = marks.read(cell.unwrap_or_default(), lines.separator);
        number.map_err(|cause| format!("in row {} of the table, {cause}", row + 1))
    };
    cells.into_iter().enumerate().map(read).collect()
}

/// The cell, with the `PM` that spaces may have set apart from it.
fn clock(row: &Line<'_>, index: usize) -> String {
    let half = row.cells.get(index + 1).filter(|cell| dates::is_half_of_day(cell));
    row.cells.get(index).into_iter().chain(half).copied().collect()
}

/// A date's time of day may stand in the cell `beside` it.
fn read_dates(
    cells: &[Option<&str>],
    beside: &[String],
    order: Option<DateOrder>,
) -> Result<Vec<f64>, String> {
    let error = |(row, cause): (usize, &str)| {
        let cell = shorten(cells[row].unwrap_or_default(), 60);
        format!("in row {} of the table, {cell:?} {cause}", row + 1)
    };
    let pairs =
        cells.iter().zip(beside).map(|(cell, own)| (cell.unwrap_or_default(), own.as_str()));
    let moments = dates::moments(pairs, false);
    moments.and_then(|moments| dates::seconds(&moments, order)).map_err(error)
}

/// Rows after an interruption may be the same table or another, and neither must be guessed.
fn refuse_further_rows(
    mut lines: Lines<'_>,
    first: &Line<'_>,
    column: usize,
) -> Result<(), String> {
    let Some(interruption) = lines.next() else { return Ok(()) };
    let is_row = |line: Line<'_>| line.kinds == first.kinds && line.continues(first, column);
    if lines.any(is_row) {
        return Err(format!(
            "more rows follow the line {}; if there are several tables, say with `after` which is meant",
            interruption.quoted()
        ));
    }
    Ok(())
}

/// The separator that makes the largest share of cells numbers. A line counts by its digits, so that
/// a title counts little.
pub(super) fn likeliest_separator(text: &str) -> Separator {
    let merit = |separator: Separator| {
        let lines =
            text.lines().filter(|line| line.contains(|letter: char| letter.is_ascii_digit()));
        let share = |line: &str| {
            let cells = separator.split(line);
            let count =
                |wanted: Kind| cells.iter().filter(|cell| kind(cell) == wanted).count() as f64;
            let is_split = separator == Separator::Spaces || line.contains(separator.letter());
            if is_split {
                count(Kind::Number) / (count(Kind::Number) + count(Kind::Text)).max(1.0)
            } else {
                0.0
            }
        };
        lines
            .take(SAMPLED)
            .map(|line| share(line) * line.bytes().filter(u8::is_ascii_digit).count() as f64)
            .sum::<f64>()
    };
    // Of equals, `max_by` takes the last.
    let merits = Separator::ALL.into_iter().rev().map(|separator| (separator, merit(separator)));
    merits.max_by(|left, right| left.1.total_cmp(&right.1)).map_or(Separator::Spaces, |best| best.0)
}

/// The lines from the first row on. A title may hold numbers too, as in `Step 3` or `Rate, 100`.
fn by_number(text: &str, column: usize, is_marked: bool) -> Result<Lines<'_>, String> {
    let separator = likeliest_separator(text);
    let mut lines = Lines::new(text, separator);
    let mut budget = if is_marked { MOST_SKIPPED } else { usize::MAX };
    let mut labelled: Option<(usize, Lines<'_>)> = None;
    while let Some(first) = lines.seek_row(column, budget) {
        let start = lines.clone();
        let words = first.kinds.iter().filter(|&&kind| kind == Kind::Text).count();
        if words == 0 {
            return Ok(start);
        }
        lines.next();
        let mut count = 1;
        while lines.peek().is_some_and(|line| line.continues(&first, column)) {
            lines.next();
            count += 1;
        }
        // Rows with labels are told from a title by being many, or mostly numbers.
        let has_own = first.kinds.get(column) != Some(&Kind::Text) || first.has_moment(column);
        let is_table = has_own && (count > 1 || first.numbers() > words);
        if is_table && is_marked {
            return Ok(start);
        }
        let is_possible = is_table || first.kinds.get(column) == Some(&Kind::Number);
        if is_possible && labelled.as_ref().is_none_or(|(most, _)| count >= *most) {
            labelled = Some((count, start));
        }
        budget = budget.saturating_sub(count);
    }
    labelled.map(|(_, start)| start).ok_or_else(|| "no rows of numbers are there".to_owned())
}

/// The lines from the first row on, the column's place, and the most cells that a row may have.
fn by_heading<'a>(
    text: &'a str,
    heading: &str,
) -> Result<(Lines<'a>, usize, Option<usize>), String> {
    let mut rest = text;
    while let Some(found) = rest.find(heading) {
        let start = rest[..found].rfind('\n').map_or(0, |end| end + 1);
        let title;
        (title, rest) = rest[start..].split_once('\n').unwrap_or((&rest[start..], ""));
        let title = title.strip_prefix(['#', '%']).unwrap_or(title);
        let is_used = |separator: &Separator| {
            *separator == Separator::Spaces || title.contains(separator.letter())
        };
        for separator in Separator::ALL.into_iter().filter(is_used) {
            let mut lines = Lines::new(rest, separator);
            let Some((names, index)) = names(title, heading, separator, &lines)? else { continue };
            let first = lines.seek_row(index, MOST_SKIPPED);
            // A title may mention the name too. Then the real heading is among the lines passed over.
            let passed = first
                .as_ref()
                .map_or(rest, |first| &rest[..first.text.as_ptr().addr() - rest.as_ptr().addr()]);
            let is_named =
                |line: &str| Separator::ALL.iter().any(|own| own.split(line).contains(&heading));
            if first.is_some() && !passed.lines().any(is_named) {
                return Ok((lines, index, (separator == Separator::Comma).then_some(names)));
            }
        }
    }
    let words = text.lines().take(SAMPLED).flat_map(|line| line.split([',', ';', '\t', '|', ' ']));
    let words = words.map(|word| word.trim_matches('"')).filter(|word| kind(word) == Kind::Text);
    let has_number = |line: &str| line.contains(|letter: char| letter.is_ascii_digit());
    Err(match nearest(heading, words) {
        Some(word) if word == heading && !rest.lines().any(has_number) => {
            format!("the table with the heading {heading:?} has no rows")
        }
        Some(word) if word == heading => format!(
            "no rows of numbers with as many cells follow the heading {heading:?}; give the column's number instead"
        ),
        Some(word) => format!("no table has the heading {heading:?}; did you mean {word:?}?"),
        None => format!("no table has the heading {heading:?}"),
    })
}

/// How many names `title` has, and the place of `heading` among them.
fn names(
    title: &str,
    heading: &str,
    separator: Separator,
    rows: &Lines<'_>,
) -> Result<Option<(usize, usize)>, String> {
    let mut names = separator.split(title);
    if separator == Separator::Spaces {
        // Names may have spaces in them, so the rows say how many there are.
        let width = rows.clone().seek_row(0, MOST_SKIPPED).map_or(0, |first| first.cells.len());
        if names.len() != width {
            names = title.split("  ").map(str::trim).filter(|name| !name.is_empty()).collect();
        }
        if names.len() != width {
            return Ok(None);
        }
    }
    if names.iter().filter(|name| **name == heading).count() > 1 {
        return Err(format!(
            "several columns have the heading {heading:?}; give the column's number instead"
        ));
    }
    Ok(names.iter().position(|name| *name == heading).map(|index| (names.len(), index)))
}
