//! Typed access to the parsed TOML, where every error knows its key and line.

use std::ops::Range;
use std::time::Duration;

use toml::Spanned;
use toml::de::DeValue;

use super::{Source, StudyError};
use crate::files::RelativePath;
use crate::variables::Scalar;
use crate::{limits, text};

/// A century. Longer times would overflow the clock.
const LONGEST_DURATION: Duration = Duration::from_secs(100 * 365 * 86_400);

/// A place in a study file.
#[derive(Clone, Debug, Default)]
pub struct Location {
    /// The dotted key; empty for the file as a whole.
    pub(super) key: String,
    /// Of the value.
    pub(super) span: Option<Range<usize>>,
}

impl Location {
    pub fn key(&self) -> &str {
        &self.key
    }
}

/// One value of the document.
#[derive(Clone)]
pub(super) struct Node<'a> {
    pub source: &'a Source,
    value: &'a DeValue<'a>,
    pub location: Location,
}

/// A table whose keys are all known.
pub(super) struct Table<'a> {
    pub node: Node<'a>,
    entries: Vec<(&'a str, Node<'a>)>,
}

impl<'a> Node<'a> {
    pub fn root(source: &'a Source, document: &'a Spanned<DeValue<'a>>) -> Self {
        Self { source, value: document.get_ref(), location: Location::default() }
    }

    fn child(&self, key: String, value: &'a Spanned<DeValue<'a>>) -> Self {
        Self {
            source: self.source,
            value: value.get_ref(),
            location: Location { key, span: Some(value.span()) },
        }
    }

    pub fn error(&self, message: impl Into<String>) -> StudyError {
        self.source.error(&self.location, message)
    }

    fn expected(&self, what: &str) -> StudyError {
        let found = match self.value {
            DeValue::String(content) => format!("the text {:?}", text::shorten(content, 60)),
            DeValue::Integer(number) => text::shorten(&number.to_string(), 60),
            DeValue::Float(number) => text::shorten(number.as_str(), 60),
            DeValue::Boolean(flag) => flag.to_string(),
            DeValue::Datetime(_) => "a date or a time of day".to_owned(),
            DeValue::Array(_) => "a list".to_owned(),
            DeValue::Table(_) => "a table".to_owned(),
        };
        self.error(format!("expected {what}, found {found}"))
    }

    /// The entries of a table whose keys the user chooses, in order.
    pub fn entries(&self) -> Result<Vec<(&'a str, Node<'a>)>, StudyError> {
        let table = self.value.as_table().ok_or_else(|| self.expected("a table"))?;
        let dot = if self.location.key.is_empty() { "" } else { "." };
        let entries = table.iter().map(|(key, value)| {
            let name: &str = key.get_ref();
            (
                name,
                self.child(format!("{}{dot}{}", self.location.key, text::shorten(name, 60)), value),
            )
        });
        Ok(entries.collect())
    }

    /// Like [`Self::entries`], for keys that are names.
    pub fn named_entries(&self) -> Result<Vec<(&'a str, Node<'a>)>, StudyError> {
        let entries = self.entries()?;
        for (name, node) in &entries {
            name_refusal(name).map_or(Ok(()), |cause| Err(node.error(cause)))?;
        }
        Ok(entries)
    }

