//! The best designs side by side: a column for each, with its goals, inputs and outputs.

use std::collections::HashSet;

use gass_common::outputs::VALUE;
use gass_common::text::{brief, rounded, shorten};
use gass_coordinator::store::{History, Store, StoreError};
use maud::{Markup, html};
use serde_json::Value;

use crate::designs::{Design, Leaders};
use crate::status::Status;

/// So many columns, with one goal and with several.
pub(super) const MOST_LEADERS: usize = 5;
pub(super) const MOST_OF_FRONT: usize = 7;
/// Of inputs, and of outputs.
const MOST_ROWS: usize = 40;

pub(super) fn section(
    store: &Store,
    history: &History,
    status: &Status,
    leaders: &Leaders,
) -> Result<Markup, StoreError> {
    let Status { study, summary, answer, .. } = status;
    let Some(best) = &summary.best else { return Ok(html! {}) };
    let alone = || vec![Design { best: best.clone(), outputs: answer.outputs.clone() }];
    let own;
    let (title, note, designs) = if !answer.front.is_empty() {
        ("Designs along the front", "They are spread from one end to the other.", &answer.designs)
    } else if summary.feasible_best(study).is_none() {
        own = alone();
        ("The closest design", "No evaluation has met every constraint.", &own)
    } else if best.id.is_none() {
        own = alone();
        ("The best design", "Its value and its outputs are means of several evaluations.", &own)
    } else {
        let mut seen = HashSet::new();
        let mut all = Design::read_all(store, history, &leaders.0)?;
        all.retain(|design| seen.insert(design.best.brief_inputs(study)));
        own = all;
        match own.len() {
            1 if leaders.0.len() > 1 => {
                ("The best design", "The next best have the same inputs to five digits.", &own)
            }
            _ => ("The best designs", "The best comes first.", &own),
        }
    };
    let inputs = Vec::from_iter(designs.iter().map(|design| design.best.brief_inputs(study)));
    let is_goal = |name: &str| {
        (name == VALUE && study.optimises_value())
            || study.goals.iter().any(|goal| goal.name == name)
    };
    let outputs = designs.first().into_iter().flat_map(|design| &design.outputs);
    let outputs = outputs.filter(|(name, value)| !value.is_array() && !is_goal(name));
    let outputs = Vec::from_iter(outputs.map(|(name, _)| name));
    let heading = |title: &str, count: usize| {
        html! {
            tr.group { th colspan=(designs.len() + 1) { (title) @if count > MOST_ROWS { " (the first " (MOST_ROWS) ")" } } }
        }
    };
    // The best of one goal differ only in their last digits.
    let number = if study.has_several_goals() { brief } else { rounded };
    Ok(html! {
        section #designs {
            h2 { (title) }
            p.note { (note) " " code { "gass best DIR" } " lists more, and " code { "gass replay DIR --id N" } " gives the files of one." }
            div.scroll { table {
                tr { th { "Evaluation" } @for design in designs { th.number { @if let Some(id) = design.best.id { (id) } @else { "mean" } } } }
                @for (index, goal) in study.goals.iter().enumerate() {
                    tr.goal { td { (goal.name) } @for design in designs { td.number { (design.best.score.values().nth(index).map(number).unwrap_or_default()) } } }
                }
                (heading("Inputs", study.variables.labels().count()))
                @for (index, label) in study.variables.labels().enumerate().take(MOST_ROWS) {
                    tr { td { (label) } @for own in &inputs { td.number { @if let Some(input) = own.get(index) { (shorten(input, 24)) } } } }
                }
                @if !outputs.is_empty() { (heading("Outputs", outputs.len())) }
                @for &name in outputs.iter().take(MOST_ROWS) {
                    tr { td { (name) } @for design in designs { td.number { (design.outputs.get(name).and_then(Value::as_f64).map(brief).unwrap_or_default()) } } }
                }
            } }
        }
    })
}
