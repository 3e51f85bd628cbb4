//! The workers: their state, how well their slots were used, and when.

use std::collections::BTreeMap;
use std::time::Duration;

use gass_common::text::{grouped, rough_duration, shorten};
use maud::{Markup, html};

use super::activity::{Activity, WorkerActivity};
use crate::status::Status;

const MOST_SHOWN: usize = 64;

/// All that is known under one name.
#[derive(Default)]
struct Row<'a> {
    slots: u32,
    is_connected: bool,
    set_aside: Option<&'a str>,
    work: WorkerActivity,
}

pub(super) fn section(status: &Status, activity: &Activity) -> Markup {
    let mut rows: BTreeMap<&str, Row<'_>> = activity
        .workers
        .iter()
        .map(|(name, work)| (&**name, Row { work: work.clone(), ..Row::default() }))
        .collect();
    for worker in &status.workers {
        let row = rows.entry(&worker.name).or_default();
        // Connected workers of one name add up; one that was restarted does not.
        row.slots = if row.is_connected && worker.is_connected {
            row.slots + worker.slots
        } else {
            row.slots.max(worker.slots)
        };
        row.is_connected |= worker.is_connected;
        row.set_aside = worker.set_aside.as_deref().or(row.set_aside);
    }
    let mut rows: Vec<_> = rows.into_iter().collect();
    rows.sort_by_key(|(_, row)| (row.set_aside.is_none(), !row.is_connected));
    let timeline = Timeline { seconds: status.summary.seconds, bucket: activity.bucket_seconds };
    html! {
        section #workers {
            h2 { "Workers" }
            @if rows.is_empty() { p.note { "None has joined yet." } } @else {
                p.note {
                    "Use is the share of a worker's slots that finished evaluations filled, from its first to its last."
                    @if rows.len() > MOST_SHOWN { " " (MOST_SHOWN) " of " (grouped(rows.len() as u64)) " workers are shown." }
                }
                table.wide {
                    tr {
                        th { "Name" } th { "State" }
                        @for title in ["Slots", if status.study.cases.is_plain() { "Evaluations" } else { "Simulations" }, "Failed", "Mean time", "Use"] { th.number { (title) } }
                        th.timeline { div.ends { span { "start" } span { "busy slots" } span { (rough_duration(status.summary.elapsed())) } } }
                    }
                    @if rows.len() > 1 { (total(&rows, &timeline)) }
                    @for (name, row) in rows.iter().take(MOST_SHOWN) { (line(name, row, status.is_live, &timeline)) }
                }
            }
        }
    }
}

fn total(rows: &[(&str, Row<'_>)], timeline: &Timeline) -> Markup {
    let mut all = WorkerActivity::default();
    for (_, Row { work, .. }) in rows {
        all.evaluations += work.evaluations;
        all.failed += work.failed;
        all.busy.iter_mut().zip(&work.busy).for_each(|(sum, busy)| *sum += busy);
    }
    let peak = all.busy.iter().copied().fold(0.0, f64::max) / timeline.bucket;
    html! { tr { td { b { "All" } } td {} td {} (figures(&all, rows.iter().map(|(_, row)| capacity(row)).sum())) td.timeline { (timeline.strip(&all, peak)) } } }
}

/// The seconds of slot time that a worker offered.
fn capacity(row: &Row<'_>) -> f64 {
    f64::from(row.slots) * (row.work.last - row.work.first).max(0.0)
}

fn line(name: &str, row: &Row<'_>, is_live: bool, timeline: &Timeline) -> Markup {
    html! {
        tr {
            td { (name) }
            td { @if row.set_aside.is_some() { span.flag { "set aside" } } @else if row.is_connected { "connected" } @else if is_live { "gone" } @else { "–" } }
            td.number { (row.slots) }
            (figures(&row.work, capacity(row)))
            td.timeline { (timeline.strip(&row.work, row.slots.into())) }
        }
        @if let Some(reason) = row.set_aside { tr { td colspan="8" { pre { (shorten(reason, 1000)) } } } }
    }
}

fn figures(work: &WorkerActivity, capacity: f64) -> Markup {
    let busy: f64 = work.busy.iter().sum();
    html! {
        td.number { (grouped(work.evaluations)) }
        td.number { (grouped(work.failed)) }
        td.number { @if let Ok(mean) = Duration::try_from_secs_f64(busy / work.evaluations as f64) { (rough_duration(mean)) } }
        td.number { @if capacity > 0.0 { (format!("{:.0}%", (100.0 * busy / capacity).min(100.0))) } }
    }
}

struct Timeline {
    seconds: f64,
    bucket: f64,
}

impl Timeline {
    /// Busy slots over the run's time, where the full height is `slots`.
    fn strip(&self, work: &WorkerActivity, slots: f64) -> Markup {
        let width = (self.seconds / self.bucket).max(1.0);
        let heights = work
            .busy
            .iter()
            .take(width.ceil() as usize)
            .map(|busy| (100.0 * busy / (self.bucket * slots.max(1e-9))).min(100.0).ceil());
        let steps: String = heights.map(|height| format!("V{}h1", 100.0 - height)).collect();
        html! {
            svg.strip viewBox={ "0 0 " (format!("{width:.1}")) " 100" } preserveAspectRatio="none" role="img" aria-label="busy slots over time" {
                path d={ "M0 100" (steps) "V100z" } {}
            }
        }
    }
}
