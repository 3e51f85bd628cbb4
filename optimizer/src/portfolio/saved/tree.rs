//! A saved state as plain maps, lists and numbers, whatever its types.

use std::fmt;
use std::ops::Index;

use serde::de::{Deserialize, DeserializeOwned, Deserializer, MapAccess, SeqAccess, Visitor};
use serde::{Serialize, Serializer};

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Node<'a> {
    Nil,
    Flag(bool),
    Count(u64),
    Number(f64),
    Word(&'a str),
    /// The bytes of a list of floats.
    Floats(&'a [u8]),
    List(Vec<Self>),
    Map(Vec<(Self, Self)>),
}

impl<'a> Node<'a> {
    pub fn items(&self) -> &[Self] {
        if let Self::List(items) = self { items } else { &[] }
    }

    /// Nil if there is none.
    pub fn item(&self, place: usize) -> &Self {
        self.items().get(place).unwrap_or(&Self::Nil)
    }

    /// Those of a list of either kind.
    pub fn numbers(&self) -> Vec<f64> {
        match self {
            Self::Floats(bytes) => {
                bytes.as_chunks().0.iter().copied().map(f64::from_le_bytes).collect()
            }
            other => other.items().iter().map(|item| item.number().unwrap_or(f64::NAN)).collect(),
        }
    }

    pub fn count(&self) -> Option<u64> {
        if let Self::Count(count) = *self { Some(count) } else { None }
    }

    pub fn size(&self) -> Option<usize> {
        self.count()?.try_into().ok()
    }

    pub fn number(&self) -> Option<f64> {
        if let Self::Number(number) = *self { Some(number) } else { None }
    }

    pub fn is_nil(&self) -> bool {
        *self == Self::Nil
    }

    pub fn is_true(&self) -> bool {
        *self == Self::Flag(true)
    }

    /// It, or else the other if it is nil.
    pub fn or<'b>(&'b self, other: &'b Self) -> &'b Self {
        if self.is_nil() { other } else { self }
    }

    /// As a type that has the same keys.
    pub fn parsed<T: DeserializeOwned>(&self) -> Option<T> {
        rmp_serde::from_slice(&rmp_serde::to_vec(self).ok()?).ok()
    }
}

impl Serialize for Node<'_> {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Nil => to.serialize_unit(),
            Self::Flag(flag) => to.serialize_bool(*flag),
            Self::Count(count) => to.serialize_u64(*count),
            Self::Number(number) => to.serialize_f64(*number),
            Self::Word(word) => to.serialize_str(word),
            Self::Floats(bytes) => to.serialize_bytes(bytes),
            Self::List(items) => to.collect_seq(items),
            Self::Map(entries) => to.collect_map(entries.iter().map(|(key, own)| (key, own))),
        }
    }
}

/// Nil if there is no such key.
impl Index<&str> for Node<'_> {
    type Output = Self;

    fn index(&self, key: &str) -> &Self {
        let Self::Map(entries) = self else { return &Self::Nil };
        entries
            .iter()
            .find(|(own, _)| matches!(own, Self::Word(word) if *word == key))
            .map_or(&Self::Nil, |(_, value)| value)
    }
}

impl<'a> Deserialize<'a> for Node<'a> {
    fn deserialize<D: Deserializer<'a>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(NodeVisitor)
    }
}

struct NodeVisitor;

impl<'a> Visitor<'a> for NodeVisitor {
    type Value = Node<'a>;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a part of a saved search")
    }

    fn visit_unit<E>(self) -> Result<Node<'a>, E> {
        Ok(Node::Nil)
    }

    fn visit_bool<E>(self, flag: bool) -> Result<Node<'a>, E> {
        Ok(Node::Flag(flag))
    }

    fn visit_u64<E>(self, count: u64) -> Result<Node<'a>, E> {
        Ok(Node::Count(count))
    }

    fn visit_f64<E>(self, number: f64) -> Result<Node<'a>, E> {
        Ok(Node::Number(number))
    }

    fn visit_borrowed_str<E>(self, word: &'a str) -> Result<Node<'a>, E> {
        Ok(Node::Word(word))
    }

    fn visit_borrowed_bytes<E>(self, bytes: &'a [u8]) -> Result<Node<'a>, E> {
        Ok(Node::Floats(bytes))
    }

    fn visit_seq<A: SeqAccess<'a>>(self, mut list: A) -> Result<Node<'a>, A::Error> {
        let items = std::iter::from_fn(|| list.next_element().transpose());
        items.collect::<Result<_, _>>().map(Node::List)
    }

    fn visit_map<A: MapAccess<'a>>(self, mut map: A) -> Result<Node<'a>, A::Error> {
        let entries = std::iter::from_fn(|| map.next_entry().transpose());
        entries.collect::<Result<_, _>>().map(Node::Map)
    }
}
