//! A file of which every row counts, as a spreadsheet, a logger or `gass export` saves it.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::cells::{Kind, Separator, is_rule, kind, looks_numeric};
use super::column::likeliest_separator;
use super::dates::{Moment, is_half_of_day};
use super::numbers::Marks;
use super::rows::is_footer;
use crate::encoding::Encoding;
use crate::limits;
use crate::text::shorten;

/// The heading is looked for in so many rows.
const MOST_TITLE_ROWS: usize = 100;
/// From the first row of totals to the end there are at most so many.
const MOST_TOTALS: usize = 20;

pub struct Sheet {
    pub names: Vec<String>,
    /// Each with its line in the file, from 1.
    pub rows: Vec<(u64, csv::StringRecord)>,
    separator: Separator,
    marks: Marks,
}

impl Sheet {
    /// The bytes for [`Self::parse`].
    pub fn read_file(path: &Path) -> Result<Vec<u8>, String> {
        let mut bytes = Vec::new();
        let read = File::open(path)
            .and_then(|file| file.take(limits::SHEET_BYTES + 1).read_to_end(&mut bytes));
        match read.map_err(|error| format!("cannot read it: {error}"))? as u64 {
            ..=limits::SHEET_BYTES => Ok(bytes),
            _ => Err(format!("it is over the limit of {} MiB", limits::SHEET_BYTES >> 20)),
        }
    }

    /// A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first.
    pub fn escaped(text: &str) -> String {
        if is_formula(text) { format!("'{text}") } else { text.to_owned() }
    }

    /// The heading is the first row in which `known` counts the most names, and if possible one as
    /// wide as the rows. The error says what is wrong.
    pub fn parse(bytes: &[u8], known: impl Fn(&str) -> bool) -> Result<Self, String> {
        let text = decode(bytes)?;
        let mut best = ((0, false), likeliest_separator(&text), None);
        for separator in Separator::ALL {
            let first = Vec::from_iter(records(&text, separator).take(2 * MOST_TITLE_ROWS));
            let width = usual_width(&first);
            for (row, (_, record)) in first.iter().take(MOST_TITLE_ROWS).enumerate() {
                let count = names(record, separator).iter().filter(|name| known(name)).count();
                let merit = (count, names(record, separator).len() == width);
                if count > 0 && merit > best.0 {
                    best = (merit, separator, Some(row));
                }
            }
        }
        let (_, separator, heading) = best;
        refuse_open_quote(&text, separator)?;
        let mut records = records(&text, separator).skip(heading.unwrap_or(0));
        let (_, heading) = records.next().ok_or("it is empty")?;
        let names = names(&heading, separator);
        let mut rows = Vec::new();
        // Without a known name, the caller has more to say about the heading than about the rows.
        for (line, mut record) in records.filter(|(_, own)| *own != heading && best.0.0 > 0) {
            if separator == Separator::Spaces && record.len() > names.len() {
                record = joined(&record, |date, cell| {
                    Moment::parse(date).and_then(|own| own.joined(cell)).is_some()
                });
            }
            if record.iter().skip(names.len()).any(|cell| !cell.is_empty()) && !is_remark(&record) {
                return Err(format!(
                    "line {line} has more cells than the heading; is the comma a decimal mark too?"
                ));
            }
            rows.push((line, record));
        }
        Ok(Self::new(names, rows, separator))
    }

    /// For columns that are known by their numbers. Lines before the first of the usual width are titles.
    pub fn without_heading(bytes: &[u8]) -> Result<Self, String> {
        let text = decode(bytes)?;
        let separator = likeliest_separator(&text);
        refuse_open_quote(&text, separator)?;
        let mut rows = Vec::from_iter(records(&text, separator));
        let width = usual_width(&rows);
        rows.drain(..rows.iter().take_while(|(_, record)| record.len() != width).count());
        Ok(Self::new(vec![String::new(); width], rows, separator))
    }

    fn new(
        names: Vec<String>,
        mut rows: Vec<(u64, csv::StringRecord)>,
        separator: Separator,
    ) -> Self {
        // In a single column, an empty cell is a gap.
        let is_empty =
            |record: &csv::StringRecord| names.len() > 1 && record.iter().all(str::is_empty);
        rows.retain(|(_, record)| !is_empty(record) && !is_remark(record));
        let mut marks = Marks::default();
        rows.iter().flat_map(|(_, record)| record).for_each(|cell| marks.note(cell));
        Self { names, rows, separator, marks }
    }

