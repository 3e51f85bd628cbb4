//! Makes a shell script fail when a stage in front of a pipe does.
//!
//! `sh` gives a pipeline the status of its last stage, so `./solve | tail -1` hides a crash.
//! `pipefail` is no remedy: dash lacks it, and it also fails a stage that `head` has cut short. So
//! each stage ends by calling `gass_stage`, which tells the two apart.

use super::parse::parse;
use super::syntax::Stage;
use crate::text::is_inert;

/// The script's exit status after such a failure. `EX_SOFTWARE` in sysexits.h.
pub const STAGE_FAILED: i32 = 70;

/// `$1` is the stage's status, `$2` one that is harmless, and `$3` its program.
///
/// The stage's shell still holds the pipe, so the next stage has not seen its end. If a write fails
/// now, that stage has left by itself, and this one failed only for that. 141 is SIGPIPE. `$$` is
/// the outermost shell even in a subshell, so no redirection or `$(…)` can swallow the news. A
/// signal from outside is passed on as one.
const PRELUDE: &str = "trap 'exit 70' USR2; gass_stage() { \
    case $1 in 0|141|\"$2\") return 0;; 129|130|137|143) kill -s TERM $$; return;; 13[2-69]) ;; \
    *) (trap '' PIPE; echo) 2>/dev/null || return 0;; esac; \
    echo \"gass: $3 ended with exit status $1 in front of a pipe\" >&2; kill -s USR2 $$; }; ";

/// Programs whose status 1 is an answer, such as "no match".
const ANSWER_WITH_ONE: [&str; 8] = ["grep", "egrep", "fgrep", "zgrep", "rg", "diff", "cmp", "expr"];
/// Programs that only pass text on.
const FILTERS: [&str; 14] = [
    "echo", "printf", "cat", "yes", "seq", "sed", "awk", "head", "tail", "tr", "cut", "sort",
    "tee", "ls",
];

/// `script` with each of its stages watched.
pub(in crate::template) fn watched(script: &str) -> String {
    let mut insertions = Vec::new();
    for Stage { span, program } in stages(script) {
        let harmless = i32::from(ANSWER_WITH_ONE.contains(&program.as_str()));
        let program = if is_inert(&program) { &program } else { "a command" };
        // A trap, because `exit` or `set -e` would skip a command that follows the stage.
        let trap = format!("{{ trap 'gass_stage $? {harmless} \"{program}\"' EXIT; ");
        insertions.extend([(span.start, trap), (span.end, " ; } ".to_owned())]);
    }
    insertions.sort_by_key(|(position, _)| *position);
    let (mut watched, mut copied) =
        (if insertions.is_empty() { "" } else { PRELUDE }.to_owned(), 0);
    for (position, text) in insertions {
        watched.extend([&script[copied..position], &text]);
        copied = position;
    }
    watched + &script[copied..]
}

/// In a script that gass does not rewrite, the first line where a pipe could hide a crash.
pub(crate) fn unwatched_stage(script: &str) -> Option<&str> {
    if script.contains("pipefail") || script.contains("PIPESTATUS") {
        return None;
    }
    let is_simulator = |stage: &Stage| {
        !FILTERS.iter().chain(&ANSWER_WITH_ONE).any(|program| *program == stage.program)
    };
    let starts = stages(script).into_iter().filter(is_simulator).map(|stage| stage.span.start);
    script[starts.min()?..].lines().next()
}

/// None where the syntax was not followed, since text in the wrong place would break the script.
fn stages(script: &str) -> Vec<Stage> {
    let syntax = script.contains('|').then(|| parse(script)).filter(|syntax| !syntax.is_lost);
    syntax.map(|syntax| syntax.stages).unwrap_or_default()
}
