//! The text of a study file, however it was saved.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::node::Node;
use super::{Location, StudyError, cases};
use crate::encoding::Encoding;
use crate::limits;
use crate::table::{Records, TableFile};

/// The files that `[cases]` names, by their paths as they are written there.
pub type CaseFiles = BTreeMap<String, Records>;

/// A study's text, as UTF-8 with LF line ends, its files of cases, and the name that messages give it.
#[derive(Clone, Debug)]
pub struct Source {
    name: Arc<str>,
    text: Arc<str>,
    case_files: Arc<CaseFiles>,
}

impl Source {
    pub fn new(name: &str, text: &str) -> Self {
        let text = text.replace("\r\n", "\n").replace('\r', "\n").into();
        Self { name: name.into(), text, case_files: Arc::default() }
    }

    pub fn with_case_files(self, files: CaseFiles) -> Self {
        Self { case_files: files.into(), ..self }
    }

    /// Reads them relative to `home`.
    pub(super) fn read_case_files(&self, home: &Path) -> Result<Self, StudyError> {
        let (document, mut files) = (self.document()?, CaseFiles::new());
        let table = Node::root(self, &document).entry("cases");
        for (path, node) in table.as_ref().map(cases::files).transpose()?.unwrap_or_default() {
            let bytes = TableFile::read(&home.join(path)).map_err(|cause| {
                let help =
                    format!("paths are relative to the study file; for one text, write [{path:?}]");
                node.error(format!("{path}: {cause}")).with_help(help)
            })?;
            let records = TableFile::new(bytes).and_then(|mut own| own.records(limits::CASE_CELLS));
            files.insert(
                path.to_owned(),
                records.map_err(|cause| node.error(format!("{path}: {cause}")))?,
            );
            if serde_json::json!(files).to_string().len() > limits::CASE_BYTES {
                let limit = limits::CASE_BYTES >> 20;
                return Err(
                    node.error(format!("the files of cases are over the limit of {limit} MiB"))
                );
            }
        }
        Ok(self.clone().with_case_files(files))
    }

    pub fn case_files(&self) -> &CaseFiles {
        &self.case_files
    }

    pub(super) fn read(path: &Path) -> Result<Self, StudyError> {
        let name = path.display().to_string();
        let whole_file =
            |message: String| Self::new(&name, "").error(&Location::default(), message);
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(limits::STUDY_BYTES + 1).read_to_end(&mut bytes))
            .map_err(|error| whole_file(format!("cannot read the study file: {error}")))?;
        if bytes.len() as u64 > limits::STUDY_BYTES {
            let limit = limits::STUDY_BYTES >> 20;
            return Err(whole_file(format!("the study file is over the limit of {limit} MiB")));
        }
        Self::decode(&name, &bytes)
    }

    pub(super) fn decode(name: &str, bytes: &[u8]) -> Result<Self, StudyError> {
        let (encoding, mark) = Encoding::sniff(bytes);
        let bytes = &bytes[mark..];
        if encoding != Encoding::Bytes {
            return Ok(Self::new(name, &encoding.decode_utf16(bytes)));
        }
        let source = Self::new(name, &String::from_utf8_lossy(bytes));
        if str::from_utf8(bytes).is_err() {
            source.refuse_unknown_letters()?;
        }
        Ok(source)
    }

    /// A legacy code page does no harm in a comment. Anywhere else its meaning would be a guess.
    fn refuse_unknown_letters(&self) -> Result<(), StudyError> {
        let unknown = char::REPLACEMENT_CHARACTER;
        let first = match self.document() {
            Ok(document) => first_string_with(unknown, &document),
            Err(_) => None,
        };
        match first {
            None => Ok(()),
            Some(span) => Err(self
                .error(&Location { key: String::new(), span: Some(span) }, "this text is not UTF-8")
                .with_help("save the study file as UTF-8")),
        }
    }

    pub(super) fn document(&self) -> Result<Spanned<DeValue<'_>>, StudyError> {
        let table = DeTable::parse(&self.text).map_err(|error| {
            let location = Location { key: String::new(), span: error.span() };
            let report = self.error(&location, format!("not valid TOML: {}", error.message()));
            match syntax_hint(report.line_text()) {
                Some(hint) => report.with_help(hint),
                None => report,
            }
        })?;
        Ok(Spanned::new(table.span(), DeValue::Table(table.into_inner())))
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// An error that points at `location` in this text.
    pub fn error(&self, location: &Location, message: impl Into<String>) -> StudyError {
        StudyError::new(self.clone(), location.clone(), message.into())
    }
}

fn first_string_with(letter: char, value: &Spanned<DeValue<'_>>) -> Option<std::ops::Range<usize>> {
    match value.get_ref() {
        DeValue::String(text) => text.contains(letter).then(|| value.span()),
        DeValue::Array(items) => items.iter().find_map(|item| first_string_with(letter, item)),
        DeValue::Table(table) => table.iter().find_map(|(key, item)| {
            let in_key = key.get_ref().contains(letter).then(|| key.span());
            in_key.or_else(|| first_string_with(letter, item))
        }),
        _ => None,
    }
}

/// The usual reason why a typed or pasted line is not TOML.
fn syntax_hint(line: &str) -> Option<&'static str> {
    let code = line.split('#').next().unwrap_or_default();
    let has = |pattern: &str| regex::Regex::new(pattern).is_ok_and(|regex| regex.is_match(code));
    [
        ("[“”‘’„]", "use straight quotes, not typographic ones"),
        (
            "[\u{A0}\u{200B}\u{202F}\u{3000}\u{FEFF}]",
            "replace the invisible or non-breaking space with a plain one",
        ),
        ("[−–]", "use the keyboard's minus sign"),
        ("\u{FFFD}", "save the study file as UTF-8"),
        (r#""[^"]*\\"#, r"put text that has backslashes in single quotes: 'a\b'"),
        (r"=\s*[-+]?\d+,\d", "write a decimal point, and no separator between thousands"),
        (
            r"=\s*[-+]?(\.\d|\d+\.(\D|$))",
            "a number needs a digit on each side of its point: 0.5, 5.0",
        ),
        (r"=\s*(True|False|TRUE|FALSE)\b", "write true and false in lower case"),
        (r"^\s*(time|timeout|outage)\s*=\s*\d+\s*[a-z]", r#"put a duration in quotes: "30s""#),
        (r"^\s*\w+\s*:", "write `key = value`"),
    ]
    .into_iter()
    .find_map(|(pattern, hint)| has(pattern).then_some(hint))
}
