//! What a simulation gives: numbers and series, by name.

use std::borrow::Cow;
use std::collections::BTreeMap;

use crate::limits;

/// The output that `direction` optimises, and that a function which returns a bare number gives.
pub const VALUE: &str = "value";
/// The output that `[observations]` defines.
pub const MISFIT: &str = "misfit";
/// What `yield` is in a formula. No name in a study can have a backtick.
pub const YIELD: &str = "`yield`";

/// In packed outputs, the length that marks a number.
const NUMBER: u32 = u32::MAX;

/// A label, such as the name of a well, as the number that stands for it in a series: the first 52 bits of
/// its SHA-256, plus 2⁵². Runs store these.
pub fn label_number(label: &str) -> f64 {
    let digest = <sha2::Sha256 as sha2::Digest>::digest(label.trim());
    let bits = digest.iter().take(7).fold(0, |all: u64, &byte| all << 8 | u64::from(byte));
    (bits >> 4 | 1 << 52) as f64
}

/// Whether a series is made of those.
pub fn are_labels(numbers: &[f64]) -> bool {
    let range = (1_u64 << 52) as f64..(1_u64 << 53) as f64;
    !numbers.is_empty() && numbers.iter().all(|own| range.contains(own))
}

/// A number or a series.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[serde(untagged)]
pub enum Value<'a> {
    Number(f64),
    Series(Cow<'a, [f64]>),
}

impl Value<'_> {
    pub fn numbers(&self) -> &[f64] {
        match self {
            Self::Number(number) => std::slice::from_ref(number),
            Self::Series(series) => series,
        }
    }

    pub fn number(&self) -> Option<f64> {
        match self {
            Self::Number(number) => Some(*number),
            Self::Series(_) => None,
        }
    }

    pub fn borrowed(&self) -> Value<'_> {
        match self {
            Self::Number(number) => Value::Number(*number),
            Self::Series(series) => Value::Series(Cow::Borrowed(series)),
        }
    }

    pub fn into_owned(self) -> Value<'static> {
        match self {
            Self::Number(number) => Value::Number(number),
            Self::Series(series) => Value::Series(Cow::Owned(series.into_owned())),
        }
    }
}

impl From<Vec<f64>> for Value<'_> {
    fn from(series: Vec<f64>) -> Self {
        Self::Series(Cow::Owned(series))
    }
}

/// The outputs of one simulation. One that the study does not declare may hold NaN, for a number
/// that was missing or masked.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Outputs {
    /// The output [`VALUE`] if it is a finite number. Most studies have no other, and it costs no allocation.
    pub value: Option<f64>,
    named: BTreeMap<String, Value<'static>>,
    /// `stop_early` has ended it. Then it has only the series that did so, up to that element.
    pub is_stopped: bool,
}

impl Outputs {
    pub fn of_value(value: f64) -> Self {
        Self { value: Some(value), ..Self::default() }
    }

    pub fn get(&self, name: &str) -> Option<Value<'_>> {
        let value = self.value.filter(|_| name == VALUE).map(Value::Number);
        value.or_else(|| self.named.get(name).map(Value::borrowed))
    }

    pub fn insert(&mut self, name: &str, value: Value<'_>) {
        match value {
            // SQLite reads −0 back as 0, and a resumed run must see what this one sees.
            Value::Number(number) if name == VALUE && number.is_finite() => {
                self.value = Some(number + 0.0)
            }
            value => drop(self.named.insert(name.to_owned(), value.into_owned())),
        }
    }

    /// [`VALUE`] first, and then by name.
    pub fn iter(&self) -> impl Iterator<Item = (&str, Value<'_>)> {
        let value = self.value.map(|number| (VALUE, Value::Number(number)));
        value
            .into_iter()
            .chain(self.named.iter().map(|(name, value)| (name.as_str(), value.borrowed())))
    }

    /// The mean of `count` simulations, if this is that of all but the `last`. It has what they have in one shape.
    pub fn mean_with(&self, last: &Self, count: u32) -> Self {
        let step = |(old, new): (&f64, &f64)| old + (new - old) / f64::from(count);
        let mut mean = Self::default();
        for (name, old) in self.iter() {
            match (old, last.get(name)) {
                (Value::Number(old), Some(Value::Number(new))) => {
                    mean.insert(name, Value::Number(step((&old, &new))))
                }
                (Value::Series(old), Some(Value::Series(new))) if old.len() == new.len() => {
                    mean.insert(name, Vec::from_iter(old.iter().zip(&*new).map(step)).into());
                }
                _ => {}
            }
        }
        mean
    }

    /// Why `value` cannot be added under `name`, given so many numbers in all so far.
    pub fn refusal(&self, name: &str, value: &Value<'_>, numbers: usize) -> Option<String> {
        let length = value.numbers().len();
        let (limit, what) = if name.is_empty() || name.len() > limits::NAME_BYTES {
            (limits::NAME_BYTES, "bytes in a name")
        } else if length > limits::SERIES {
            (limits::SERIES, "numbers in a series")
        } else if numbers + length > limits::OUTPUT_NUMBERS {
            (limits::OUTPUT_NUMBERS, "numbers for one evaluation")
        } else if self.named.len() >= limits::OUTPUTS + limits::CONSTRAINTS {
            (limits::OUTPUTS + limits::CONSTRAINTS, "outputs and constraints")
        } else {
            return None;
        };
        Some(format!("over the limit of {} {what}", crate::text::grouped(limit as u64)))
    }

    /// All but [`Self::value`], as they are sent and stored. `coordinator.proto` gives the layout.
    pub fn pack(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        for (name, value) in &self.named {
            bytes.push(name.len() as u8);
            bytes.extend(name.bytes());
            let length = value.number().map_or(value.numbers().len() as u32, |_| NUMBER);
            bytes.extend(length.to_le_bytes());
            crate::packed::pack(value.numbers(), &mut bytes);
        }
        bytes
    }

    /// The inverse of [`Self::pack`]. `None` if the bytes are damaged or over a limit.
    pub fn unpack(value: Option<f64>, mut bytes: &[u8]) -> Option<Self> {
        let (mut outputs, mut numbers) = (Self::default(), 0);
        while let Some((&name_length, rest)) = bytes.split_first() {
            let (name, rest) = rest.split_at_checked(name_length.into())?;
            let (length, rest) = rest.split_first_chunk()?;
            let length = Some(u32::from_le_bytes(*length)).filter(|&length| length != NUMBER);
            let content;
            (content, bytes) = rest.split_at_checked(
                length.map_or(Some(8), |length| (length as usize).checked_mul(8))?,
            )?;
            let (name, content) = (str::from_utf8(name).ok()?, crate::packed::unpack(content));
            let value = if length.is_some() { content.into() } else { Value::Number(content[0]) };
            if outputs.refusal(name, &value, numbers).is_some() {
                return None;
            }
            numbers += value.numbers().len();
            outputs.insert(name, value);
        }
        value.into_iter().for_each(|value| outputs.insert(VALUE, Value::Number(value)));
        Some(outputs)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn outputs_survive_packing_and_damage_is_noticed() {
        let mut outputs = Outputs::of_value(1.5);
        outputs.insert("é", Value::Number(-2.0));
        outputs.insert("one", vec![7.0].into());
        outputs.insert("none", Vec::new().into());
        let bytes = outputs.pack();
        assert_eq!(Outputs::unpack(Some(1.5), &bytes), Some(outputs));
        assert_eq!(Outputs::unpack(None, &bytes[..bytes.len() - 1]), None);
        assert_eq!(Outputs::unpack(None, &[1, b'a', 254, 255, 255, 255]), None);
    }
}
