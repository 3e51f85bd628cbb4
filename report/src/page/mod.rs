//! The page that shows a run, served live or written as one file. Charts are SVG drawn here, so
//! it needs no network and no script.
//!
//! | Module | Job |
//! | --- | --- |
//! | `condensed` | The history, boiled down to a size that does not grow |
//! | `activity` | Its part about workers |
//! | `reasons` | Its part about failures |
//! | `chart`, `scale` | Drawing; axes and their ticks |
//! | `marks` | Feasible, infeasible, failed and imported points, each with its own shape |
//! | `overview`, `front`, `fit`, `designs`, `constraints`, `cases`, `series`, `parts`, `importance` | The sections on the answer |
//! | `explored` | That on a sweep or a sample |
//! | `progress`, `variables`, `workers` | Those on the run |

mod activity;
mod cases;
mod chart;
mod condensed;
mod constraints;
mod designs;
mod explored;
mod fit;
mod front;
mod importance;
mod marks;
mod overview;
mod parts;
mod progress;
mod reasons;
mod scale;
mod series;
mod variables;
mod workers;

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use gass_coordinator::store::{History, Store, StoreError};
use gass_search::Importance;
use maud::{DOCTYPE, PreEscaped, html};

use crate::readings::Readings;
use crate::status::Status;
use condensed::Condensed;

pub(crate) const LIVE_SCRIPT: &str = include_str!("live.js");
/// A live page is drawn again no sooner than this, nor for more than a tenth of the time.
const FRESH_FOR: Duration = Duration::from_secs(1);

/// The run in `directory`, which may be live, as a self-contained HTML document.
pub fn page(directory: &Path) -> Result<String, StoreError> {
    let store = Store::open(directory)?;
    render(&store, store.is_locked(), &mut Memory::default(), false)
}

/// Reads only what is new since it was last rendered.
pub(crate) struct LivePage {
    directory: PathBuf,
    memory: Memory,
    cached: Option<(Instant, String)>,
}

/// What one rendering leaves for the next.
#[derive(Default)]
struct Memory {
    settled: Condensed,
    /// With the number of evaluations that it was worked out from.
    weighed: Option<(u64, Readings, Importance)>,
}

impl LivePage {
    pub fn new(directory: PathBuf) -> Self {
        Self { directory, memory: Memory::default(), cached: None }
    }

    pub fn render(&mut self) -> Result<String, StoreError> {
        if let Some((_, html)) =
            self.cached.as_ref().filter(|(stale_at, _)| Instant::now() < *stale_at)
        {
            return Ok(html.clone());
        }
        let began = Instant::now();
        let store = Store::open(&self.directory)?;
        let html = render(&store, true, &mut self.memory, true)?;
        self.cached = Some((began + FRESH_FOR.max(10 * began.elapsed()), html.clone()));
        Ok(html)
    }
}

fn render(
    store: &Store,
    is_locked: bool,
    memory: &mut Memory,
    updates: bool,
) -> Result<String, StoreError> {
    let history = History::read(store)?;
    let status = &Status::of(store, &history, is_locked, designs::MOST_OF_FRONT)?;
    let Memory { settled, weighed } = memory;
    let count = status.summary.evaluations;
    let is_fresh =
        |(then, ..): &(u64, _, _)| count == *then || (status.is_live && count <= then + then / 10);
    let is_stale = !weighed.as_ref().is_some_and(is_fresh);
    let readings = is_stale.then(|| status.answer.read_outputs(store, &history)).transpose()?;
    let condensed = std::thread::scope(|scope| {
        if let Some(readings) = readings {
            scope.spawn(|| {
                let importance = readings.weigh(&status.study);
                *weighed = Some((count, readings, importance));
            });
        }
        settled.catch_up(store, status)
    })?;
    let is_search = status.study.has_search() && !status.study.variables.are_all_fixed();
    let values = progress::value_scale(&condensed, status);
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (overview::title(&status.study)) " · gass" }
                link rel="icon" href="data:,";
                style { (PreEscaped(include_str!("style.css"))) }
                @if updates { script src="live.js" defer {} }
            }
            body {
                @if updates { p #offline .warning hidden { "The coordinator does not answer; the run may have ended. This is the last that it showed." } }
                main {
                    (overview::section(status, overview::start(store, &history, status)?))
                    (front::section(store, &history, status)?)
                    @if let Some(found) = &status.answer.fit { (fit::section(&status.study, found)) }
                    (designs::section(store, &history, status, &condensed.leaders)?)
                    (constraints::section(status))
                    (cases::section(status))
                    (series::section(store, &history, status)?)
                    (parts::section(status))
                    @if let Some((_, readings, found)) = &memory.weighed {
                        (explored::section(status, readings))
                        (importance::section(status, found))
                    }
                    @if is_search {
                        (progress::section(status, &history, &condensed, values))
                        (variables::section(store, &history, status, values)?)
                    }
                    (condensed.reasons.section())
                    (workers::section(status, &condensed.activity))
                }
            }
        }
    };
    Ok(page.into_string())
}
