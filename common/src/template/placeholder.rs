//! One placeholder: which inputs it stands for, and their text.

use std::cell::Cell;
use std::ops::Range;
use std::sync::Arc;

use super::format::{FillError, Format};
use super::grid::Grid;
use crate::formula::{Formula, Traits, Undefined};
use crate::params::Params;
use crate::text;
use crate::variables::{Domain, Values, Variable, Variables};

/// Names are compared for their spelling so often in one text, which takes some 20 ms.
const MOST_COMPARISONS: usize = 50_000;

#[derive(Clone, Debug)]
pub(super) struct Placeholder {
    /// As written between the braces.
    pub written: String,
    /// For a formula, a range that only says whether it is an integer.
    pub values: Arc<Values>,
    /// Empty for a formula.
    pub elements: Range<usize>,
    pub formula: Option<Formula>,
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
    pub fn parse(inner: &str, names: &Names<'_>) -> Result<Option<Self>, String> {
        let variables = names.variables;
        let written = inner.trim();
        let (subject, format) = split_format(written);
        let (name, index) = match subject.strip_suffix(']').and_then(|rest| rest.split_once('[')) {
            Some((name, index)) if index.trim().parse::<usize>().is_ok() => (name, Some(index)),
            _ => (subject, None),
        };
        let explain = |reason: String| format!("in {{{{{written}}}}}, {reason}");
        let (values, elements, formula) = match variables.get(name).zip(variables.values(name)) {
            Some((variable, values)) => {
                (Arc::clone(values), select(variable, index).map_err(explain)?, None)
            }
            None => {
                let Some(formula) = parse_formula(written, subject, name, names)? else {
                    return Ok(None);
                };
                let integer = formula
                    .traits(|name| variables.traits(name).unwrap_or(Traits::UNKNOWN))
                    .is_integer;
                let domain = Domain::Range { min: f64::MIN, max: f64::MAX, integer, log: false };
                (Arc::new(Values::of(&domain)), 0..0, Some(formula))
            }
        };
        let format = Format::parse(format.trim(), &values).map_err(explain)?;
        Ok(Some(Self { written: written.to_owned(), values, elements, formula, format }))
    }

    /// The text of each element.
    pub fn pieces(&self, params: &Params<'_>) -> Result<Vec<String>, FillError> {
        let Some(formula) = &self.formula else {
            let coordinates = params.point.get(self.elements.clone()).unwrap_or_default();
            return coordinates.iter().map(|&coordinate| self.piece(coordinate)).collect();
        };
        let value = formula.evaluate(&|name| params.get(name));
        let value = value
            .map_err(|cause| FillError::Undefined { placeholder: self.written.clone(), cause })?;
        let text = |number: &f64| {
            self.format.apply(&self.values.domain.scalar(number + 0.0), &self.written)
        };
        value.numbers().iter().map(text).collect()
    }

    /// A candidate is rounded when it is drawn. One that an earlier release stored is not, and
    /// must not cross a bound here.
    fn piece(&self, coordinate: f64) -> Result<String, FillError> {
        let nearest = match Grid::new(&self.values.domain, &self.format) {
            Some(grid) if self.values.domain.contains(coordinate) => grid.nearest(coordinate),
            _ => Some(coordinate),
        };
        let nearest = nearest.ok_or_else(|| FillError::TooCoarse(self.written.clone()))?;
        self.format.apply(&self.values.domain.scalar(nearest), &self.written)
    }

    /// Why some value of the variable would not reach the simulator as it is recorded.
    pub fn misprint(&self, variables: &Variables) -> Option<String> {
        let variable = variables.at(self.elements.start)?;
        let (values, slack, what) = match (&self.values.domain, variable.step.zip(variable.steps()))
        {
            (Domain::Choices(choices), _) => (choices.clone(), 0.0, "choice"),
            (_, Some((step, steps))) => {
                let counts = [0.0, 1.0, steps - 1.0, steps].map(|count| count.clamp(0.0, steps));
                (
                    counts
                        .map(|count| self.values.domain.scalar(variable.after_steps(count)))
                        .into(),
                    1e-7 * step,
                    "value",
                )
            }
            _ => return None,
        };
        values.iter().find_map(|choice| {
            let own = choice.number()?;
            let shown = self.format.shown(choice).filter(|shown| (shown - own).abs() > slack)?;
            Some(format!(
                "{{{{{}}}}} would give the simulator {shown:?} for the {what} {choice}; give the format more digits, or the {what} fewer",
                self.written
            ))
        })
    }