    /// A table that may hold only the `known` keys.
    pub fn table(&self, known: &[&str]) -> Result<Table<'a>, StudyError> {
        let entries = self.entries()?;
        match entries.iter().find(|(key, _)| !known.contains(key)) {
            Some((key, node)) => Err(unknown_key(self.source, &node.location, key, known)),
            None => Ok(Table { node: self.clone(), entries }),
        }
    }

    /// The entry with this key, if it is a table that has one.
    pub fn entry(&self, key: &str) -> Option<Node<'a>> {
        self.entries().ok()?.into_iter().find_map(|(name, node)| (name == key).then_some(node))
    }

    /// Text for a person, on one line and of at most so many bytes.
    pub fn caption(&self, bytes: usize) -> Result<String, StudyError> {
        let is_fit = |text: &&str| text.len() <= bytes && !text.contains(char::is_control);
        let text = Some(self.text()?.trim()).filter(is_fit).map(str::to_owned);
        text.ok_or_else(|| self.error(format!("must be one line of at most {bytes} bytes")))
    }

    pub fn is_list(&self) -> bool {
        self.value.is_array()
    }

    pub fn is_table(&self) -> bool {
        self.value.is_table()
    }

    pub fn list(&self) -> Result<Vec<Node<'a>>, StudyError> {
        let items = self.value.as_array().ok_or_else(|| self.expected("a list"))?;
        Ok(items.iter().map(|item| self.child(self.location.key.clone(), item)).collect())
    }

    /// The items of a list, or else this value alone.
    pub fn one_or_more(&self) -> Result<Vec<Node<'a>>, StudyError> {
        if self.is_list() { self.list() } else { Ok(vec![self.clone()]) }
    }

    pub fn text(&self) -> Result<&'a str, StudyError> {
        let content = self.value.as_str().ok_or_else(|| self.expected("text in quotes"))?;
        if content.contains('\0') {
            return Err(self.error("text cannot hold a NUL character"));
        }
        Ok(content)
    }

    /// Text, or a date as TOML writes it.
    pub fn date(&self) -> Result<String, StudyError> {
        match self.value {
            DeValue::Datetime(date) => Ok(date.to_string()),
            _ => self.text().map(str::to_owned),
        }
    }

    pub fn path(&self) -> Result<RelativePath, StudyError> {
        RelativePath::new(self.text()?).map_err(|error| self.error(error.to_string()))
    }

    pub fn flag(&self) -> Result<bool, StudyError> {
        self.value.as_bool().ok_or_else(|| self.expected("true or false"))
    }

    /// One of a few words, in any case.
    pub fn keyword<T: Copy>(&self, words: &[(&str, T)]) -> Result<T, StudyError> {
        let given = self.value.as_str().unwrap_or_default().trim();
        if let Some((_, meaning)) = words.iter().find(|(word, _)| word.eq_ignore_ascii_case(given))
        {
            return Ok(*meaning);
        }
        let quoted: Vec<String> = words.iter().map(|(word, _)| format!("{word:?}")).collect();
        let error = self.expected(&format!("one of {}", quoted.join(", ")));
        Err(match text::nearest(given, words.iter().map(|(word, _)| *word)) {
            Some(word) => error.with_help(format!("did you mean {word:?}?")),
            None => error,
        })
    }

    pub fn integer(&self) -> Option<i128> {
        let integer = self.value.as_integer()?;
        i128::from_str_radix(integer.as_str(), integer.radix()).ok()
    }

    pub fn number(&self) -> Result<f64, StudyError> {
        let number = match self.value {
            DeValue::Float(float) => float.as_str().parse().ok(),
            _ => self.integer().map(|integer| integer as f64),
        };
        number
            .filter(|number: &f64| number.is_finite())
            .ok_or_else(|| self.expected("a finite number"))
    }

    /// A whole number, which may be written as `1e4`.
    pub fn count(&self, least: u64, most: u64) -> Result<u64, StudyError> {
        let from_float = || {
            self.number().ok().filter(|number| number.fract() == 0.0).map(|number| number as i128)
        };
        match self.integer().or_else(from_float) {
            Some(count) if count > most.into() => {
                Err(self.error(format!("{count} is over the limit of {most}")))
            }
            Some(count) if count >= least.into() => Ok(count as u64),
            _ => Err(self.expected(&format!("a whole number of at least {least}"))),
        }
    }

    pub fn duration(&self) -> Result<Duration, StudyError> {
        let help = r#"give a unit, as in "500ms", "30s", "2h 30m" or "3days""#;
        let given =
            self.value.as_str().ok_or_else(|| self.expected("a duration").with_help(help))?;
        // To humantime a capital M is a month, which nobody who types "30M" means.
        match humantime::parse_duration(&given.trim().to_lowercase()) {
            Ok(duration) if duration.is_zero() => Err(self.error("must be longer than zero")),
            Ok(duration) => Ok(duration.min(LONGEST_DURATION)),
            Err(error) => Err(self
                .error(format!("{:?} is not a duration: {error}", text::shorten(given, 60)))
                .with_help(help)),
        }
    }

    pub fn scalar(&self) -> Result<Scalar, StudyError> {
        match self.value {
            DeValue::String(_) => Ok(Scalar::Text(self.text()?.to_owned())),
            DeValue::Boolean(flag) => Ok(Scalar::Boolean(*flag)),
            DeValue::Integer(_) | DeValue::Float(_) => match self.integer().map(i64::try_from) {
                Some(Ok(integer)) => Ok(Scalar::Integer(integer)),
                _ => self.number().map(Scalar::Real),
            },
            _ => Err(self.expected("a number, text, true or false")),
        }
    }
}

impl<'a> Table<'a> {
    pub fn get(&self, key: &str) -> Option<&Node<'a>> {
        self.entries.iter().find(|(name, _)| *name == key).map(|(_, node)| node)
    }

    pub fn require(&self, key: &str, help: &str) -> Result<Node<'a>, StudyError> {
        self.get(key)
            .cloned()
            .ok_or_else(|| self.node.error(format!("`{key}` is missing")).with_help(help))
    }

    pub fn optional<T>(
        &self,
        key: &str,
        parse: impl FnOnce(&Node<'a>) -> Result<T, StudyError>,
    ) -> Result<Option<T>, StudyError> {
        self.get(key).map(parse).transpose()
    }

    /// Whichever of `keys` is present. Two are an error.
    pub fn one_of(&self, keys: &[&str]) -> Result<Option<(&'a str, &Node<'a>)>, StudyError> {
        let mut present = self.entries.iter().filter(|(key, _)| keys.contains(key));
        match (present.next(), present.next()) {
            (Some((first, _)), Some((second, node))) => {
                Err(node.error(format!("give `{first}` or `{second}`, not both")))
            }
            (first, _) => Ok(first.map(|(key, node)| (*key, node))),
        }
    }

    /// Refuses any of `keys`, which have no meaning here.
    pub fn forbid(&self, keys: &[&str], reason: &str) -> Result<(), StudyError> {
        keys.iter().find_map(|key| self.get(key)).map_or(Ok(()), |node| Err(node.error(reason)))
    }
}

/// Why that cannot be the name of an input, an output or a constraint.
pub(super) fn name_refusal(name: &str) -> Option<String> {
    if name.is_empty() || name.len() > limits::NAME_BYTES {
        return Some(format!("a name has 1 to {} bytes", limits::NAME_BYTES));
    }
    let reserved = |letter: char| letter.is_control() || "{}[]:".contains(letter);
    (name.contains(reserved) || name.starts_with('!') || name.trim() != name).then(|| {
        "a name cannot hold { } [ ] : or control characters, start with !, or start or end with a space".to_owned()
    })
}

pub(super) fn unknown_key(
    source: &Source,
    location: &Location,
    key: &str,
    known: &[&str],
) -> StudyError {
    let help = match text::nearest(key, known.iter().copied()) {
        _ if matches!(key, "direction" | "minimize" | "maximize" | "seed" | "title") => {
            format!("`{key}` goes at the top, above every [table]")
        }
        Some(nearest) => format!("did you mean `{nearest}`?"),
        None => format!("the keys here are {}", known.join(", ")),
    };
    source.error(location, "unknown key").with_help(help)
}
