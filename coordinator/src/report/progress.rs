//! The best and the median value against evaluations, and the constraints at the best point.

use gass_common::study::{Direction, Study};
use gass_common::text::rounded;
use maud::{Markup, html};

use super::chart::{Axis, Chart, Scale};
use super::digest::Digest;
use crate::status::Status;

/// Values that span more than this factor get a logarithmic axis.
const LOG_RATIO: f64 = 50.0;

/// The axis for values in every chart. It runs from the best value to the worst median, so that a
/// few wild values cannot flatten the rest.
pub(super) fn value_scale(digest: &Digest, study: &Study) -> Scale {
    let values =
        || digest.medians.iter().chain(digest.improvements.last()).map(|(_, value)| *value);
    let (low, high) =
        (values().reduce(f64::min).unwrap_or(0.0), values().reduce(f64::max).unwrap_or(1.0));
    let (nearest, farthest) = (low.abs().min(high.abs()), low.abs().max(high.abs()));
    if (low > 0.0 || high < 0.0) && farthest > LOG_RATIO * nearest {
        let (below, above) = if low > 0.0 { (0.5, 2.0) } else { (2.0, 0.5) };
        return Scale::log(
            (low * below).clamp(f64::MIN, f64::MAX),
            (high * above).clamp(f64::MIN, f64::MAX),
        );
    }
    let (good, bad) = (0.04 * high - 0.04 * low, 0.2 * high - 0.2 * low);
    match study.direction {
        Direction::Minimize => Scale::linear(low - good, high + bad),
        Direction::Maximize => Scale::linear(low - bad, high + good),
    }
}

pub(super) fn section(status: &Status, digest: &Digest, values: Scale) -> Markup {
    let Status { study, summary, .. } = status;
    let end = ((summary.evaluations + summary.imported) as f64)
        .max(digest.improvements.last().map_or(1.0, |last| last.0));
    let mut chart =
        Chart::new((1050.0, 260.0), Axis::Numbers(Scale::linear(0.0, end)), Axis::Numbers(values));
    let target = study.stop.target.filter(|&target| values.contains(target));
    chart.line("target", target.into_iter().flat_map(|target| [(0.0, target), (end, target)]));
    chart.line("usual", digest.medians.iter().copied());
    let ends = digest.improvements.iter().skip(1).map(|next| next.0).chain([end]);
    chart.line(
        "best",
        digest
            .improvements
            .iter()
            .zip(ends)
            .flat_map(|(&(from, value), to)| [(from, value), (to, value)]),
    );
    html! {
        section #progress {
            h2 { "Value against evaluations" }
            @if digest.medians.is_empty() && digest.improvements.is_empty() { p.note { "No evaluation has succeeded yet." } } @else {
                p.note {
                    span.key.best { @if study.objective.noisy { "luckiest single draw so far" } @else if study.constraints.is_empty() { "best so far" } @else { "best feasible so far" } }
                    span.key { "median of each round" @if !study.constraints.is_empty() { ", feasible or not" } " (it jumps back when the search restarts)" }
                    @if target.is_some() { span.key.target { "target" } }
                    @if values.is_log { "Log scale." }
                }
                (chart.render("best and median value against evaluations"))
            }
            @if let Some(best) = summary.best.as_ref().filter(|_| !study.constraints.is_empty()) {
                table {
                    tr { th { "Constraint" } th.number { "At the best point" } th { "Limits" } th {} }
                    @for (constraint, &output) in study.constraints.iter().zip(&best.score.constraints) {
                        tr {
                            td { (constraint.name) }
                            td.number { (rounded(output)) } td { (constraint.bounds) }
                            td { @if constraint.bounds.excess(output) > 0.0 { span.failed { "not met" } } @else { "met" } }
                        }
                    }
                }
            }
        }
    }
}
