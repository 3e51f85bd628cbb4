//! Ctrl-C, SIGTERM and a closed terminal.

use std::io;

use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::watch;

use crate::failure::Failure;

/// The first signal to stop. A second Ctrl-C ends the process at once, which loses nothing stored.
#[derive(Clone)]
pub struct Signals(watch::Receiver<Option<u8>>);

impl Signals {
    pub fn listen() -> io::Result<Self> {
        let (sender, receiver) = watch::channel(None);
        // Past a limit on file sizes, a write should fail with an error instead of killing us.
        let _ = signal(SignalKind::from_raw(rustix::process::Signal::XFSZ.as_raw()))?;
        let hangup = (!ignores_hangup()).then(SignalKind::hangup);
        for kind in [SignalKind::interrupt(), SignalKind::terminate()].into_iter().chain(hangup) {
            let (mut signals, sender) = (signal(kind)?, sender.clone());
            let number = kind.as_raw_value() as u8;
            tokio::spawn(async move {
                while signals.recv().await.is_some() {
                    if sender.borrow().is_none() {
                        sender.send_replace(Some(number));
                    } else if kind == SignalKind::interrupt() {
                        std::process::exit(128 + i32::from(number));
                    }
                }
            });
        }
        Ok(Self(receiver))
    }

    pub async fn received(mut self) {
        let _ = self.0.wait_for(Option::is_some).await;
    }

    /// The failure to exit with, if a signal has come.
    pub fn interruption(&self) -> Option<Failure> {
        self.0.borrow().map(Failure::Interrupted)
    }
}

/// Whether we run under `nohup`, whose effect a handler would undo. Where that cannot be told,
/// SIGHUP is left alone.
fn ignores_hangup() -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status
        .lines()
        .find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    mask.is_none_or(|mask| mask & 1 == 1)
}
