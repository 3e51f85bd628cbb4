//! The read-only live page and `/metrics`.

use std::fmt::Write;
use std::io;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;

use axum::Router;
use axum::extract::{Request, State};
use axum::http::{StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::{Html, IntoResponse, Response};
use axum::routing::get;
use gass_common::study::Study;
use gass_coordinator::{Connection, CoordinatorError, Port, Progress};
use tokio::sync::{Mutex, watch};

use crate::page::{self, LivePage};

/// The page runs its own script and talks to its own server, and can do nothing else.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; script-src 'self'; connect-src 'self'; img-src data:";

struct Site {
    /// One request renders at a time, however many come.
    page: Arc<Mutex<LivePage>>,
    study: Arc<Study>,
    progress: watch::Receiver<Progress>,
}

/// The port for the page. It is taken before the run is opened, so that a bad flag costs nothing.
pub struct Http {
    port: Port,
    address: SocketAddr,
}

impl axum::serve::Listener for Http {
    type Io = Connection;
    type Addr = SocketAddr;

    async fn accept(&mut self) -> (Connection, SocketAddr) {
        self.port.accept().await
    }

    fn local_addr(&self) -> io::Result<SocketAddr> {
        Ok(self.address)
    }
}

impl Http {
    pub async fn listen(address: &str) -> Result<Self, CoordinatorError> {
        let (port, address) = Port::for_visitors("--http", address).await?;
        let is_private = address.ip().is_loopback();
        let audience =
            if is_private { "" } else { " (anyone who can reach that address can read it)" };
        tracing::info!("the live page is at http://{address}/{audience}");
        Ok(Self { port, address })
    }

    /// Shows the run in `directory` until the future is dropped.
    pub async fn serve(
        self,
        directory: PathBuf,
        study: Arc<Study>,
        progress: watch::Receiver<Progress>,
    ) {
        let site = Site { page: Arc::new(Mutex::new(LivePage::new(directory))), study, progress };
        let router = router(site, self.address.ip().is_loopback());
        let _ = axum::serve(self, router).await;
    }
}

fn router(site: Site, is_private: bool) -> Router {
    Router::new()
        .route("/", get(live_page))
        .route(
            "/live.js",
            get(async || ([(header::CONTENT_TYPE, "text/javascript")], page::LIVE_SCRIPT)),
        )
        .layer(middleware::from_fn_with_state(is_private, refuse_foreign_names))
        .route("/metrics", get(metrics))
        .with_state(Arc::new(site))
}

/// A web site can point a name of its own at 127.0.0.1, and so read a page that is on loopback to
/// keep it private. The `Host` header gives that away.
async fn refuse_foreign_names(
    State(is_private): State<bool>,
    request: Request,
    next: Next,
) -> Response {
    let host =
        request.headers().get(header::HOST).and_then(|host| host.to_str().ok()).unwrap_or_default();
    let name = host.split(':').next().unwrap_or_default();
    if is_private
        && name.contains('.')
        && name.parse::<std::net::Ipv4Addr>().is_err()
        && !name.ends_with(".localhost")
    {
        return (StatusCode::FORBIDDEN, "open this page as localhost, or by its IP address\n")
            .into_response();
    }
    next.run(request).await
}

async fn live_page(State(site): State<Arc<Site>>) -> Response {
    let mut page = Arc::clone(&site.page).lock_owned().await;
    match tokio::task::spawn_blocking(move || page.render()).await {
        Ok(Ok(html)) => (
            [(header::CONTENT_SECURITY_POLICY, POLICY), (header::CACHE_CONTROL, "no-store")],
            Html(html),
        )
            .into_response(),
        Ok(Err(error)) => (StatusCode::SERVICE_UNAVAILABLE, error.to_string()).into_response(),
        Err(_) => StatusCode::INTERNAL_SERVER_ERROR.into_response(),
    }
}

/// Prometheus's classic text format, which every version of it reads.
async fn metrics(State(site): State<Arc<Site>>) -> Response {
    let Progress { summary, workers, slots, busy_slots, waiting, round_size } =
        site.progress.borrow().clone();
    let best = summary.feasible_best(&site.study).map(|best| best.score.value);
    let front = summary.front.clone().unwrap_or_default();
    let front_size = site.study.has_several_goals().then_some(front.size as f64);
    let mut text = String::new();
    for (name, help, value) in [
        (
            "evaluations_total",
            "Finished evaluations, including the failed.",
            Some(summary.evaluations as f64),
        ),
        (
            "evaluations_failed_total",
            "Evaluations that failed or timed out.",
            Some(summary.failed as f64),
        ),
        ("iterations_total", "Rounds with a finished evaluation.", Some(summary.iterations as f64)),
        (
            "run_seconds_total",
            "Wall time over all the times that the run was started.",
            Some(summary.seconds),
        ),
        ("best_value", "The best feasible value.", best),
        ("front_size", "Feasible evaluations that no other dominates.", front_size),
        ("workers", "Connected workers.", Some(workers as f64)),
        ("slots", "Slots of the workers that are not set aside.", Some(slots as f64)),
        ("slots_busy", "Slots that have work.", Some(busy_slots as f64)),
        ("simulations_waiting", "Simulations that wait for a slot.", Some(waiting as f64)),
        ("round_size", "Evaluations in the present round.", Some(round_size as f64)),
    ] {
        let Some(value) = value else { continue };
        let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
        let _ = writeln!(
            text,
            "# HELP gass_{name} {help}\n# TYPE gass_{name} {kind}\ngass_{name} {value}"
        );
    }
    if !front.ends.is_empty() {
        text += "# HELP gass_front_best The best feasible value of each goal.\n# TYPE gass_front_best gauge\n";
    }
    for (goal, value) in site.study.goals.iter().zip(front.ends) {
        let label = goal.name.replace('\\', r"\\").replace('"', r#"\""#).replace('\n', r"\n");
        let _ = writeln!(text, "gass_front_best{{goal=\"{label}\"}} {value}");
    }
    ([(header::CONTENT_TYPE, "text/plain; version=0.0.4")], text).into_response()
}
