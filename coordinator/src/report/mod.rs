//! The page that shows a run, served live or written as one file. Charts are SVG drawn here, so
//! it needs no network and no script.
//!
//! | Module | Job |
//! | --- | --- |
//! | `digest` | The history, boiled down to a size that does not grow |
//! | `activity` | Its part about workers |
//! | `reasons` | Its part about failures |
//! | `chart` | Axes and marks |
//! | `overview`, `fit`, `progress`, `variables`, `workers` | The page's sections |

mod activity;
mod chart;
mod digest;
mod fit;
mod overview;
mod progress;
mod reasons;
mod variables;
mod workers;

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use maud::{DOCTYPE, PreEscaped, html};

use crate::history::History;
use crate::status::Status;
use crate::store::{RunDirectory, Store, StoreError};
use digest::Digest;

pub(crate) const LIVE_SCRIPT: &str = include_str!("live.js");
/// A live page is drawn again no sooner than this, nor for more than a tenth of the time.
const FRESH_FOR: Duration = Duration::from_secs(1);

/// The run in `directory`, which may be live, as a self-contained HTML document.
pub fn report(directory: &Path) -> Result<String, StoreError> {
    let store = Store::open(directory)?;
    render(&store, RunDirectory::is_locked(directory), &mut Digest::default(), false)
}

/// Reads only what is new since it was last rendered.
pub(crate) struct LivePage {
    directory: PathBuf,
    digest: Digest,
    cached: Option<(Instant, String)>,
}

impl LivePage {
    pub fn new(directory: PathBuf) -> Self {
        Self { directory, digest: Digest::default(), cached: None }
    }

    pub fn render(&mut self) -> Result<String, StoreError> {
        if let Some((_, html)) =
            self.cached.as_ref().filter(|(stale_at, _)| Instant::now() < *stale_at)
        {
            return Ok(html.clone());
        }
        let began = Instant::now();
        let store = Store::open(&self.directory)?;
        let html = render(&store, true, &mut self.digest, true)?;
        self.cached = Some((began + FRESH_FOR.max(10 * began.elapsed()), html.clone()));
        Ok(html)
    }
}

fn render(
    store: &Store,
    is_locked: bool,
    settled: &mut Digest,
    updates: bool,
) -> Result<String, StoreError> {
    let history = History::read(store)?;
    let status = &Status::of(store, &history, is_locked)?;
    let digest = settled.catch_up(store, &status.study)?;
    let values = progress::value_scale(&digest, &status.study);
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (status.study.source.name()) " · gass" }
                link rel="icon" href="data:,";
                style { (PreEscaped(include_str!("style.css"))) }
                @if updates { script src="live.js" defer {} }
            }
            body {
                @if updates { p #offline .warning hidden { "The coordinator does not answer; the run may have ended. This is the last that it showed." } }
                main {
                    (overview::section(status))
                    @if let Some(found) = &status.answer.fit { (fit::section(&status.study, found)) }
                    (progress::section(status, &digest, values))
                    (workers::section(status, &digest.activity))
                    (digest.reasons.section())
                    (variables::section(store, &history, status, values)?)
                }
            }
        }
    };
    Ok(page.into_string())
}
