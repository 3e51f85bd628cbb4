//! The history as CSV or JSON lines, streamed in id order.

mod csv;
mod json;
mod subject;

use std::io::{self, Write};
use std::path::Path;
use std::time::{Duration, Instant};

use gass_coordinator::store::{History, Row, Store, StoreError};

use self::csv::{Columns, Line};
use self::subject::Subject;

/// The store is locked for so long at a time. A lock for each row would take most of the time.
const LONGEST_LOCK: Duration = Duration::from_millis(2);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ExportFormat {
    Csv,
    JsonLines,
}

/// What gets a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ExportRows {
    Designs,
    Simulations,
}

#[derive(Debug, thiserror::Error)]
pub enum ExportError {
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error(transparent)]
    Output(#[from] io::Error),
    #[error(
        "this run has no intervals to draw from. It must minimise the misfit of [observations], and have enough simulations near its answer"
    )]
    NoPosterior,
}

/// Writes so many settings of the variables that fit a calibration's data.
pub fn export_posterior(
    directory: &Path,
    (format, count): (ExportFormat, usize),
    mut output: impl Write,
) -> Result<(), ExportError> {
    let store = &Store::open(directory)?;
    let (history, summary) = (&History::read(store)?, store.summary()?);
    let fit = summary
        .only_best()
        .map(|best| crate::calibration::fit(store, history, best))
        .transpose()?
        .flatten();
    let seed = store.header()?.seed;
    let draws = fit.as_ref().and_then(|own| own.draws(seed)).ok_or(ExportError::NoPosterior)?;
    let (variables, mut line) = (&history.study.variables, Line::default());
    if format == ExportFormat::Csv {
        variables.labels().for_each(|label| line.text(&label));
        line.end(&mut output)?;
    }
    for point in draws.take(count) {
        if format == ExportFormat::Csv {
            variables
                .iter()
                .flat_map(|own| own.scalars(&point))
                .for_each(|own| line.input(Some(&own)));
            line.end(&mut output)?;
        } else {
            let mut text = Vec::new();
            gass_common::number::write_json_line(&variables.params(&point), &mut text)?;
            output.write_all(&text)?;
        }
    }
    Ok(output.flush()?)
}

/// Writes all that is finished of the run in `directory`, which may be live.
pub fn export(
    directory: &Path,
    (format, rows): (ExportFormat, ExportRows),
    mut output: impl Write,
) -> Result<(), ExportError> {
    let store = &Store::open(directory)?;
    let history = &History::read(store)?;
    let walk =
        Walk { store, history, rows, end: store.end()?, unsettled: history.unsettled(store)? };
    let front = store.front()?.members;
    let is_on_front = |own: &Subject<'_>| front.binary_search(&own.row.record.id.0).is_ok();
    match format {
        ExportFormat::JsonLines => walk.write(&mut output, |own, text| {
            json::write(store, history, (own, is_on_front(own)), text)
        })?,
        ExportFormat::Csv => {
            let (columns, mut line) = (Columns::of(&walk)?, Line::default());
            columns.names(history).iter().for_each(|name| line.text(name));
            line.end(&mut output)?;
            walk.write(&mut output, |own, text| {
                columns.fill(&mut line, store, history, (own, is_on_front(own)))?;
                Ok(line.end(text)?)
            })?
        }
    }
    Ok(output.flush()?)
}

struct Walk<'a> {
    store: &'a Store,
    history: &'a History,
    rows: ExportRows,
    /// The settled designs are below this id.
    end: u64,
    unsettled: Vec<Row<'a>>,
}

impl Walk<'_> {
    /// Writes the text that `format` makes of each subject. No lock is held while `output` may
    /// block, so a slow pipe cannot stall the run.
    fn write(
        &self,
        output: &mut impl Write,
        mut format: impl FnMut(&Subject<'_>, &mut Vec<u8>) -> Result<(), ExportError>,
    ) -> Result<(), ExportError> {
        let (store, mut next, mut text) = (self.store, 0, Vec::new());
        while next != u64::MAX {
            let (first, settled);
            (first, (settled, next)) = match next < self.end {
                true => (next, self.history.page(store, next..self.end)?),
                false => (next, (Vec::new(), u64::MAX)),
            };
            let waiting =
                self.unsettled.iter().filter(|own| (first..next).contains(&own.record.id.0));
            let mut rows = Vec::from_iter(settled.iter().chain(waiting));
            // One that has been settled meanwhile is there twice.
            rows.sort_by_key(|row| row.record.id);
            rows.dedup_by_key(|row| row.record.id);
            let mut rows = rows.into_iter();
            while rows.len() > 0 {
                let (lock, until) = (store.read_lock()?, Instant::now() + LONGEST_LOCK);
                for row in rows.by_ref() {
                    if self.rows == ExportRows::Designs {
                        format(&Subject::design(store, row)?, &mut text)?;
                    } else {
                        for own in row.simulations(store)?.into_iter().filter(|own| !own.is_copy())
                        {
                            format(&Subject::simulation(store, row, own)?, &mut text)?;
                        }
                    }
                    if Instant::now() >= until {
                        break;
                    }
                }
                drop(lock);
                output.write_all(&text)?;
                text.clear();
            }
        }
        Ok(())
    }
}
