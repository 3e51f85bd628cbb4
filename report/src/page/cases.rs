//! Each goal and limit in each case of the best design, with the worst marked.

use gass_common::study::{Bounds, Study};
use gass_common::text::{brief, grouped, shorten, with_unit};
use maud::{Markup, html};

use crate::details::Details;
use crate::status::Status;

/// With more cases, those that come nearest to the worst are shown.
const MOST_ROWS: usize = 40;
/// More columns than fit on paper go on in a further table.
const TABLE_COLUMNS: usize = 7;
const MOST_COLUMNS: usize = 70;

struct Column<'a> {
    name: &'a str,
    unit: &'a str,
    /// A goal has none.
    bounds: Option<Bounds>,
    numbers: &'a [f64],
    /// Its cases, the worst first.
    order: Vec<usize>,
}

pub(super) fn section(status: &Status) -> Markup {
    let (study, count) = (&status.study, status.answer.details.cases.len());
    let columns = columns(study, &status.answer.details);
    if columns.is_empty() {
        return html! {};
    }
    html! {
        section #cases {
            h2 { "Cases" }
            p.note {
                "The " @if status.summary.feasible_best(study).is_some() { "best" } @else { "closest" }
                " design was simulated in all " (grouped(count as u64)) " cases. The worst of each column is " b.worst { "marked" } "."
                @if count > MOST_ROWS { " The " (MOST_ROWS) " cases that come nearest to it are shown, and " code { "gass best DIR --json" } " has all." }
                @if columns.len() > MOST_COLUMNS { " The first " (MOST_COLUMNS) " columns are shown." }
            }
            @for part in columns[..columns.len().min(MOST_COLUMNS)].chunks(TABLE_COLUMNS) { (table(study, part, count)) }
        }
    }
}

/// Those in which the cases differ.
fn columns<'a>(study: &'a Study, details: &'a Details) -> Vec<Column<'a>> {
    let goals = study.goals.iter().map(|own| (&own.name, study.units.of_goal(own), None));
    let limits = study
        .constraints
        .iter()
        .map(|own| (&own.name, study.units.of_constraint(own), Some(own.bounds)));
    let all = goals.chain(limits).zip(&details.table.0).enumerate();
    let column =
        |(place, ((name, unit, bounds), numbers)): (usize, ((&'a String, _, _), &'a Vec<f64>))| {
            Column { name, unit, bounds, numbers, order: details.table.order(study, place) }
        };
    all.filter(|(place, _)| details.table.varies(*place)).map(column).collect()
}

fn table(study: &Study, columns: &[Column<'_>], count: usize) -> Markup {
    let mut rows = std::collections::BTreeSet::new();
    for case in (0..count).flat_map(|rank| columns.iter().map(move |own| own.order[rank])) {
        if rows.len() < MOST_ROWS {
            rows.insert(case);
        }
    }
    let cell = |column: &Column<'_>, case: usize| {
        let (number, text) =
            (column.numbers[case], with_unit(column.numbers[case], column.unit, brief));
        let is_broken = column.bounds.is_some_and(|bounds| bounds.excess(number) > 0.0);
        html! { td.number.failed[is_broken] {
            @if is_broken { "✗ " }
            @if column.order[0] == case { b.worst { (text) } } @else { (text) }
        } }
    };
    html! { div.scroll { table {
        thead {
            tr { th { "Case" } @for own in columns { th.number { (shorten(own.name, 24)) } } }
            tr { th { "Limit" } @for own in columns { th.number { (own.bounds.map_or("a goal".to_owned(), |bounds| bounds.text(own.unit))) } } }
        }
        @for &case in &rows { tr { td { (shorten(&study.cases.name(case as u32), 60)) } @for own in columns { (cell(own, case)) } } }
        @if rows.len() < count {
            tr { td { "The mildest of all" } @for own in columns { (cell(own, own.order[count - 1])) } }
        }
    } } }
}
