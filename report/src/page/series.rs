//! The best design's series against their limits.

use gass_common::study::{Constraint, Study};
use gass_common::text::shorten;
use gass_coordinator::store::{History, Store, StoreError};
use gass_search::Case;
use maud::{Markup, html};

use super::chart::Chart;
use super::marks::{self, LINE};
use super::scale::{Axis, Scale, ends};
use crate::status::Status;

const SIZE: (f64, f64) = (510.0, 190.0);
const MOST_CHARTS: usize = 12;
/// Of each chart, the worst first.
const MOST_CASES: usize = 12;

pub(super) fn section(
    store: &Store,
    history: &History,
    status: &Status,
) -> Result<Markup, StoreError> {
    let (study, best) = (&status.study, status.summary.only_best());
    let Some(best) = best.filter(|_| !study.constraints.is_empty()) else { return Ok(html! {}) };
    let Some(id) = store.designs_of(best, 1)?.pop() else { return Ok(html! {}) };
    let simulated = history.row(store, id)?.simulated(store)?;
    let sheet = simulated.sheet(study, &best.point, 0);
    let Some((sheet, table)) = sheet.as_ref().and_then(|own| Some((own, own.table()?))) else {
        return Ok(html! {});
    };
    let cases = Vec::from_iter(sheet.cases());
    let limits = (study.goals.len()..).zip(&study.constraints).filter(|(_, own)| !own.is_on_inputs);
    let cards = limits.filter_map(|(place, constraint)| {
        let worst = table.order(study, place).into_iter().take(MOST_CASES).map(|own| cases[own]);
        card(study, constraint, &Vec::from_iter(worst))
    });
    let cards = Vec::from_iter(cards.take(MOST_CHARTS));
    Ok(html! { @if !cards.is_empty() {
        section #series {
            h2 { "Series against their limits" }
            p.note {
                "Those of evaluation " (id) ". "
                @if cases.len() > 1 {
                    (marks::key("best", LINE, "the worst case"))
                    (marks::key("strand", LINE, if cases.len() > MOST_CASES { "the next worst" } else { "the other cases" }))
                }
                (marks::key("limit", LINE, "limit"))
            }
            div.cards { @for own in cards { (own) } }
        }
    } })
}

/// `None` unless the constraint limits a series.
fn card(study: &Study, constraint: &Constraint, cases: &[Case<'_>]) -> Option<Markup> {
    let length = cases[0].series(constraint).filter(|own| own.len() > 1)?.len();
    let against = abscissa(study, cases[0], length);
    let curve = |case: &Case<'_>| {
        let (series, along) =
            (case.series(constraint)?, against.and_then(|name| case.named(name).ok()));
        let place = |at: usize| {
            along.as_ref().map_or(Some(at as f64), |own| own.numbers().get(at).copied())
        };
        let points = series.into_iter().enumerate().filter_map(|(at, y)| Some((place(at)?, y)));
        Some(Vec::from_iter(points.filter(|(x, y)| x.is_finite() && y.is_finite())))
    };
    let curves = Vec::from_iter(cases.iter().filter_map(curve));
    let limits = [constraint.bounds.min, constraint.bounds.max].into_iter().flatten();
    let (first, last) = ends(curves.iter().flatten().map(|own| own.0))?;
    let up = Scale::padded(curves.iter().flatten().map(|own| own.1).chain(limits.clone()), 0.06);
    // As a sweep of frequencies is.
    let is_geometric =
        first > 0.0 && curves[0].get(length / 2).is_some_and(|middle| middle.0 < last / 20.0);
    let across = if is_geometric { Scale::log(first, last) } else { Scale::linear(first, last) };
    let mut chart = Chart::new(SIZE, Axis::Numbers(across), Axis::Numbers(up));
    curves.iter().skip(1).for_each(|curve| chart.curve("strand", curve));
    limits.for_each(|limit| chart.line("limit", [(first, limit), (last, limit)]));
    chart.curve("best", &curves[0]);
    let in_unit = |unit: &str| if unit.is_empty() { String::new() } else { format!(" in {unit}") };
    Some(html! { div.card {
        h3 { (constraint.name) span {
            (in_unit(study.units.of_constraint(constraint)))
            " against " @if let Some(name) = against { (name) (in_unit(study.units.of(name))) } @else { "its place in the series" }
            @if cases.len() > 1 { ", worst in " (shorten(&study.cases.name(cases[0].index()), 60)) }
        } }
        (chart.render(&format!("{} against its limit", constraint.name)))
    } })
}

/// The first output of this length that only rises, as time does, and that no constraint limits.
fn abscissa<'a>(study: &Study, case: Case<'a>, length: usize) -> Option<&'a str> {
    let mut outputs = case.outputs().into_iter();
    let is_limited = |numbers: &[f64]| {
        study.constraints.iter().any(|own| case.series(own).is_some_and(|own| own == numbers))
    };
    let found = outputs.find(|(_, value)| {
        let numbers = value.numbers();
        numbers.len() == length
            && numbers.is_sorted()
            && numbers[0] < numbers[length - 1]
            && !is_limited(numbers)
    });
    found.map(|(name, _)| name)
}
