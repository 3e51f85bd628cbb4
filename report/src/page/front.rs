//! The front of several goals. Pointing at a design shows its inputs, by CSS alone.

use gass_common::study::{Direction, Goal, Study};
use gass_common::text::{brief, grouped, shorten, with_unit};
use gass_coordinator::store::{History, Store, StoreError};
use gass_search::{Best, spread_along};
use maud::{Markup, html};

use super::chart::Chart;
use super::marks::{self, DOT, LINE};
use super::scale::{Axis, Scale, ends};
use crate::designs;
use crate::sample::Sampled;
use crate::status::Status;

/// So many designs can be pointed at: as points, and as lines.
const MOST_POINTS: usize = 150;
const MOST_LINES: usize = 100;
const MOST_INPUTS: usize = 26;
/// The drawing, the room for titles round it, and the card beside it.
const SIZE: (f64, f64) = (700.0, 370.0);
const TITLES: f64 = 22.0;
const CARD_WIDTH: f64 = 330.0;

pub(super) fn section(
    store: &Store,
    history: &History,
    status: &Status,
) -> Result<Markup, StoreError> {
    let (study, front) = (&status.study, &status.answer.front);
    if front.is_empty() {
        return Ok(html! {});
    }
    let is_flat = study.goals.len() == 2;
    let shown = spread_along(front, study, if is_flat { MOST_POINTS } else { MOST_LINES });
    let shown = designs::with_points(store, history, shown)?;
    let scored = status.answer.sample.iter().filter(|own| own.assessment.score.is_some());
    let sample = Vec::from_iter(scored);
    let (width, height) = (SIZE.0 + 20.0 + CARD_WIDTH, SIZE.1 + 2.0 * TITLES);
    Ok(html! {
        section #front {
            h2 { "The front" }
            p.note {
                @if front.len() == 1 { "So far one simulation is the best in every goal." } @else {
                    "No feasible simulation beats any of these " (grouped(front.len() as u64)) " designs in one goal without losing in another."
                }
                @if shown.len() < front.len() { " " (shown.len()) " of them, spread along it, " @if is_flat { "can be pointed at." } @else { "are drawn." } }
                br;
                @if is_flat { (marks::key("member", DOT, "on the front")) (marks::key("listed", "M2 5a4 4 0 1 0 8 0a4 4 0 1 0-8 0", "in the table below")) (marks::legend(study, &sample)) } @else {
                    (marks::key("strand", LINE, "a design")) "The best value of each goal is at the top. Where lines cross, two goals conflict."
                }
            }
            svg viewBox={ "0 " (-TITLES) " " (width) " " (height) } role="group" aria-label="the front" {
                (card(html! { p.note { "Point at a design to see its inputs. Click to keep them in view." } }))
                @if is_flat { (plane(status, &sample, &shown)) } @else { (parallel(status, &shown)) }
            }
        }
    })
}

/// The axis of a goal, with so much room on its good and on its bad side.
pub(super) fn scale(status: &Status, goal: usize, [good, bad]: [f64; 2]) -> Scale {
    let values = status.answer.front.iter().filter_map(|(_, score)| score.values().nth(goal));
    let (low, high) = ends(values).unwrap_or_default();
    let is_minimised = status.study.goals[goal].direction == Direction::Minimize;
    Scale::spanning(low, high, if is_minimised { [good, bad] } else { [bad, good] })
}

fn title(study: &Study, goal: &Goal, scale: Scale) -> String {
    let unit = Some(study.units.of_goal(goal)).filter(|own| !own.is_empty());
    let unit = unit.map(|own| format!(" in {own}")).unwrap_or_default();
    let better = if goal.direction == Direction::Minimize { "less" } else { "more" };
    let log = if scale.is_log { ", log scale" } else { "" };
    format!("{}{unit} ({better} is better{log})", shorten(&goal.name, 60))
}

