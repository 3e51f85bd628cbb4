//! The top of the page: the state of the run, its main figures, and what needs attention.

use std::time::Duration;

use gass_common::study::{Direction, Study};
use gass_common::text::{brief, counted, grouped, rough_duration, rounded, with_error, with_unit};
use gass_coordinator::store::{History, Store, StoreError};
use gass_search::{Scattered, Score, front_cautions};
use maud::{Markup, html};

use crate::status::Status;

const MOST_NAMED: usize = 12;

/// What the design at `start` was simulated to be.
pub(super) struct Start {
    score: Score,
    /// Whether that was in all cases. Otherwise it may be worse.
    is_whole: bool,
}

pub(super) fn title(study: &Study) -> &str {
    study.title.as_deref().unwrap_or(study.source.name())
}

pub(super) fn start(
    store: &Store,
    history: &History,
    status: &Status,
) -> Result<Option<Start>, StoreError> {
    let study = &status.study;
    let is_start = |point: &[f64]| {
        study.variables.elements().all(|(variable, index, at)| {
            variable
                .presumed(index)
                .is_some_and(|start| (start - point[at]).abs() <= 1e-9 * start.abs())
        })
    };
    let Some(found) = status.answer.sample.iter().rfind(|own| is_start(&own.point)) else {
        return Ok(None);
    };
    let simulated = history.row(store, found.id)?.simulated(store)?;
    let assessment =
        simulated.sheet(study, &found.point, 0).map(|sheet| sheet.assess_earlier(None));
    Ok(assessment.and_then(|own| {
        Some(Start {
            score: own.guess()?.clone(),
            is_whole: !own.is_partial() || study.seeks_yield(),
        })
    }))
}

pub(super) fn section(status: &Status, start: Option<Start>) -> Markup {
    let Status { study, summary, .. } = status;
    let dimension = study.variables.dimension();
    let (busy, slots) = status.slots();
    html! {
        header {
            h1 { (title(study)) " " span class={ "state " (status.state()) } { (status.state()) } }
            p.note {
                @if study.has_goal() { (goals(study)) " over " } @else { "Exploring " }
                (dimension) @if dimension == 1 { " variable" } @else { " variables" }
                @if study.cases.has_cases() { " in " (counted(study.cases.count().into(), "case")) }
                @if let Some(target) = study.stop.target { ", with a target of " (rounded(target)) } "."
                @if let Some(stop) = summary.stop { " Stopped: " (stop.explanation()) "." }
            }
        }
        dl.tiles {
            @if study.has_goal() { (best_tile(status)) }
            @if let Some(Ok(found)) = summary.scattered(study) {
                @let [low, high] = found.interval.map(Scattered::percent);
                (tile("Yield", &Scattered::percent(found.value), &format!("between {low} and {high}")))
            }
            @if let Some(start) = start { (gain_tile(status, &start)) }
            (tile("Evaluations", &grouped(summary.evaluations), &match study.stop.evaluations {
                Some(budget) => format!("of {}, in {}", grouped(budget), counted(summary.iterations, "round")),
                None => format!("in {}", counted(summary.iterations, "round")),
            }))
            @if !study.cases.is_plain() || study.has_scatter() || summary.stopped > 0 { (simulations_tile(status)) }
            @if summary.imported > summary.withdrawn { (tile("Imported", &grouped(summary.imported - summary.withdrawn), "beside the budget")) }
            (tile("Failed", &grouped(summary.failed), &format!("{:.1}% of them", 100.0 * summary.failed as f64 / summary.evaluations.max(1) as f64)))
            (tile("Time spent", &rough_duration(summary.elapsed()), &status.rate.map(rate).unwrap_or_default()))
            @if summary.stop.is_none() {
                @let sooner = if study.stop.target.is_some() { "unless the target comes first" } else { "at the present rate" };
                (status.time_left().map_or_else(|| tile("Time left", "unknown", ""), |left| tile("Time left", &rough_duration(left), sooner)))
            }
            @if status.is_live { (tile("Slots busy", &format!("{busy} of {slots}"), &format!("workers: {}", status.connected().count()))) }
        }
        (warnings(status))
    }
}

