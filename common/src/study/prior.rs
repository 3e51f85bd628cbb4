//! What a study knows beside its measurements: each variable's `prior`, and the table `[fit]`.

use super::calendar::Calendar;
use super::node::{Node, Table};
use super::observations::Listed;
use super::reader::parse_column;
use super::{Observed, Origin, Sigma, StudyError, scatter};
use crate::table::Column;
use crate::variables::{Amount, Scatter, Variables};

/// Beyond so many sigmas, a robust residual counts by its size and not by its square. It is Huber's constant.
const KNEE: f64 = 1.345;

/// The errors of the measurements.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ErrorModel {
    /// Otherwise only the ratios of the sigmas count, and the misfit gives their size.
    pub is_absolute: bool,
    pub is_autocorrelated: bool,
    pub is_robust: bool,
}

/// Where the elements of a vector lie.
#[derive(Clone, Debug)]
pub struct Places {
    pub path: String,
    pub sheet: Option<String>,
    pub columns: Vec<Column>,
    pub range: f64,
}

impl ErrorModel {
    pub(super) fn parse(root: &Table<'_>, observations: &[Observed]) -> Result<Self, StudyError> {
        let has_prior = observations.iter().any(|own| own.is_prior);
        let Some(node) = root.get("fit") else {
            return Ok(Self { is_absolute: has_prior, ..Self::default() });
        };
        let table = node.table(&["sigmas", "autocorrelation", "robust"])?;
        if observations.is_empty() {
            return Err(node.error("needs a table [observations]"));
        }
        let kinds = [("absolute", true), ("relative", false)];
        Ok(Self {
            is_absolute: table.optional("sigmas", |own| own.keyword(&kinds))?.unwrap_or(has_prior),
            is_autocorrelated: table.optional("autocorrelation", Node::flag)?.unwrap_or(false),
            is_robust: table.optional("robust", Node::flag)?.unwrap_or(false),
        })
    }

    /// What is squared for the misfit. Under `robust` that gives the pseudo-Huber loss.
    pub fn counted(self, observed: &Observed, residual: f64) -> f64 {
        residual * (2.0 / (1.0 + self.excess(observed, residual))).sqrt()
    }

    /// Half the first derivative of that loss, and half the second.
    pub fn pull(self, observed: &Observed, residual: f64) -> [f64; 2] {
        let excess = self.excess(observed, residual);
        [residual / excess, 1.0 / (excess * excess * excess)]
    }

    fn excess(self, observed: &Observed, residual: f64) -> f64 {
        if self.is_robust && !observed.is_prior { libm::hypot(1.0, residual / KNEE) } else { 1.0 }
    }
}

/// Each `prior`, as an observation of its variable.
pub(super) fn parse(root: &Table<'_>, variables: &Variables) -> Result<Vec<Observed>, StudyError> {
    let mut all = Vec::new();
    for variable in variables.iter() {
        let entry = root.get("variables").and_then(|own| own.entry(&variable.name)?.entry("prior"));
        let Some(node) = entry else { continue };
        if root.get("observations").is_none() {
            return Err(node.error("needs a table [observations]"));
        }
        let start = variable.start.clone().filter(|_| !variable.domain.is_fixed());
        let values = start
            .ok_or_else(|| node.error("needs a range and a `start`, on which it is centred"))?;
        let (amount, is_log) = match scatter::parse(&node, &variable.domain, &["correlation"])? {
            Scatter::Normal(amount) => (amount, false),
            Scatter::Uniform(Amount { fixed, share }) => {
                (Amount { fixed: fixed / 3_f64.sqrt(), share: share / 3_f64.sqrt() }, false)
            }
            Scatter::LogNormal(_) if variable.domain.bounds().0 <= 0.0 => {
                return Err(node.error("a `factor` needs a `min` above zero"));
            }
            Scatter::LogNormal(factor) => (Amount { fixed: libm::log(factor), share: 0.0 }, true),
        };
        let correlation = node.entry("correlation").map(|own| match variable.size {
            Some(_) => parse_places(&own),
            None => Err(own.error("is only for a vector, which has a `size`")),
        });
        all.push(Observed {
            title: format!("prior of {}", variable.name),
            output: variable.name.clone(),
            case: 0,
            at: None,
            is_log,
            is_fitted: true,
            is_prior: true,
            sigma: Sigma::Amount(amount),
            origin: Origin::Study(Listed {
                values,
                correlation: correlation.transpose()?,
                ..Listed::default()
            }),
            calendar: Calendar::default(),
            location: node.location,
        });
    }
    Ok(all)
}

fn parse_places(node: &Node<'_>) -> Result<Places, StudyError> {
    let help = r#"write `{ file = "points.csv", columns = ["x", "y"], range = 600 }`"#;
    let table = node.table(&["file", "sheet", "columns", "range"])?;
    let (columns, range) = (table.require("columns", help)?, table.require("range", help)?);
    let places = Places {
        path: table.require("file", help)?.text()?.to_owned(),
        sheet: table.optional("sheet", Node::text)?.map(str::to_owned),
        columns: columns.one_or_more()?.iter().map(parse_column).collect::<Result<_, _>>()?,
        range: range.number()?,
    };
    match places.columns.len() {
        1..=4 if places.range > 0.0 => Ok(places),
        1..=4 => Err(range.error("must be above zero")),
        _ => Err(columns.error("needs 1 to 4 columns")),
    }
}
