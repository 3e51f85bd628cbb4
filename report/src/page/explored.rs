//! What a sweep or a sample has shown: a map for a grid of two, each output against each input, and the
//! first designs as a table.

use std::collections::BTreeMap;

use gass_common::study::Study;
use gass_common::text::{brief, grouped, shorten, with_unit};
use gass_common::variables::{Scalar, Variable};
use maud::{Markup, html};

use super::chart::Chart;
use super::marks;
use super::scale::{Axis, Scale, ends};
use crate::readings::Readings;
use crate::sample::Sampled;
use crate::status::Status;

const MOST_OUTPUTS: usize = 12;
const MOST_INPUTS: usize = 12;
/// The dots of all charts together, the lines of one, and the rows of the table.
const MOST_DOTS: usize = 40_000;
const MOST_LINES: usize = 30;
const MOST_ROWS: usize = 50;
/// A map has so many shades.
const SHADES: f64 = 20.0;

/// A variable, a place in it, and that in a point.
type Input<'a> = (&'a Variable, usize, usize);

pub(super) fn section(Status { study, .. }: &Status, readings: &Readings) -> Markup {
    let (Some(explore), [(first, _), ..]) = (&study.explore, &readings.rows[..]) else {
        return html! {};
    };
    let varies = |own: &Input<'_>| {
        readings.rows.iter().any(|(row, _)| row.point[own.2] != first.point[own.2])
    };
    let inputs = Vec::from_iter(study.variables.elements().filter(varies).take(MOST_INPUTS));
    let outputs = 0..readings.names.len().min(MOST_OUTPUTS);
    let stride = (readings.rows.len() * inputs.len() * outputs.len()).div_ceil(MOST_DOTS).max(1);
    let shown = Vec::from_iter(readings.rows.iter().map(|own| &own.0).step_by(stride));
    let of_grid = Vec::from_iter(
        explore.grid.iter().filter_map(|own| inputs.iter().find(|input| input.2 == own.0)),
    );
    html! { section #explored {
        h2 { "Outputs against inputs" }
        p.note {
            @if study.cases.has_cases() { "In the case " (study.cases.name(readings.case)) ". " }
            "A line joins designs that differ in that input alone."
            @if readings.names.len() > MOST_OUTPUTS || inputs.len() == MOST_INPUTS { " At most " (MOST_OUTPUTS) " outputs and " (MOST_INPUTS) " inputs are shown." }
            br; (marks::legend(study, &shown))
        }
        @if let [across, up] = of_grid[..] {
            div.cards.dense { @for place in outputs.clone() { (map(study, readings, place, [*across, *up])) } }
        }
        div.cards[inputs.len() <= 2] { @for place in outputs.clone() { div.card {
            h3 { (titled(study, &readings.names[place])) }
            div.cards.small { @for input in &inputs { div.card {
                @let label = input.0.label(input.1);
                (against(study, readings, (place, *input), &shown).render(&format!("{} against {label}", readings.names[place])))
                small { (titled(study, &label)) }
            } } }
        } } }
        h3 { @if readings.rows.len() > MOST_ROWS { "The first " (MOST_ROWS) " designs" } @else { "All designs" } }
        div.scroll { table {
            tr { th { "Id" } @for input in &inputs { th.number { (titled(study, &input.0.label(input.1))) } }
                @for name in &readings.names[outputs.clone()] { th.number { (titled(study, name)) } } th {} }
            @for (row, numbers) in readings.rows.iter().take(MOST_ROWS) { tr {
                td.number { (grouped(row.id.0)) }
                @for input in &inputs { td.number { (text(input.0.domain.scalar(row.point[input.2]))) } }
                @for place in outputs.clone() { td.number { (numbers.get(place).copied().flatten().map(brief).unwrap_or_default()) } }
                td { (row.verdict(study)) }
            } }
        } }
    } }
}

fn titled(study: &Study, name: &str) -> String {
    match study.units.of(name) {
        "" => shorten(name, 60),
        unit => format!("{} ({unit})", shorten(name, 60)),
    }
}

fn text(input: Scalar) -> String {
    if let Scalar::Real(number) = input { brief(number) } else { shorten(&input.to_string(), 30) }
}

/// The designs that have an output, in groups that differ in these elements alone.
fn groups<'a>(
    readings: &'a Readings,
    place: usize,
    free: &[usize],
) -> Vec<Vec<(&'a Sampled, Option<f64>)>> {
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    for (row, numbers) in &readings.rows {
        let others = row.point.iter().enumerate().filter(|own| !free.contains(&own.0));
        let key = Vec::from_iter(others.map(|own| own.1.to_bits()));
        groups.entry(key).or_default().push((row, numbers.get(place).copied().flatten()));
    }
    groups.into_values().collect()
}

