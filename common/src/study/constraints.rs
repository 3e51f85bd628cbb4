//! The `[constraints]` table. Each entry comes down to bounds on one quantity.

use super::formulas::Names;
use super::node::Node;
use super::outputs::Declared;
use super::slopes::Slopes;
use super::{Location, Objective, Quantity, Reader, Simulator, StudyError, reader, scatter};
use crate::formula::{Comparison, Degree, Formula, Traits};
use crate::limits;
use crate::outputs::{VALUE, YIELD};
use crate::text::{rounded, with_unit};
use crate::variables::{Entry, Variables};

/// By default an equality holds to this share of its target, which a simulator that prints six
/// digits can show. With a target of zero, it holds to the second number.
const RELATIVE_TOLERANCE: f64 = 1e-4;
const ABSOLUTE_TOLERANCE: f64 = 1e-6;
/// A linear equality of inputs is solved. This share of its terms' size is left for rounding.
const ROUNDING: f64 = 1e-13;
/// A miss by this share is beyond the rounding of 10,000 terms, each found as a difference.
const CLEAR_MISS: f64 = 1e-9;

#[derive(Clone, Debug)]
pub struct Constraint {
    pub name: String,
    /// Where it is a series, every element must keep within the bounds.
    pub quantity: Quantity,
    pub bounds: Bounds,
    /// Whether the quantity needs no simulation.
    pub is_on_inputs: bool,
    /// Set for a linear equality of inputs.
    pub slopes: Option<Slopes>,
    pub location: Location,
}

impl Constraint {
    pub fn is_yield(&self) -> bool {
        self.quantity.formula().and_then(Formula::as_name) == Some(YIELD)
    }

    /// Whether one simulation shows if it holds. With scatter, these apply to parts.
    pub fn is_on_outputs(&self) -> bool {
        !self.is_on_inputs && !self.is_yield()
    }

    /// If it is linear in the inputs and their bounds rule it out, how near its quantity can come.
    pub fn nearest_miss(&self, variables: &Variables) -> Option<f64> {
        let Quantity::Formula(formula) = &self.quantity else { return None };
        let traits = formula.traits(|name| variables.traits(name).unwrap_or(Traits::CONSTANT));
        let is_linear = self.is_on_inputs && traits.degree <= Degree::Linear;
        let slopes =
            self.slopes.clone().or_else(|| is_linear.then(|| Slopes::of(formula, variables))?)?;
        let aim = self.bounds.min.or(self.bounds.max)?;
        let mut nearest = slopes.ranges.iter().map(|&(least, most)| aim.max(least).min(most));
        nearest.find(|&number| self.bounds.excess(number) > CLEAR_MISS * slopes.size)
    }
}

impl PartialEq for Constraint {
    fn eq(&self, other: &Self) -> bool {
        (&self.name, &self.quantity, self.bounds) == (&other.name, &other.quantity, other.bounds)
    }
}

/// At least one is set.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Bounds {
    pub min: Option<f64>,
    pub max: Option<f64>,
    /// Whether `min` and `max` themselves are excluded.
    is_strict: [bool; 2],
    /// How far they may be missed.
    tolerance: f64,
}

impl Bounds {
    /// How far `number` lies beyond each bound that is set; zero or less where it holds.
    pub fn excesses(&self, number: f64) -> impl Iterator<Item = f64> + use<> {
        let gaps = [self.min.map(|min| min - number), self.max.map(|max| number - max)];
        let (tolerance, gaps) = (self.tolerance, gaps.into_iter().zip(self.is_strict));
        gaps.filter_map(move |(gap, is_strict)| match gap? - tolerance {
            0.0 if is_strict => Some(1e-100),
            excess => Some(excess),
        })
    }

    /// The larger of [`Self::excesses`].
    pub fn excess(&self, number: f64) -> f64 {
        self.excesses(number).fold(f64::NEG_INFINITY, f64::max)
    }

    /// The number whose excess over its last bound is given.
    pub fn number_with(&self, excess: f64) -> f64 {
        let beyond = excess + self.tolerance;
        self.max.map_or(self.min.unwrap_or(0.0) - beyond, |max| max + beyond)
    }

    /// The size against which an excess is large or small.
    pub fn scale(&self) -> f64 {
        self.max.or(self.min).map(f64::abs).filter(|scale| *scale > 0.0).unwrap_or(1.0)
    }

    /// The one value that an equality allows.
    pub fn target(&self) -> Option<f64> {
        self.min.filter(|_| self.min == self.max)
    }

