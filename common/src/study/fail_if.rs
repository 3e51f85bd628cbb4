//! `objective.fail_if`: signs that a simulation has failed, even if it gives a value.

use regex::Regex;

use super::node::Node;
use super::{Objective, StudyError, reader};
use crate::files::RelativePath;
use crate::limits;

/// One entry of `fail_if`.
#[derive(Clone, Debug)]
pub struct FailIf {
    /// `None` watches both output streams, and every file that a value is read from.
    pub file: Option<RelativePath>,
    pub regex: Regex,
}

impl PartialEq for FailIf {
    fn eq(&self, other: &Self) -> bool {
        self.file == other.file && self.regex.as_str() == other.regex.as_str()
    }
}

pub(super) fn parse(node: &Node<'_>, objective: &Objective) -> Result<Vec<FailIf>, StudyError> {
    let entries = node.one_or_more()?;
    if entries.len() > limits::FAIL_IF {
        return Err(node.error(format!("is over the limit of {} entries", limits::FAIL_IF)));
    }
    entries.iter().map(|entry| parse_entry(entry, objective)).collect()
}

fn parse_entry(node: &Node<'_>, objective: &Objective) -> Result<FailIf, StudyError> {
    let literal = |node: &Node<'_>| reader::compile(node, &regex::escape(reader::marker(node)?));
    if !node.is_table() {
        return Ok(FailIf { file: None, regex: literal(node)? });
    }
    let table = node.table(&["file", "text", "regex"])?;
    let file = table.optional("file", |file| reader::output_file(file, objective))?;
    let regex = match table.one_of(&["text", "regex"])? {
        Some(("text", text)) => literal(text)?,
        Some((_, regex)) => reader::compile(regex, regex.text()?)?,
        None => {
            return Err(node
                .error("needs `text` or `regex`")
                .with_help("to fail on anything in the file, write regex = '.'"));
        }
    };
    if regex.is_match("") {
        return Err(node.error("the regex matches even where there is no text"));
    }
    Ok(FailIf { file, regex })
}
