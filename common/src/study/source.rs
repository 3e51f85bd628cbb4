//! The text of a study file, however it was saved.

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::{Location, StudyError};
use crate::encoding::Encoding;
use crate::limits;

/// A study's text, as UTF-8 with LF line ends, and the name that messages give it.
#[derive(Clone, Debug)]
pub struct Source {
    name: Arc<str>,
    text: Arc<str>,
}

impl Source {
    pub fn new(name: &str, text: &str) -> Self {
        Self { name: name.into(), text: text.replace("\r\n", "\n").replace('\r', "\n").into() }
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
