//! Which inputs matter to each goal, output and constraint, or why the run cannot tell.

use gass_common::study::Study;
use gass_common::text::shorten;
use gass_search::{Importance, Shares};
use maud::{Markup, html};

use crate::status::Status;

const MOST_LISTED: usize = 15;

pub(super) fn section(status: &Status, importance: &Importance) -> Markup {
    let Status { study, summary, .. } = status;
    let free = study.variables.elements().filter(|own| !own.0.domain.is_fixed()).count();
    if (summary.best.is_none() && !summary.has_succeeded()) || free < 2 {
        return html! {};
    }
    let is_goal = |name: &String| study.goals.iter().any(|goal| goal.name == *name);
    let others = importance.others.iter().filter(|(name, _)| !is_goal(name));
    let others = Vec::from_iter(others.filter_map(|(name, shares)| Some((name, shares.as_ref()?))));
    html! {
        section #importance {
            h2 { "Which inputs matter" }
            p.note {
                "Each input's share in the variation over the ranges of the inputs, with what it does together with others. "
                "It depends on those ranges, and one with a small share may still matter near the answer."
                @if study.constraints.iter().any(|constraint| constraint.is_on_inputs) { " An input moves only as far as the constraints on inputs allow while the others stay." }
            }
            div.cards { @for (goal, shares) in study.goals.iter().zip(&importance.goals) { div.card {
                @if study.has_several_goals() || !others.is_empty() { h3 { (goal.name) } }
                (bars(study, shares))
            } } }
            @if !others.is_empty() { (matrix(study, &others)) }
        }
    }
}

fn bars(study: &Study, shares: &Shares) -> Markup {
    html! {
        @for note in Importance::notes(study, Some(shares)) { p.flag[shares.is_ok()] { (note) } }
        @if let Ok(found) = shares {
            @let ranked = Importance::ranked(study, &found.shares);
            @let rest = ranked.get(MOST_LISTED..).unwrap_or_default();
            table.wide {
                @for (label, share) in ranked.iter().take(MOST_LISTED) { (row(label, *share)) }
                @if !rest.is_empty() { (row(&format!("{} more", rest.len()), rest.iter().map(|own| own.1).sum())) }
            }
            p.small.note { "From a model that explains " ((100.0 * found.explained).floor()) "% of the variation among " (found.held_out) " simulations that it had not seen." }
        }
    }
}

/// A row for each output and constraint, and a column for each input that matters most to any.
fn matrix(study: &Study, others: &[(&String, &Shares)]) -> Markup {
    let greatest = |element: usize| {
        others.iter().flat_map(|own| own.1).map(|own| own.shares[element]).fold(0.0, f64::max)
    };
    let mut inputs =
        Vec::from_iter(study.variables.elements().filter(|own| !own.0.domain.is_fixed()));
    inputs.sort_by(|one, other| greatest(other.2).total_cmp(&greatest(one.2)));
    inputs.truncate(if others.iter().any(|own| own.1.is_ok()) { MOST_LISTED } else { 1 });
    inputs.sort_by_key(|own| own.2);
    html! { div.scroll { table.shares {
        @if others.iter().any(|own| own.1.is_ok()) {
            tr { th { "Output or constraint" } @for (variable, index, _) in &inputs { th.number { (shorten(&variable.label(*index), 20)) } } th {} }
        }
        @for (name, shares) in others {
            @let notes = Importance::notes(study, Some(shares)).join(" ");
            tr {
                td { (name) }
                @match shares {
                    Ok(found) => {
                        @for share in inputs.iter().map(|own| found.shares[own.2]) {
                            td.number style=(format!("--share: {:.0}%", 60.0 * share)) { @if share >= 0.005 { (format!("{:.0}%", 100.0 * share)) } }
                        }
                        td { small { (notes) } }
                    }
                    Err(_) => td colspan=(inputs.len() + 1) { small { (notes) } },
                }
            }
        }
    } } }
}

fn row(label: &str, share: f64) -> Markup {
    html! { tr {
        td { (label) }
        td.number { @if share < 0.005 { "under 1%" } @else { (format!("{:.0}%", 100.0 * share)) } }
        td.bar.long { meter value=(format!("{share:.3}")) {} }
    } }
}
