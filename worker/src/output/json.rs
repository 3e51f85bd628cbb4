//! JSON as simulators write it: among lines of log, and with Python's `NaN` and `Infinity`.

use std::sync::LazyLock;

use gass_common::{number as rule, outputs};
use regex::{Captures, Regex};
use serde_json::{Deserializer, Value};

use super::{ReadError, number};

/// Matches strings too, so that words inside them are passed over.
static NOT_FINITE: LazyLock<Option<Regex>> = LazyLock::new(|| {
    Regex::new(r#""(?:[^"\\\n]|\\.)*"|-?(?-u:\b)(?:NaN|nan|Infinity|Inf|inf)(?-u:\b)"#).ok()
});

/// Turns bare `NaN` and its like into strings, so that the rest can be read.
fn quote_not_finite(text: &str) -> std::borrow::Cow<'_, str> {
    let quote = |found: &Captures<'_>| {
        if found[0].starts_with('"') { found[0].to_owned() } else { format!("\"{}\"", &found[0]) }
    };
    NOT_FINITE.as_ref().map_or(text.into(), |regex| regex.replace_all(text, quote))
}

pub(crate) fn parse_json(text: &str) -> serde_json::Result<Value> {
    serde_json::from_str(text).or_else(|_| serde_json::from_str(&quote_not_finite(text)))
}

/// A JSON number, or a string that holds a number.
pub(crate) fn json_number(value: &Value) -> Result<f64, ReadError> {
    match value {
        Value::Number(number) => {
            number.as_f64().ok_or_else(|| ReadError::NotANumber(number.to_string()))
        }
        Value::String(text) => number::parse(text),
        other => number::parse(&other.to_string()),
    }
}

/// A number or a list of numbers that nothing has asked for. What is missing or not finite is NaN,
/// which fails only a formula that uses it. `None` for anything else.
pub(crate) fn json_output(value: &Value) -> Option<outputs::Value<'static>> {
    let number = |value: &Value| match value {
        Value::Null => Some(f64::NAN),
        Value::Bool(flag) => Some((*flag).into()),
        Value::String(text) => {
            rule::read(text).filter(|number| !number.is_finite()).map(|_| f64::NAN)
        }
        other => other.as_f64(),
    };
    match value {
        Value::Array(items) => items.iter().map(number).collect::<Option<Vec<_>>>().map(Into::into),
        other => number(other).map(outputs::Value::Number),
    }
}

/// A number, or a list of them.
fn declared_output(value: &Value) -> Result<outputs::Value<'static>, ReadError> {
    match value {
        Value::Array(items) => {
            items.iter().map(json_number).collect::<Result<Vec<_>, _>>().map(Into::into)
        }
        other => json_number(other).map(outputs::Value::Number),
    }
}

/// What `pointer` leads to in the last document that has it. A document begins a line.
pub(super) fn find_last(
    text: &str,
    pointer: &str,
) -> Option<Result<outputs::Value<'static>, ReadError>> {
    if !text.contains(['{', '[']) && !pointer.is_empty() {
        return None;
    }
    let text = quote_not_finite(text);
    let last_key = format!("\"{}\"", pointer.rsplit('/').next().unwrap_or_default());
    let mut found = None;
    let mut rest = &*text;
    // Within a document that has broken off, an indented line starts a part, not a new document.
    let mut is_within_broken = false;
    while !rest.is_empty() {
        let line = if is_within_broken { rest } else { rest.trim_start() };
        rest = line;
        if pointer.is_empty() || line.starts_with(['{', '[']) {
            let mut documents = Deserializer::from_str(line).into_iter::<Value>();
            match documents.next() {
                Some(Ok(document)) => {
                    found = document.pointer(pointer).map(declared_output).or(found);
                    rest = &line[documents.byte_offset()..];
                }
                Some(Err(error)) => {
                    let whole_lines: usize = line
                        .split_inclusive('\n')
                        .take(error.line().saturating_sub(1))
                        .map(str::len)
                        .sum();
                    rest = &line[whole_lines..];
                    is_within_broken |= whole_lines > 0;
                    // An earlier document's number must not stand in for one that is broken.
                    if line.lines().take(error.line()).any(|line| line.contains(&last_key)) {
                        found = Some(Err(ReadError::Unreadable(format!(
                            "its JSON is not valid: {error}"
                        ))));
                    }
                }
                None => {}
            }
        }
        rest = rest.split_once('\n').map_or("", |(_, next)| next);
    }
    found
}
