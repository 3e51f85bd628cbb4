//! The best value, or the hypervolume of the front, against evaluations.

use gass_common::study::Direction;
use gass_common::text::rounded;
use gass_coordinator::store::History;
use maud::{Markup, html};

use super::chart::Chart;
use super::condensed::Condensed;
use super::front;
use super::marks::{self, LINE};
use super::scale::{Axis, Scale, ends};
use crate::sample::{self, Sampled};
use crate::status::Status;

const SIZE: (f64, f64) = (1050.0, 230.0);
const GAP_SIZE: (f64, f64) = (1050.0, 170.0);
/// The last gains are only rounding, so their axis spans no more than this factor.
const WIDEST_GAPS: f64 = 1e10;
/// With more amendments, their lines have no words.
const MOST_NAMED: usize = 8;

/// The axis for the first goal in every chart. It runs from the best value to the worst median
/// or quartile, so that a few wild values cannot flatten the rest.
pub(super) fn value_scale(condensed: &Condensed, status: &Status) -> Scale {
    if !status.answer.front.is_empty() {
        return front::scale(status, 0, [0.05, 0.3]);
    }
    let values =
        condensed.medians.iter().chain(condensed.improvements.last()).map(|(_, value)| *value);
    let best = status.summary.best.as_ref().map(|best| best.score.value);
    let mut seen =
        Vec::from_iter(sample::scored(&status.answer.sample).map(|(_, score)| score.value));
    seen.sort_by(f64::total_cmp);
    let quartiles =
        [1, 3].into_iter().filter_map(|quarters| seen.get(seen.len() * quarters / 4).copied());
    let (low, high) = ends(values.chain(best).chain(quartiles)).unwrap_or((0.0, 1.0));
    match status.study.goal().direction {
        Direction::Minimize => Scale::spanning(low, high, [0.04, 0.2]),
        Direction::Maximize => Scale::spanning(low, high, [0.2, 0.04]),
    }
}

/// One without a value is drawn on the worst edge.
pub(super) fn value_or_worst(status: &Status, sampled: &Sampled) -> f64 {
    let worst = status.study.goal().direction.score(f64::NEG_INFINITY);
    sampled.assessment.score.as_ref().map_or(worst, |score| score.value)
}

pub(super) fn section(
    status: &Status,
    history: &History,
    condensed: &Condensed,
    values: Scale,
) -> Markup {
    let Status { study, summary, answer, .. } = status;
    let end = ((summary.evaluations + summary.imported) as f64)
        .max(condensed.improvements.last().map_or(1.0, |last| last.0));
    let timeline = Timeline { end, history, condensed };
    let (is_front, unit) = (!answer.front.is_empty(), study.units.of_goal(study.goal()));
    let up = if is_front { Scale::linear(0.0, 100.0) } else { values };
    let mut chart = timeline.chart(SIZE, up);
    let sample = Vec::from_iter(answer.sample.iter().filter(|_| !is_front));
    marks::scatter(&mut chart, study, &sample, |own| {
        Some((own.id.0 as f64 + 1.0, value_or_worst(status, own)))
    });
    let target = study.stop.target.filter(|&target| values.contains(target));
    chart.line("target", target.into_iter().flat_map(|target| [(0.0, target), (end, target)]));
    // Where designs are ruled out early, only the good ones have values.
    let has_medians = !is_front && summary.partial == 0;
    chart.line("usual", condensed.medians.iter().copied().filter(|_| has_medians));
    chart.line("best", stairs(&condensed.improvements, end));
    let best = match (study.objective.noisy, study.constraints.is_empty()) {
        _ if is_front => "hypervolume so far, in percent",
        (true, _) => "luckiest single draw so far",
        (false, true) => "best so far",
        (false, false) => "best feasible so far",
    };
    html! {
        section #progress {
            h2 { @if is_front { "Hypervolume" } @else if study.optimises_value() { "Value" } @else { (study.goal().name) } @if !unit.is_empty() && !is_front { " in " (unit) } " against evaluations" }
            @if summary.best.is_none() && condensed.medians.is_empty() { p.note { "No evaluation has succeeded yet." } } @else {
                p.note {
                    @if is_front { "The hypervolume is the share of the box round today's front that the designs dominate. Its growth counts, not its size. " br; }
                    (marks::key("best", LINE, best))
                    @if has_medians { (marks::key("usual", LINE, "median of each round, which jumps back at a restart")) }
                    @if target.is_some() { (marks::key("target", LINE, "target")) }
                    (marks::legend(study, &sample))
                    @if up.is_log { "Log scale. " } @if !is_front { "Values off the scale lie on its edge." }
                }
                (timeline.render(&chart, SIZE, "progress against evaluations"))
                @if !study.objective.noisy { (timeline.gaps()) }
            }
        }
    }
}

