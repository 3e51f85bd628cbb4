//! Keeps simulators away from the worker's terminal. One that touched it, for a password say, would
//! be stopped by the system and hang. Without one it fails or goes on, as it would in a batch job.

use std::fs::File;
use std::io::Read;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;
use std::sync::LazyLock;

static HAS_TERMINAL: LazyLock<bool> = LazyLock::new(|| File::open("/dev/tty").is_ok());

/// Makes `command` lead a process group, with no terminal. A new session takes a slower way of
/// starting it, so only a worker that has a terminal asks for one.
pub(super) fn detach(command: &mut Command, program: &Path) {
    if !*HAS_TERMINAL || is_bare_script(program) {
        command.process_group(0);
        return;
    }
    // SAFETY: `setsid` is async-signal-safe, and the closure neither allocates nor locks.
    #[allow(unsafe_code)]
    unsafe {
        command.pre_exec(|| Ok(rustix::process::setsid().map(drop)?));
    }
}

/// The slower way would give a script without `#!` to `sh`, so it would work here and nowhere else.
fn is_bare_script(program: &Path) -> bool {
    let mut start = Vec::new();
    program.is_absolute()
        && File::open(program).and_then(|file| file.take(64).read_to_end(&mut start)).is_ok()
        && !start.starts_with(b"#!")
        && !start.contains(&0)
}
