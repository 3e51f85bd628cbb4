//! The kinds of evaluation in a chart. Each has its own shape, so that none depends on its colour.

use gass_common::study::Study;
use maud::{Markup, html};

use super::chart::Chart;
use crate::sample::Sampled;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Unfinished,
    Infeasible,
    Feasible,
    Imported,
    Failed,
}

/// In the order of drawing, with the class and the path of each.
const KINDS: [(Kind, &str, &str); 5] = [
    (Kind::Unfinished, "unfinished", "m0-3v6"),
    (Kind::Infeasible, "infeasible", "m0-3l3 5h-6z"),
    (Kind::Feasible, "dots", "h0"),
    (Kind::Imported, "imported", "m-2-2h4v4h-4z"),
    (Kind::Failed, "broken", "m-2-2l4 4m0-4l-4 4"),
];

fn kind(study: &Study, sampled: &Sampled) -> Kind {
    match &sampled.assessment.score {
        None if sampled.assessment.is_failure() => Kind::Failed,
        None => Kind::Unfinished,
        Some(score) if !score.is_feasible(study) => Kind::Infeasible,
        Some(_) if sampled.is_imported => Kind::Imported,
        Some(_) => Kind::Feasible,
    }
}

/// Draws each evaluation that has a `place`.
pub(super) fn scatter(
    chart: &mut Chart,
    study: &Study,
    sample: &[&Sampled],
    place: impl Fn(&Sampled) -> Option<(f64, f64)>,
) {
    for (wanted, class, shape) in KINDS {
        let own = sample.iter().filter(|own| kind(study, own) == wanted);
        chart.marks(class, shape, own.filter_map(|own| place(own)));
    }
}

/// The key to the kinds that `sample` has.
pub(super) fn legend(study: &Study, sample: &[&Sampled]) -> Markup {
    let name = |kind| match kind {
        Kind::Feasible if study.constraints.is_empty() => "an evaluation",
        Kind::Feasible => "feasible",
        Kind::Infeasible => "infeasible",
        Kind::Unfinished if study.seeks_yield() => "without a yield",
        Kind::Unfinished => "ruled out early, with no value, on the worst edge",
        Kind::Imported => "imported",
        Kind::Failed => "failed, on the worst edge",
    };
    let present =
        KINDS.iter().filter(|(own, ..)| sample.iter().any(|one| kind(study, one) == *own));
    html! { @for (own, class, shape) in present { (key(class, &format!("M6 5{shape}"), name(*own))) } }
}

/// An entry of a legend, with a path in a box of 12 by 10.
pub(super) fn key(class: &str, path: &str, name: &str) -> Markup {
    html! { span.legend { svg viewBox="0 0 12 10" aria-hidden="true" { path class={ "sign " (class) } d=(path) {} } (name) } }
}

pub(super) const DOT: &str = "M6 5h0";
pub(super) const LINE: &str = "M0 5h12";
