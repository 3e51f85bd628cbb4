//! The best designs side by side: a column for each, with its goals, inputs and outputs.

use gass_common::evaluation::DesignId;
use gass_common::outputs::VALUE;
use gass_common::study::Study;
use gass_common::text::{brief, rounded, shorten, with_unit};
use gass_common::variables::Domain;
use gass_coordinator::store::{History, Store, StoreError};
use maud::{Markup, html};
use serde_json::Value;

use crate::designs::{self, Design, Leaders};
use crate::status::Status;

/// So many columns, with one goal and with several.
const MOST_COLUMNS: usize = 5;
pub(super) const MOST_OF_FRONT: usize = 7;
/// Those of one goal are chosen from so many of the best, and from the sample.
pub(super) const MOST_LEADERS: usize = 100;
/// Two designs differ if an input does by this share of its range.
const APART: f64 = 0.05;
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
    let alone = || vec![Design { best: best.clone(), details: answer.details.clone() }];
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
        own = distinct(store, history, status, leaders)?;
        match own.len() {
            1 if status.study.seeks_yield() => {
                ("The best design", "Of those whose yield is known.", &own)
            }
            1 => (
                "The best design",
                "No other that meets every limit differs from it by 5% of an input's range.",
                &own,
            ),
            _ => (
                "The best designs",
                "The best comes first. Each differs from those before it by 5% of an input's range or more.",
                &own,
            ),
        }
    };
    let inputs = Vec::from_iter(designs.iter().map(|design| design.best.brief_inputs(study)));
    let is_goal = |name: &str| {
        (name == VALUE && study.optimises_value())
            || study.goals.iter().any(|goal| goal.name == name)
    };
    let outputs = designs.first().into_iter().flat_map(|design| &design.details.outputs);
    let outputs = outputs.filter(|(name, value)| !value.is_array() && !is_goal(name));
    let outputs = Vec::from_iter(outputs.map(|(name, _)| name));
    let heading = |title: &str, count: usize| {
        html! {
            tr.group { th colspan=(designs.len() + 1) { (title) @if count > MOST_ROWS { " (the first " (MOST_ROWS) ")" } } }
        }
    };
    // The best of one goal may differ only in their last digits.
    let number = if study.has_several_goals() { brief } else { rounded };
    Ok(html! {
        section #designs {
            h2 { (title) }
            p.note { (note) " " code { "gass best DIR" } " lists more, and " code { "gass replay DIR --id N" } " gives the files of one." }
            div.scroll { table {
                tr { th { "Evaluation" } @for design in designs { th.number { @if let Some(id) = design.best.id { (id) } @else { "mean" } } } }
                @for (index, goal) in study.goals.iter().enumerate() {
                    tr.goal { td { (goal.name) } @for design in designs { td.number { (design.best.score.values().nth(index).map(|own| with_unit(own, study.units.of_goal(goal), number)).unwrap_or_default()) } } }
                }
                (heading("Inputs", study.variables.labels().count()))
                @for (index, label) in study.variables.labels().enumerate().take(MOST_ROWS) {
                    tr { td { (label) } @for own in &inputs { td.number { @if let Some(input) = own.get(index) { (shorten(input, 24)) } } } }
                }
                @if !outputs.is_empty() { (heading("Outputs", outputs.len())) }
                @for &name in outputs.iter().take(MOST_ROWS) {
                    tr { td { (name) } @for design in designs { td.number { (design.details.outputs.get(name).and_then(Value::as_f64).map(|own| with_unit(own, study.units.of(name), brief)).unwrap_or_default()) } } }
                }
            } }
        }
    })
}

/// The best feasible design, and then again and again the best that differs from all so far.
fn distinct(
    store: &Store,
    history: &History,
    status: &Status,
    leaders: &Leaders,
) -> Result<Vec<Design>, StoreError> {
    let (study, leaders) = (&status.study, designs::with_points(store, history, &leaders.0)?);
    let sampled = status.answer.sample.iter().filter(|own| own.assessment.is_feasible(study));
    let sampled =
        sampled.filter_map(|own| Some((own.id, &own.point[..], own.assessment.score.as_ref()?)));
    let leaders =
        leaders.iter().filter_map(|own| Some((DesignId(own.id?), &own.point[..], &own.score)));
    let mut all = Vec::from_iter(leaders.chain(sampled));
    all.sort_by(|one, other| {
        other.2.merits(study)[0].total_cmp(&one.2.merits(study)[0]).then(one.0.cmp(&other.0))
    });
    let (mut points, mut chosen) = (Vec::<&[f64]>::new(), Vec::new());
    for (id, point, score) in all {
        if chosen.len() < MOST_COLUMNS && points.iter().all(|other| differ(study, point, other)) {
            points.push(point);
            chosen.push((id, score.clone()));
        }
    }
    Design::read_all(store, history, &chosen)
}

fn differ(study: &Study, one: &[f64], other: &[f64]) -> bool {
    study.variables.elements().any(|(variable, _, at)| match variable.domain {
        Domain::Choices(_) => one[at] != other[at],
        Domain::Range { min, max, log: true, .. } => {
            (one[at] / other[at]).ln().abs() > APART * (max / min).ln()
        }
        Domain::Range { min, max, .. } => (one[at] - other[at]).abs() > APART * (max - min),
    })
}
