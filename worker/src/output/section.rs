//! The text that holds a table: from the line of its last marker on, or the whole stream.

use std::ops::Range;

use gass_common::limits;
use gass_common::table::{Column, DateOrder, read_column};
use gass_common::text::{grouped, shorten};

use super::ReadError;
use super::search::Found;

#[derive(Default)]
pub(super) struct Section {
    text: String,
    markers: u64,
    /// Whether more text followed than is kept.
    is_cut: bool,
}

impl Section {
    /// Takes in a new `part` of the window.
    pub fn advance(&mut self, marker: Option<&str>, window: &str, mut part: Range<usize>) {
        if let Some(marker) = marker {
            let text =
                &window.as_bytes()[part.start..window.len().min(part.end + marker.len() - 1)];
            let (count, last) = memchr::memmem::find_iter(text, marker)
                .fold((0, None), |(count, _), at| (count + 1, Some(at)));
            self.markers += count;
            match last.map(|at| part.start + at) {
                Some(at) => {
                    // A marker of several lines ends on the line that counts.
                    let end = (at + marker.trim_end().len()).min(part.end);
                    part.start = window[..end].rfind('\n').map_or(0, |end| end + 1);
                    (self.text, self.is_cut) = (String::new(), false);
                }
                None if self.markers == 0 => return,
                None => {}
            }
        }
        self.is_cut |= self.text.len() + part.len() > limits::TABLE_BYTES;
        if !self.is_cut {
            self.text.push_str(&window[part]);
        }
    }

    pub fn read(
        &self,
        marker: Option<&str>,
        column: &Column,
        dates: Option<DateOrder>,
    ) -> Result<Found, ReadError> {
        match marker {
            Some(marker) if self.markers == 0 => {
                return Err(ReadError::NoMarker(marker.to_owned()));
            }
            _ if self.is_cut => {
                let limit = limits::TABLE_BYTES >> 20;
                return Err(ReadError::Unreadable(format!(
                    "the text from the table on is over the limit of {limit} MiB"
                )));
            }
            _ => {}
        }
        let series = read_column(&self.text, column, marker.is_some(), dates)
            .map_err(ReadError::Unreadable)?;
        let remark = (self.markers > 1).then(|| {
            let line = shorten(self.text.lines().next().unwrap_or_default().trim(), 200);
            format!(
                "occurs {} times. Only the table after the last is read: {line}",
                grouped(self.markers)
            )
        });
        Ok(Found { value: series.into(), unit: String::new(), matches: Default::default(), remark })
    }
}
