//! Columns that spaces align, in which a cell is known by where it stands.

use std::ops::Range;

use super::cells::{Cell, Kind};
use super::lines::Line;

/// A longer row is not aligned for people to read.
const MOST_WORDS: usize = 200;

/// Where each column stands, if `rows` are aligned. They have the same number of cells.
pub(super) fn spans(rows: &[Line<'_>]) -> Option<Vec<Range<usize>>> {
    let is_padded = |row: &Line<'_>| (0..row.cells.len()).any(|index| row.is_padded(index));
    let spans = rows.iter().map(Line::spans).reduce(|all, own| {
        all.into_iter()
            .zip(own)
            .map(|(all, own)| all.start.min(own.start)..all.end.max(own.end))
            .collect()
    })?;
    let is_apart = spans.windows(2).all(|pair| pair[0].end < pair[1].start);
    (is_apart && rows.iter().any(is_padded)).then_some(spans)
}

/// The columns that `own` stands in.
pub(super) fn overlapped(spans: &[Range<usize>], own: &Range<usize>) -> Range<usize> {
    let first = spans.partition_point(|span| span.end <= own.start);
    first..spans.partition_point(|span| span.start < own.end).max(first)
}

/// Each number goes to the column that it stands in, and each word to a column of words.
pub(super) fn placed<'a>(
    line: &Line<'a>,
    spans: &[Range<usize>],
    is_data: &[bool],
) -> Option<Vec<Cell<'a>>> {
    let mut columns = vec![Vec::new(); spans.len()];
    for (cell, own) in line.cells.iter().zip(line.spans()) {
        let under = overlapped(spans, &own);
        let column = match under.clone().find(|&column| is_data[column]) {
            Some(column)
                if under.len() == 1 && cell.may_be_data() && columns[column].is_empty() =>
            {
                column
            }
            Some(_) => return None,
            None if under.is_empty() => {
                Some(under.start.saturating_sub(1)).filter(|&left| !is_data[left])?
            }
            None => under.start,
        };
        columns[column].push(*cell);
    }
    Some(columns.iter().map(|cells| line.merged(cells)).collect())
}

/// The rows with each label as one cell, if labels have different numbers of words, as in `Long Lake 2`
/// and `Bay`. The columns are then what lies between the places that are empty in every row.
pub(super) fn with_whole_labels<'a>(rows: &[Line<'a>]) -> Option<Vec<Line<'a>>> {
    let has_text = |row: &Line<'_>| {
        row.cells.len() < MOST_WORDS && row.cells.iter().any(|cell| cell.kind == Kind::Text)
    };
    let rows = Vec::from_iter(rows.iter().take_while(|row| has_text(row)));
    let mut words =
        Vec::from_iter(rows.iter().flat_map(|row| row.spans().into_iter().zip(&row.cells)));
    words.sort_by_key(|(span, _)| span.start);
    let (mut spans, mut is_data): (Vec<Range<usize>>, Vec<bool>) = Default::default();
    for (span, cell) in words {
        let is_word = cell.kind == Kind::Text;
        match spans.last_mut().zip(is_data.last_mut()) {
            Some((last, data))
                if span.start < last.end || (span.start <= last.end + 1 && is_word && !*data) =>
            {
                (last.end, *data) = (last.end.max(span.end), *data && !is_word)
            }
            _ => {
                spans.push(span);
                is_data.push(!is_word);
            }
        }
    }
    // A number that only some rows have, right after the words, ends a label.
    for column in (1..spans.len()).rev() {
        let has =
            |row: &&Line<'_>| row.spans().iter().any(|own| spans[column].contains(&own.start));
        if !is_data[column - 1]
            && spans[column].start <= spans[column - 1].end + 1
            && !rows.iter().all(has)
        {
            is_data.remove(column);
            spans[column - 1].end = spans.remove(column).end;
        }
    }
    let needed = is_data.iter().rposition(|&own| own)? + 1;
    let whole = |row: &&Line<'a>| {
        let cells = placed(row, &spans, &is_data)?;
        let is_full = cells[..needed].iter().all(|cell| cell.kind != Kind::Empty);
        is_full.then(|| Line { cells: cells[..needed].to_vec(), ..(*row).clone() })
    };
    let whole: Vec<Line<'a>> = rows.iter().map(whole).collect::<Option<_>>()?;
    let words =
        |row: &Line<'_>| Vec::from_iter(row.cells.iter().map(|cell| cell.text.split(' ').count()));
    // A column of numbers stands in a label's place only if a message has run across it.
    let has_numbers = |cell: &Cell<'_>| {
        cell.kind == Kind::Text
            && cell.text.split(' ').any(|word| word.contains('.') && Kind::of(word) == Kind::Number)
    };
    let is_ragged = whole.iter().any(|row| words(row) != words(&whole[0]))
        || self::spans(&Vec::from_iter(rows.into_iter().cloned())).is_none();
    (is_ragged
        && !whole.iter().flat_map(|row| &row.cells).any(has_numbers)
        && self::spans(&whole).is_some())
    .then_some(whole)
}
