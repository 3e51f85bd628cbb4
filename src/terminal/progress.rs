//! A progress bar on a terminal, plain lines elsewhere, and advice about a run that is not going well.

use std::sync::Arc;
use std::time::{Duration, Instant};

use gass_common::study::Study;
use gass_common::text::{counted, grouped, rough_duration, rounded};
use gass_coordinator::Progress;
use gass_search::{Summary, too_many_slots};
use indicatif::{ProgressDrawTarget, ProgressStyle};
use tokio::sync::watch;

use super::logging::BAR;

const BAR_STEPS: u64 = 1000;
const REDRAW: Duration = Duration::from_millis(200);
/// Plain lines start this far apart, and thin out as the run goes on.
const FIRST_GAP: Duration = Duration::from_secs(5);
const LONGEST_GAP: Duration = Duration::from_secs(60);
/// A run with only a target is first questioned after so many evaluations with no improvement.
const LONG_DROUGHT: u64 = 2000;

/// Follows a run until it ends.
pub async fn show(study: Arc<Study>, mut updates: watch::Receiver<Progress>) {
    if super::is_interactive() {
        let has_end = has_budget(&study);
        let template =
            if has_end { "{bar:16} {percent:>3}% {wide_msg}" } else { "{spinner} {wide_msg}" };
        BAR.set_style(
            ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar()),
        );
        BAR.set_length(BAR_STEPS);
        BAR.set_draw_target(ProgressDrawTarget::stderr());
    }
    let mut advice = Advice::default();
    let (mut last_line, mut gap) = (Instant::now(), FIRST_GAP);
    let (mut is_live, is_for_package) = (true, super::logging::is_for_package());
    while is_live {
        is_live = !matches!(tokio::time::timeout(REDRAW, updates.changed()).await, Ok(Err(_)));
        let progress = updates.borrow_and_update().clone();
        advice.give(&study, &progress);
        if !BAR.is_hidden() {
            BAR.set_position((share_done(&study, &progress.summary) * BAR_STEPS as f64) as u64);
            BAR.set_message(line(&study, &progress));
        } else if is_for_package {
            if !is_live || last_line.elapsed() >= REDRAW {
                let share = share_done(&study, &progress.summary);
                tracing::info!(share, "{}", line(&study, &progress));
                last_line = Instant::now();
            }
        } else if is_live && last_line.elapsed() >= gap {
            tracing::info!("{}", line(&study, &progress));
            (last_line, gap) = (Instant::now(), gap.mul_f64(1.25).min(LONGEST_GAP));
        }
    }
    BAR.finish_and_clear();
}

fn has_budget(study: &Study) -> bool {
    let stop = &study.stop;
    stop.evaluations.or(stop.simulations).or(stop.iterations).is_some()
        || stop.cost.is_some()
        || stop.time.is_some()
}

/// How near the nearest budget is to being spent.
fn share_done(study: &Study, summary: &Summary) -> f64 {
    let stop = &study.stop;
    let shares = [
        stop.evaluations.map(|limit| summary.evaluations as f64 / limit as f64),
        stop.simulations.map(|limit| summary.spent().simulations as f64 / limit as f64),
        stop.cost.map(|limit| summary.spent().cost() / limit),
        stop.iterations.map(|limit| summary.iterations as f64 / limit as f64),
        stop.time.map(|limit| summary.seconds / limit.as_secs_f64()),
    ];
    shares.into_iter().flatten().fold(0.0, f64::max).min(1.0)
}

fn line(study: &Study, progress: &Progress) -> String {
    let summary = &progress.summary;
    let mut parts = vec![format!("{} evaluations", grouped(summary.evaluations))];
    let simulations = || counted(summary.spent().simulations, "simulation");
    parts.extend((!study.cases.is_plain()).then(simulations));
    parts.extend((summary.failed > 0).then(|| format!("{} failed", summary.failed)));
    match (&summary.front, summary.feasible_best(study)) {
        (Some(front), _) => parts.push(format!("{} on the front", grouped(front.size))),
        (_, Some(best)) => parts.push(format!("best {}", rounded(best.score.value))),
        _ => parts.extend(summary.best.as_ref().map(|_| "none feasible yet".to_owned())),
    }
    parts.push(match progress.workers {
        0 => "waiting for workers".to_owned(),
        _ if summary.outage.is_some() => "waiting for the simulator to work again".to_owned(),
        1 => format!("{}/{} slots busy", progress.busy_slots, progress.slots),
        workers => {
            format!("{}/{} slots busy on {workers} workers", progress.busy_slots, progress.slots)
        }
    });
    parts.push(format!("{} spent", rough_duration(summary.elapsed())));
    let rate = Some(summary.evaluations as f64 / summary.seconds);
    parts.extend(
        summary.time_left(study, rate).map(|left| format!("{} left", rough_duration(left))),
    );
    parts.join(", ")
}

/// Remembers what has been said, so that it is not repeated.
#[derive(Default)]
struct Advice {
    largest_round: u64,
    said_idle: bool,
    said_drought: u64,
}

impl Advice {
    fn give(&mut self, study: &Study, progress: &Progress) {
        self.largest_round = self.largest_round.max(progress.round_size);
        if !self.said_idle
            && let Some(advice) = too_many_slots(study, progress.slots as u64, self.largest_round)
                .or_else(|| progress.summary.slot_use.idle_advice(study))
        {
            self.said_idle = true;
            tracing::warn!("{advice}");
        }
        let is_endless = study.has_search() && !has_budget(study) && study.stop.patience.is_none();
        let summary = &progress.summary;
        let since = |_| summary.since_improvement().unwrap_or(0);
        let drought = summary.best.as_ref().map_or(summary.evaluations, since);
        let improved_at = summary.evaluations.saturating_sub(drought);
        if is_endless && drought > LONG_DROUGHT.max(improved_at).max(4 * self.said_drought) {
            self.said_drought = drought;
            tracing::warn!(
                "the target has not come within reach in the last {drought} evaluations, and only it can end this run; \
                 Ctrl-C stops it with nothing lost, or add `evaluations` or `time` under [stop]"
            );
        }
    }
}
