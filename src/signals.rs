//! Ctrl-C, SIGTERM and a closed terminal.

use std::io;

use nix::sys::signal::SigSet;
use rustix::process::Signal;
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::watch;

use crate::failure::Failure;

const NEEDED_BY_SIMULATORS: [Signal; 6] =
    [Signal::CHILD, Signal::ALARM, Signal::USR1, Signal::USR2, Signal::QUIT, Signal::XCPU];

/// Undoes a launcher's blocking of signals, which threads and simulators would inherit. It must be
/// called before any thread starts.
pub fn unblock_all() {
    let _ = SigSet::empty().thread_set_mask();
}

/// The first signal to stop. A second Ctrl-C ends the process at once, which loses nothing stored.
#[derive(Clone)]
pub struct Signals(watch::Receiver<Option<u8>>);

impl Signals {
    /// For the Python package, the end of standard input counts as SIGTERM. So no run outlives the
    /// program that began it, however that ends.
    pub fn listen() -> io::Result<Self> {
        let (sender, receiver) = watch::channel(None);
        if crate::terminal::logging::is_for_package() {
            let sender = sender.clone();
            std::thread::Builder::new().spawn(move || {
                let _ = io::copy(&mut io::stdin(), &mut io::sink());
                sender.send_modify(|first| _ = first.get_or_insert(Signal::TERM.as_raw() as u8));
            })?;
        }
        // Past a limit on file sizes, a write should fail with an error instead of killing us.
        let _ = signal(SignalKind::from_raw(Signal::XFSZ.as_raw()))?;
        // A signal that a launcher left ignored would stay so in simulators, and an ignored SIGCHLD
        // loses their exit status. One that has a handler starts afresh in a child.
        let ignored = ignored_signals();
        for inherited in NEEDED_BY_SIMULATORS.map(Signal::as_raw) {
            if ignored.is_none_or(|mask| mask >> (inherited - 1) & 1 == 1) {
                let _ = signal(SignalKind::from_raw(inherited))?;
            }
        }
        // Under `nohup` a handler would undo its effect. Where that cannot be told, SIGHUP is left alone.
        let hangup = ignored.is_some_and(|mask| mask & 1 == 0).then(SignalKind::hangup);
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

/// A bit for each signal that is ignored, from 1 upwards, where the system tells.
fn ignored_signals() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    status
        .lines()
        .find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok())
}
