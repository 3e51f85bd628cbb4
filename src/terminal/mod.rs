//! What the user sees. Results go to standard output; progress and logs to standard error.

pub mod logging;
pub mod progress;
pub mod summary;

use std::io::{self, IsTerminal};

/// Whether standard error is a terminal that can redraw a line, and is meant for people.
pub fn is_interactive() -> bool {
    !logging::is_json()
        && io::stderr().is_terminal()
        && std::env::var_os("TERM").is_some_and(|term| term != "dumb")
}

pub fn has_colour() -> bool {
    is_interactive() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

/// A number to seven digits, for reading rather than reuse.
pub fn rounded(number: f64) -> String {
    let rounded: f64 = format!("{number:.6e}").parse().unwrap_or(number);
    format!("{rounded:?}").trim_end_matches(".0").to_owned()
}
