//! Reading numbers and series from what a simulator prints, in bounded memory.
//!
//! | Module | Job |
//! | --- | --- |
//! | `decode` | Turns a stream of bytes into plain text |
//! | `json` | JSON as simulators write it |
//! | `matches` | All the places where a pattern matches |
//! | `number` | Reads one number as simulators print it |
//! | `scan` | Looks for outputs in a stream of any length, through a window that slides over it |
//! | `search` | One reader's search through the window of a stream |
//! | `section` | The text that holds a table |
//! | `simulation` | Reads all that one simulation printed and wrote |
//! | `tail` | The end of a simulator's output, for the reason of a failure |
//! | `watch` | Reads a series while it is written, for `stop_early` |

mod decode;
mod json;
mod matches;
mod number;
mod scan;
mod search;
mod section;
mod simulation;
mod tail;
#[cfg(test)]
mod tests;
mod watch;

pub use decode::plain_text;
pub(crate) use json::{json_number, json_output, parse_json};
pub(crate) use scan::Detail;
pub(crate) use simulation::Reading;
pub(crate) use tail::Tails;
pub use tail::file_end;
pub(crate) use watch::Watcher;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stream {
    Stdout,
    Stderr,
}

/// Why there is no output.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum ReadError {
    #[error("{0:?} is not a number")]
    NotANumber(String),
    #[error("{0:?} is not a finite number")]
    NotFinite(String),
    #[error("it is empty")]
    Empty,
    #[error("{0:?} does not occur")]
    NoMarker(String),
    #[error("nothing follows the last {0:?}")]
    NothingAfter(String),
    #[error("the regex '{0}' does not match")]
    NoMatch(String),
    #[error("there is no JSON with {0:?}")]
    NoPointer(String),
    #[error("`count` is {count}, but there are {found}")]
    Count { count: usize, found: usize },
    #[error("the simulator did not write it")]
    NoFile,
    #[error("{0}")]
    Unreadable(String),
}
