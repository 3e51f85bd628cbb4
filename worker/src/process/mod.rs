//! Starting, watching and ending a simulator's processes, so that none is left behind.
//!
//! A simulator leads a process group of its own, and carries a mark in its environment by which
//! `family` finds children that left the group. `guardian` covers the worker's own death.

mod diagnose;
mod family;
pub(crate) mod guardian;
mod terminal;

use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::OwnedFd;
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

pub(crate) use diagnose::{describe_exit, noexec, was_interrupted};
use gass_common::template::Invocation;
use guardian::Guardian;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;
use rustix::process::{Pid, Signal, WaitId, WaitIdOptions, kill_process_group, waitid};

use crate::output::{Stream, Tails};

/// Where a trial's standard output and standard error go, in its directory.
pub const TRANSCRIPTS: [&str; 2] = ["gass.stdout", "gass.stderr"];
/// The step of every short wait.
pub(crate) const TICK: Duration = Duration::from_millis(25);
/// The time between SIGTERM and SIGKILL, in which a simulator can return its licence.
const GRACE: Duration = Duration::from_secs(2);
const READ_BYTES: usize = 64 << 10;

/// A running simulator. Dropping it ends it, with all that it started.
pub(crate) struct Process<'a> {
    child: Child,
    guardian: &'a Guardian,
    mark: String,
    stdin: Option<File>,
    /// Standard output and standard error, until each ends.
    pipes: [Option<File>; 2],
    /// Readable once the process has ended, where the system has such a thing.
    exit_signal: Option<OwnedFd>,
    status: Option<ExitStatus>,
    buffer: Vec<u8>,
    /// In a trial, a copy of each pipe.
    transcripts: Vec<File>,
    pub tails: Tails,
}

impl<'a> Process<'a> {
    /// Starts `invocation` in `directory`, which may be that of a `trial`. The error says why this host cannot.
    pub fn spawn(
        invocation: &Invocation,
        directory: &Path,
        stdin: Stdio,
        guardian: &'a Guardian,
        trial: Option<&Path>,
    ) -> io::Result<Self> {
        let transcripts =
            trial.iter().flat_map(|pinned| TRANSCRIPTS.map(|name| File::create(pinned.join(name))));
        let transcripts = transcripts.collect::<io::Result<_>>()?;
        let (program, arguments) =
            invocation.arguments.split_first().ok_or(io::ErrorKind::InvalidInput)?;
        let path = if program.contains('/') { directory.join(program) } else { program.into() };
        let (mark_name, mark_value) = guardian.new_mark()?;
        let mut command = Command::new(&path);
        command.args(arguments).current_dir(directory);
        terminal::detach(&mut command, &path);
        command
            .envs(invocation.environment.iter().cloned())
            .env("PWD", directory)
            .env(&mark_name, &mark_value);
        command.stdin(stdin).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = spawn_when_free(&mut command)
            .map_err(|error| diagnose::spawn_failure(program, &path, &error))?;
        guardian.watch(Pid::from_child(&child));
        let process = Self {
            stdin: child.stdin.take().map(|pipe| OwnedFd::from(pipe).into()),
            pipes: [child.stdout.take().map(OwnedFd::from), child.stderr.take().map(OwnedFd::from)]
                .map(|pipe| pipe.map(File::from)),
            exit_signal: exit_signal(&child),
            child,
            guardian,
            mark: format!("{mark_name}={mark_value}\0"),
            status: None,
            buffer: vec![0; READ_BYTES],
            transcripts,
            tails: Tails::default(),
        };
        if let Some(stdin) = &process.stdin {
            rustix::io::ioctl_fionbio(stdin, true)?;
        }
        Ok(process)
    }

    /// Waits up to `patience` for something to happen, moving what it can of `input` to the process
    /// and its output to `on_output`. Returns whether any output came.
    pub fn pump(
        &mut self,
        patience: Duration,
        input: &mut &[u8],
        on_output: &mut dyn FnMut(Stream, &[u8]),
    ) -> io::Result<bool> {
        self.write(input);
        let writable = self.stdin.as_ref().filter(|_| !input.is_empty());
        let mut watched: Vec<PollFd<'_>> =
            (self.pipes.iter().flatten().map(|pipe| PollFd::new(pipe, PollFlags::IN)))
                .chain(writable.map(|stdin| PollFd::new(stdin, PollFlags::OUT)))
                .chain(self.exit_signal.as_ref().map(|exit| PollFd::new(exit, PollFlags::IN)))
                .collect();
        // With nothing left to watch, the end is probably a moment away.
        let patience =
            if watched.is_empty() { patience.min(Duration::from_millis(1)) } else { patience };
        match poll(&mut watched, Timespec::try_from(patience).ok().as_ref()) {
            Ok(_) | Err(Errno::INTR) => {}
            Err(error) => return Err(error.into()),
        }
        let mut events = watched.iter().map(|watched| !watched.revents().is_empty());
        let ready = self.pipes.each_ref().map(|pipe| pipe.is_some() && events.next() == Some(true));
        let mut any = false;
        for (index, pipe) in self.pipes.iter_mut().enumerate().filter(|(index, _)| ready[*index]) {
            let length = pipe.as_mut().map_or(Ok(0), |pipe| pipe.read(&mut self.buffer))?;
            let bytes = &self.buffer[..length];
            any |= length > 0;
            self.transcripts
                .get_mut(index)
                .map_or(Ok(()), |transcript| transcript.write_all(bytes))?;
            match (length, index) {
                (0, _) => *pipe = None,
                (_, 0) => {
                    self.tails.stdout.push(bytes);
                    on_output(Stream::Stdout, bytes);
                }
                _ => {
                    self.tails.stderr.push(bytes);
                    on_output(Stream::Stderr, bytes);
                }
            }
        }
        Ok(any)
    }

