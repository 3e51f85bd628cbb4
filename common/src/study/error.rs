//! An error that points into a study file.

use std::fmt;
use std::sync::OnceLock;

use miette::{Diagnostic, LabeledSpan, NamedSource, SourceCode};

use super::{Location, Source};
use crate::text;

/// A longer line is named but not shown.
const LONGEST_SHOWN_LINE: usize = 400;

/// Bad input in a study. It reads `file:line: key: cause`.
#[derive(Debug)]
pub struct StudyError(Box<Details>);

#[derive(Debug)]
struct Details {
    source: Source,
    /// A copy of the whole file, which an error that is only looked at must not pay for.
    code: OnceLock<NamedSource<String>>,
    location: Location,
    message: String,
    help: Option<String>,
}

impl StudyError {
    pub(super) fn new(source: Source, location: Location, message: String) -> Self {
        Self(Box::new(Details { source, code: OnceLock::new(), location, message, help: None }))
    }

    /// Adds what to do about it.
    pub fn with_help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    /// The line at fault, from 1.
    pub fn line(&self) -> Option<usize> {
        let before = self.0.source.text().as_bytes().get(..self.0.location.span.as_ref()?.start)?;
        Some(before.iter().filter(|&&byte| byte == b'\n').count() + 1)
    }

    /// The key, the cause and any help, for a study that the user has not written as a file.
    pub fn without_place(&self) -> String {
        let help = self.0.help.as_ref().map(|help| format!("\nhelp: {help}"));
        format!("{}{}", self.key_and_cause(), help.unwrap_or_default())
    }

    fn key_and_cause(&self) -> String {
        let colon = if self.0.location.key.is_empty() { "" } else { ": " };
        text::printable(&format!("{}{colon}{}", self.0.location.key, self.0.message))
    }

    pub(super) fn line_text(&self) -> &str {
        self.line().and_then(|line| self.0.source.text().lines().nth(line - 1)).unwrap_or_default()
    }
}

impl fmt::Display for StudyError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.0.source.name())?;
        if let Some(line) = self.line() {
            write!(formatter, ":{line}")?;
        }
        write!(formatter, ": {}", self.key_and_cause())
    }
}

impl std::error::Error for StudyError {}

impl Diagnostic for StudyError {
    fn help<'a>(&'a self) -> Option<Box<dyn fmt::Display + 'a>> {
        Some(Box::new(self.0.help.as_ref()?))
    }

    fn source_code(&self) -> Option<&dyn SourceCode> {
        let Details { source, code, .. } = &*self.0;
        let is_control = |letter: char| letter.is_ascii_control() && !letter.is_whitespace();
        // Byte for byte, so that spans still fit.
        Some(code.get_or_init(|| {
            NamedSource::new(source.name(), source.text().replace(is_control, "?"))
        }))
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        let span = self.0.location.span.clone()?;
        if self.line_text().len() > LONGEST_SHOWN_LINE {
            return None;
        }
        let first_line = self.0.source.text().get(span.clone())?.lines().next().unwrap_or_default();
        Some(Box::new(
            [LabeledSpan::underline(span.start..span.start + first_line.len())].into_iter(),
        ))
    }
}
