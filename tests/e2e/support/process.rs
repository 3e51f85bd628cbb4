//! A process under test, and what it left when it ended.

use std::fs;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, Stdio};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;
use tempfile::NamedTempFile;

use super::wait_until;

/// It is killed when dropped, so that a failed test leaves nothing behind.
pub struct Running {
    child: Child,
    stdout: NamedTempFile,
    stderr: NamedTempFile,
}

impl Running {
    pub fn start(command: &mut Command) -> Self {
        let (stdout, stderr) = (NamedTempFile::new().unwrap(), NamedTempFile::new().unwrap());
        let child = command
            .stdin(Stdio::null())
            .stdout(stdout.reopen().unwrap())
            .stderr(stderr.reopen().unwrap())
            .spawn()
            .unwrap();
        Self { child, stdout, stderr }
    }

    pub fn pid(&self) -> u32 {
        self.child.id()
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.child), signal).unwrap();
    }

    /// Its standard error so far.
    pub fn log(&self) -> String {
        String::from_utf8_lossy(&fs::read(self.stderr.path()).unwrap()).into_owned()
    }

    /// Its standard output so far.
    pub fn output(&self) -> String {
        fs::read_to_string(self.stdout.path()).unwrap()
    }

    pub fn wait_for_log(&self, text: &str) {
        wait_until(&format!("the log says {text:?}"), || {
            let was_alive = is_alive(self.pid());
            let log = self.log();
            assert!(was_alive || log.contains(text), "it ended without saying {text:?}");
            log.contains(text)
        });
    }

    /// Where a coordinator listens, once it does.
    pub fn address(&self) -> String {
        self.wait_for_log("listening on ");
        self.log().split("listening on ").nth(1).unwrap().split(' ').next().unwrap().to_owned()
    }

    pub fn has_ended(&mut self) -> bool {
        self.child.try_wait().unwrap().is_some()
    }

    pub fn finish(mut self) -> Finished {
        wait_until("the process ends", || self.has_ended());
        let status = self.child.wait().unwrap();
        let stderr = self.log();
        assert!(!stderr.contains("panicked"), "{stderr}");
        Finished {
            code: status.code().unwrap_or_else(|| -status.signal().unwrap()),
            stdout: self.output(),
            stderr,
        }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
        if std::thread::panicking() {
            eprintln!("--- log of process {} ---\n{}", self.pid(), self.log());
        }
    }
}

pub struct Finished {
    /// Minus the signal's number, if one killed it.
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Finished {
    #[track_caller]
    pub fn expect(self, code: i32) -> Self {
        assert_eq!(self.code, code, "{}{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(
            self.stderr.contains(text) || self.stdout.contains(text),
            "{text:?} is not in:\n{}{}",
            self.stdout,
            self.stderr
        );
        self
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap()
    }
}

/// A zombie is not alive.
pub fn is_alive(pid: u32) -> bool {
    if fs::exists("/proc/self").unwrap() {
        return fs::read_to_string(format!("/proc/{pid}/stat"))
            .is_ok_and(|stat| !stat.contains(") Z "));
    }
    rustix::process::test_kill_process(Pid::from_raw(pid as i32).unwrap()).is_ok()
}