    /// Drops the rows of units below the heading, the totals and notes at the end, and rows that are
    /// commented out. What is not clearly one of those stays, to be read or refused.
    pub fn trim(&mut self) -> Result<(), String> {
        let first = |record: &csv::StringRecord| record.get(0).unwrap_or_default().to_owned();
        let keyed = self.rows.iter().filter(|(_, record)| is_data(&first(record))).count();
        // Where rows begin with a number or a date, one that begins with a word is no row. But a
        // word that repeats is the name of a site.
        let mut words = Vec::from_iter(self.rows.iter().map(|(_, record)| first(record)));
        words.retain(|own| kind(own) == Kind::Text && !is_data(own) && !own.starts_with('#'));
        words.sort_unstable();
        let is_keyed = 3 * keyed >= self.rows.len();
        let is_foreign = |record: &csv::StringRecord| {
            let is_label = kind(&first(record)) == Kind::Text && !is_data(&first(record));
            let has_data = record.iter().any(is_data) || record.iter().all(Self::is_gap);
            let place = words.partition_point(|own| *own < first(record));
            let is_site = words.get(place + 1) == Some(&first(record));
            !has_data || (is_label && is_keyed && !is_site)
        };
        self.rows.retain(|(_, record)| !(is_foreign(record) && first(record).starts_with('#')));
        let is_units =
            |record: &csv::StringRecord| record.len() > 1 && record.iter().all(|own| own == "-");
        let leading = self.rows.iter().take_while(|(_, own)| is_foreign(own) || is_units(own));
        self.rows.drain(..leading.count());
        let total = self.rows.iter().position(|(_, record)| is_footer(&first(record)));
        let after = self.rows.split_off(total.unwrap_or(self.rows.len()));
        if after.len() > MOST_TOTALS || after.iter().any(|(_, record)| is_data(&first(record))) {
            return Err(format!("line {} sums up rows, but more follow; remove it", after[0].0));
        }
        while self.rows.pop_if(|(_, record)| is_foreign(record)).is_some() {}
        let width = self.names.len();
        let is_title = |record: &csv::StringRecord| {
            is_foreign(record) && record.iter().skip(1).all(str::is_empty)
        };
        if let Some((line, _)) =
            self.rows.iter().find(|(_, own)| width > 1 && is_keyed && is_title(own))
        {
            return Err(format!(
                "line {line} may begin another table; split the file, or put # before a note"
            ));
        }
        let is_shifted = |(_, record): &&(_, csv::StringRecord)| (2..width).contains(&record.len());
        match self.rows.iter().find(is_shifted).filter(|_| self.separator == Separator::Spaces) {
            Some((line, _)) => Err(format!(
                "line {line} has fewer cells than the others, and spaces do not show which is missing; write NA there"
            )),
            None => Ok(()),
        }
    }

    /// Whether it may as well be a single column with decimal commas.
    pub fn may_be_one_column(&self) -> bool {
        let is_whole = |cell: &str| cell.parse::<i64>().is_ok();
        let is_pair = |record: &csv::StringRecord| record.len() <= 2 && record.iter().all(is_whole);
        self.separator == Separator::Comma && self.rows.iter().all(|(_, record)| is_pair(record))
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
        matches!(kind(cell), Kind::Empty | Kind::Gap)
    }
}

/// A number, a date, or what was meant as one.
fn is_data(cell: &str) -> bool {
    kind(cell) == Kind::Number
        || looks_numeric(cell.trim_start_matches(['<', '>', ' ']))
        || Moment::parse(cell).is_some()
}

/// A quote that is never closed takes the rest of the file into its cell.
fn refuse_open_quote(text: &str, separator: Separator) -> Result<(), String> {
    let is_odd = !text.matches('"').count().is_multiple_of(2);
    match is_odd.then(|| records(text, separator).last()).flatten() {
        Some((line, record)) if record.iter().any(|cell| cell.contains('\n')) => {
            Err(format!("a quote in line {line} is never closed"))
        }
        _ => Ok(()),
    }
}

/// A heading may be written as a comment.
fn names(heading: &csv::StringRecord, separator: Separator) -> Vec<String> {
    let mut names = Vec::from_iter(heading.iter().map(|name| unescaped(name).to_owned()));
    match names.first().and_then(|first| first.strip_prefix('#')).map(str::trim) {
        Some("") if separator == Separator::Spaces => drop(names.remove(0)),
        Some("") | None => {}
        Some(rest) => names[0] = rest.to_owned(),
    }
    names
}

/// The width that most rows have.
fn usual_width(rows: &[(u64, csv::StringRecord)]) -> usize {
    let mut widths = Vec::from_iter(rows.iter().map(|(_, record)| record.len()));
    widths.sort_unstable();
    widths.chunk_by(usize::eq).max_by_key(|equal| equal.len()).map_or(0, |equal| equal[0])
}

/// A comment, or a drawn line.
fn is_remark(record: &csv::StringRecord) -> bool {
    let first = record.get(0).unwrap_or_default();
    let is_comment = first.starts_with('#') && kind(first) == Kind::Text;
    (is_comment && (record.len() == 1 || first == "#" || first.starts_with("# ")))
        || (first.len() > 2 && is_rule(record.as_slice()))
}

/// Between spaces, a date, its time and its `PM` fall into cells of their own. This joins those that belong.
fn joined(record: &csv::StringRecord, belongs: impl Fn(&str, &str) -> bool) -> csv::StringRecord {
    let mut cells: Vec<String> = Vec::new();
    for cell in record {
        match cells.last_mut() {
            Some(last) if Moment::parse(last).is_some() && belongs(last, cell) => {
                *last = format!("{last} {cell}")
            }
            _ => cells.push(cell.to_owned()),
        }
    }
    cells.into()
}

fn unescaped(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|rest| is_formula(rest)).unwrap_or(cell)
}

fn is_formula(text: &str) -> bool {
    text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@'])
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
        let record: csv::StringRecord = cells.map(|cell| cell.trim().trim_matches('"')).collect();
        let is_split = separator == Separator::Spaces && record.iter().any(is_half_of_day);
        (
            line + empty as u64,
            if is_split { joined(&record, |_, cell| is_half_of_day(cell)) } else { record },
        )
    })
}
