//! Pauses between tries, which grow.

use std::io;
use std::time::{Duration, Instant};

use gass_common::evaluation::unique_number;

use crate::error::{SessionError, WorkerError};

const FIRST_PAUSE: Duration = Duration::from_millis(50);
/// A restarted coordinator waits a little longer than this for its workers.
const LONGEST_PAUSE: Duration = Duration::from_secs(2);
const REMINDER: Duration = Duration::from_secs(60);

/// Repeats `attempt` for up to `limit`, while the work directory fails it in a way that `may_pass`.
pub(crate) async fn patiently<T>(
    mut attempt: impl AsyncFnMut() -> Result<T, SessionError>,
    may_pass: impl Fn(&io::Error) -> bool,
    limit: Option<Duration>,
) -> Result<T, SessionError> {
    let mut backoff = Backoff::new();
    loop {
        match attempt().await {
            Err(SessionError::Fatal(WorkerError::WorkDir { path, source }))
                if may_pass(&source)
                    && limit.is_none_or(|limit| backoff.since.elapsed() < limit) =>
            {
                if backoff.is_time_to_remind() {
                    tracing::warn!(
                        "cannot work in {} now, and will try again: {source}",
                        path.display()
                    );
                }
            }
            result => return result,
        }
        tokio::time::sleep(backoff.next_pause()).await;
    }
}

/// A time without a coordinator, or without a disk.
pub(crate) struct Backoff {
    pub since: Instant,
    pause: Duration,
    reminded: Option<Instant>,
    pub rejections: u32,
}

impl Backoff {
    pub fn new() -> Self {
        Self { since: Instant::now(), pause: FIRST_PAUSE, reminded: None, rejections: 0 }
    }

    pub fn is_time_to_remind(&mut self) -> bool {
        let is_time = self.reminded.is_none_or(|last| last.elapsed() >= REMINDER);
        if is_time {
            self.reminded = Some(Instant::now());
        }
        is_time
    }

    /// Grows, with jitter so that a thousand workers do not dial at once.
    pub fn next_pause(&mut self) -> Duration {
        let pause = self.pause.mul_f64(0.5 + (unique_number() % 500) as f64 / 1000.0);
        self.pause = self.pause.mul_f64(1.5).min(LONGEST_PAUSE);
        pause
    }
}