fn against(
    study: &Study,
    readings: &Readings,
    (place, input): (usize, Input<'_>),
    shown: &[&Sampled],
) -> Chart {
    let numbers = BTreeMap::from_iter(readings.column(place).map(|(row, number)| (row.id, number)));
    let (low, high) = ends(numbers.values().copied()).unwrap_or((0.0, 1.0));
    let up = Scale::spanning(low, high, [0.05, 0.05]);
    let mut chart = Chart::new((250.0, 150.0), Axis::of(&input.0.domain), Axis::Numbers(up));
    let lines = groups(readings, place, &[input.2]).into_iter().filter(|group| group.len() > 2);
    for group in lines.take(MOST_LINES) {
        let mut points = Vec::from_iter(
            group.iter().filter_map(|(row, own)| Some((row.point[input.2], (*own)?))),
        );
        points.sort_by(|one, other| one.0.total_cmp(&other.0));
        chart.curve("sweep", &points);
    }
    let height = |own: &Sampled| {
        numbers.get(&own.id).copied().or(own.assessment.is_failure().then_some(f64::INFINITY))
    };
    marks::scatter(&mut chart, study, shown, |own| Some((own.point[input.2], height(own)?)));
    chart
}

/// Of the most designs that differ in these two inputs alone. Each value of an input gets an equal width.
fn map(study: &Study, readings: &Readings, place: usize, inputs: [Input<'_>; 2]) -> Markup {
    let groups = groups(readings, place, &inputs.map(|own| own.2));
    let mut cells = groups.into_iter().max_by_key(Vec::len).unwrap_or_default();
    let ticks = inputs.map(|input| {
        let mut values = Vec::from_iter(cells.iter().map(|own| own.0.point[input.2]));
        values.sort_by(f64::total_cmp);
        // Few designs share a value that is off the grid.
        let runs = values.chunk_by(|one, next| one == next);
        let longest = runs.clone().map(<[f64]>::len).max().unwrap_or(0);
        Vec::from_iter(runs.filter(|run| 3 * run.len() > longest).map(|run| run[0]))
    });
    cells.retain(|(row, _)| (0..2).all(|side| ticks[side].contains(&row.point[inputs[side].2])));
    let Some((low, high)) = ends(cells.iter().filter_map(|own| own.1)) else { return html! {} };
    let [across, up] = [0, 1].map(|side| {
        Axis::Names(
            ticks[side].iter().map(|&own| text(inputs[side].0.domain.scalar(own))).collect(),
        )
    });
    let mut chart = Chart::new((340.0, 240.0), across, up);
    let at =
        |row: &Sampled| {
            <(f64, f64)>::from([0, 1].map(|side| {
                ticks[side].partition_point(|&own| own < row.point[inputs[side].2]) as f64
            }))
        };
    let mut shades = BTreeMap::<u32, String>::new();
    for (row, number) in cells.iter().filter_map(|(row, own)| Some((row, (*own)?))) {
        let (x, y) = at(row);
        let [(left, bottom), (right, top)] = [-0.5, 0.5].map(|way| chart.place((x + way, y + way)));
        let shade = (SHADES * Scale::spanning(low, high, [0.0; 2]).share(number)).round() as u32;
        *shades.entry(shade).or_default() +=
            &format!("M{left:.1} {top:.1}H{right:.1}V{bottom:.1}H{left:.1}z");
    }
    let lost = cells.iter().filter(|own| !own.0.verdict(study).is_empty());
    chart.marks("crossed", "m-2-2l4 4m0-4l-4 4", lost.clone().map(|own| at(own.0)));
    let (name, [across, up]) =
        (&readings.names[place], inputs.map(|own| titled(study, &own.0.label(own.1))));
    let show = |number| with_unit(number, study.units.of(name), brief);
    html! { div.card {
        h3 { (name) span { ", from " (show(low)) " (pale) to " (show(high)) " (deep)" } }
        svg.map viewBox="0 0 340 240" role="img" aria-label={ "a map of " (name) } {
            g.cell { @for (shade, path) in &shades { path d=(path) opacity=(format!("{:.2}", 0.08 + 0.8 * f64::from(*shade) / SHADES)) {} } }
            (chart.draw())
        }
        small { (across) " across, " (up) " upwards" @if lost.count() > 0 { "; × is infeasible or failed" } }
    } }
}