/// Such as "Minimising mass, cost and maximising range".
fn goals(study: &Study) -> Markup {
    let groups = study.goals.chunk_by(|one, other| one.direction == other.direction);
    html! { @for (index, group) in groups.enumerate() {
        @if index > 0 { " and maximising" } @else if group[0].direction == Direction::Minimize { "Minimising" } @else { "Maximising" }
        @for (index, goal) in group.iter().enumerate().filter(|_| !study.optimises_value()) {
            @if index == 0 { " " } @else if index + 1 < group.len() { ", " } @else { " and " }
            code { (goal.name) }
        }
    } }
}

fn tile(title: &str, figure: &str, note: &str) -> Markup {
    html! { div { dt { (title) } dd { (figure) small { (note) } } } }
}

fn rate(per_second: f64) -> String {
    match per_second {
        1.0.. => format!("{} a second", counted(per_second.round() as u64, "evaluation")),
        _ => format!(
            "an evaluation every {}",
            rough_duration(Duration::try_from_secs_f64(1.0 / per_second).unwrap_or_default())
        ),
    }
}

fn simulations_tile(Status { study, summary, .. }: &Status) -> Markup {
    let notes = [
        study.cases.has_levels().then(|| format!("at a cost of {}", brief(summary.spent().cost()))),
        (summary.partial > 0 && !study.seeks_yield())
            .then(|| format!("{} ruled out early", counted(summary.partial, "design"))),
        (summary.stopped > 0).then(|| format!("{} stopped", grouped(summary.stopped))),
    ];
    tile(
        "Simulations",
        &grouped(summary.spent().simulations),
        &Vec::from_iter(notes.into_iter().flatten()).join(", "),
    )
}

fn gain_tile(Status { study, summary, .. }: &Status, Start { score, is_whole }: &Start) -> Markup {
    let Some(best) = summary.feasible_best(study) else { return html! {} };
    let (goal, unit) = (study.goal(), study.units.of_goal(study.goal()));
    let gain = goal.direction.score(best.score.value - score.value);
    let is_share = score.value * best.score.value > 0.0;
    let size = if is_share {
        format!("{:.1}%", 100.0 * (gain / score.value).abs())
    } else {
        with_unit(gain.abs(), unit, brief)
    };
    let figure = match (gain < 0.0, is_whole) {
        (false, true) => format!("{size} better"),
        (false, false) => format!("{size} better or more"),
        (true, true) => format!("{size} worse"),
        (true, false) => format!("{size} worse at most"),
    };
    let cases = if *is_whole { "" } else { " in the cases that it ran" };
    let broken = if score.is_feasible(study) { "" } else { ", and broke a limit" };
    tile(
        "Against the start",
        &figure,
        &format!("which gave {}{cases}{broken}", with_unit(score.value, unit, brief)),
    )
}

fn best_tile(status: &Status) -> Markup {
    if status.study.has_several_goals() {
        let size = status.answer.front.len() as u64;
        let note = if size > 0 { "feasible and undominated" } else { "no feasible point" };
        return tile("Designs on the front", &grouped(size), note);
    }
    let Some(best) = status.summary.feasible_best(&status.study) else {
        return tile(
            "Best value",
            "none",
            if status.summary.best.is_some() { "no feasible point" } else { "" },
        );
    };
    let (value, unit) = (best.score.value, status.study.units.of_goal(status.study.goal()));
    match best.standard_error {
        Some(error) => tile(
            "Best value",
            format!("{} {unit}", with_error(value, error)).trim_end(),
            &format!("the mean of {} evaluations", grouped(best.samples)),
        ),
        None => tile(
            "Best value",
            &with_unit(value, unit, rounded),
            &format!(
                "found {} ago",
                counted(status.summary.since_improvement().unwrap_or(0), "evaluation")
            ),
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
        @for caution in front_cautions(&status.answer.front, &status.study) { p.warning { "Caution: " (caution) "." } }
        @if let Some(advice) = status.summary.slot_use.idle_advice(&status.study) { p.warning { "Idle slots: " (advice) "." } }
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