    /// What will probably go wrong with it, in a file if `is_in_file`.
    pub fn warning(&self, is_in_file: bool) -> Option<String> {
        let (min, max) = Some(self.values.domain.bounds()).filter(|_| self.formula.is_none())?;
        let Domain::Choices(_) = &self.values.domain else {
            // Numbers with many digits, at both ends of the range.
            let inset = (max - min) * std::f64::consts::FRAC_1_PI / 1000.0;
            let is_whole = matches!(self.values.domain, Domain::Range { integer: true, .. });
            let inset = if is_whole { inset.round() } else { inset };
            let error = [min, max, min + inset, max - inset]
                .into_iter()
                .find_map(|coordinate| self.piece(coordinate).err())?;
            return Some(format!("{error}, so such candidates will fail"));
        };
        let whole = self.values.first_integer?;
        (is_in_file && self.values.has_real && !self.format.is_for_reals()).then(|| {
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

    pub fn text(&self, params: &Params<'_>) -> Result<String, FillError> {
        Ok(self.pieces(params)?.join(self.separator()))
    }
}

/// The variables, as the placeholders of one text look them up.
pub(super) struct Names<'a> {
    pub variables: &'a Variables,
    /// Otherwise each pair of the simulator's own braces would be compared with every variable.
    comparisons_left: Cell<usize>,
}

impl<'a> Names<'a> {
    pub fn new(variables: &'a Variables) -> Self {
        Self { variables, comparisons_left: Cell::new(MOST_COMPARISONS) }
    }

    /// The variable that `name` most likely misspells.
    pub fn nearest(&self, name: &str) -> Option<&'a str> {
        let count = self.variables.iter().len() + self.variables.derived().len();
        self.comparisons_left.set(self.comparisons_left.get().checked_sub(count)?);
        text::nearest(name, self.variables.names())
    }
}

/// What stands before the colon, and the format after it.
pub(super) fn split_format(written: &str) -> (&str, &str) {
    // A colon within brackets belongs to a slice.
    let after_brackets = written.rfind(']').unwrap_or(0);
    let colon = written[after_brackets..].find(':').map(|colon| after_brackets + colon);
    colon.map_or((written, ""), |at| (written[..at].trim_end(), &written[at + 1..]))
}

/// `None` if the braces seem to be the simulator's own: no formula, or one with no name like a variable's.
fn parse_formula(
    written: &str,
    subject: &str,
    name: &str,
    names: &Names<'_>,
) -> Result<Option<Formula>, String> {
    let variables = names.variables;
    let is_word = name.starts_with(|first: char| first.is_alphabetic() || first == '_')
        && name.chars().all(|letter| letter.is_alphanumeric() || letter == '_');
    let formula = match variables.entry(name) {
        Some(_) if name == subject => Formula::name(name),
        None if is_word => return Err(unknown(written, name, names)),
        _ => match Formula::parse(subject) {
            Ok(formula) => formula,
            Err(_) => return Ok(None),
        },
    };
    if !formula.names().any(|name| variables.entry(name).is_some())
        && !formula.names().any(|name| names.nearest(name).is_some())
    {
        return Ok(None);
    }
    match variables.shape(&formula) {
        Ok(_) => Ok(Some(formula)),
        Err(Undefined::Missing(name)) => Err(unknown(written, &name, names)),
        Err(cause) => Err(format!("in {{{{{written}}}}}, {cause}")),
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

fn unknown(written: &str, name: &str, names: &Names<'_>) -> String {
    let nearest = names.nearest(name);
    let guess = nearest.map(|nearest| format!("did you mean `{nearest}`? ")).unwrap_or_default();
    let which = if written.starts_with(name) && !written.contains(['+', '-', '*', '/', '^']) {
        String::new()
    } else {
        format!(" `{name}`")
    };
    format!(
        "{{{{{written}}}}} names no variable{which} ({guess}To keep these braces for the simulator, write {{{{!{written}}}}})"
    )
}