    /// Adds the condition `quantity COMPARISON bound`.
    fn add(&mut self, comparison: Comparison, bound: f64) {
        use Comparison::{Above, AtLeast, AtMost, Below};
        if !matches!(comparison, Below | AtMost) && self.min.is_none_or(|min| bound >= min) {
            (self.min, self.is_strict[0]) = (Some(bound), comparison == Above);
        }
        if !matches!(comparison, Above | AtLeast) && self.max.is_none_or(|max| bound <= max) {
            (self.max, self.is_strict[1]) = (Some(bound), comparison == Below);
        }
    }
}

impl Bounds {
    /// Such as "max 2 mW".
    pub fn text(&self, unit: &str) -> String {
        let ([low, high], show) = (self.is_strict, |number| with_unit(number, unit, rounded));
        let named = [
            (if low { "above" } else { "min" }, self.min),
            (if high { "below" } else { "max" }, self.max),
        ];
        let parts =
            named.into_iter().filter_map(|(name, own)| Some(format!("{name} {}", show(own?))));
        let text = self.target().map_or_else(|| Vec::from_iter(parts).join(", "), show);
        match format!("{:.1e}", self.tolerance).parse() {
            Ok(tolerance) if tolerance > 0.0 => format!("{text} ± {}", show(tolerance)),
            _ => text,
        }
    }
}

impl std::fmt::Display for Bounds {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(&self.text(""))
    }
}

