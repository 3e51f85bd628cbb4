//! Finds a simulator's processes wherever they went: `mpirun` and `setsid` leave the process
//! group. It reads `/proc`, and finds nothing on a system without it.

use std::fs;
use std::thread::sleep;
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};

/// A living process. Its start time tells it from a later one with the same id.
#[derive(Clone, Copy)]
pub(super) struct Member {
    pid: Pid,
    parent: i32,
    group: i32,
    started: u64,
}

impl Member {
    fn read(pid: Pid) -> Option<Self> {
        let stat = fs::read(format!("/proc/{}/stat", pid.as_raw_pid())).ok()?;
        // The program's name comes first, in parentheses, and may hold anything. See proc_pid_stat(5).
        let stat = String::from_utf8_lossy(&stat);
        let fields: Vec<&str> = stat.rsplit_once(')')?.1.split_whitespace().collect();
        if matches!(*fields.first()?, "Z" | "X") {
            return None;
        }
        Some(Self {
            pid,
            parent: fields.get(1)?.parse().ok()?,
            group: fields.get(2)?.parse().ok()?,
            started: fields.get(19)?.parse().ok()?,
        })
    }

    pub fn is_alive(&self) -> bool {
        Self::read(self.pid).is_some_and(|now| now.started == self.started)
    }

    fn has_mark(&self, mark: &str) -> bool {
        let environment =
            fs::read(format!("/proc/{}/environ", self.pid.as_raw_pid())).unwrap_or_default();
        memchr::memmem::find(&environment, mark.as_bytes()).is_some()
    }
}

/// The processes that have `mark` in their environment or are in one of `groups`, and their descendants.
pub(super) fn find(mark: &str, groups: &[Pid]) -> Vec<Member> {
    let entries = fs::read_dir("/proc").into_iter().flatten().flatten();
    let pids = entries.filter_map(|entry| Pid::from_raw(entry.file_name().to_str()?.parse().ok()?));
    let in_group = |member: &Member| groups.iter().any(|group| group.as_raw_pid() == member.group);
    let (mut members, mut others): (Vec<Member>, Vec<Member>) =
        pids.filter_map(Member::read).partition(|member| in_group(member) || member.has_mark(mark));
    let mut visited = 0;
    while let Some(parent) = members.get(visited).map(|member| member.pid.as_raw_pid()) {
        members.extend(others.extract_if(.., |other| other.parent == parent));
        visited += 1;
    }
    members
}

/// Signals the members that a signal to `group` does not reach.
pub(super) fn signal_outside(group: Pid, members: &[Member], signal: Signal) {
    for member in members.iter().filter(|member| member.group != group.as_raw_pid()) {
        let _ = kill_process(member.pid, signal);
    }
}

/// Kills `known` and everything with `mark`, and looks again in case one forked meanwhile.
pub(super) fn kill(mark: &str, mut known: Vec<Member>) {
    for _ in 0..20 {
        known.retain(Member::is_alive);
        known.extend(find(mark, &[]));
        if known.is_empty() {
            return;
        }
        for member in &known {
            let _ = kill_process(member.pid, Signal::KILL);
        }
        sleep(Duration::from_millis(5));
    }
}
