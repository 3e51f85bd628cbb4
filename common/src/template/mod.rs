//! Placeholders in files, arguments and shell commands: `{{x}}`, `{{w[3]}}`, `{{w}}`, `{{x:12.5e}}`,
//! `{{2*x}}`.
//!
//! | Module | Job |
//! | --- | --- |
//! | `command_line` | A program and its arguments, with placeholders |
//! | `format` | The part of a placeholder after the colon |
//! | `pipes` | Makes a shell script fail when a stage in front of a pipe does |
//! | `placeholder` | One placeholder |
//! | `rounding` | The values that placeholders can write |
//! | `shell` | Just enough of the shell's quoting to put data into a script and to see which files it names |

mod command_line;
mod format;
mod pipes;
mod placeholder;
mod rounding;
mod shell;
#[cfg(test)]
mod tests;

pub(crate) use command_line::is_shell;
pub use command_line::{CommandLine, Invocation, Word};
pub use format::FillError;
pub use pipes::STAGE_FAILED;
pub(crate) use pipes::unwatched_stage;
pub use rounding::{Grid, Rounding};

use crate::encoding::Encoding;
use crate::formula::Formula;
use crate::params::Params;
use crate::variables::Variables;
use placeholder::Placeholder;

/// No placeholder is longer, so a stray `{{` costs only a short look ahead.
const LONGEST_PLACEHOLDER: usize = 256;

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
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
}

/// Bytes with holes for inputs. Everything outside the holes is copied exactly.
#[derive(Clone, Debug, PartialEq)]
pub struct Template {
    parts: Vec<Part>,
    encoding: Encoding,
}

#[derive(Clone, Debug, PartialEq)]
enum Part {
    Literal(Vec<u8>),
    Hole(Placeholder),
}

impl Template {
    pub fn parse(content: &[u8], variables: &Variables) -> Result<Self, TemplateError> {
        let (encoding, _) = Encoding::sniff(content);
        if encoding != Encoding::Bytes {
            let text = encoding.decode_utf16(content);
            if encoding.encode_utf16(&text) == content {
                return Ok(Self { parts: split(text.as_bytes(), variables)?, encoding });
            }
        }
        Ok(Self { parts: split(content, variables)?, encoding: Encoding::Bytes })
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
        self.placeholders()
            .filter_map(|placeholder| placeholder.warning(true))
            .chain(self.formulas_left())
    }

    /// Tells of the first pair of braces that was left to the simulator, though it holds a formula.
    fn formulas_left(&self) -> Option<String> {
        let literals = self
            .parts
            .iter()
            .filter_map(|part| if let Part::Literal(bytes) = part { Some(bytes) } else { None });
        let mut insides = literals
            .flat_map(|bytes| (0..bytes.len()).filter_map(|at| between_braces(&bytes[at..])));
        let is_formula = |inside: &&str| {
            let formula = Formula::parse(inside.split(':').next().unwrap_or_default());
            formula.is_ok_and(|formula| {
                formula.names().next().is_some() && formula.as_name().is_none()
            })
        };
        let inside = insides.find(is_formula)?;
        Some(format!(
            "{{{{{inside}}}}} is left as it is, for the simulator; a formula that gass fills in must name a variable"
        ))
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

fn split(content: &[u8], variables: &Variables) -> Result<Vec<Part>, TemplateError> {
    let mut parts = Vec::new();
    let mut literal = Vec::new();
    let mut position = 0;
    while let Some(&byte) = content.get(position) {
        let Some(inner) = between_braces(&content[position..]) else {
            literal.push(byte);
            position += 1;
            continue;
        };
        let found = Placeholder::parse(inner, variables).map_err(|message| TemplateError {
            message,
            line: content[..position].iter().filter(|&&byte| byte == b'\n').count() + 1,
        })?;
        if let Some(placeholder) = found {
            parts
                .extend((!literal.is_empty()).then(|| Part::Literal(std::mem::take(&mut literal))));
            parts.push(Part::Hole(placeholder));
            position += inner.len() + 4;
        } else if inner
            .strip_prefix('!')
            .is_some_and(|escaped| Placeholder::parse(escaped, variables) != Ok(None))
        {
            literal.extend_from_slice(b"{{");
            position += 3;
        } else {
            literal.push(byte);
            position += 1;
        }
    }
    parts.extend((!literal.is_empty()).then_some(Part::Literal(literal)));
    Ok(parts)
}

/// If `rest` starts with `{{text}}`, where the text is short, on one line and free of braces, that text.
fn between_braces(rest: &[u8]) -> Option<&str> {
    let rest = rest.strip_prefix(b"{{")?;
    let end = rest.iter().take(LONGEST_PLACEHOLDER).position(|byte| b"{}\n".contains(byte))?;
    rest[end..].starts_with(b"}}").then(|| str::from_utf8(&rest[..end]).ok())?
}
