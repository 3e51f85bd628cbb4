//! The text that holds a table: from the line of its first marker on, or the whole stream.

use std::ops::Range;

use gass_common::evaluation::DATE_UNITS;
use gass_common::limits;
use gass_common::outputs::Value;
use gass_common::study::{Pattern, Reader};
use gass_common::table::{Column, Document, Selection};
use gass_common::text::{grouped, shorten};

use super::ReadError;
use super::search::{Found, check_count};

/// The pages of a table may each repeat its marker, so this much is kept from before the last.
const EARLIER_BYTES: usize = 16 << 20;

#[derive(Default)]
pub(super) struct Section {
    /// A reader wants the table after every marker.
    pub keeps_all: bool,
    text: String,
    /// The lines of the stream before that.
    skipped: usize,
    markers: u64,
    /// Where the last marker's line begins in the text.
    last: usize,
    /// Whether earlier markers were dropped, and whether more text followed than is kept.
    lacks_start: bool,
    lacks_end: bool,
}

/// A section that is complete.
pub(super) struct Tables<'a> {
    document: Document,
    marker: Option<&'a str>,
    lacks_start: bool,
    /// Those that are read by their numbers.
    numbered: Vec<Column>,
    remark: Option<String>,
}

fn lines(text: &str) -> usize {
    memchr::memchr_iter(b'\n', text.as_bytes()).count()
}

impl Section {
    /// Takes in a new `part` of the window.
    pub fn advance(&mut self, marker: Option<&str>, window: &str, mut part: Range<usize>) {
        if let Some(marker) = marker {
            let text =
                &window.as_bytes()[part.start..window.len().min(part.end + marker.len() - 1)];
            let found =
                Vec::from_iter(memchr::memmem::find_iter(text, marker).map(|at| part.start + at));
            let line_start = |at: &usize| {
                window[part.start..*at].rfind('\n').map_or(part.start, |end| part.start + end + 1)
            };
            let (first, last) =
                (found.first().map_or(part.end, line_start), found.last().map(line_start));
            if self.markers == 0 {
                self.skipped += lines(&window[part.start..first]);
                part.start = first;
            }
            self.markers += found.len() as u64;
            if let Some(last) = last {
                if !self.keeps_all && (self.lacks_end || self.text.len() > EARLIER_BYTES) {
                    let kept = if self.lacks_end || self.text.len() - self.last > EARLIER_BYTES {
                        self.text.len()
                    } else {
                        self.last
                    };
                    self.skipped += lines(self.text.drain(..kept).as_str());
                    (self.lacks_start, self.lacks_end) = (kept > 0 && !self.text.is_empty(), false);
                }
                self.last = self.text.len() + last - part.start;
            }
        }
        self.lacks_end |= self.text.len() + part.len() > limits::TABLE_BYTES;
        if !self.lacks_end {
            self.text.push_str(&window[part]);
        }
    }

    /// `readers` are all those of the stream.
    pub fn finish<'a>(
        self,
        marker: Option<&'a str>,
        readers: &[&Reader],
    ) -> Result<Tables<'a>, ReadError> {
        if let Some(marker) = marker.filter(|_| self.markers == 0) {
            return Err(ReadError::NoMarker(marker.to_owned()));
        }
        if self.lacks_end {
            let limit = limits::TABLE_BYTES >> 20;
            return Err(ReadError::Unreadable(format!(
                "the text from the table on is over the limit of {limit} MiB"
            )));
        }
        let numbered = readers.iter().filter_map(|reader| match &reader.pattern {
            Pattern::Column { after, column: Column::Number(number) }
                if after.as_deref() == marker =>
            {
                Some(*number)
            }
            _ => None,
        });
        let remark = (self.markers > 1).then(|| {
            let line = shorten(self.text[self.last..].lines().next().unwrap_or_default().trim(), 200);
            format!("occurs {} times. Only the table after the last is read, unless you add `all = true`: {line}", grouped(self.markers))
        });
        let (numbered, lacks_start) =
            (numbered.max().map(Column::Number).into_iter().collect(), self.lacks_start);
        Ok(Tables {
            document: Document::new(self.text, self.skipped),
            marker,
            lacks_start,
            numbered,
            remark,
        })
    }
}

impl Tables<'_> {
    pub fn read(&self, reader: &Reader, column: &Column) -> Result<Found, ReadError> {
        let (true, Column::Heading(pattern)) = (reader.is_wide, column) else {
            return self.read_column(reader, column);
        };
        let headings =
            self.document.headings(pattern, self.marker).map_err(ReadError::Unreadable)?;
        let (mut first, mut columns) = (None, Vec::new());
        for heading in headings {
            let found = self.read_column(reader, &Column::Heading(heading.clone()))?;
            columns.push((heading, found.value.clone()));
            first = first.filter(|own: &Found| !own.doubts.is_empty()).or(Some(found));
        }
        first.map(|found| Found { columns, ..found }).ok_or(ReadError::Empty)
    }

    fn read_column(&self, reader: &Reader, column: &Column) -> Result<Found, ReadError> {
        let others = self.numbered.iter().filter(|_| matches!(column, Column::Number(_)));
        let columns = &Vec::from_iter([column].into_iter().chain(others).cloned());
        let Reader { all, row, notation, cells, .. } = *reader;
        let selection = Selection {
            columns,
            after: self.marker,
            is_cut: self.lacks_start,
            all,
            row,
            notation,
            cells,
        };
        let mut series = self.document.series(&selection).map_err(ReadError::Unreadable)?;
        check_count(reader, series.account.count)?;
        // With `count`, the user has said which rows are meant.
        let mut doubts = std::mem::take(&mut series.account.doubts);
        match doubts.last_mut() {
            Some(last) if reader.count.is_none() => last.push_str(&format!(
                ". If its {} rows are right, add `count`",
                series.account.count
            )),
            _ => doubts.clear(),
        }
        Ok(Found {
            value: if row.is_some() {
                Value::Number(series.numbers[0])
            } else {
                series.numbers.into()
            },
            unit: series.is_zoned.map_or("", |own| DATE_UNITS[usize::from(own)]).to_owned(),
            matches: Default::default(),
            columns: Vec::new(),
            doubts: [series.doubts, doubts].concat(),
            account: Some(series.account),
            remark: self.remark.clone().filter(|_| !all && series.parts == 1),
        })
    }
}
