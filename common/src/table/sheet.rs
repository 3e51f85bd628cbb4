//! A file with a heading, of which every row counts, as a spreadsheet or `gass export` saves it.

use super::cells::Separator;
use super::numbers::Marks;
use crate::text::{Encoding, shorten};

/// The heading is looked for in so many rows.
const MOST_TITLE_ROWS: usize = 100;

pub struct Sheet {
    pub names: Vec<String>,
    /// Each with its line in the file, from 1.
    pub rows: Vec<(u64, csv::StringRecord)>,
    separator: Separator,
    marks: Marks,
}

impl Sheet {
    /// The heading is the first row in which `known` counts the most names. The error says what is wrong.
    pub fn parse(bytes: &[u8], known: impl Fn(&str) -> bool) -> Result<Self, String> {
        let text = decode(bytes)?;
        let mut best = (0, Separator::Comma, 0);
        for separator in Separator::ALL {
            for (row, (_, record)) in records(&text, separator).take(MOST_TITLE_ROWS).enumerate() {
                let count = record.iter().filter(|name| known(unescaped(name))).count();
                if count > best.0 {
                    best = (count, separator, row);
                }
            }
        }
        let (_, separator, heading) = best;
        let mut records = records(&text, separator).skip(heading);
        let (_, names) = records.next().ok_or("it is empty")?;
        let (mut rows, mut marks) = (Vec::new(), Marks::default());
        for (line, record) in records {
            let is_comment = record.len() == 1 && record[0].starts_with('#');
            if is_comment || record == names || record.iter().all(str::is_empty) {
                continue;
            }
            if record.iter().skip(names.len()).any(|cell| !cell.is_empty()) {
                return Err(format!(
                    "line {line} has more cells than the heading; is the comma a decimal mark too?"
                ));
            }
            record.iter().for_each(|cell| marks.note(cell));
            rows.push((line, record));
        }
        let names = names.iter().map(|name| unescaped(name).to_owned()).collect();
        Ok(Self { names, rows, separator, marks })
    }

    /// The place of the column `name`. Two of them are an error.
    pub fn column(&self, name: &str) -> Result<Option<usize>, String> {
        let mut places = (0..self.names.len()).filter(|&place| self.names[place] == name);
        match (places.next(), places.next()) {
            (_, Some(_)) => {
                Err(format!("several columns have the heading {:?}", shorten(name, 60)))
            }
            (place, None) => Ok(place),
        }
    }

    /// A cell as text.
    pub fn text(record: &csv::StringRecord, column: usize) -> &str {
        unescaped(record.get(column).unwrap_or_default())
    }

    /// The error says why `cell` is no number.
    pub fn number(&self, cell: &str) -> Result<f64, String> {
        self.marks.read(cell, self.separator)
    }

    /// Whether a cell says that there is no number: it is empty, or `NA` or the like.
    pub fn is_gap(cell: &str) -> bool {
        matches!(super::cells::kind(cell), super::cells::Kind::Empty | super::cells::Kind::Gap)
    }
}

/// The export puts an apostrophe before text that a spreadsheet would run.
fn unescaped(cell: &str) -> &str {
    cell.strip_prefix('\'')
        .filter(|rest| rest.trim_start().starts_with(['=', '+', '-', '@']))
        .unwrap_or(cell)
}

/// What is not UTF-8 is read as Latin-1, which leaves the numbers as they are.
fn decode(bytes: &[u8]) -> Result<String, String> {
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xD0\xCF\x11\xE0") {
        return Err("it is a spreadsheet's own file; save it as CSV".to_owned());
    }
    let (encoding, mark) = Encoding::sniff(bytes);
    let bytes = &bytes[mark..];
    let text = match encoding {
        Encoding::Bytes => String::from_utf8(bytes.to_vec())
            .unwrap_or_else(|_| bytes.iter().copied().map(char::from).collect()),
        utf16 => utf16.decode_utf16(bytes),
    };
    Ok(text.replace("\r\n", "\n").replace('\r', "\n").replace(['\u{FEFF}', '\x1A'], ""))
}

fn records(text: &str, separator: Separator) -> impl Iterator<Item = (u64, csv::StringRecord)> {
    let mut builder = csv::ReaderBuilder::new();
    builder.has_headers(false).flexible(true).delimiter(separator.letter() as u8);
    builder.from_reader(text.as_bytes()).into_records().map_while(Result::ok).map(move |record| {
        // The position is that of the empty lines before it.
        let (line, byte) = record.position().map_or((0, 0), |at| (at.line(), at.byte() as usize));
        let empty = text.as_bytes()[byte..].iter().take_while(|&&byte| byte == b'\n').count();
        let cells = record.iter().filter(|cell| separator != Separator::Spaces || !cell.is_empty());
        (line + empty as u64, cells.map(|cell| cell.trim().trim_matches('"')).collect())
    })
}
