//! The inputs by name. A candidate is a *point*: one `f64` for each element of each variable, in
//! the study's order, with a choice given by its position. In a simulation's point, the *given*
//! variables of its level and its case follow.

mod domain;
mod scatter;
mod variable;

use std::collections::{BTreeSet, HashMap, HashSet};
use std::sync::Arc;

pub use self::domain::{Domain, Scalar};
pub use self::scatter::{Amount, Scatter};
pub use self::variable::{Variable, labels};
use crate::formula::{Degree, Formula, Traits, Undefined};
use crate::number;
use crate::outputs::Value;

/// A variable that a formula of others gives. It is no part of a point.
#[derive(Clone, Debug, PartialEq)]
pub struct Derived {
    pub name: String,
    pub formula: Formula,
    /// The length of a vector; `None` for a scalar.
    pub size: Option<usize>,
    pub traits: Traits,
    /// Whether it depends on the case or the level.
    pub is_given: bool,
}

/// A domain with what is known of its values, so that no formula or placeholder need go through
/// the choices.
#[derive(Debug, PartialEq)]
pub(crate) struct Values {
    pub domain: Domain,
    pub has_real: bool,
    pub has_boolean: bool,
    /// Of the choices.
    pub first_integer: Option<i64>,
    pub texts: HashSet<String>,
    /// One of those would mean something else to a shell.
    pub has_special_text: bool,
}

impl Values {
    pub fn of(domain: &Domain) -> Self {
        let mut values = Self {
            domain: domain.clone(),
            has_real: !domain.is_discrete(),
            has_boolean: false,
            first_integer: None,
            texts: HashSet::new(),
            has_special_text: false,
        };
        let Domain::Choices(choices) = domain else { return values };
        for choice in choices {
            match choice {
                Scalar::Real(_) => values.has_real = true,
                Scalar::Boolean(_) => values.has_boolean = true,
                Scalar::Integer(whole) => _ = values.first_integer.get_or_insert(*whole),
                Scalar::Text(text) => _ = values.texts.insert(text.clone()),
            }
        }
        values.has_special_text = !values.texts.iter().all(|text| crate::text::is_inert(text));
        values
    }
}

/// A study's variables, in order. There is at least one that is not derived.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Variables {
    /// With the given ones, which are the last so many.
    searched: Vec<Variable>,
    given: usize,
    /// Each comes after those that it uses.
    derived: Vec<Derived>,
    /// Places in `searched`, and on through `derived`.
    places: HashMap<String, usize>,
    /// For each of `searched`.
    values: Vec<Arc<Values>>,
    /// The point with every element at its lower bound, and the derived variables there. Where one
    /// is undefined, zeros stand in.
    lowest: Vec<f64>,
    lowest_derived: Vec<Value<'static>>,
    /// Whether the simulator gets them as text, which limits their digits.
    pub(crate) is_written: bool,
}

#[derive(Clone, Copy)]
pub enum Entry<'a> {
    Searched(&'a Variable),
    /// With its place among the derived.
    Derived(usize, &'a Derived),
}

impl Entry<'_> {
    pub fn size(self) -> Option<usize> {
        match self {
            Self::Searched(variable) => variable.size,
            Self::Derived(_, derived) => derived.size,
        }
    }
}

impl Variables {
    /// For each element of a point: its variable, its place in that variable, and its place in the point.
    pub fn elements(&self) -> impl Iterator<Item = (&Variable, usize, usize)> + Clone {
        self.iter().flat_map(|variable| {
            variable
                .elements
                .clone()
                .enumerate()
                .map(move |(index, element)| (variable, index, element))
        })
    }

    /// All of these come before the first derived one.
    pub(crate) fn push(&mut self, variable: Variable) {
        self.places.insert(variable.name.clone(), self.places.len());
        self.values.push(Arc::new(Values::of(&variable.domain)));
        self.lowest.resize(variable.elements.end, variable.domain.bounds().0);
        self.searched.push(variable);
    }

    /// All of these come after the others.
    pub(crate) fn push_given(&mut self, name: &str, domain: Domain) {
        self.push(Variable::plain(name, domain, self.width()));
        self.given += 1;
    }

    pub(crate) fn push_derived(&mut self, derived: Derived) {
        let value = derived.value(self.is_written, &|name| self.at_lowest(name));
        let zeros = || derived.size.map_or(Value::Number(0.0), |size| vec![0.0; size].into());
        self.lowest_derived.push(value.unwrap_or_else(|_| zeros()));
        self.places.insert(derived.name.clone(), self.places.len());
        self.derived.push(derived);
    }

