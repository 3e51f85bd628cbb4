//! Writes YAML in which text stays text.
//!
//! `kubectl` reads YAML 1.1, where `no`, `1_000` and `1:30` are not strings and U+2028 ends a line.
//! Rust's YAML crates write 1.2. So this uses only the small part on which every reader agrees.

use serde_json::Value;

const KEYWORDS: [&str; 9] = ["y", "n", "yes", "no", "on", "off", "true", "false", "null"];

/// Without the fields that are null or an empty list.
pub fn pruned(value: Value) -> Value {
    let is_kept = |(_, field): &(String, Value)| {
        !field.is_null() && !field.as_array().is_some_and(Vec::is_empty)
    };
    match value {
        Value::Object(fields) => {
            fields.into_iter().filter(is_kept).map(|(key, own)| (key, pruned(own))).collect()
        }
        Value::Array(items) => items.into_iter().map(pruned).collect(),
        other => other,
    }
}

/// One document for each object, [`pruned`].
pub fn documents(objects: &[Value]) -> String {
    let document = |object| format!("---{}\n", block(&pruned(Value::clone(object)), 0));
    objects.iter().map(document).collect()
}

/// What follows a key's colon: a space and a scalar, or further lines at this depth.
fn block(value: &Value, depth: usize) -> String {
    let indent = "  ".repeat(depth);
    match value {
        Value::Object(fields) if !fields.is_empty() => fields
            .iter()
            .map(|(key, field)| format!("\n{indent}{}:{}", scalar(key), block(field, depth + 1)))
            .collect(),
        Value::Array(items) if !items.is_empty() => items
            .iter()
            .map(|item| format!("\n{indent}- {}", block(item, depth + 1).trim_start()))
            .collect(),
        Value::String(text) if fits_literal(text) => {
            let line = |line: &str| match line {
                "" => "\n".to_owned(),
                _ => format!("\n{indent}{line}"),
            };
            format!(" |{}", text.lines().map(line).collect::<String>())
        }
        Value::String(text) => format!(" {}", scalar(text)),
        other => format!(" {other}"),
    }
}

/// Whether a `|` block, which is easier to read, gives exactly this text back.
fn fits_literal(text: &str) -> bool {
    let is_kept = |letter| matches!(letter, '\n' | '\t') || is_printable(letter);
    let ends_once = text.ends_with('\n') && !text.ends_with("\n\n");
    ends_once && !text.starts_with(char::is_whitespace) && text.chars().all(is_kept)
}

pub fn is_printable(letter: char) -> bool {
    !letter.is_control()
        && !matches!(letter, '\u{2028}' | '\u{2029}' | '\u{feff}' | '\u{fffe}' | '\u{ffff}')
}

fn scalar(text: &str) -> String {
    let is_plain = text.starts_with(|first: char| first.is_ascii_alphabetic() || first == '/')
        && text.chars().all(|letter| letter.is_ascii_alphanumeric() || "-_./".contains(letter))
        && !KEYWORDS.contains(&text.to_ascii_lowercase().as_str());
    if is_plain {
        return text.to_owned();
    }
    let escape = |letter| match letter {
        '"' | '\\' => format!("\\{letter}"),
        '\n' => "\\n".to_owned(),
        _ if is_printable(letter) => letter.to_string(),
        _ => format!("\\u{:04x}", u32::from(letter)),
    };
    format!("\"{}\"", text.chars().map(escape).collect::<String>())
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    #[test]
    fn only_harmless_text_goes_unquoted() {
        let object = json!({
            "list": ["plain", "No", "1_000", "a: b", "\u{2028}\"", {"key": 1, "gone": null, "map": {}}],
            "block": "one\n\n  two\n",
            "indented": " one\n",
        });
        let expected = r#"---
list:
  - plain
  - "No"
  - "1_000"
  - "a: b"
  - "\u2028\""
  - key: 1
    map: {}
block: |
  one

    two
indented: " one\n"
"#;
        assert_eq!(super::documents(&[object]), expected);
    }
}
