//! Says why a simulator could not start, or how it ended. The system's own words often mislead:
//! "No such file" is also what a bad `#!` line gives.

use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::ExitStatus;

use rustix::io::Errno;
use rustix::process::Signal;

pub(super) fn spawn_failure(program: &str, path: &Path, error: &io::Error) -> io::Error {
    let cause = match Errno::from_io_error(error) {
        Some(Errno::NOENT) if !program.contains('/') => "it is not found in PATH on this host".to_owned(),
        Some(Errno::NOENT) if path.exists() => missing_interpreter(path),
        Some(Errno::NOENT) => "it is not found on this host".to_owned(),
        Some(Errno::NOEXEC) => "it has no #! line, or was built for another kind of machine".to_owned(),
        Some(Errno::ACCESS) => match path.metadata() {
            Ok(metadata) if metadata.is_dir() => "it is a directory".to_owned(),
            Ok(metadata) if metadata.permissions().mode() & 0o111 != 0 => {
                "permission denied; if the work directory is mounted noexec, choose another with --work-dir".to_owned()
            }
            _ => "permission denied; it may lack the run bit (chmod +x)".to_owned(),
        },
        Some(Errno::TOOBIG) => "the command line is too long; pass the inputs in a template or read params.json".to_owned(),
        _ => error.to_string(),
    };
    io::Error::new(error.kind(), format!("cannot run `{program}`: {cause}"))
}

fn missing_interpreter(script: &Path) -> String {
    let mut start = Vec::new();
    let _ = File::open(script).and_then(|file| file.take(256).read_to_end(&mut start));
    let start = String::from_utf8_lossy(&start);
    match start.split('\n').next().and_then(|line| line.strip_prefix("#!")) {
        Some(line) if line.ends_with('\r') => {
            "it has Windows (CRLF) line endings, so its #! line names no program".to_owned()
        }
        Some(line) => {
            format!("the interpreter on its #! line, `{}`, is not found on this host", line.trim())
        }
        None => "its dynamic loader is not found on this host".to_owned(),
    }
}

/// Whether it looks ended from outside, by a scheduler, a person or the kernel's memory killer.
/// A shell reports its child's signal as 128 plus the number.
pub(crate) fn was_interrupted(status: ExitStatus) -> bool {
    let signal = status.signal().or(status.code().map(|code| code - 128));
    [Signal::TERM, Signal::INT, Signal::HUP, Signal::KILL]
        .iter()
        .any(|outside| Some(outside.as_raw()) == signal)
}

pub(crate) fn describe_exit(status: ExitStatus) -> String {
    match status.code() {
        Some(126) => {
            "exit status 126: a program could not be run; does it lack the run bit?".to_owned()
        }
        Some(127) => {
            "exit status 127: a program or library was not found, or a script has CRLF line endings"
                .to_owned()
        }
        Some(code) => format!("exit status {code}"),
        // Whether a core was dumped depends on the host, and the history must not.
        None => format!(
            "killed by {}",
            status.to_string().replace(':', "").replace(" (core dumped)", "")
        ),
    }
}
