//! The `[algorithm]` table. Which keys exist is the optimiser's business, so they are only
//! collected here, with typed access for whoever knows them.

use toml::de::DeValue;

use super::node::{self, Node};
use super::{Location, Source, Study, StudyError};
use crate::variables::Scalar;

/// One entry of `[algorithm]`.
#[derive(Clone, Debug)]
pub struct Setting {
    pub key: String,
    pub value: Scalar,
    source: Source,
    location: Location,
}

pub(super) fn parse(table: &Node<'_>) -> Result<Vec<Setting>, StudyError> {
    let setting = |(key, node): (&str, Node<'_>)| {
        Ok(Setting {
            key: key.to_owned(),
            value: node.scalar()?,
            source: node.source.clone(),
            location: node.location,
        })
    };
    table.entries()?.into_iter().map(setting).collect()
}

impl Study {
    /// Whether candidates go out one by one, and not in rounds.
    pub fn is_asynchronous(&self) -> bool {
        self.is_set("asynchronous")
    }

    /// Whether a key of `[algorithm]` is true.
    pub fn is_set(&self, key: &str) -> bool {
        self.algorithm.iter().any(|own| own.key == key && own.value == Scalar::Boolean(true))
    }
}

impl Setting {
    pub fn error(&self, message: impl Into<String>) -> StudyError {
        self.source.error(&self.location, message)
    }

    /// The error for a key that is not among `known`.
    pub fn unknown(&self, known: &[&str]) -> StudyError {
        node::unknown_key(&self.source, &self.location, &self.key, known)
    }

    pub fn number(&self) -> Result<f64, StudyError> {
        self.read(|node| node.number())
    }

    pub fn flag(&self) -> Result<bool, StudyError> {
        self.read(|node| node.flag())
    }

    pub fn count(&self) -> Result<usize, StudyError> {
        self.read(|node| Ok(node.count(0, usize::MAX as u64)? as usize))
    }

    /// One of a few words, in any case.
    pub fn keyword<T: Copy>(&self, words: &[(&str, T)]) -> Result<T, StudyError> {
        self.read(|node| node.keyword(words))
    }

    /// Parses the value's own text again, so that it is read by the same rules as any other key.
    fn read<T>(
        &self,
        read: impl FnOnce(&Node<'_>) -> Result<T, StudyError>,
    ) -> Result<T, StudyError> {
        let text = self.location.span.clone().and_then(|span| self.source.text().get(span));
        let value = DeValue::parse(text.unwrap_or_default())
            .map_err(|error| self.error(error.message()))?;
        let mut node = Node::root(&self.source, &value);
        node.location = self.location.clone();
        read(&node)
    }
}
