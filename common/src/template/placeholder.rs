//! One placeholder: which inputs it stands for, and their text.

use std::ops::Range;

use super::format::{FillError, Format};
use super::rounding::Grid;
use crate::text;
use crate::variables::{Domain, Scalar, Variable, Variables};

#[derive(Clone, Debug)]
pub(super) struct Placeholder {
    /// As written between the braces.
    pub written: String,
    pub domain: Domain,
    pub elements: Range<usize>,
    pub format: Format,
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

    /// A candidate is rounded when it is drawn. One that an earlier release stored is not, and
    /// must not cross a bound here.
    fn piece(&self, coordinate: f64) -> Result<String, FillError> {
        let nearest = match Grid::new(&self.domain, &self.format) {
            Some(grid) if self.domain.contains(coordinate) => grid.nearest(coordinate),
            _ => Some(coordinate),
        };
        let nearest = nearest.ok_or_else(|| FillError::TooCoarse(self.written.clone()))?;
        self.format.apply(&self.domain.scalar(nearest), &self.written)
    }

    /// Why some value of the variable would not reach the simulator as it is recorded.
    pub fn misprint(&self) -> Option<String> {
        let Domain::Choices(choices) = &self.domain else {
            return None;
        };
        choices.iter().find_map(|choice| {
            let shown = self.format.shown(choice).filter(|&shown| Some(shown) != choice.number())?;
            Some(format!(
                "{{{{{}}}}} would give the simulator {shown:?} for the choice {choice}; give the format more digits, or the choice fewer",
                self.written
            ))
        })
    }

    /// What will probably go wrong with it, in a file if `is_in_file`.
    pub fn warning(&self, is_in_file: bool) -> Option<String> {
        let (min, max) = self.domain.bounds();
        let Domain::Choices(choices) = &self.domain else {
            // Numbers with many digits, at both ends of the range.
            let inset = (max - min) * std::f64::consts::FRAC_1_PI / 1000.0;
            let error = [min, max, min + inset, max - inset]
                .into_iter()
                .find_map(|coordinate| self.piece(coordinate).err())?;
            return Some(format!("{error}, so such candidates will fail"));
        };
        let whole = choices.iter().find(|choice| matches!(choice, Scalar::Integer(_)))?;
        let has_reals = choices.iter().any(|choice| matches!(choice, Scalar::Real(_)));
        (is_in_file && has_reals && !self.format.is_for_reals()).then(|| {
            format!(
                "{{{{{}}}}} writes the choice {whole} with no decimal point, unlike others; if it is a real number, list it as {whole}.0",
                self.written
            )
        })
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
