//! Placeholders in files, arguments and shell commands: `{{x}}`, `{{w[3]}}`, `{{w}}`, `{{x:12.5e}}`.

mod command_line;
mod format;
mod placeholder;
mod shell;
#[cfg(test)]
mod tests;

pub use command_line::{CommandLine, Invocation, Word};
pub use format::FillError;

use crate::text::Encoding;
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

    pub fn fill(&self, point: &[f64]) -> Result<Vec<u8>, FillError> {
        let mut filled = Vec::new();
        for part in &self.parts {
            match part {
                Part::Literal(bytes) => filled.extend_from_slice(bytes),
                Part::Hole(placeholder) => {
                    filled.extend_from_slice(placeholder.text(point)?.as_bytes())
                }
            }
        }
        Ok(match self.encoding {
            Encoding::Bytes => filled,
            utf16 => utf16.encode_utf16(&String::from_utf8_lossy(&filled)),
        })
    }

    /// The places in a point of the inputs that it fills in.
    pub(crate) fn elements(&self) -> impl Iterator<Item = usize> {
        self.parts.iter().flat_map(|part| match part {
            Part::Hole(placeholder) => placeholder.elements.clone(),
            Part::Literal(_) => 0..0,
        })
    }
}

fn split(content: &[u8], variables: &Variables) -> Result<Vec<Part>, TemplateError> {
    let mut parts = Vec::new();
    let mut literal = Vec::new();
    let mut position = 0;
    while let Some(&byte) = content.get(position) {
        let inner = between_braces(&content[position..]).unwrap_or_default();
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
