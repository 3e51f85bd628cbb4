//! Which constraints bind: those that the answer lies on, so that loosening them may improve it.

use gass_common::study::Constraint;
use gass_common::text::{grouped, rounded, shorten, with_unit};
use gass_search::binding_room;
use maud::{Markup, html};

use super::scale::ends;
use crate::sample;
use crate::status::Status;

pub(super) fn section(status: &Status) -> Markup {
    let Status { study, summary, answer, .. } = status;
    let Some(best) = summary.best.as_ref().filter(|_| !study.constraints.is_empty()) else {
        return html! {};
    };
    // The designs that are ruled out early have no numbers.
    let has_shares = summary.partial + summary.stopped == 0;
    let has_cases = !answer.details.cases.is_empty();
    let row = |(index, constraint): (usize, &Constraint)| {
        let seen = sample::scored(&answer.sample)
            .filter_map(|(_, score)| score.constraints.get(index).copied());
        let (seen, unit) = (Vec::from_iter(seen), study.units.of_constraint(constraint));
        let show = |number| with_unit(number, unit, rounded);
        let excess = |number: f64| constraint.bounds.excess(number);
        let room = binding_room(constraint, &seen);
        let broken = seen.iter().filter(|&&number| excess(number) > 0.0).count();
        let at_best = best.score.constraints.get(index).copied().unwrap_or_default();
        let on_front =
            || answer.front.iter().filter_map(|(_, score)| score.constraints.get(index).copied());
        let binding = on_front().filter(|&number| excess(number) >= -room).count();
        html! { tr {
            td { (constraint.name) }
            td { (constraint.bounds.text(unit)) }
            @if let Some((low, high)) = ends(on_front()) {
                td.number { (show(low)) " to " (show(high)) }
                td { @if binding == 0 { "has room" } @else { b.flag { "binds" } " at " (grouped(binding as u64)) " of " (grouped(answer.front.len() as u64)) " designs" } }
            } @else {
                td.number { (show(at_best)) }
                td { @if study.seeks_yield() && constraint.is_on_outputs() { "applies to the parts" } @else if excess(at_best) > 0.0 { b.failed { "not met" } } @else if excess(at_best) >= -room { b.flag { "binds" } } @else { "has room" } }
            }
            @if has_cases { td { (shorten(&answer.details.deciding_case(study, study.goals.len() + index).unwrap_or_default(), 60)) } }
            @if has_shares { td.number { @if constraint.is_on_inputs && broken == 0 { "checked before simulating" } @else { (format!("{:.0}%", 100.0 * broken as f64 / seen.len().max(1) as f64)) } } }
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
                    th { "Verdict" }
                    @if has_cases { th { "Worst case" } }
                    @if has_shares { th.number { "Evaluations that broke it" } }
                }
                @for own in study.constraints.iter().enumerate() { (row(own)) }
            }
        }
    }
}
