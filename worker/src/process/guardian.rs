//! A small process that outlives a worker, to end its simulators even after SIGKILL.
//!
//! The worker writes `+PID` and `-PID` lines to it as process groups come and go. The pipe closes
//! when the worker dies, however it dies, and the guardian then cleans up.

use std::collections::HashSet;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use rustix::process::{Pid, Signal, kill_process_group};

use super::family;
use crate::scratch::remove_tree;

/// The worker starts its own executable as `GUARDIAN_COMMAND INSTANCE DIRECTORY`, which must call [`guard`].
pub const GUARDIAN_COMMAND: &str = "guardian";

/// The guardian's whole life: it returns once the worker is gone and nothing of it is left.
pub fn guard(instance: u64, scratch: &Path) {
    let mut groups = HashSet::new();
    for line in BufReader::with_capacity(64 << 10, PacedStdin).lines().map_while(Result::ok) {
        let Some((sign, number)) = line.split_at_checked(1) else {
            continue;
        };
        let Some(group) = number.parse().ok().filter(|&raw| raw > 1).and_then(Pid::from_raw) else {
            continue;
        };
        if sign == "+" {
            groups.insert(group);
        } else {
            groups.remove(&group);
        }
    }
    let groups: Vec<Pid> = groups.into_iter().collect();
    let mark = format!("{}=", mark_name(instance));
    let members = family::find(&mark, &groups);
    for group in groups {
        let _ = kill_process_group(group, Signal::KILL);
    }
    if !members.is_empty() {
        family::kill(&mark, members);
    }
    if scratch.ends_with(format!("gass-{instance:016x}")) {
        remove_tree(scratch);
    }
}

/// Standard input, read with pauses, so that quick simulators do not wake the guardian twice each.
struct PacedStdin;

impl Read for PacedStdin {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        std::thread::sleep(super::TICK);
        io::stdin().read(buffer)
    }
}

fn mark_name(instance: u64) -> String {
    format!("GASS_PROCESS_{instance:016X}")
}

/// The worker's end. The process is started with the first simulator.
pub(crate) struct Guardian {
    instance: u64,
    scratch: PathBuf,
    marks: AtomicU64,
    process: Mutex<Option<Child>>,
}

impl Guardian {
    pub fn new(instance: u64, scratch: PathBuf) -> Self {
        Self { instance, scratch, marks: AtomicU64::new(0), process: Mutex::new(None) }
    }

    fn lock(&self) -> MutexGuard<'_, Option<Child>> {
        self.process.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The name and value of an environment variable that marks one simulator and its descendants.
    pub(super) fn new_mark(&self) -> io::Result<(String, String)> {
        let mut process = self.lock();
        if process.is_none() {
            let started = self.start().map_err(|error| {
                io::Error::other(format!(
                    "cannot start the process that cleans up after simulators: {error}"
                ))
            });
            *process = Some(started?);
        }
        Ok((mark_name(self.instance), self.marks.fetch_add(1, Ordering::Relaxed).to_string()))
    }

    fn start(&self) -> io::Result<Child> {
        // This link still works after an upgrade has replaced the file.
        let own = Path::new("/proc/self/exe");
        Command::new(if own.exists() { own.to_owned() } else { std::env::current_exe()? })
            .arg0("gass")
            .args([GUARDIAN_COMMAND, &self.instance.to_string()])
            .arg(&self.scratch)
            .process_group(0)
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
    }

    pub(super) fn watch(&self, group: Pid) {
        self.tell('+', group);
    }

    pub(super) fn forget(&self, group: Pid) {
        self.tell('-', group);
    }

    fn tell(&self, sign: char, group: Pid) {
        let mut process = self.lock();
        let pipe = process.as_mut().and_then(|process| process.stdin.as_mut());
        if pipe.is_some_and(|pipe| {
            pipe.write_all(format!("{sign}{}\n", group.as_raw_pid()).as_bytes()).is_err()
        }) {
            // Someone has killed it. The next simulator gets a new one.
            let _ = process.take().map(|mut dead| dead.wait());
        }
    }

    /// Has it clean up now.
    pub fn dismiss(&self) {
        if let Some(mut process) = self.lock().take()
            && !process.wait().is_ok_and(|status| status.success())
        {
            family::kill(&format!("{}=", mark_name(self.instance)), Vec::new());
        }
    }
}
