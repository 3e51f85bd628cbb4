//! `scatter`, and the `yield` that it gives a study.

use std::sync::LazyLock;

use regex::Regex;

use super::node::{Node, Table};
use super::{Study, StudyError};
use crate::variables::{Amount, Domain, Scatter};

const FORMS: &str = r#"write `{ sigma = "5%" }`, `{ within = 0.05 }` or `{ factor = 2 }`"#;
const USES: &str = r#"write `maximize = "yield"`, or a constraint such as "yield >= 0.99"; an output of that name goes between backticks"#;

/// Its table may have `others` too.
pub(super) fn parse(
    node: &Node<'_>,
    domain: &Domain,
    others: &[&str],
) -> Result<Scatter, StudyError> {
    let keys = ["sigma", "within", "factor"];
    let table = node
        .table(&[&keys, others].concat())
        .map_err(|own| if node.is_table() { own } else { own.with_help(FORMS) })?;
    let (key, size) =
        table.one_of(&keys)?.ok_or_else(|| node.error("is empty").with_help(FORMS))?;
    let scatter = match (domain, key) {
        (Domain::Choices(_), _) => {
            return Err(node.error("a choice cannot scatter, and has no prior"));
        }
        (_, "sigma") => Scatter::Normal(amount(size)?),
        (_, "within") => Scatter::Uniform(amount(size)?),
        _ if size.number()? > 1.0 && size.number()? <= 1e6 => Scatter::LogNormal(size.number()?),
        _ => return Err(size.error("must be above 1, and at most 1e6")),
    };
    match domain.fixed_number() {
        Some(value) if scatter.apply(value, 1.0) == value => {
            Err(size.error(format!("does not move the value {value:?}; give a number")))
        }
        _ => Ok(scatter),
    }
}

fn amount(node: &Node<'_>) -> Result<Amount, StudyError> {
    let amount = match node.text() {
        Ok(text) => Amount::parse(text)
            .ok_or_else(|| node.error(r#"must be a number, or a share such as "5%""#))?,
        Err(_) => Amount { fixed: node.number()?, share: 0.0 },
    };
    let is_sound = |part: f64| (0.0..=crate::limits::BOUND).contains(&part);
    match is_sound(amount.fixed) && is_sound(amount.share) && amount != Amount::default() {
        true => Ok(amount),
        false => Err(node.error("must be above zero")),
    }
}

/// Whether a formula has the word outside backticks.
fn mentions_yield(text: &str) -> bool {
    static WORD: LazyLock<Option<Regex>> = LazyLock::new(|| Regex::new(r"(^|[^\w.])yield\b").ok());
    text.split('`').step_by(2).any(|part| WORD.as_ref().is_some_and(|word| word.is_match(part)))
}

/// Whether the text of a goal is the yield. Only a study with scatter asks.
pub(super) fn is_goal(node: &Node<'_>, is_maximised: bool) -> Result<bool, StudyError> {
    match node.text()? {
        text if text.trim() == "yield" && is_maximised => Ok(true),
        _ => refuse_in(node).map(|()| false),
    }
}

/// The least yield that a constraint asks for, if it is about that.
pub(super) fn least(name: &str, node: &Node<'_>) -> Result<Option<f64>, StudyError> {
    let least = match node.text() {
        Ok(text) if mentions_yield(text) => {
            let text = text.replace(char::is_whitespace, "").replace('=', "");
            let number = text.strip_prefix("yield>").or(text.strip_suffix("<yield"));
            number.and_then(|own| own.parse().ok().or(Amount::parse(own).map(|own| own.share)))
        }
        Err(_) if name == "yield" && node.table(&["min"]).is_ok() => {
            node.entry("min").map(|min| min.number()).transpose()?
        }
        _ => return Ok(None),
    };
    match least.ok_or_else(|| misuse(node))? {
        least if least > 0.0 && least < 1.0 => Ok(Some(least)),
        _ => Err(node.error("a yield is a share, and its limit must be above 0 and below 1")),
    }
}

fn misuse(node: &Node<'_>) -> StudyError {
    node.error("`yield` can only be maximised, or limited from below").with_help(USES)
}

fn refuse_in(node: &Node<'_>) -> Result<(), StudyError> {
    if node.text().is_ok_and(mentions_yield) { Err(misuse(node)) } else { Ok(()) }
}

/// Of a study with scatter, before its outputs are parsed.
pub(super) fn check_outputs(root: &Table<'_>) -> Result<(), StudyError> {
    let mut outputs = root.optional("outputs", Node::entries)?.unwrap_or_default().into_iter();
    outputs.try_for_each(|(_, output)| refuse_in(&output.entry("formula").unwrap_or(output)))
}

/// Finds what keeps a study from seeking a yield.
pub(super) fn check(study: &Study) -> Result<(), StudyError> {
    let goal = study.goals.iter().find(|own| own.is_yield()).map(|own| &own.location);
    let limit = study.constraints.iter().find(|own| own.is_yield()).map(|own| &own.location);
    let Some(location) = goal.or(limit) else { return Ok(()) };
    let obstacles = [
        (
            !study.constraints.iter().any(|own| own.is_on_outputs()),
            "needs a constraint on an output, for parts to meet",
        ),
        (
            !study.has_goal() && !study.variables.are_all_fixed(),
            "needs a goal, since only an answer's parts are simulated",
        ),
        (
            study.objective.noisy,
            "cannot be sought with `noisy = true`, but is estimated without this line",
        ),
        (study.cases.level_count() > 1, "cannot be sought with `levels`; keep only the last level"),
        (
            study.objective.keep.is_some(),
            "cannot be sought with `keep`; `gass replay` gives the answer's files",
        ),
    ];
    let found = obstacles.into_iter().find(|(is_there, _)| *is_there);
    found.map_or(Ok(()), |(_, cause)| Err(study.source.error(location, format!("a yield {cause}"))))
}
