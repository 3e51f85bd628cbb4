//! The `[cases]` table, and the variables that have `levels`.

use std::collections::{HashMap, HashSet};

use super::{Cases, Dimension, FULL_COST, Row};
use crate::limits;
use crate::study::StudyError;
use crate::study::node::{Node, Table, name_refusal};
use crate::table::Records;
use crate::text::{grouped, shorten};
use crate::variables::{Domain, Scalar, Variables};

const FORMS: &str = r#"write a list of values, a file such as "corners.csv", or a table of tables such as `{ brake = { fx = 900 }, turn = { fx = 0 } }`"#;
/// Each level costs so many times the one before, unless the study says.
const USUAL_RATIO: f64 = 10.0;

/// A variable with `levels`, in the study's order.
pub struct Ladder<'a> {
    name: &'a str,
    node: Node<'a>,
    values: Vec<Scalar>,
    costs: Option<Vec<f64>>,
}

pub fn levels<'a>(name: &'a str, table: &Table<'a>) -> Result<Ladder<'a>, StudyError> {
    let node = table.require("levels", "")?;
    let values = node.list()?.iter().map(Node::scalar).collect::<Result<Vec<_>, _>>()?;
    if !(1..=limits::LEVELS).contains(&values.len()) {
        let message = format!("needs 1 to {} levels, the cheapest first", limits::LEVELS);
        return Err(node.error(message));
    }
    let costs = table.optional("cost", |cost| {
        let costs = cost.list()?.iter().map(Node::number).collect::<Result<Vec<_>, _>>()?;
        if costs.len() != values.len() {
            return Err(cost.error(format!("needs {} numbers, one for each level", values.len())));
        }
        match costs[0] > 0.0 && costs.is_sorted_by(|one, next| one < next) {
            true => Ok(costs),
            false => {
                Err(cost.error("must be above zero and rise, since the cheapest level comes first"))
            }
        }
    })?;
    Ok(Ladder { name, node, values, costs })
}

/// The files that `[cases]` names, with their entries.
pub fn files<'a>(table: &Node<'a>) -> Result<Vec<(&'a str, Node<'a>)>, StudyError> {
    let entries = table.named_entries()?.into_iter();
    Ok(entries.filter_map(|(_, node)| Some((node.text().ok()?, node))).collect())
}

