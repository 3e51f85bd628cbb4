//! One placeholder: which inputs it stands for, and their text.

use std::ops::Range;

use super::format::{FillError, Format};
use crate::text;
use crate::variables::{Domain, Variable, Variables};

#[derive(Clone, Debug)]
pub(super) struct Placeholder {
    /// As written between the braces.
    written: String,
    domain: Domain,
    pub elements: Range<usize>,
    format: Format,
}

/// A variable's bounds are no part of the text that mentions it.
impl PartialEq for Placeholder {
    fn eq(&self, other: &Self) -> bool {
        self.written == other.written
    }
}

impl Placeholder {
    /// Reads the text between the braces. `None` means that it is the simulator's own. A plain
    /// word that names no variable is an error, since a silent typo would waste the run.
    pub fn parse(inner: &str, variables: &Variables) -> Result<Option<Self>, String> {
        let written = inner.trim();
        let (subject, format) = written.split_once(':').unwrap_or((written, ""));
        let subject = subject.trim_end();
        let (name, index) = match subject.strip_suffix(']').and_then(|rest| rest.split_once('[')) {
            Some((name, index)) => (name, Some(index)),
            None => (subject, None),
        };
        if name.is_empty() {
            return Ok(None);
        }
        let Some(variable) = variables.get(name) else {
            let is_word = name.starts_with(|first: char| first.is_alphabetic() || first == '_')
                && name.chars().all(|letter| letter.is_alphanumeric() || letter == '_');
            return if is_word { Err(unknown(written, name, variables)) } else { Ok(None) };
        };
        let explain = |reason: String| format!("in {{{{{written}}}}}, {reason}");
        Ok(Some(Self {
            written: written.to_owned(),
            domain: variable.domain.clone(),
            elements: select(variable, index).map_err(explain)?,
            format: Format::parse(format.trim(), &variable.domain).map_err(explain)?,
        }))
    }

    /// Whether some value of it would mean something else to a shell.
    pub fn has_special_choice(&self) -> bool {
        matches!(&self.domain, Domain::Choices(choices) if choices.iter().any(|choice| !super::shell::is_inert(&choice.to_string())))
    }

    /// The text of each element.
    pub fn pieces(&self, point: &[f64]) -> Result<Vec<String>, FillError> {
        let coordinates = point.get(self.elements.clone()).unwrap_or_default();
        coordinates.iter().map(|&coordinate| self.piece(coordinate)).collect()
    }

    /// Where rounding to the format's precision would cross a bound, it rounds the other way.
    fn piece(&self, coordinate: f64) -> Result<String, FillError> {
        let format =
            |coordinate: f64| self.format.apply(&self.domain.scalar(coordinate), &self.written);
        let text = format(coordinate)?;
        let Domain::Range { min, max, .. } = self.domain else {
            return Ok(text);
        };
        let read = |text: &str| text.trim().replace('D', "e").parse::<f64>().ok();
        let is_outside = |text: &str| read(text).is_some_and(|shown| !(min..=max).contains(&shown));
        let Some(shown) =
            read(&text).filter(|_| is_outside(&text) && self.domain.contains(coordinate))
        else {
            return Ok(text);
        };
        let nudged =
            (0..64).map(|doublings| coordinate + (coordinate - shown) * 2f64.powi(doublings));
        let inside = nudged.filter_map(|nudged| format(nudged).ok()).find(|text| !is_outside(text));
        inside.ok_or_else(|| FillError::TooCoarse(self.written.clone()))
    }

    /// Fields of a fixed width abut, as in a Fortran format.
    pub fn separator(&self) -> &'static str {
        if self.format.has_width() { "" } else { " " }
    }

    pub fn text(&self, point: &[f64]) -> Result<String, FillError> {
        Ok(self.pieces(point)?.join(self.separator()))
    }
}

fn select(variable: &Variable, index: Option<&str>) -> Result<Range<usize>, String> {
    let Some(index) = index else {
        return Ok(variable.elements.clone());
    };
    let Some(size) = variable.size else {
        return Err(format!("`{}` is not a vector", variable.name));
    };
    match index.trim().parse::<usize>() {
        Ok(index) if index < size => {
            Ok(variable.elements.start + index..variable.elements.start + index + 1)
        }
        _ => Err(format!("the index must be from 0 to {}", size - 1)),
    }
}

fn unknown(written: &str, name: &str, variables: &Variables) -> String {
    let nearest = text::nearest(name, variables.iter().map(|variable| variable.name.as_str()));
    let guess = nearest.map(|nearest| format!("did you mean `{nearest}`? ")).unwrap_or_default();
    format!(
        "{{{{{written}}}}} names no variable ({guess}To keep these braces for the simulator, write {{{{!{written}}}}})"
    )
}
