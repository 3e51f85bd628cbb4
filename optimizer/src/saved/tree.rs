//! A saved state as plain maps, lists and numbers, whatever its types.

use std::fmt;
use std::ops::Index;

use serde::de::{Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};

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
    Map(Vec<(&'a str, Self)>),
}

impl<'a> Node<'a> {
    /// Of a list of either kind.
    pub fn length(&self) -> usize {
        match self {
            Self::Floats(bytes) => bytes.len() / size_of::<f64>(),
            other => other.items().len(),
        }
    }

    pub fn items(&self) -> &[Self] {
        if let Self::List(items) = self { items } else { &[] }
    }

    pub fn count(&self) -> usize {
        if let Self::Count(count) = *self { count.try_into().unwrap_or(usize::MAX) } else { 0 }
    }

    pub fn number(&self) -> f64 {
        if let Self::Number(number) = *self { number } else { f64::NAN }
    }

    pub fn is_nil(&self) -> bool {
        *self == Self::Nil
    }

    /// Whether `holds` is true of all that `path` leads to, apart from what is nil or left out. Its
    /// steps are keys, places in a tuple, or `*` for each item of a list.
    pub fn all(&self, path: &[&str], holds: &dyn Fn(&Self) -> bool) -> bool {
        match (path, self) {
            (_, Self::Nil) => true,
            ([], _) => holds(self),
            (["*", rest @ ..], _) => self.items().iter().all(|item| item.all(rest, holds)),
            ([place, rest @ ..], Self::List(items)) => {
                let item = place.parse().ok().and_then(|place: usize| items.get(place));
                item.is_none_or(|item| item.all(rest, holds))
            }
            ([key, rest @ ..], _) => self[key].all(rest, holds),
        }
    }

    /// The first entry at any depth for which `is_wanted` is true, with its key.
    pub fn find(&self, is_wanted: &dyn Fn(&str, &Self) -> bool) -> Option<(&'a str, &Self)> {
        let Self::Map(entries) = self else {
            return self.items().iter().find_map(|item| item.find(is_wanted));
        };
        entries.iter().find_map(|(key, value)| match is_wanted(key, value) {
            true => Some((*key, value)),
            false => value.find(is_wanted),
        })
    }
}

/// Nil if there is no such key.
impl Index<&str> for Node<'_> {
    type Output = Self;

    fn index(&self, key: &str) -> &Self {
        let Self::Map(entries) = self else { return &Self::Nil };
        entries.iter().find(|(own, _)| *own == key).map_or(&Self::Nil, |(_, value)| value)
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