/// Adds the inputs of the levels, and then those of the cases, to the variables. `is_taken` says
/// whether another has a name.
pub fn add(
    (ladders, table): (&[Ladder<'_>], Option<&Node<'_>>),
    variables: &mut Variables,
    is_taken: impl Fn(&str) -> bool,
) -> Result<Cases, StudyError> {
    let mut cases = with_levels(ladders, variables)?;
    let entries = table.map(Node::named_entries).transpose()?.unwrap_or_default();
    if let Some(table) = table.filter(|_| entries.is_empty()) {
        return Err(table.error("has no entry").with_help("add a line like `temp = [-40, 125]`"));
    }
    for (name, node) in entries {
        let (labels, Records { columns, rows }) = records(&node)?;
        if rows.is_empty() {
            return Err(node.error("has no case").with_help(FORMS));
        }
        if rows.len() * cases.count() as usize > limits::CASES {
            let limit = grouped(limits::CASES as u64);
            return Err(
                node.error(format!("with this, the study is over the limit of {limit} cases"))
            );
        }
        let mut dimension = Dimension {
            name: name.to_owned(),
            is_labelled: !columns.is_empty(),
            rows: rows
                .iter()
                .map(|row| Row { name: row.0.clone(), coordinates: Vec::new() })
                .collect(),
        };
        let inputs = columns.iter().enumerate().map(|(place, name)| {
            (&name[..], rows.iter().filter_map(|row| row.1.get(place).cloned()).collect())
        });
        for (name, values) in std::iter::once((name, labels)).chain(inputs) {
            let refusal = name_refusal(name).or_else(|| {
                let is_known = is_taken(name) || variables.entry(name).is_some();
                is_known.then(|| "another input has that name already".to_owned())
            });
            if let Some(refusal) = refusal {
                return Err(node.error(format!("for `{}`, {refusal}", shorten(name, 60))));
            }
            push(name, values, &mut dimension.rows, variables);
        }
        if variables.width() > limits::VARIABLES {
            let limit = limits::VARIABLES;
            return Err(node.error(format!("the study is over the limit of {limit} variables")));
        }
        cases.dimensions.push(dimension);
        let (mut names, mut seen) =
            (cases.at_depth(0).map(|case| cases.name(case)), HashSet::new());
        if let Some(name) = names.find(|name| !seen.insert(name.clone())) {
            return Err(
                node.error(format!("with this, two cases are named {:?}", shorten(&name, 60)))
            );
        }
    }
    Ok(cases)
}

fn with_levels(ladders: &[Ladder<'_>], variables: &mut Variables) -> Result<Cases, StudyError> {
    let Some(first) = ladders.first() else { return Ok(Cases::default()) };
    let (count, costs) = (first.values.len(), ladders.iter().find_map(|own| own.costs.as_ref()));
    let mut levels = vec![Row { name: String::new(), coordinates: Vec::new() }; count];
    for Ladder { name, node, values, costs: own } in ladders {
        if values.len() != count || own.as_ref().is_some_and(|own| Some(own) != costs) {
            let cause = "several variables with levels change together, and need as many levels and the same `cost`";
            return Err(node.error(cause));
        }
        for (level, value) in levels.iter_mut().zip(values) {
            level.name += &format!("{}{value}", if level.name.is_empty() { "" } else { "/" });
        }
        push(name, values.clone(), &mut levels, variables);
    }
    if (1..count).any(|place| levels[..place].iter().any(|own| own.name == levels[place].name)) {
        return Err(first.node.error("two levels are the same"));
    }
    let usual = || (0..count).map(|place| libm::pow(USUAL_RATIO, place as f64)).collect();
    let costs: Vec<f64> = costs.cloned().unwrap_or_else(usual);
    let share = |cost: &f64| ((cost / costs[count - 1] * FULL_COST as f64).round() as u64).max(1);
    levels.reverse();
    Ok(Cases { dimensions: Vec::new(), levels, costs: costs.iter().rev().map(share).collect() })
}

/// Adds a variable that has one of these values in each row.
fn push(name: &str, values: Vec<Scalar>, rows: &mut [Row], variables: &mut Variables) {
    let (mut choices, mut places) = (Vec::new(), HashMap::new());
    for (row, value) in rows.iter_mut().zip(values) {
        let place = *places.entry(format!("{value:?}")).or_insert(choices.len());
        choices.extend((place == choices.len()).then_some(value));
        row.coordinates.push(place as f64);
    }
    variables.push_given(name, Domain::Choices(choices));
}

/// The values of an entry's own variable, and its rows.
fn records(node: &Node<'_>) -> Result<(Vec<Scalar>, Records), StudyError> {
    let records = match node.text() {
        Ok(path) => {
            let is_whole =
                |own: &&Records| own.rows.iter().all(|row| row.1.len() == own.columns.len());
            let found = node.source.case_files().get(path).filter(is_whole);
            found.cloned().ok_or_else(|| node.error(format!("{path} has not been read")))?
        }
        Err(_) if node.is_table() => from_tables(node)?,
        Err(_) => {
            let items = node.list().map_err(|error| error.with_help(FORMS))?;
            let mut seen = HashSet::new();
            let value = |item: &Node<'_>| match item.scalar().map_err(|own| own.with_help(FORMS))? {
                value
                    if seen.insert(
                        value.number().map_or(value.to_string(), |own| (own + 0.0).to_string()),
                    ) =>
                {
                    Ok(value)
                }
                value => Err(item.error(format!("`{value}` is listed twice"))),
            };
            let values = items.iter().map(value).collect::<Result<Vec<_>, _>>()?;
            let rows = values.iter().map(|value| (value.to_string(), Vec::new())).collect();
            return Ok((values, Records { columns: Vec::new(), rows }));
        }
    };
    Ok((records.rows.iter().map(|row| Scalar::Text(row.0.clone())).collect(), records))
}

fn from_tables(node: &Node<'_>) -> Result<Records, StudyError> {
    let mut records = Records::default();
    for (name, case) in node.named_entries()? {
        let inputs = case.named_entries().map_err(|error| error.with_help(FORMS))?;
        if records.rows.is_empty() {
            records.columns = inputs.iter().map(|(name, _)| (*name).to_owned()).collect();
        }
        let table = case.table(&Vec::from_iter(records.columns.iter().map(String::as_str)))?;
        let help = "every case needs the same inputs";
        let values = records.columns.iter().map(|column| table.require(column, help)?.scalar());
        records.rows.push((name.to_owned(), values.collect::<Result<_, _>>()?));
    }
    Ok(records)
}