/// Each value holds until the next, and the last until `end`.
fn stairs(steps: &[(f64, f64)], end: f64) -> impl Iterator<Item = (f64, f64)> {
    let ends = steps.iter().skip(1).map(|next| next.0).chain([end]);
    steps.iter().zip(ends).flat_map(|(&(from, value), to)| [(from, value), (to, value)])
}

/// The axis of evaluations, with the imports and the amendments on it.
struct Timeline<'a> {
    end: f64,
    history: &'a History,
    condensed: &'a Condensed,
}

impl Timeline<'_> {
    fn chart(&self, size: (f64, f64), up: Scale) -> Chart {
        let mut chart =
            Chart::new(size, Axis::Numbers(Scale::linear(0.0, self.end)), Axis::Numbers(up));
        let (low, high) = (f64::NEG_INFINITY, f64::INFINITY);
        for ids in &self.condensed.imports {
            let (from, to) = (ids.start as f64, ids.end as f64);
            chart.line("import", [(from, low), (from, high), (to, high), (to, low)]);
        }
        for id in self.history.amendments() {
            chart.line("amendment", [(id as f64, low), (id as f64, high)]);
        }
        chart
    }

    fn render(&self, chart: &Chart, (width, height): (f64, f64), description: &str) -> Markup {
        let amended = self.history.amendments().map(|id| (id, "amended", 20.0));
        let imported = self.condensed.imports.iter().map(|ids| (ids.start, "imported", 33.0));
        let names = Vec::from_iter(amended.chain(imported));
        html! {
            svg viewBox={ "0 0 " (width) " " (height) } role="img" aria-label=(description) {
                (chart.draw())
                @for (id, name, y) in names.iter().filter(|_| names.len() <= MOST_NAMED) {
                    @let x = chart.place((*id as f64, 0.0)).0.round();
                    @let is_late = x > width - 70.0;
                    text.name x=(if is_late { x - 4.0 } else { x + 4.0 }) y=(y) text-anchor=(if is_late { "end" } else { "start" }) { (name) }
                }
            }
        }
    }

    /// The distance from the final value on a log scale, where late gains show as well as early ones.
    fn gaps(&self) -> Markup {
        let Some((&(last_gain, best), earlier)) = self.condensed.improvements.split_last() else {
            return html! {};
        };
        let gaps = Vec::from_iter(
            earlier.iter().map(|&(at, value)| (at, (value - best).abs().min(f64::MAX))),
        );
        let Some((least, most)) = ends(gaps.iter().map(|gap| gap.1).filter(|gap| gap.is_normal()))
        else {
            return html! {};
        };
        let up = Scale::log(0.5 * least.max(most / WIDEST_GAPS), (2.0 * most).min(f64::MAX));
        let mut chart = self.chart(GAP_SIZE, up);
        chart.line("gap", stairs(&gaps, last_gain).chain([(last_gain, 0.0), (self.end, 0.0)]));
        html! {
            h3 { "Distance from the final " (rounded(best)) span { ", on a log scale, where late gains show as well as early ones" } }
            (self.render(&chart, GAP_SIZE, "distance from the final value against evaluations"))
        }
    }
}
