//! The worker's life: connect, serve, back off, connect again. The slots go on computing throughout.

use std::io::{self, ErrorKind};
use std::sync::Arc;
use std::time::Duration;

use gass_common::evaluation::unique_number;

use crate::backlog::Backlog;
use crate::backoff::{Backoff, patiently};
use crate::error::{SessionError, WorkerError};
use crate::resources::Share;
use crate::session::Sessions;
use crate::slots::Slots;
use crate::workspace::Workspace;
use crate::{Config, Transport};

/// A certificate that fails this often is not a passing fault.
const REJECTIONS: u32 = 3;

/// A worker that leaves when idle waits for a coordinator for at least so long.
const LEAST_WAIT: Duration = Duration::from_secs(20);

/// Why a worker is no longer needed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Finished,
    Idle,
}

/// Works until it is no longer needed, or until `interrupt` completes. No simulator outlives the call.
///
/// Boxing has it compiled here, and not in the caller's crate, which is not optimised.
pub fn run<'a>(config: Config, interrupt: Boxed<'a, ()>) -> Boxed<'a, Result<Ending, WorkerError>> {
    Box::pin(work(config, interrupt))
}

type Boxed<'a, T> = std::pin::Pin<Box<dyn Future<Output = T> + 'a>>;

async fn work(config: Config, mut interrupt: Boxed<'_, ()>) -> Result<Ending, WorkerError> {
    let keys = config.transport.check().await?;
    let instance = unique_number();
    let shares = Share::all(config.slots, config.threads, config.gpus)?;
    let create =
        async || Ok(Workspace::create(&config.work_dir, config.keep_dir.clone(), instance)?);
    let is_full = |error: &io::Error| {
        matches!(error.kind(), ErrorKind::StorageFull | ErrorKind::QuotaExceeded)
    };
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
    if matches!(result, Err(WorkerError::Interrupted) | Ok(Ending::Idle)) {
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
) -> Result<Ending, WorkerError> {
    let address = config.transport.describe();
    let mut backoff = Backoff::new();
    loop {
        let reason = match sessions.serve().await {
            Ok(ending) => return Ok(ending),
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
            backoff = Backoff::new();
            if matches!(config.transport, Transport::Tcp { .. }) {
                tracing::warn!(
                    "lost the coordinator at {address} ({reason}); work goes on while reconnecting"
                );
            }
        } else if backoff.is_time_to_remind() {
            tracing::info!("waiting for the coordinator at {address}: {reason}");
        }
        backoff.rejections += u32::from(is_rejection(&reason) && !backlog.holds_work());
        if backoff.rejections >= REJECTIONS {
            return Err(WorkerError::Untrusted(reason));
        }
        let when_idle = config.exit_when_idle.filter(|_| backlog.may_leave(config.exit_when_idle));
        let limits =
            when_idle.map(|own| own.max(LEAST_WAIT)).into_iter().chain(config.give_up_after);
        if let Some(waited) = limits.min().filter(|limit| backoff.since.elapsed() >= *limit) {
            return Err(WorkerError::GaveUp { waited, reason });
        }
        tokio::time::sleep(backoff.next_pause()).await;
    }
}

/// Whether a certificate was refused, or only one side speaks TLS. The errors of rustls and h2
/// reach us as text alone; `tests/e2e/cluster/security.rs` holds these words to the libraries.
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