    /// Reads what it has printed so far. The two streams arrive in no common order.
    pub fn drain(&mut self, on_output: &mut dyn FnMut(Stream, &[u8])) -> io::Result<()> {
        // A pipe holds 1 MiB at most, and a process that keeps printing must not hold the slot.
        for _ in 0..(1 << 20) / READ_BYTES {
            if !self.pump(Duration::ZERO, &mut &[][..], on_output)? {
                break;
            }
        }
        Ok(())
    }

    fn write(&mut self, input: &mut &[u8]) {
        let Some(stdin) = self.stdin.as_mut().filter(|_| !input.is_empty()) else {
            return;
        };
        match stdin.write(input) {
            Ok(written) => *input = &input[written..],
            Err(error)
                if matches!(
                    error.kind(),
                    io::ErrorKind::WouldBlock | io::ErrorKind::Interrupted
                ) => {}
            // It has closed its input, so it will end or time out.
            Err(_) => self.stdin = None,
        }
    }

    /// How many bytes sit unread in its standard input.
    pub fn unread_input(&self) -> u64 {
        self.stdin.as_ref().and_then(|stdin| rustix::io::ioctl_fionread(stdin).ok()).unwrap_or(0)
    }

    /// Does not reap it, so that its id, which is also its group's, cannot go to another process.
    pub fn has_ended(&self) -> bool {
        let options = WaitIdOptions::EXITED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
        self.status.is_some() || !matches!(waitid(WaitId::Pid(self.pid()), options), Ok(None))
    }

    /// After it has ended: ends what it left in its group, and reads the rest of its output.
    pub fn finish(&mut self, on_output: &mut dyn FnMut(Stream, &[u8])) -> io::Result<ExitStatus> {
        // A filter that it started, as in `> >(tee log)`, may still have lines to pass on. Only a
        // read that found nothing may end the wait: this thread can be held up at any point.
        let ended = Instant::now();
        let mut last_output = ended;
        self.exit_signal = None;
        while self.pipes.iter().any(Option::is_some) {
            let quiet = if self.pipes[0].is_some() { GRACE / 2 } else { TICK };
            let (silence, wait) = (last_output.elapsed(), ended.elapsed());
            if self.pump(TICK, &mut &[][..], on_output)? {
                last_output = Instant::now();
            } else if silence >= quiet {
                break;
            }
            if wait >= 5 * GRACE {
                break;
            }
        }
        if self.pipes.iter().any(Option::is_some) {
            family::kill(&self.mark, Vec::new());
        }
        self.reap()
    }

    /// Closes its standard input and gives it a moment to end by itself.
    pub fn close_input(&mut self) {
        self.stdin = None;
        if self.wait_for_end(GRACE / 2) {
            let _ = self.reap();
        }
    }

    /// Asks it and its descendants to end, and then makes them.
    pub fn terminate(&mut self) {
        if self.status.is_some() {
            return;
        }
        let members = family::find(&self.mark, &[self.pid()]);
        let _ = kill_process_group(self.pid(), Signal::TERM);
        family::signal_outside(self.pid(), &members, Signal::TERM);
        let deadline = Instant::now() + GRACE;
        self.wait_for_end(GRACE);
        while members.iter().any(family::Member::is_alive) && Instant::now() < deadline {
            sleep(TICK);
        }
        let _ = kill_process_group(self.pid(), Signal::KILL);
        family::kill(&self.mark, members);
        // A process stuck in the kernel, on a dead file server say, must not hold the slot.
        if self.wait_for_end(GRACE) {
            let _ = self.reap();
        }
    }

    /// Output is read meanwhile, so that it cannot block on a full pipe.
    fn wait_for_end(&mut self, patience: Duration) -> bool {
        let deadline = Instant::now() + patience;
        while !self.has_ended() {
            if Instant::now() >= deadline || self.pump(TICK, &mut &[][..], &mut |_, _| {}).is_err()
            {
                return false;
            }
        }
        true
    }

    fn reap(&mut self) -> io::Result<ExitStatus> {
        if self.status.is_none() {
            let _ = kill_process_group(self.pid(), Signal::KILL);
            self.guardian.forget(self.pid());
        }
        Ok(*self.status.insert(self.child.wait()?))
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    fn pid(&self) -> Pid {
        Pid::from_child(&self.child)
    }
}

impl Drop for Process<'_> {
    fn drop(&mut self) {
        self.terminate();
    }
}

/// A program that was just copied is "busy" while another slot's new child still holds the
/// descriptor that it was written through. That passes when that child executes.
fn spawn_when_free(command: &mut Command) -> io::Result<Child> {
    let deadline = Instant::now() + GRACE;
    loop {
        match command.spawn() {
            Err(error)
                if error.kind() == io::ErrorKind::ExecutableFileBusy
                    && Instant::now() < deadline =>
            {
                sleep(Duration::from_millis(1))
            }
            result => return result,
        }
    }
}

#[cfg(target_os = "linux")]
fn exit_signal(child: &Child) -> Option<OwnedFd> {
    rustix::process::pidfd_open(Pid::from_child(child), rustix::process::PidfdFlags::empty()).ok()
}

#[cfg(not(target_os = "linux"))]
fn exit_signal(_: &Child) -> Option<OwnedFd> {
    None
}
