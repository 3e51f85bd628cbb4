//! A file of measurements or of imported simulations: text in any usual encoding, or a spreadsheet.

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::rc::Rc;

use super::Column;
use super::document::{Document, Wanted};
use super::records::Records;
use super::rows::Table;
use super::workbook::Workbook;
use crate::encoding::Encoding;
use crate::limits;
use crate::text::{nearest, shorten};

pub struct TableFile(Content);

enum Content {
    Text(Document),
    Workbook(Box<Workbook>),
}

impl TableFile {
    /// The bytes for [`Self::new`].
    pub fn read(path: &Path) -> Result<Vec<u8>, String> {
        let mut bytes = Vec::new();
        let read = File::open(path)
            .and_then(|file| file.take(limits::SHEET_BYTES + 1).read_to_end(&mut bytes));
        match read.map_err(|error| format!("cannot read it: {error}"))? as u64 {
            ..=limits::SHEET_BYTES => Ok(bytes),
            _ => Err(format!("it is over the limit of {} MiB", limits::SHEET_BYTES >> 20)),
        }
    }

    pub fn new(bytes: Vec<u8>) -> Result<Self, String> {
        Ok(Self(match Workbook::is_one(&bytes) {
            true => Content::Workbook(Workbook::open(bytes)?.into()),
            false => Content::Text(Document::new(decode(&bytes), 0)),
        }))
    }

    /// All its lines, in up to `most` cells. Of a spreadsheet it reads the only sheet.
    pub fn records(&mut self, most: usize) -> Result<Records, String> {
        let workbook = match &mut self.0 {
            Content::Text(document) => return document.records(most),
            Content::Workbook(workbook) => workbook,
        };
        let mut found = Vec::new();
        for name in workbook.sheet_names() {
            let sheet = workbook.sheet(&name)?;
            let is_filled = sheet.text.content.contains(char::is_alphanumeric);
            found.extend(is_filled.then(|| sheet.records(most)));
        }
        let only = found.pop().filter(|_| found.is_empty());
        only.ok_or("it needs exactly one sheet that is not empty")?
    }

    /// Its one table with these columns, of which the first holds numbers. The error says what is wrong.
    pub fn table(
        &mut self,
        sheet: Option<&str>,
        columns: &[Column],
        decimal: Option<char>,
    ) -> Result<Rc<Table>, String> {
        let wanted = Wanted { columns, decimal };
        let workbook = match &mut self.0 {
            Content::Text(_) if sheet.is_some() => {
                return Err("it is no spreadsheet, so `sheet` has no meaning".to_owned());
            }
            Content::Text(document) => return document.only(wanted),
            Content::Workbook(workbook) => workbook,
        };
        let names = workbook.sheet_names();
        let listed = |names: &[String]| {
            shorten(&Vec::from_iter(names.iter().map(|name| format!("{name:?}"))).join(", "), 300)
        };
        if let Some(sheet) = sheet {
            let alike = || {
                names.iter().find(|name| name.trim().to_lowercase() == sheet.trim().to_lowercase())
            };
            let name = names.iter().find(|name| *name == sheet).or_else(alike).ok_or_else(
                || match nearest(sheet, names.iter().map(String::as_str)) {
                    Some(near) => format!("it has no sheet {sheet:?}; did you mean {near:?}?"),
                    None => format!("it has no sheet {sheet:?}, but {}", listed(&names)),
                },
            )?;
            return workbook
                .sheet(name)?
                .only(wanted)
                .map_err(|cause| format!("in the sheet {name:?}, {cause}"));
        }
        let (mut found, mut errors) = (Vec::new(), Vec::new());
        for name in &names {
            let document = workbook.sheet(name)?;
            match document.locate(&document.whole(false), wanted) {
                Ok(_) => found.push(name.clone()),
                Err(cause) => errors.push(cause),
            }
        }
        match &found[..] {
            [name] => self.table(Some(name), columns, decimal),
            [] => Err(errors
                .into_iter()
                .max_by_key(String::len)
                .unwrap_or("it has no sheet".to_owned())),
            _ => Err(format!(
                "the sheets {} all have such a table; say with `sheet` which is meant",
                listed(&found)
            )),
        }
    }
}

/// What is not UTF-8 is read as Latin-1, which leaves the numbers as they are.
fn decode(bytes: &[u8]) -> String {
    let (encoding, mark) = Encoding::sniff(bytes);
    let bytes = &bytes[mark..];
    let text = match encoding {
        Encoding::Bytes => String::from_utf8(bytes.to_vec())
            .unwrap_or_else(|_| bytes.iter().copied().map(char::from).collect()),
        utf16 => utf16.decode_utf16(bytes),
    };
    text.replace("\r\n", "\n").replace('\r', "\n").replace(['\u{FEFF}', '\x1A', '\0'], "")
}
