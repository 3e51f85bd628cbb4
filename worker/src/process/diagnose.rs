//! Says why a simulator could not start, or how it ended. The system's own words often mislead:
//! "No such file" is also what a bad `#!` line gives.

use std::io;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::ExitStatus;

use gass_common::bundle::interpreter_line;
use rustix::io::Errno;
use rustix::process::Signal;

pub(super) fn spawn_failure(program: &str, path: &Path, error: &io::Error) -> io::Error {
    let cause = match Errno::from_io_error(error) {
        Some(Errno::NOENT) if !program.contains('/') => {
            "it is not found in PATH on this host".to_owned()
        }
        Some(Errno::NOENT) if path.exists() => missing_interpreter(path),
        Some(Errno::NOENT) => "it is not found on this host".to_owned(),
        Some(Errno::NOEXEC) => {
            "it has no #! line, or was built for another kind of machine".to_owned()
        }
        Some(Errno::ACCESS) => match path.metadata() {
            Ok(metadata) if metadata.is_dir() => "it is a directory".to_owned(),
            Ok(metadata) if metadata.permissions().mode() & 0o111 != 0 => {
                noexec(path).unwrap_or_else(|| "permission denied".to_owned())
            }
            _ => "permission denied; it may lack the run bit (chmod +x)".to_owned(),
        },
        Some(Errno::TOOBIG) => {
            "the command line is too long; pass the inputs in a template or read params.json"
                .to_owned()
        }
        _ => error.to_string(),
    };
    io::Error::new(error.kind(), format!("cannot run `{program}`: {cause}"))
}

/// Says so, if no program can be run from the file system of `path`.
pub(crate) fn noexec(path: &Path) -> Option<String> {
    #[cfg(target_os = "linux")]
    if rustix::fs::statvfs(path)
        .is_ok_and(|disk| disk.f_flag.contains(rustix::fs::StatVfsMountFlags::NOEXEC))
    {
        return Some(format!(
            "{} is on a file system that is mounted noexec; choose another place with --work-dir",
            path.display()
        ));
    }
    None
}

fn missing_interpreter(script: &Path) -> String {
    match interpreter_line(script) {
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
        Some(134) => "exit status 134, which a shell gives for SIGABRT".to_owned(),
        Some(136) => "exit status 136, which a shell gives for SIGFPE".to_owned(),
        Some(139) => "exit status 139, which a shell gives for SIGSEGV".to_owned(),
        Some(code) => format!("exit status {code}"),
        // Whether a core was dumped depends on the host, and the history must not.
        None => format!(
            "killed by {}",
            status.to_string().replace(':', "").replace(" (core dumped)", "")
        ),
    }
}
