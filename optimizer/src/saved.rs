//! The bytes of a saved search: a header, MessagePack with field names, and a checksum.

use serde::{Serialize, de::DeserializeOwned};

use crate::SearchError;

const MAGIC: &[u8; 4] = b"gass";
const VERSION: u32 = 1;

pub(crate) fn encode(state: &impl Serialize) -> Vec<u8> {
    let mut bytes = [*MAGIC, VERSION.to_le_bytes()].concat();
    rmp_serde::encode::write_named(&mut bytes, state)
        .expect("plain data always serialises into memory");
    bytes.extend(checksum(&bytes).to_le_bytes());
    bytes
}

pub(crate) fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, SearchError> {
    let (content, sum) = bytes.split_last_chunk().ok_or(SearchError::Damaged)?;
    if checksum(content) != u64::from_le_bytes(*sum) {
        return Err(SearchError::Damaged);
    }
    let (version, body) = content
        .strip_prefix(MAGIC)
        .and_then(<[u8]>::split_first_chunk)
        .ok_or(SearchError::Damaged)?;
    match u32::from_le_bytes(*version) {
        VERSION => rmp_serde::from_slice(body).map_err(|_| SearchError::Damaged),
        version => Err(SearchError::UnknownVersion(version)),
    }
}

/// Each step is a bijection, so damage within one word is always caught. It works on words because
/// a state with a round in it is large, and is saved every iteration.
fn checksum(bytes: &[u8]) -> u64 {
    let (words, rest) = bytes.as_chunks();
    let words = words.iter().copied().map(u64::from_le_bytes);
    words.chain(rest.iter().copied().map(u64::from)).fold(bytes.len() as u64, |sum, word| {
        (sum ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29)
    })
}

/// `#[serde(with = "crate::saved::floats")]` saves a `Vec<f64>` as raw little-endian bytes.
pub(crate) mod floats {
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
