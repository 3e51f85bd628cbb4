//! How other tools say that a simulation did not finish: Optuna's `state`, the `status` of Hyperopt,
//! Ax and MLflow, and the flags and exit codes of people's own scripts.

use gass_common::text::shorten;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Mark {
    Done,
    /// Its numbers are not final, and its point may well work.
    Unfinished(String),
    Failed {
        is_timeout: bool,
    },
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Word,
    TrueIfDone,
    /// Also an exit code.
    TrueIfFailed,
}

pub(super) const COLUMNS: [(&str, Kind); 14] = [
    ("status", Kind::Word),
    ("state", Kind::Word),
    ("trial_status", Kind::Word),
    ("success", Kind::TrueIfDone),
    ("converged", Kind::TrueIfDone),
    ("ok", Kind::TrueIfDone),
    ("valid", Kind::TrueIfDone),
    ("failed", Kind::TrueIfFailed),
    ("crashed", Kind::TrueIfFailed),
    ("diverged", Kind::TrueIfFailed),
    ("exit_code", Kind::TrueIfFailed),
    ("exitcode", Kind::TrueIfFailed),
    ("returncode", Kind::TrueIfFailed),
    ("return_code", Kind::TrueIfFailed),
];

const DONE: [&str; 11] = [
    "ok",
    "complete",
    "completed",
    "finished",
    "success",
    "succeeded",
    "done",
    "converged",
    "terminated",
    "pass",
    "passed",
];
/// How the words begin.
const FAILED: [&str; 8] =
    ["fail", "error", "crash", "diverg", "broken", "invalid", "notconverged", "unconverged"];
const TIMED_OUT: [&str; 2] = ["timeout", "timedout"];
const UNFINISHED: [&str; 17] = [
    "partial",
    "pruned",
    "running",
    "waiting",
    "pending",
    "queued",
    "new",
    "staged",
    "candidate",
    "scheduled",
    "abandoned",
    "earlystop",
    "stopped",
    "killed",
    "cancel",
    "abort",
    "withdrawn",
];

/// `TrialState.COMPLETE` and `Early stopped` are `complete` and `earlystopped`.
fn word(cell: &str) -> String {
    let last = cell.trim_end_matches('.').rsplit('.').next().unwrap_or_default();
    last.chars().filter(|letter| letter.is_alphabetic()).collect::<String>().to_lowercase()
}

pub(super) fn is_done(cell: &str) -> bool {
    DONE.contains(&word(cell).as_str())
}

impl Mark {
    /// Where some rows say that they are done, any other word says that a row is not.
    pub fn of(name: &str, kind: Kind, cell: &str, says_done: bool) -> Self {
        let (word, failed) = (word(cell), Self::Failed { is_timeout: false });
        let begins = |list: &[&str]| list.iter().any(|own| word.starts_with(own));
        let flag = match word.as_str() {
            "true" | "yes" | "y" | "t" | "wahr" => Some(true),
            "false" | "no" | "n" | "f" | "falsch" => Some(false),
            _ => cell.parse::<f64>().ok().filter(|number| number.is_finite()).map(|own| own != 0.0),
        };
        match kind {
            Kind::TrueIfDone | Kind::TrueIfFailed if flag == Some(kind == Kind::TrueIfFailed) => {
                failed
            }
            Kind::TrueIfDone if cell.is_empty() => {
                Self::Unfinished(format!("its `{name}` is empty"))
            }
            Kind::Word if begins(&TIMED_OUT) => Self::Failed { is_timeout: true },
            Kind::Word if begins(&FAILED) => failed,
            Kind::Word
                if UNFINISHED
                    .iter()
                    .any(|own| word == *own || (own.len() > 3 && word.starts_with(own)))
                    || (says_done && !word.is_empty() && !is_done(cell)) =>
            {
                Self::Unfinished(format!("its `{name}` is {:?}", shorten(cell, 60)))
            }
            _ => Self::Done,
        }
    }
}