    /// Those that make up a design's point.
    pub fn iter(&self) -> std::slice::Iter<'_, Variable> {
        self.searched[..self.searched.len() - self.given].iter()
    }

    pub fn given(&self) -> &[Variable] {
        &self.searched[self.searched.len() - self.given..]
    }

    /// Whether a name is that of an input which depends on the case or the level.
    pub fn is_given(&self, name: &str) -> bool {
        self.entry(name).is_some_and(|entry| match entry {
            Entry::Searched(variable) => variable.elements.start >= self.dimension(),
            Entry::Derived(_, derived) => derived.is_given,
        })
    }

    pub fn derived(&self) -> &[Derived] {
        &self.derived
    }

    /// With the given and the derived ones.
    pub fn names(&self) -> impl Iterator<Item = &str> + Clone {
        let searched = self.searched.iter().map(|variable| variable.name.as_str());
        searched.chain(self.derived.iter().map(|derived| derived.name.as_str()))
    }

    /// Of every element of a design, with the derived ones.
    pub fn labels(&self) -> impl Iterator<Item = String> {
        let derived = self
            .derived
            .iter()
            .filter(|derived| !derived.is_given)
            .flat_map(|derived| labels(&derived.name, derived.size));
        self.iter().flat_map(Variable::labels).chain(derived)
    }

    /// One that is not derived.
    /// Of the elements that depend on the case or the level.
    pub fn given_labels(&self) -> impl Iterator<Item = String> {
        let derived = self.derived.iter().filter(|derived| derived.is_given);
        let derived = derived.flat_map(|derived| labels(&derived.name, derived.size));
        self.given().iter().flat_map(Variable::labels).chain(derived)
    }

    pub fn get(&self, name: &str) -> Option<&Variable> {
        self.searched.get(*self.places.get(name)?)
    }

    /// The variable that an element of a point belongs to.
    pub fn at(&self, element: usize) -> Option<&Variable> {
        self.searched
            .get(self.searched.partition_point(|variable| variable.elements.end <= element))
    }

    pub(crate) fn values(&self, name: &str) -> Option<&Arc<Values>> {
        self.values.get(*self.places.get(name)?)
    }

    pub fn entry(&self, name: &str) -> Option<Entry<'_>> {
        let place = *self.places.get(name)?;
        Some(match place.checked_sub(self.searched.len()) {
            None => Entry::Searched(&self.searched[place]),
            Some(position) => Entry::Derived(position, &self.derived[position]),
        })
    }

    /// Those that `formulas` use, directly or through derived ones, in order.
    pub fn behind<'a>(
        &'a self,
        formulas: impl IntoIterator<Item = &'a Formula>,
    ) -> Vec<&'a Variable> {
        let (mut waiting, mut used) = (Vec::from_iter(formulas), BTreeSet::new());
        while let Some(formula) = waiting.pop() {
            for &place in formula.names().filter_map(|name| self.places.get(name)) {
                if used.insert(place) && place >= self.searched.len() {
                    waiting.push(&self.derived[place - self.searched.len()].formula);
                }
            }
        }
        used.into_iter().filter_map(|place| self.searched.get(place)).collect()
    }

    /// Each element that scatters, with its place in a point.
    pub fn scattered(&self) -> impl Iterator<Item = (usize, Scatter)> {
        self.elements().filter_map(|(variable, _, element)| Some((element, variable.scatter?)))
    }

    pub fn are_all_fixed(&self) -> bool {
        self.iter().all(|variable| variable.domain.is_fixed())
    }

    /// The length of a design's point.
    pub fn dimension(&self) -> usize {
        self.width() - self.given
    }

    /// That of a simulation's.
    pub fn width(&self) -> usize {
        self.searched.last().map_or(0, |last| last.elements.end)
    }

    /// The point with every element at its lower bound.
    pub(crate) fn lowest(&self) -> &[f64] {
        &self.lowest
    }

    fn at_lowest(&self, name: &str) -> Result<Value<'_>, Undefined> {
        match self.entry(name) {
            _ if self.values(name).is_some_and(|values| !values.texts.is_empty()) => {
                Err(Undefined::Shape(format!("`{name}` can be text, and a formula needs numbers")))
            }
            Some(Entry::Searched(variable)) => variable.numbers(&self.lowest),
            Some(Entry::Derived(position, _)) => Ok(self.lowest_derived[position].borrowed()),
            None => Err(Undefined::Missing(name.to_owned())),
        }
    }

    /// What a formula can know of a variable beforehand.
    pub(crate) fn traits(&self, name: &str) -> Option<Traits> {
        let variable = match self.entry(name)? {
            Entry::Searched(variable) => variable,
            Entry::Derived(_, derived) => return Some(derived.traits),
        };
        let is_integer = !self.values(name)?.has_real;
        let (min, max) = variable.domain.bounds();
        let degree = if min == max { Degree::Constant } else { Degree::Linear };
        Some(Traits { is_integer, is_series: variable.size.is_some(), degree })
    }

    /// The length of a formula's value if that is a series, or what is wrong with it at every point.
    pub fn shape(&self, formula: &Formula) -> Result<Option<usize>, Undefined> {
        let value = formula.shape(&|name| self.at_lowest(name))?;
        Ok(value.number().is_none().then(|| value.numbers().len()))
    }

    /// Rounds each real that the study gives as it is to what a placeholder can hold.
    pub(crate) fn write_as_text(&mut self) {
        let given = std::mem::replace(self, Self { is_written: true, ..Self::default() });
        for mut variable in given.searched {
            match &mut variable.domain {
                Domain::Range { min, max, .. } if min == max => {
                    (*min, *max, variable.start) =
                        (number::shortened(*min), number::shortened(*max), None)
                }
                Domain::Range { .. } => {}
                Domain::Choices(choices) => {
                    for choice in choices {
                        if let Scalar::Real(real) = choice {
                            *real = number::shortened(*real);
                        }
                    }
                }
            }
            self.push(variable);
        }
        self.given = given.given;
        given.derived.into_iter().for_each(|derived| self.push_derived(derived));
    }

    /// Whether it is a design's point, or one that a simulator may be given. A part's scatter knows no bounds.
    pub fn contains(&self, point: &[f64], is_part: bool) -> bool {
        let given = if point.len() == self.width() { self.given() } else { &[] };
        point.len() == self.dimension() + given.len()
            && self.iter().chain(given).all(|variable| {
                let coordinates = point[variable.elements.clone()].iter();
                if is_part && variable.scatter.is_some() {
                    return coordinates.copied().all(f64::is_finite);
                } else if variable.step.is_some() || variable.domain.is_discrete() {
                    return coordinates.copied().all(|at| variable.contains(at));
                }
                // Without an early exit, the loop is vectorised.
                let (min, max) = variable.domain.bounds();
                coordinates.fold(true, |all, &at| all & (min <= at) & (at <= max))
            })
    }
}
