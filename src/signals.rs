//! Ctrl-C, SIGTERM and a closed terminal.

use std::io;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use nix::sys::signal::SigSet;
use rustix::process::Signal;
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::watch;

use crate::failure::Failure;

const NEEDED_BY_SIMULATORS: [Signal; 6] =
    [Signal::CHILD, Signal::ALARM, Signal::USR1, Signal::USR2, Signal::QUIT, Signal::XCPU];

/// So long a command has to come to where it can stop in order, and say what it has done. A user
/// still takes the end for prompt.
const GRACE: Duration = Duration::from_millis(300);

/// The number of the first signal to stop.
static FIRST: LazyLock<watch::Sender<Option<u8>>> = LazyLock::new(|| watch::Sender::new(None));
static IS_INSTALLED: AtomicBool = AtomicBool::new(false);
static IS_PREPARING: AtomicBool = AtomicBool::new(false);

/// Undoes a launcher's blocking of signals, which threads and simulators would inherit. It must be
/// called before any thread starts.
pub fn unblock_all() {
    let _ = SigSet::empty().thread_set_mask();
}

/// While one of these exists, a signal asks its holder to stop. Otherwise it ends the process, as
/// a second Ctrl-C does, which loses nothing stored.
#[derive(Clone)]
pub struct Signals(watch::Receiver<Option<u8>>);

/// While this exists, a signal ends the process even so. Loading and preparing never look for one.
pub struct Preparing(());

impl Drop for Preparing {
    fn drop(&mut self) {
        IS_PREPARING.store(false, Ordering::Relaxed);
    }
}

impl Signals {
    pub fn listen() -> io::Result<Self> {
        let signals = Self(FIRST.subscribe());
        if !IS_INSTALLED.swap(true, Ordering::Relaxed) {
            install()?;
        }
        Ok(signals)
    }

    pub fn preparing(&self) -> Preparing {
        IS_PREPARING.store(true, Ordering::Relaxed);
        Preparing(())
    }

    pub async fn received(mut self) {
        let _ = self.0.wait_for(Option::is_some).await;
    }

    /// The failure to exit with, if a signal has come.
    pub fn interruption(&self) -> Option<Failure> {
        self.0.borrow().map(Failure::Interrupted)
    }
}

/// Signals get a thread of their own, since the command's may be busy for long. For the Python
/// package, the end of standard input counts as SIGTERM. So no run outlives the program that began
/// it, however that ends.
fn install() -> io::Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    if crate::terminal::logging::is_for_package() {
        std::thread::Builder::new().spawn(|| {
            let _ = io::copy(&mut io::stdin(), &mut io::sink());
            note(Signal::TERM.as_raw() as u8);
        })?;
    }
    let handle = runtime.handle().clone();
    let _context = handle.enter();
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
        let (mut signals, number) = (signal(kind)?, kind.as_raw_value() as u8);
        runtime.spawn(async move {
            while signals.recv().await.is_some() {
                if !note(number) && kind == SignalKind::interrupt() {
                    exit(number);
                }
            }
        });
    }
    std::thread::Builder::new().spawn(move || runtime.block_on(exit_if_unheeded())).map(drop)
}

/// Returns whether this signal is the first.
fn note(number: u8) -> bool {
    FIRST.send_if_modified(|first| first.is_none() && first.replace(number).is_none())
}

async fn exit_if_unheeded() {
    let first = FIRST.subscribe().wait_for(Option::is_some).await.ok().and_then(|first| *first);
    let is_unheeded = || FIRST.receiver_count() == 0 || IS_PREPARING.load(Ordering::Relaxed);
    loop {
        let was_unheeded = is_unheeded();
        tokio::time::sleep(GRACE).await;
        if was_unheeded && is_unheeded() {
            exit(first.unwrap_or_default());
        }
    }
}

fn exit(signal: u8) -> ! {
    std::process::exit(128 + i32::from(signal))
}

/// A bit for each signal that is ignored, from 1 upwards, where the system tells.
fn ignored_signals() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    status
        .lines()
        .find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok())
}
