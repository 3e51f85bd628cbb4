//! Placeholders in files, arguments and shell commands: `{{x}}`, `{{w[3]}}`, `{{w}}`, `{{x:12.5e}}`,
//! `{{2*x}}`.
//!
//! | Module | Job |
//! | --- | --- |
//! | `braces` | Which braces in a text are placeholders |
//! | `command_line` | A program and its arguments, with placeholders |
//! | `format` | The part of a placeholder after the colon |
//! | `grid` | The values of one input that its formats write exactly |
//! | `placeholder` | One placeholder |
//! | `rounding` | The values that placeholders can write |
//! | `shell` | Shell scripts: their grammar, their values and their pipes |

mod braces;
mod command_line;
mod format;
mod grid;
mod placeholder;
mod rounding;
mod shell;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub use command_line::{CommandLine, Invocation, Word};
pub use format::FillError;
pub use grid::Grid;
pub use rounding::Rounding;
pub use shell::STAGE_FAILED;
pub(crate) use shell::{is_shell, unwatched_stage};

use crate::encoding::Encoding;
use crate::params::Params;
use crate::variables::Variables;
use placeholder::Placeholder;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct TemplateError {
    message: String,
    line: usize,
}

impl TemplateError {
    fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), line: 1 }
    }

    /// The template's line at fault, from 1.
    pub fn line(&self) -> usize {
        self.line
    }

    /// The message, for a command, which usually has one line.
    pub(crate) fn in_command(&self) -> String {
        match self.line {
            1 => self.message.clone(),
            line => format!("in line {line} of the command, {}", self.message),
        }
    }
}

/// Bytes with holes for inputs. Everything outside the holes is copied exactly.
#[derive(Clone, Debug)]
pub struct Template {
    parts: Vec<Part>,
    encoding: Encoding,
    refusal: Option<TemplateError>,
    /// See [`Rounding::has_newer_placeholders`].
    is_newer: bool,
    /// About the first few braces that are left to the simulator, but may be meant as placeholders.
    pub(crate) doubts: Vec<TemplateError>,
}

impl PartialEq for Template {
    fn eq(&self, other: &Self) -> bool {
        (&self.parts, self.encoding) == (&other.parts, other.encoding)
    }
}

#[derive(Clone, Debug, PartialEq)]
enum Part {
    Literal(Vec<u8>),
    Hole(Arc<Placeholder>),
}

impl Template {
    pub fn parse(content: &[u8], variables: &Variables) -> Result<Self, TemplateError> {
        let (encoding, _) = Encoding::sniff(content);
        if encoding != Encoding::Bytes {
            let text = encoding.decode_utf16(content);
            if encoding.encode_utf16(&text) == content {
                return Ok(Self { encoding, ..braces::split(text.as_bytes(), variables)? });
            }
        }
        let mut template = braces::split(content, variables)?;
        if template.placeholders().next().is_none() && content.contains(&0) {
            let narrowed = Vec::from_iter(content.iter().copied().filter(|&byte| byte != 0));
            if braces::split(&narrowed, variables).is_ok_and(|own| own.placeholders().count() > 0) {
                template.refusal = Some(TemplateError::new(
                    "its placeholders cannot be filled in, since it is neither UTF-8 nor intact UTF-16; save it as UTF-8",
                ));
            }
        }
        Ok(template)
    }

    /// Whether only the case and the level decide its text.
    pub(crate) fn is_given(&self, variables: &Variables) -> bool {
        let formulas = self.placeholders().filter_map(|own| own.formula.as_ref());
        self.elements().all(|element| element >= variables.dimension())
            && variables.behind(formulas).iter().all(|own| variables.is_given(&own.name))
    }

    /// Why no run may start with it. This is no error of [`Self::parse`], since earlier releases
    /// accepted such text, and their runs must still open.
    pub(crate) fn refusal(&self) -> Option<&TemplateError> {
        self.refusal.as_ref()
    }

    pub fn fill(&self, params: &Params<'_>) -> Result<Vec<u8>, FillError> {
        let mut filled = Vec::new();
        for part in &self.parts {
            match part {
                Part::Literal(bytes) => filled.extend_from_slice(bytes),
                Part::Hole(placeholder) => {
                    filled.extend_from_slice(placeholder.text(params)?.as_bytes())
                }
            }
        }
        Ok(match self.encoding {
            Encoding::Bytes => filled,
            utf16 => utf16.encode_utf16(&String::from_utf8_lossy(&filled)),
        })
    }

    /// Each line that has a placeholder, filled in, with its number from 1.
    pub fn filled_lines(&self, params: &Params<'_>) -> Result<Vec<(usize, Vec<u8>)>, FillError> {
        let (mut lines, mut line) = (Vec::new(), Vec::new());
        let (mut number, mut is_filled) = (1, false);
        for part in &self.parts {
            let bytes = match part {
                Part::Literal(bytes) => bytes,
                Part::Hole(placeholder) => {
                    line.extend(placeholder.text(params)?.bytes());
                    is_filled = true;
                    continue;
                }
            };
            for piece in bytes.split_inclusive(|&byte| byte == b'\n') {
                line.extend_from_slice(piece);
                if piece.ends_with(b"\n") {
                    lines.extend(std::mem::take(&mut is_filled).then(|| (number, line.clone())));
                    line.clear();
                    number += 1;
                }
            }
        }
        lines.extend(is_filled.then_some((number, line)));
        Ok(lines)
    }

    /// What will probably go wrong with its placeholders.
    pub(crate) fn warnings(&self) -> impl Iterator<Item = String> {
        self.placeholders().filter_map(|placeholder| placeholder.warning(true))
    }

    fn placeholders(&self) -> impl Iterator<Item = &Placeholder> {
        self.parts.iter().filter_map(Part::placeholder)
    }

    /// The places in a point of the inputs that it fills in.
    pub(crate) fn elements(&self) -> impl Iterator<Item = usize> {
        self.placeholders().flat_map(|placeholder| placeholder.elements.clone())
    }
}

impl Part {
    fn placeholder(&self) -> Option<&Placeholder> {
        match self {
            Self::Hole(placeholder) => Some(placeholder),
            Self::Literal(_) => None,
        }
    }
}
