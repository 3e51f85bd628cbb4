//! The bytes of a saved search: a header, MessagePack with field names, and a checksum.
//!
//! The structs here are the format. Their keys never change, whatever the live types call their
//! fields; `tests/fixtures` holds bytes of every format. Any other change than a new key with a
//! default needs a new version and a migration.
//!
//! | Module | Job |
//! | --- | --- |
//! | `front`, `auto`, `failures`, `paper`, `asynchronous`, `least_squares`, `pareto` | The stored forms of format 2 |
//! | `format_1` | The released format, and its migration |
//! | `stored` | The link between a live type and its stored form |
//! | `check`, `tree` | Whether the parts of a state fit together; the plain form in which they are compared |

pub(crate) mod asynchronous;
pub(crate) mod auto;
mod check;
pub(crate) mod failures;
mod format_1;
pub(crate) mod front;
pub(crate) mod least_squares;
pub(crate) mod paper;
pub(crate) mod pareto;
mod stored;
#[cfg(test)]
mod tests;
mod tree;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

pub(crate) use self::stored::{Stored, stored_as};
use crate::{Problem, SearchError};

/// What the bytes of each kind of search begin with.
pub(crate) const IN_ROUNDS: &[u8; 4] = b"gass";
pub(crate) const ASYNCHRONOUS: &[u8; 4] = b"gasa";
pub(crate) const PARETO: &[u8; 4] = b"gasp";
const VERSION: u32 = 2;

/// What every kind of search has, in every format.
#[derive(Deserialize)]
struct AnySearch {
    problem: Problem,
}

impl Problem {
    /// The problem of a saved search of any kind, by which a caller can tell that it is the right one.
    pub fn of_saved(bytes: &[u8]) -> Result<Self, SearchError> {
        let (_, body) = open(bytes.first_chunk().ok_or(SearchError::Damaged)?, bytes)?;
        read(body).map(|AnySearch { problem }| problem)
    }
}

pub(crate) fn encode(magic: &[u8; 4], state: &impl Serialize) -> Vec<u8> {
    let mut bytes = [*magic, VERSION.to_le_bytes()].concat();
    rmp_serde::encode::write_named(&mut bytes, state)
        .expect("plain data always serialises into memory");
    bytes.extend(checksum(&bytes).to_le_bytes());
    bytes
}

pub(crate) fn decode(bytes: &[u8]) -> Result<front::Search, SearchError> {
    let form = match open(IN_ROUNDS, bytes)? {
        (1, body) => read(body).map(format_1::Search::migrate)?,
        (VERSION, body) => read(body)?,
        (version, _) => return Err(SearchError::UnknownVersion(version)),
    };
    checked(form)
}

/// For a kind of search that format 1 did not have.
pub(crate) fn decode_as<T: DeserializeOwned + Serialize>(
    magic: &[u8; 4],
    bytes: &[u8],
) -> Result<T, SearchError> {
    match open(magic, bytes)? {
        (VERSION, body) => read(body).and_then(checked),
        (version, _) => Err(SearchError::UnknownVersion(version)),
    }
}

fn checked<T: Serialize>(form: T) -> Result<T, SearchError> {
    check::check(&form).map(|()| form).map_err(|_| SearchError::Damaged)
}

/// The version and the body.
fn open<'a>(magic: &[u8; 4], bytes: &'a [u8]) -> Result<(u32, &'a [u8]), SearchError> {
    let (content, sum) = bytes.split_last_chunk().ok_or(SearchError::Damaged)?;
    if checksum(content) != u64::from_le_bytes(*sum) {
        return Err(SearchError::Damaged);
    }
    let rest = content.strip_prefix(magic).and_then(<[u8]>::split_first_chunk);
    rest.map(|(version, body)| (u32::from_le_bytes(*version), body)).ok_or(SearchError::Damaged)
}

fn read<T: DeserializeOwned>(body: &[u8]) -> Result<T, SearchError> {
    rmp_serde::from_slice(body).map_err(|_| SearchError::Damaged)
}

/// Each step is a bijection, so damage within one word is always caught. It works on words because
/// a state with a round in it is large, and is saved every round.
fn checksum(bytes: &[u8]) -> u64 {
    let (words, rest) = bytes.as_chunks();
    let words = words.iter().copied().map(u64::from_le_bytes);
    words.chain(rest.iter().copied().map(u64::from)).fold(bytes.len() as u64, |sum, word| {
        (sum ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29)
    })
}

/// `#[serde(with = "super::floats")]` saves a `Vec<f64>` as raw little-endian bytes.
mod floats {
    use serde::{Deserialize, Deserializer, Serializer, de::Error};

    pub fn serialize<S: Serializer>(numbers: &[f64], serializer: S) -> Result<S::Ok, S::Error> {
        let words: Vec<[u8; 8]> = numbers.iter().map(|number| number.to_le_bytes()).collect();
        serializer.serialize_bytes(words.as_flattened())
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<f64>, D::Error> {
        match <&[u8]>::deserialize(deserializer)?.as_chunks() {
            (words, []) => Ok(words.iter().copied().map(f64::from_le_bytes).collect()),
            _ => Err(D::Error::custom("not a whole number of floats")),
        }
    }
}