/// Two goals, one against the other.
fn plane(status: &Status, sample: &[&Sampled], shown: &[Best]) -> Markup {
    let study = &status.study;
    let [across, up] = [0, 1].map(|goal| scale(status, goal, [0.06, 0.25]));
    let mut chart = Chart::new(SIZE, Axis::Numbers(across), Axis::Numbers(up));
    let place = |score: &gass_search::Score| {
        (score.value, score.others.first().copied().unwrap_or_default())
    };
    marks::scatter(&mut chart, study, sample, |own| {
        own.assessment
            .score
            .as_ref()
            .map(place)
            .filter(|&(x, y)| across.contains(x) && up.contains(y))
    });
    chart.dots("member", status.answer.front.iter().map(|(_, score)| place(score)));
    let pixels = |best: &Best| {
        let (x, y) = chart.place(place(&best.score));
        (x.round(), y.round())
    };
    // The free side of the front.
    let [is_left, is_below] = [0, 1].map(|goal| study.goals[goal].direction == Direction::Minimize);
    html! {
        (chart.draw())
        text.title x="0" y="-6" { (title(study, &study.goals[1], up)) }
        text.title x=(SIZE.0 - 12.0) y=(SIZE.1 + 14.0) text-anchor="end" { (title(study, &study.goals[0], across)) }
        @for design in &status.answer.designs {
            @let (x, y) = pixels(&design.best);
            circle.listed cx=(x) cy=(y) r="5" {}
            text.name x=(x + if is_left { -7.0 } else { 7.0 }) y=(y + if is_below { 14.0 } else { -7.0 }) text-anchor=(if is_left { "end" } else { "start" }) { (design.best.id.unwrap_or_default()) }
        }
        @for best in shown {
            @let (x, y) = pixels(best);
            (design(study, best, html! { circle cx=(x) cy=(y) r="6" {} }))
        }
    }
}

/// An upright axis for each goal, and a line across them for each design.
fn parallel(status: &Status, shown: &[Best]) -> Markup {
    let study = &status.study;
    let scales = Vec::from_iter((0..study.goals.len()).map(|goal| scale(status, goal, [0.02; 2])));
    let across =
        |goal: usize| (60.0 + (SIZE.0 - 120.0) * goal as f64 / (scales.len() - 1) as f64).round();
    let down = |goal: usize, value: f64| {
        let share = scales[goal].share(value);
        let is_minimised = study.goals[goal].direction == Direction::Minimize;
        (16.0 + (SIZE.1 - 16.0) * if is_minimised { share } else { 1.0 - share }).round()
    };
    let line = |best: &Best| {
        let corners = best
            .score
            .values()
            .zip(0..)
            .map(|(value, goal)| format!("{} {}", across(goal), down(goal, value)));
        format!("M{}", Vec::from_iter(corners).join("L"))
    };
    html! {
        @for best in shown { (design(study, best, html! { path.strand d=(line(best)) {} path.reach d=(line(best)) {} })) }
        @for (index, (goal, scale)) in study.goals.iter().zip(&scales).enumerate() {
            @let x = across(index);
            g.upright {
                path d={ "M" (x) " 16V" (SIZE.1) } {}
                text.title x=(x) y="-8" text-anchor="middle" { (shorten(&goal.name, 18)) }
                text x=(x) y="7" text-anchor="middle" {
                    @if goal.direction == Direction::Minimize { "least" } @else { "most" } @if scale.is_log { ", log scale" }
                }
                @for (value, label) in scale.ticks(7.0) {
                    path d={ "M" (x) " " (down(index, value)) "h-4" } {}
                    text.name x=(x - 6.0) y=(down(index, value) + 4.0) text-anchor="end" { (label) }
                }
            }
        }
    }
}

/// A design's `shape`, and the card that shows while it is pointed at or has the focus.
fn design(study: &Study, best: &Best, shape: Markup) -> Markup {
    let id = best.id.unwrap_or_default();
    let inputs = best.brief_inputs(study);
    let details = html! {
        b { "Evaluation " (id) }
        ul.goals { @for (goal, value) in study.goals.iter().zip(best.score.values()) { li { (shorten(&goal.name, 30)) " = " (with_unit(value, study.units.of_goal(goal), brief)) } } }
        ul { @for (label, input) in study.variables.labels().zip(&inputs).take(MOST_INPUTS) { li { (shorten(&label, 30)) " = " (shorten(input, 30)) } } }
        @if inputs.len() > MOST_INPUTS { small { "and " (inputs.len() - MOST_INPUTS) " more" } }
    };
    html! { g.design id={ "design-" (id) } tabindex="0" { (shape) (card(details)) } }
}

fn card(content: Markup) -> Markup {
    html! { foreignObject x=(SIZE.0 + 20.0) y="0" width=(CARD_WIDTH) height=(SIZE.1) { div { (content) } } }
}
