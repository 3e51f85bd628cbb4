//! A candidate as the simulator and formulas see it: its variables by name, with the derived ones.
//! A design's point has none that depend on the case or the level.

use std::borrow::Cow;

use serde::ser::{Serialize, SerializeMap, Serializer};

use crate::formula::Undefined;
use crate::number;
use crate::outputs::Value;
use crate::variables::{Derived, Entry, Scalar, Variables};

pub struct Params<'a> {
    variables: &'a Variables,
    pub point: Cow<'a, [f64]>,
    derived: Vec<Result<Value<'static>, Undefined>>,
}

/// One variable's part of a candidate.
pub struct Input<'a> {
    pub name: &'a str,
    pub is_vector: bool,
    /// NaN where a derived variable is undefined.
    pub scalars: Vec<Scalar>,
}

impl Variables {
    pub fn params<'a>(&'a self, point: impl Into<Cow<'a, [f64]>>) -> Params<'a> {
        let mut params = Params { variables: self, point: point.into(), derived: Vec::new() };
        for derived in self.derived() {
            let value = derived.value(self.is_written, &|name| params.get(name));
            params.derived.push(value);
        }
        params
    }
}

impl Derived {
    /// With `is_written`, it has no more digits than a placeholder writes.
    pub(crate) fn value<'a>(
        &self,
        is_written: bool,
        lookup: &dyn Fn(&str) -> Result<Value<'a>, Undefined>,
    ) -> Result<Value<'static>, Undefined> {
        let explain = |cause: &dyn ToString| {
            Undefined::Arithmetic(format!(
                "the variable `{}` is undefined: {}",
                self.name,
                cause.to_string()
            ))
        };
        let value = self.formula.evaluate(lookup).map_err(|cause| explain(&cause))?;
        let written =
            |&number: &f64| 0.0 + if is_written { number::shortened(number) } else { number };
        match (&value, self.size) {
            (Value::Number(number), None) => Ok(Value::Number(written(number))),
            (Value::Series(series), Some(size)) if series.len() == size => {
                Ok(Vec::from_iter(series.iter().map(written)).into())
            }
            _ => Err(explain(&"its length varies")),
        }
    }
}

impl Params<'_> {
    /// A variable as a formula sees it.
    pub fn get(&self, name: &str) -> Result<Value<'_>, Undefined> {
        match self.variables.entry(name) {
            Some(Entry::Searched(variable)) if variable.elements.end > self.point.len() => {
                Err(Undefined::Missing(name.to_owned()))
            }
            Some(Entry::Searched(variable)) => variable.numbers(&self.point),
            Some(Entry::Derived(position, _)) => {
                self.derived[position].as_ref().map(Value::borrowed).map_err(Clone::clone)
            }
            None => Err(Undefined::Missing(name.to_owned())),
        }
    }

    /// Why a derived variable has no value, if one has none.
    pub fn undefined(&self) -> Option<&Undefined> {
        self.derived.iter().find_map(|value| value.as_ref().err())
    }

    /// The elements of all derived variables, in order.
    pub fn derived_numbers(&self) -> impl Iterator<Item = f64> {
        self.derived.iter().flatten().flat_map(Value::numbers).copied()
    }

    /// Every variable in order, and then the derived ones.
    pub fn inputs(&self) -> impl Iterator<Item = Input<'_>> {
        let is_whole = self.point.len() == self.variables.width();
        let given = self.variables.given().iter().filter(move |_| is_whole);
        let searched = self.variables.iter().chain(given).map(|variable| Input {
            name: &variable.name,
            is_vector: variable.size.is_some(),
            scalars: variable.scalars(&self.point).collect(),
        });
        let derived = self.variables.derived().iter().zip(&self.derived);
        let derived = derived.filter(move |(derived, _)| is_whole || !derived.is_given).map(
            |(derived, value)| {
                let undefined = vec![f64::NAN; derived.size.unwrap_or(1)];
                let numbers = value.as_ref().map_or(&undefined[..], Value::numbers);
                let scalars =
                    numbers.iter().map(|&number| Scalar::of(number, derived.traits.is_integer));
                Input {
                    name: &derived.name,
                    is_vector: derived.size.is_some(),
                    scalars: scalars.collect(),
                }
            },
        );
        searched.chain(derived)
    }
}

impl Input<'_> {
    /// `name`, or `name[0]`, `name[1]`, … for a vector.
    pub fn labels(&self) -> impl Iterator<Item = String> {
        crate::variables::labels(self.name, self.is_vector.then_some(self.scalars.len()))
    }
}

/// A scalar or a list.
impl Serialize for Input<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if self.is_vector {
            self.scalars.serialize(serializer)
        } else {
            self.scalars.first().serialize(serializer)
        }
    }
}

/// A map from names to numbers, lists and choices.
impl Serialize for Params<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        self.inputs().try_for_each(|input| map.serialize_entry(input.name, &input))?;
        map.end()
    }
}
