//! What the user sees. Results go to standard output; progress and logs to standard error.
//!
//! | Module | Job |
//! | --- | --- |
//! | `explored` | What a sweep has shown, and what the parts of an answer have |
//! | `fit` | A calibration's parameters, scores and forecasts |
//! | `front` | A front as a table |
//! | `logging` | Logs on standard error, kept clear of the progress bar |
//! | `progress` | A progress bar on a terminal, plain lines elsewhere, and advice about a run that is not going well |
//! | `summary` | What a run has found, for a person to read |
//! | `table` | Columns of numbers that fit a terminal |

pub mod explored;
mod fit;
mod front;
pub mod logging;
pub mod progress;
pub mod summary;
pub mod table;

use std::io::{self, IsTerminal, Write};

/// For commands that keep no log.
pub fn warn(warning: &str) {
    let _ = writeln!(io::stderr(), "\nwarning: {warning}");
}

/// Whether standard error is a terminal that can redraw a line, and is meant for people.
pub fn is_interactive() -> bool {
    !logging::is_json()
        && io::stderr().is_terminal()
        && std::env::var_os("TERM").is_some_and(|term| term != "dumb")
}

pub fn has_colour() -> bool {
    is_interactive() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

/// `word` as it would be typed in a shell, so that a printed command can be pasted.
pub fn shell_word(word: &std::path::Path) -> String {
    let word = gass_common::text::printable(&word.to_string_lossy());
    shlex::try_quote(&word).map_or_else(|_| word.clone(), Into::into)
}
