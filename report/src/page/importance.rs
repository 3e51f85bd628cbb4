//! Which inputs matter to each goal, or why the run cannot tell.

use gass_search::Importance;
use maud::{Markup, html};

use crate::status::Status;

const MOST_LISTED: usize = 15;

pub(super) fn section(status: &Status, importance: &Importance) -> Markup {
    let Status { study, summary, .. } = status;
    if summary.best.is_none() || study.variables.dimension() < 2 {
        return html! {};
    }
    html! {
        section #importance {
            h2 { "Which inputs matter" }
            p.note {
                "Each input's share in the variation of the goal over the ranges of the inputs, with what it does together with others. "
                "It depends on those ranges, and one with a small share may still matter near the answer or to a constraint."
                @if study.constraints.iter().any(|constraint| constraint.is_on_inputs) { " An input moves only as far as the constraints on inputs allow while the others stay." }
            }
            div.cards { @for (index, (goal, found)) in study.goals.iter().zip(&importance.0).enumerate() { div.card {
                @if study.has_several_goals() { h3 { (goal.name) } }
                @for note in importance.notes(study, index) { p.flag[found.is_ok()] { (note) } }
                @if let Ok(found) = found {
                    @let ranked = Importance::ranked(study, &found.shares);
                    @let rest = ranked.get(MOST_LISTED..).unwrap_or_default();
                    table.wide {
                        @for (label, share) in ranked.iter().take(MOST_LISTED) { (row(label, *share)) }
                        @if !rest.is_empty() { (row(&format!("{} more", rest.len()), rest.iter().map(|own| own.1).sum())) }
                    }
                    p.small.note { "From a model that explains " ((100.0 * found.explained).floor()) "% of the variation among " (found.held_out) " simulations that it had not seen." }
                }
            } } }
        }
    }
}

fn row(label: &str, share: f64) -> Markup {
    html! { tr {
        td { (label) }
        td.number { @if share < 0.005 { "under 1%" } @else { (format!("{:.0}%", 100.0 * share)) } }
        td.bar.long { meter value=(format!("{share:.3}")) {} }
    } }
}
