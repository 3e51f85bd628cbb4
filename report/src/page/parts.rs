//! The parts of the answer: how each output spreads against its limits, and what costs most of them.

use gass_common::text::{brief, counted, with_unit};
use gass_search::{Scattered, Varied};
use maud::{Markup, html};

use super::chart::Chart;
use super::marks::{self, LINE};
use super::scale::{Axis, Scale};
use crate::status::Status;

const MOST_LISTED: usize = 12;
const MOST_DRAWN: usize = 24;
/// A limit is drawn if it lies within so many widths of the histogram.
const REACH: f64 = 1.0;

pub(super) fn section(Status { study, summary, .. }: &Status) -> Markup {
    let Some(found) = summary.scattered(study) else { return html! {} };
    html! { section #parts {
        h2 { "Yield" }
        @match found {
            Err(reason) => p { "There is none to show: " (reason) "." },
            Ok(found) => {
                p { "The share of parts that meet every limit is " b { (found.text()) } "."
                    @if found.failed > 0 { " " (counted(found.failed, "part")) " failed or stopped early, and did not pass." } }
                div.cards {
                    (costs("Which limit costs most parts", "The share of all parts that break it. One part may break several.", &found.broken))
                    (costs("Which scatter costs most parts", "The share of all parts that would pass if this input did not scatter.", &found.lost))
                }
                h3 { "Each output among the parts" }
                p.note { (marks::key("limit", LINE, "limit")) (marks::key("passing", "M1 1h10v8h-10z", "parts")) (marks::key("lost", "M1 1h10v8h-10z", "beyond a limit")) }
                @let mut varied = Vec::from_iter(&found.varied);
                @let () = varied.sort_by_key(|own| own.limits.iter().all(Option::is_none));
                div.cards.dense { @for own in varied.into_iter().take(MOST_DRAWN) { (histogram(own, study.units.of(&own.name))) } }
            }
        }
    } }
}

fn costs(title: &str, note: &str, shares: &[(String, f64)]) -> Markup {
    let ranked = Scattered::ranked(shares);
    let Some((_, most)) = ranked.first() else { return html! {} };
    html! { div.card {
        h3 { (title) }
        table.wide { @for (name, share) in ranked.iter().take(MOST_LISTED) { tr {
            td { (name) } td.number { (Scattered::percent(*share)) }
            td.bar.long { meter value=(format!("{:.3}", share / most)) {} }
        } } }
        p.small.note { (note) }
    } }
}

fn histogram(Varied { name, case, limits, spread }: &Varied, unit: &str) -> Markup {
    let ([low, high], show) = (spread.ends, |number| with_unit(number, unit, brief));
    let is_near = |limit: &f64| (low - limit).max(limit - high) <= REACH * (high - low);
    let near = Vec::from_iter(limits.iter().flatten().copied().filter(is_near));
    let across = Scale::padded(near.iter().copied().chain([low, high]), 0.04);
    let top = 110.0 * f64::from(spread.bins.iter().copied().fold(0.0, f32::max));
    let mut chart =
        Chart::new((340.0, 150.0), Axis::Numbers(across), Axis::Numbers(Scale::linear(0.0, top)));
    let [least, most] = [limits[0].unwrap_or(f64::MIN), limits[1].unwrap_or(f64::MAX)];
    let width = (high - low) / spread.bins.len() as f64;
    for (place, share) in spread.bins.iter().enumerate().filter(|own| *own.1 > 0.0) {
        let ([left, right], height) =
            ([0, 1].map(|end| low + width * (place + end) as f64), 100.0 * f64::from(*share));
        let cuts = [left, least.clamp(left, right), most.clamp(left, right), right];
        for (class, ends) in ["lost", "passing", "lost"]
            .into_iter()
            .zip(cuts.windows(2))
            .filter(|own| own.1[0] < own.1[1])
        {
            chart.line(
                class,
                [(ends[0], 0.0), (ends[0], height), (ends[1], height), (ends[1], 0.0)],
            );
        }
    }
    near.iter().for_each(|&limit| chart.line("limit", [(limit, 0.0), (limit, top)]));
    let far =
        Vec::from_iter(limits.iter().flatten().filter(|own| !is_near(own)).map(|&own| show(own)));
    html! { div.card {
        h3 { (name) span { " = " (show(spread.mean)) " ± " (show(spread.deviation))
            @if let Some(case) = case.as_ref().filter(|own| !own.is_empty()) { ", in " (case) } } }
        @if low < high { (chart.render(&format!("{name} among the parts"))) }
        p.small.note {
            @if low == high { "No part differs." } @else if spread.is_modelled { "Percent of the parts, by a model." } @else { "Percent of the parts that were drawn at random." }
            @if !far.is_empty() { " Its limit, " (far.join(" and ")) ", is off the scale." }
        }
    } }
}
