//! The duties of a container's first process.
//!
//! Orphans become children of process 1, which must reap them, and it gets no signal that it does
//! not handle. A worker cannot reap every child without taking its simulators' exit codes, so
//! process 1 starts `gass` again and does nothing else.

use std::io;
use std::os::unix::process::CommandExt;
use std::process::{Command, ExitCode};

use rustix::process::{Pid, Signal, WaitOptions, kill_process, wait};
use tokio::signal::unix::{SignalKind, signal};

const FORWARDED: [Signal; 4] = [Signal::TERM, Signal::INT, Signal::HUP, Signal::QUIT];

/// Runs this process's own command line in a child, and gives the child's exit code.
pub fn supervise() -> io::Result<ExitCode> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build()?;
    runtime.block_on(async {
        // Handlers come first, so that no signal falls between them and the child.
        let mut deaths = signal(SignalKind::child())?;
        let mut listeners = Vec::new();
        for forwarded in FORWARDED {
            listeners.push((forwarded, signal(SignalKind::from_raw(forwarded.as_raw()))?));
        }
        let child = start_child()?;
        for (forwarded, mut listener) in listeners {
            tokio::spawn(async move {
                while listener.recv().await.is_some() {
                    let _ = kill_process(child, forwarded);
                }
            });
        }
        loop {
            deaths.recv().await;
            if let Some(code) = reap(child)? {
                return Ok(code);
            }
        }
    })
}

fn start_child() -> io::Result<Pid> {
    Command::new(std::env::current_exe()?)
        .arg0("gass")
        .args(std::env::args_os().skip(1))
        // Otherwise Ctrl-C would reach it twice, which means "stop at once".
        .process_group(0)
        .spawn()
        .map(|child| Pid::from_child(&child))
}

/// Reaps what has ended. If `child` has, gives its exit code as a shell would.
fn reap(child: Pid) -> io::Result<Option<ExitCode>> {
    while let Some((pid, status)) = wait(WaitOptions::NOHANG)? {
        if pid == child {
            let by_signal = status.terminating_signal().map(|number| 128 + number);
            let code = status.exit_status().or(by_signal).unwrap_or(1);
            return Ok(Some(ExitCode::from(code as u8)));
        }
    }
    Ok(None)
}
