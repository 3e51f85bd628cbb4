//! `.xlsx`, `.xls` and `.ods`. A sheet becomes CSV text with a line for each of its rows.

use std::collections::HashMap;
use std::io::{self, Cursor, Read};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use calamine::{Data, ExcelDateTime, Reader, Sheets};

use super::document::Document;
use crate::limits;

const ZIP: &[u8] = b"PK\x03\x04";
const COMPOUND_FILE: &[u8] = b"\xD0\xCF\x11\xE0";
const MILLISECONDS_A_DAY: f64 = 86_400_000.0;

pub(super) struct Workbook {
    sheets: Sheets<Cursor<Arc<[u8]>>>,
    documents: HashMap<String, Document>,
}

impl Workbook {
    pub fn is_one(bytes: &[u8]) -> bool {
        bytes.starts_with(ZIP) || bytes.starts_with(COMPOUND_FILE)
    }

    pub fn open(bytes: Vec<u8>) -> Result<Self, String> {
        if bytes.starts_with(ZIP) && guarded(|| unpacked_size(&bytes))? > limits::SHEET_BYTES {
            return Err(too_large());
        }
        let sheets = guarded(|| calamine::open_workbook_auto_from_rs(Cursor::new(bytes.into())))?;
        Ok(Self { sheets, documents: HashMap::new() })
    }

    pub fn sheet_names(&self) -> Vec<String> {
        let sheets = self.sheets.sheets_metadata().iter();
        sheets
            .filter(|sheet| sheet.typ == calamine::SheetType::WorkSheet)
            .map(|sheet| sheet.name.clone())
            .collect()
    }

    pub fn sheet(&mut self, name: &str) -> Result<&Document, String> {
        if !self.documents.contains_key(name) {
            let text = self.as_csv(name)?;
            self.documents.insert(name.to_owned(), Document::with_commas(text));
        }
        Ok(&self.documents[name])
    }

    fn as_csv(&mut self, name: &str) -> Result<String, String> {
        let cells = guarded(|| self.sheets.worksheet_range(name))?;
        let formulas = guarded(|| self.sheets.worksheet_formula(name)).unwrap_or_default();
        let merged = match &mut self.sheets {
            Sheets::Xlsx(own) => guarded(|| own.merge_cells_by_sheet_name(name)),
            Sheets::Xls(own) => guarded(|| own.merge_cells_by_sheet_name(name)),
            _ => Ok(Vec::new()),
        };
        let merged: HashMap<_, _> =
            merged.unwrap_or_default().into_iter().map(|own| (own.start, own.end.0)).collect();
        let ends = [cells.end(), formulas.end()].into_iter().flatten();
        let (rows, columns) =
            ends.fold((0, 0), |(rows, columns), end| (end.0.max(rows), end.1.max(columns)));
        if (u64::from(rows) + 1) * (u64::from(columns) + 1) > limits::SHEET_BYTES {
            return Err(too_large());
        }
        // For each column, a merged label and the last row that it covers.
        let (mut text, mut labels) = (String::new(), HashMap::new());
        for row in 0..=rows {
            for column in 0..=columns {
                let label =
                    labels.get(&column).filter(|(_, last)| row <= *last).map(|&(own, _)| own);
                let cell = label.or(cells.get_value((row, column))).unwrap_or(&Data::Empty);
                if let Some(&last) = merged
                    .get(&(row, column))
                    .filter(|_| !matches!(cell, Data::Float(_) | Data::Int(_)))
                {
                    labels.insert(column, (cell, last));
                }
                let is_formula =
                    formulas.get_value((row, column)).is_some_and(|own| !own.is_empty());
                match cell {
                    // Programs that write formulas leave it to a spreadsheet to work them out.
                    Data::Empty if is_formula => text.push_str(&format!(
                        "={}{} is a formula without a stored value",
                        letters(column),
                        row + 1
                    )),
                    Data::Empty if columns == 0 => text.push_str("\"\""),
                    cell => text.push_str(&written(cell)),
                }
                text.push(if column == columns { '\n' } else { ',' });
                if text.len() as u64 > limits::SHEET_BYTES {
                    return Err(too_large());
                }
            }
        }
        Ok(text)
    }
}

/// A column's name in a spreadsheet.
fn letters(column: u32) -> String {
    let before = if column >= 26 { letters(column / 26 - 1) } else { String::new() };
    format!("{before}{}", char::from(b'A' + (column % 26) as u8))
}

fn too_large() -> String {
    format!("it is over the limit of {} MiB when it is unpacked", limits::SHEET_BYTES >> 20)
}

/// A damaged file may make the library panic.
fn guarded<T, E: std::fmt::Display>(read: impl FnOnce() -> Result<T, E>) -> Result<T, String> {
    let result = catch_unwind(AssertUnwindSafe(read)).map_err(|_| "it is damaged".to_owned());
    let result = result.and_then(|result| result.map_err(|error| error.to_string()));
    result
        .map_err(|cause| format!("it cannot be read as a spreadsheet, or has a password: {cause}"))
}

/// Up to just beyond the limit. The sizes that an archive states may be false.
fn unpacked_size(bytes: &[u8]) -> io::Result<u64> {
    let (mut archive, mut size) = (zip::ZipArchive::new(Cursor::new(bytes))?, 0);
    for index in 0..archive.len() {
        let mut part = archive.by_index(index)?.take(limits::SHEET_BYTES + 1 - size);
        size += io::copy(&mut part, &mut io::sink())?;
    }
    Ok(size)
}

fn written(cell: &Data) -> String {
    match cell {
        Data::Empty => String::new(),
        Data::Float(number) => match number.to_string() {
            // With just three decimals, it could be taken for thousands.
            text if text.split_once('.').is_some_and(|(_, decimals)| decimals.len() == 3) => {
                text + "0"
            }
            text if text.len() > 24 => format!("{number:e}"),
            text => text,
        },
        Data::DateTime(moment) => moment_text(moment),
        Data::DurationIso(text) => {
            text.trim_start_matches("PT").trim_end_matches('S').replace(['H', 'M'], ":")
        }
        Data::String(text) => {
            let text = super::escaped(&text.replace(['\n', '\r'], " "));
            if text.contains([',', '"']) {
                format!("\"{}\"", text.replace('"', "\"\""))
            } else {
                text
            }
        }
        other => other.to_string(),
    }
}

/// A time of day is stored as a date before the first day.
fn moment_text(moment: &ExcelDateTime) -> String {
    let clock = |milliseconds: u64| {
        let (minutes, seconds) = (milliseconds / 60_000, (milliseconds % 60_000) as f64 / 1000.0);
        format!("{:02}:{:02}:{seconds:06.3}", minutes / 60, minutes % 60)
    };
    let days = moment.as_f64();
    if days < 0.0 {
        return "a time below zero".to_owned();
    }
    if moment.is_duration() || days < 1.0 {
        return clock((days * MILLISECONDS_A_DAY).round() as u64);
    }
    let (year, month, day, hour, minute, second, rest) = moment.to_ymd_hms_milli();
    let seconds = 3600 * u64::from(hour) + 60 * u64::from(minute) + u64::from(second);
    format!(
        "{year:04}-{month:02}-{day:02} {}",
        clock(1000 * seconds + u64::from(rest)).trim_end_matches(":00.000")
    )
}