pub(super) fn parse(
    node: &Node<'_>,
    objective: &Objective,
    declared: &mut Declared,
    names: &mut Names<'_>,
) -> Result<Vec<Constraint>, StudyError> {
    let entries = node.named_entries()?;
    if entries.len() > limits::CONSTRAINTS {
        return Err(node
            .error(format!("the study is over the limit of {} constraints", limits::CONSTRAINTS)));
    }
    // Tables first, since a comparison may use what one of them reads.
    let tables = entries.iter().map(|(name, entry)| {
        if let Some(least) =
            names.has_scatter().then(|| scatter::least(name, entry)).transpose()?.flatten()
        {
            let bounds = Bounds { min: Some(least), ..Bounds::default() };
            return Ok(Some((Quantity::Formula(Formula::name(YIELD)), bounds, None)));
        }
        entry.is_table().then(|| parse_table(name, entry, objective, declared, names)).transpose()
    });
    let tables: Vec<_> = tables.collect::<Result<_, _>>()?;
    let constraint = |((name, entry), table): (&(&str, Node<'_>), Option<_>)| {
        let (quantity, bounds, tolerance) =
            table.map_or_else(|| parse_comparison(entry, names), Ok)?;
        complete(name, entry, quantity, bounds, tolerance, names)
    };
    entries.iter().zip(tables).map(constraint).collect()
}

type Parsed = (Quantity, Bounds, Option<f64>);

fn parse_table(
    name: &str,
    node: &Node<'_>,
    objective: &Objective,
    declared: &mut Declared,
    names: &mut Names<'_>,
) -> Result<Parsed, StudyError> {
    let table = node.table(&[&["min", "max", "tolerance"][..], &reader::KEYS].concat())?;
    let (min, max) = (table.optional("min", Node::number)?, table.optional("max", Node::number)?);
    if min.is_none() && max.is_none() {
        return Err(node.error("needs `min` or `max`"));
    }
    let tolerance = table.optional("tolerance", |node| {
        Some(node.number()?)
            .filter(|tolerance| *tolerance >= 0.0)
            .ok_or_else(|| node.error("cannot be negative"))
    })?;
    let bounds = Bounds { min, max, ..Bounds::default() };
    let is_declared = declared.names.iter().any(|output| output == name);
    let is_derived = matches!(names.variables.entry(name), Some(Entry::Derived(..)));
    let reader = match objective.simulator {
        Simulator::Command(_) => {
            Some(reader::parse(&table, objective)?).filter(|reader| *reader != Reader::default())
        }
        _ => table
            .forbid(
                &reader::KEYS,
                "only applies to a `command`; this objective returns its constraints by name",
            )
            .map(|()| None)?,
    };
    let is_returned = names.is_open && !is_declared && !is_derived;
    match (&reader, &objective.simulator) {
        (Some(_), _) if is_declared => Err(node
            .error(format!("`{name}` is under [outputs] already, so give only its bounds here"))),
        (None, Simulator::Python { .. }) if name == VALUE && is_returned => {
            Err(node.error("`value` is the objective's own key in the returned dict"))
        }
        _ if reader.is_some() || is_returned => {
            let output = if name == VALUE { "constraints.value" } else { name };
            declared.require(output, format!("constraint `{name}`"), reader, names);
            Ok((Quantity::Output(output.to_owned()), bounds, tolerance))
        }
        _ if names.has(name) && name != VALUE => {
            Ok((Quantity::Formula(Formula::name(name)), bounds, tolerance))
        }
        (_, Simulator::Builtin(_)) => {
            Err(node.error("a `builtin` objective has no outputs to constrain"))
        }
        _ => Err(node.error(
            "needs `after`, `regex`, `json`, `column` or `file`, to say where the number is",
        )),
    }
}

fn parse_comparison(node: &Node<'_>, names: &Names<'_>) -> Result<Parsed, StudyError> {
    let help = r#"write a comparison such as "stress <= 200", or a table such as `{ max = 200 }`"#;
    let text = node.text().map_err(|error| error.with_help(help))?;
    let (sides, comparisons) =
        Formula::parse_comparison(text).map_err(|cause| node.error(cause))?;
    sides.iter().try_for_each(|side| names.check(side, &node.location))?;
    let constants: Vec<_> = sides
        .iter()
        .map(|side| side.constant().filter(|_| !side.names().any(|name| names.has(name))))
        .collect();
    let mut bounds = Bounds::default();
    let mut bounded = |conditions: &[(Comparison, f64)], formula: Formula| {
        conditions.iter().for_each(|&(comparison, bound)| bounds.add(comparison, bound));
        formula
    };
    let formula = match (&comparisons[..], &constants[..]) {
        ([], _) => return Err(node.error("compares nothing").with_help(help)),
        _ if constants.iter().all(Option::is_some) => {
            return Err(node.error("names no variable or output"));
        }
        ([Comparison::Unequal], _) => bounded(
            &[(Comparison::AtLeast, 1.0)],
            Formula::parse(text).map_err(|cause| node.error(cause))?,
        ),
        _ if comparisons.contains(&Comparison::Unequal) => {
            return Err(node.error("`!=` cannot stand in a chain"));
        }
        (&[comparison], &[_, Some(bound)]) => bounded(&[(comparison, bound)], sides[0].clone()),
        (&[comparison], &[Some(bound), _]) => {
            bounded(&[(comparison.mirrored(), bound)], sides[1].clone())
        }
        (&[first, second], &[Some(low), _, Some(high)]) => {
            bounded(&[(first.mirrored(), low), (second, high)], sides[1].clone())
        }
        (&[first, ..], _) if comparisons.iter().all(|&comparison| comparison == first) => {
            let gap = |pair: &[Formula]| {
                let difference = pair[0].minus(&pair[1]);
                let is_relative =
                    first == Comparison::Equal && !is_linear_in_inputs(&difference, names);
                if is_relative { pair[0].relative_to(&pair[1]) } else { difference }
            };
            let gaps: Vec<Formula> = sides.windows(2).map(gap).collect();
            let formula = bounded(
                &[(first, 0.0)],
                if gaps.len() == 1 { gaps[0].clone() } else { Formula::list(&gaps) },
            );
            names.check(&formula, &node.location)?;
            let is_relative = first == Comparison::Equal && !is_linear_in_inputs(&formula, names);
            return Ok((
                Quantity::Formula(formula),
                bounds,
                is_relative.then_some(RELATIVE_TOLERANCE),
            ));
        }
        _ => {
            return Err(node.error(
                "a chain needs the same comparison throughout; write it as several constraints",
            ));
        }
    };
    Ok((Quantity::Formula(formula), bounds, None))
}

fn is_linear_in_inputs(formula: &Formula, names: &Names<'_>) -> bool {
    names.on_inputs(formula).is_some_and(|formula| names.traits(&formula).degree <= Degree::Linear)
}

fn complete(
    name: &str,
    node: &Node<'_>,
    mut quantity: Quantity,
    mut bounds: Bounds,
    tolerance: Option<f64>,
    names: &Names<'_>,
) -> Result<Constraint, StudyError> {
    if let Some((min, max)) = bounds.min.zip(bounds.max).filter(|(min, max)| min > max) {
        return Err(node.error(format!("min ({min:?}) is above max ({max:?})")));
    }
    let (mut is_on_inputs, mut slopes) = (false, None);
    if let Quantity::Formula(formula) = &mut quantity
        && let Some(on_inputs) = names.on_inputs(formula)
    {
        names.check(&on_inputs, &node.location)?;
        let is_solved = bounds.target().is_some()
            && tolerance.is_none()
            && is_linear_in_inputs(&on_inputs, names);
        slopes = is_solved.then(|| Slopes::of(&on_inputs, names.variables)).flatten();
        (is_on_inputs, *formula) = (true, on_inputs);
    }
    bounds.tolerance = tolerance.unwrap_or(match (bounds.target(), &slopes) {
        (Some(target), Some(slopes)) => ROUNDING * (target.abs() + slopes.size),
        (Some(0.0), None) => ABSOLUTE_TOLERANCE,
        (Some(target), None) => RELATIVE_TOLERANCE * target.abs(),
        (None, _) => 0.0,
    });
    Ok(Constraint {
        name: name.to_owned(),
        quantity,
        bounds,
        is_on_inputs,
        slopes,
        location: node.location.clone(),
    })
}
