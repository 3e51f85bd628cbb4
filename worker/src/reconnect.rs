//! The worker's life: connect, serve, back off, connect again. The slots go on computing throughout.

use std::io::{self, ErrorKind};
use std::sync::Arc;
use std::time::{Duration, Instant};

use gass_common::evaluation::unique_number;

use crate::backlog::Backlog;
use crate::error::{SessionError, WorkerError};
use crate::resources::Share;
use crate::session::Sessions;
use crate::slots::Slots;
use crate::workspace::Workspace;
use crate::{Config, Transport};

const FIRST_PAUSE: Duration = Duration::from_millis(50);
/// A restarted coordinator waits a little longer than this for its workers.
const LONGEST_PAUSE: Duration = Duration::from_secs(2);
const REMINDER: Duration = Duration::from_secs(60);
/// A certificate that fails this often is not a passing fault.
const REJECTIONS: u32 = 3;

/// Works until the coordinator says that the study is finished, which alone gives `Ok`, or until
/// `interrupt` completes. No simulator outlives the call.
pub async fn run(config: Config, interrupt: impl Future<Output = ()>) -> Result<(), WorkerError> {
    let keys = config.transport.check().await?;
    let instance = unique_number();
    let shares = Share::all(config.slots, config.threads, config.gpus)?;
    let create =
        async || Ok(Workspace::create(&config.work_dir, config.keep_dir.clone(), instance)?);
    let is_full = |error: &io::Error| {
        matches!(error.kind(), ErrorKind::StorageFull | ErrorKind::QuotaExceeded)
    };
    tokio::pin!(interrupt);
    let workspace = tokio::select! {
        biased;
        created = patiently(create, is_full, config.give_up_after) => match created {
            Ok(workspace) => Arc::new(workspace),
            Err(SessionError::Fatal(error)) => return Err(error),
            Err(SessionError::Lost(_)) => return Err(WorkerError::Interrupted),
        },
        () = &mut interrupt => return Err(WorkerError::Interrupted),
    };
    let backlog = Arc::new(Backlog::new(config.slots as usize));
    let slots = Slots::start(&backlog, &workspace, shares)?;
    let mut sessions = Sessions::new(&config, instance, keys, &backlog, &workspace);
    let result = tokio::select! {
        result = keep_connected(&config, &mut sessions, &backlog) => result,
        () = interrupt => Err(WorkerError::Interrupted),
    };
    backlog.close();
    if matches!(result, Err(WorkerError::Interrupted)) {
        sessions.say_goodbye().await;
    }
    drop(sessions);
    let _ = tokio::task::spawn_blocking(move || {
        slots.join();
        workspace.clear();
    })
    .await;
    result
}

async fn keep_connected(
    config: &Config,
    sessions: &mut Sessions<'_>,
    backlog: &Backlog,
) -> Result<(), WorkerError> {
    let address = config.transport.describe();
    let mut outage = Outage::new();
    loop {
        let reason = match sessions.serve().await {
            Ok(()) => return Ok(()),
            // Something else may be answering at that address for a while.
            Err(SessionError::Fatal(error))
                if backlog.holds_work()
                    && !sessions.is_linked()
                    && !matches!(error, WorkerError::ObjectiveFailed(_)) =>
            {
                error.to_string()
            }
            Err(SessionError::Fatal(error)) => return Err(error),
            Err(SessionError::Lost(reason)) => reason,
        };
        if sessions.hang_up() {
            outage = Outage::new();
            if matches!(config.transport, Transport::Tcp { .. }) {
                tracing::warn!(
                    "lost the coordinator at {address} ({reason}); work goes on while reconnecting"
                );
            }
        } else if outage.is_time_to_remind() {
            tracing::info!("waiting for the coordinator at {address}: {reason}");
        }
        outage.rejections += u32::from(is_rejection(&reason) && !backlog.holds_work());
        if outage.rejections >= REJECTIONS {
            return Err(WorkerError::Untrusted(reason));
        }
        if let Some(waited) = config.give_up_after.filter(|limit| outage.since.elapsed() >= *limit)
        {
            return Err(WorkerError::GaveUp { waited, reason });
        }
        tokio::time::sleep(outage.next_pause()).await;
    }
}

/// Repeats `attempt` for up to `limit`, while the work directory fails it in a way that `may_pass`.
pub(crate) async fn patiently<T>(
    mut attempt: impl AsyncFnMut() -> Result<T, SessionError>,
    may_pass: impl Fn(&io::Error) -> bool,
    limit: Option<Duration>,
) -> Result<T, SessionError> {
    let mut outage = Outage::new();
    loop {
        match attempt().await {
            Err(SessionError::Fatal(WorkerError::WorkDir { path, source }))
                if may_pass(&source)
                    && limit.is_none_or(|limit| outage.since.elapsed() < limit) =>
            {
                if outage.is_time_to_remind() {
                    tracing::warn!(
                        "cannot work in {} now, and will try again: {source}",
                        path.display()
                    );
                }
            }
            result => return result,
        }
        tokio::time::sleep(outage.next_pause()).await;
    }
}

/// A time without a coordinator, or without a disk.
struct Outage {
    since: Instant,
    pause: Duration,
    reminded: Option<Instant>,
    rejections: u32,
}

impl Outage {
    fn new() -> Self {
        Self { since: Instant::now(), pause: FIRST_PAUSE, reminded: None, rejections: 0 }
    }

    fn is_time_to_remind(&mut self) -> bool {
        let is_time = self.reminded.is_none_or(|last| last.elapsed() >= REMINDER);
        if is_time {
            self.reminded = Some(Instant::now());
        }
        is_time
    }

    /// Grows, with jitter so that a thousand workers do not dial at once.
    fn next_pause(&mut self) -> Duration {
        let pause = self.pause.mul_f64(0.5 + (unique_number() % 500) as f64 / 1000.0);
        self.pause = self.pause.mul_f64(1.5).min(LONGEST_PAUSE);
        pause
    }
}

/// Whether a certificate was refused, or only one side speaks TLS. The errors of rustls and h2
/// reach us as text alone; `tests/e2e/security.rs` holds these words to the libraries.
fn is_rejection(reason: &str) -> bool {
    [
        "invalid peer certificate",
        "received fatal alert",
        "corrupt message",
        "frame with invalid size",
    ]
    .iter()
    .any(|words| reason.contains(words))
}
