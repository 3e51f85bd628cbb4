//! The top of the page: the state of the run, its main figures, and what needs attention.

use std::time::Duration;

use gass_common::study::Direction;
use gass_common::text::{grouped, rough_duration, rounded, with_error};
use maud::{Markup, html};

use crate::status::Status;

const MOST_NAMED: usize = 12;

pub(super) fn section(status: &Status) -> Markup {
    let Status { study, summary, .. } = status;
    let verb = if study.direction == Direction::Minimize { "Minimising" } else { "Maximising" };
    let dimension = study.variables.dimension();
    let (busy, slots) = status.slots();
    html! {
        header {
            h1 { (study.source.name()) " " span class={ "state " (status.state()) } { (status.state()) } }
            p.note {
                (verb) @if !study.optimises_value() { " " code { (study.goal.name) } } " over " (dimension) @if dimension == 1 { " variable" } @else { " variables" }
                @if let Some(target) = study.stop.target { ", with a target of " (rounded(target)) } "."
                @if let Some(stop) = summary.stop { " Stopped: " (stop.explanation()) "." }
            }
        }
        dl.tiles {
            (best_tile(status))
            (tile("Evaluations", &grouped(summary.evaluations), &match study.stop.evaluations {
                Some(budget) => format!("of {}, in {} rounds", grouped(budget), grouped(summary.iterations)),
                None => format!("in {} rounds", grouped(summary.iterations)),
            }))
            (tile("Failed", &grouped(summary.failed), &format!("{:.1}% of them", 100.0 * summary.failed as f64 / summary.evaluations.max(1) as f64)))
            (tile("Time spent", &rough_duration(summary.elapsed()), &status.pace.map(pace).unwrap_or_default()))
            @if summary.stop.is_none() {
                @let sooner = if study.stop.target.is_some() { "unless the target comes first" } else { "at the present pace" };
                (status.time_left().map_or_else(|| tile("Time left", "unknown", ""), |left| tile("Time left", &rough_duration(left), sooner)))
            }
            @if status.is_live { (tile("Slots busy", &format!("{busy} of {slots}"), &format!("workers: {}", status.connected().count()))) }
        }
        (warnings(status))
    }
}

fn tile(title: &str, figure: &str, note: &str) -> Markup {
    html! { div { dt { (title) } dd { (figure) small { (note) } } } }
}

fn pace(per_second: f64) -> String {
    match per_second {
        1.0.. => format!("{} evaluations a second", grouped(per_second.round() as u64)),
        _ => format!(
            "an evaluation every {}",
            rough_duration(Duration::try_from_secs_f64(1.0 / per_second).unwrap_or_default())
        ),
    }
}

fn best_tile(status: &Status) -> Markup {
    let Some(best) = status.summary.feasible_best(&status.study) else {
        return tile(
            "Best value",
            "none",
            if status.summary.best.is_some() { "no feasible point" } else { "" },
        );
    };
    let value = best.score.value;
    match best.standard_error {
        Some(error) => tile(
            "Best value",
            &with_error(value, error),
            &format!("the mean of {} evaluations", grouped(best.samples)),
        ),
        None => tile(
            "Best value",
            &rounded(value),
            &format!("found {} evaluations ago", grouped(status.since_improvement().unwrap_or(0))),
        ),
    }
}

fn warnings(status: &Status) -> Markup {
    let on_bounds = &status.answer.on_bounds;
    let named: Vec<String> = on_bounds
        .iter()
        .take(MOST_NAMED)
        .map(|found| format!("{} ({})", found.label, found.bound))
        .collect();
    let aside = status.connected().filter(|worker| worker.set_aside.is_some()).count();
    html! {
        @if let Some(failure) = &status.summary.failure { pre.warning { (failure) } }
        @if status.is_live && status.connected().next().is_none() { p.warning { "No worker is connected." } }
        @if let Some(reason) = status.summary.outage.as_ref().filter(|_| status.is_live) { p.warning { "The simulator fails even where it worked before, so the run is waiting for it: " (reason) } }
        @for warning in status.summary.warnings.iter() { pre.warning { "Warning: " (warning) } }
        @if let Some(advice) = status.summary.idle_advice(&status.study) { p.warning { "Idle slots: " (advice) "." } }
        @if aside > 0 { p.warning { "Workers set aside: " (aside) ". The reasons are under " a href="#workers" { "Workers" } "." } }
        @if !named.is_empty() {
            p.warning {
                "The best point sits on a bound: " (named.join(", "))
                @if on_bounds.len() > MOST_NAMED { " and " (on_bounds.len() - MOST_NAMED) " more" }
                ". A wider range may hold a better one."
            }
        }
    }
}
