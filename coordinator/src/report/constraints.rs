//! Which constraints bind: those that the answer lies on, so that loosening them may improve it.

use gass_common::study::Constraint;
use gass_common::text::{grouped, rounded};
use maud::{Markup, html};

use super::scale::ends;
use crate::sample;
use crate::status::Status;

/// A constraint binds within this share of its limit, or of the range that its quantity has had
/// if that is smaller or the limit is zero.
const NEAR: f64 = 0.01;

pub(super) fn section(status: &Status) -> Markup {
    let Status { study, summary, answer, .. } = status;
    let Some(best) = summary.best.as_ref().filter(|_| !study.constraints.is_empty()) else {
        return html! {};
    };
    let row = |(index, constraint): (usize, &Constraint)| {
        let seen = sample::scored(&answer.sample)
            .filter_map(|(_, score)| score.constraints.get(index).copied());
        let seen = Vec::from_iter(seen);
        let excess = |number: f64| constraint.bounds.excess(number);
        let room = room(constraint, &seen);
        let broken = seen.iter().filter(|&&number| excess(number) > 0.0).count();
        let at_best = best.score.constraints.get(index).copied().unwrap_or_default();
        let on_front =
            || answer.front.iter().filter_map(|(_, score)| score.constraints.get(index).copied());
        let binding = on_front().filter(|&number| excess(number) >= -room).count();
        html! { tr {
            td { (constraint.name) }
            td { (constraint.bounds) }
            @if let Some((low, high)) = ends(on_front()) {
                td.number { (rounded(low)) " to " (rounded(high)) }
                td { @if binding == 0 { "has room" } @else { b.flag { "binds" } " at " (grouped(binding as u64)) " of " (grouped(answer.front.len() as u64)) " designs" } }
            } @else {
                td.number { (rounded(at_best)) }
                td { @if excess(at_best) > 0.0 { b.failed { "not met" } } @else if excess(at_best) >= -room { b.flag { "binds" } } @else { "has room" } }
            }
            td.number { @if constraint.is_on_inputs && broken == 0 { "checked before simulating" } @else { (format!("{:.0}%", 100.0 * broken as f64 / seen.len().max(1) as f64)) } }
        } }
    };
    html! {
        section #constraints {
            h2 { "Constraints" }
            p.note { "A constraint binds where the answer is within 1% of its limit. Loosening it may give a better answer; loosening one that has room will not." }
            table {
                tr {
                    th { "Name" } th { "Limits" }
                    th.number { @if answer.front.is_empty() { "At the best point" } @else { "On the front" } }
                    th { "Verdict" } th.number { "Evaluations that broke it" }
                }
                @for own in study.constraints.iter().enumerate() { (row(own)) }
            }
        }
    }
}

/// How far from its limit a quantity may be and still bind. An equality always does.
fn room(Constraint { bounds, .. }: &Constraint, seen: &[f64]) -> f64 {
    let range = ends(seen.iter().copied()).map_or(0.0, |(low, high)| high - low);
    let limits =
        [bounds.min, bounds.max].into_iter().flatten().map(f64::abs).filter(|own| *own > 0.0);
    if bounds.target().is_some() { f64::INFINITY } else { NEAR * limits.fold(range, f64::min) }
}
