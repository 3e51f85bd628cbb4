//! What the coordinator and the workers share.
//!
//! | Module | Job |
//! | --- | --- |
//! | [`study`] | The study file, parsed into types that cannot be invalid |
//! | [`variables`] | The inputs by name, and the values that each can take |
//! | [`params`] | A candidate as the simulator sees it |
//! | [`points`] | Values that a user gives for some inputs |
//! | [`outputs`] | What a simulation gives: numbers and series |
//! | [`formula`] | Formulas over both |
//! | [`table`] | Tables in CSV, aligned text and spreadsheets |
//! | [`number`] | How a real number is written for a simulator, and read from one |
//! | [`template`] | Placeholders in files, arguments and shell commands |
//! | [`files`] | The description of a shipped file |
//! | [`bundle`] | Finding the files that a study ships |
//! | [`outside`] | Files that it uses without shipping them |
//! | [`warnings`] | Set-ups that are valid, but probably mistaken |
//! | [`unused`] | Variables that the objective never receives |
//! | [`run_dir`] | The names in a run's directory |
//! | [`builtin`] | The paper's ten test functions |
//! | [`evaluation`] | Ids, seeds and outcomes |
//! | [`kept`] | The files that come back from a simulation |
//! | [`failure`] | The reason for a failure, and its kind |
//! | [`stopwatch`] | Time that stands still while the process is suspended |
//! | [`wire`] | Checked conversion to and from the protocol's messages |
//! | [`packed`] | Numbers as bytes, in the protocol and in the store |
//! | [`tls`] | Certificates, and the rule for when they are required |
//! | [`text`] | Helpers for messages |
//! | [`encoding`] | UTF-8 and UTF-16 |
//! | [`limits`] | The stated limits |

pub mod builtin;
pub mod bundle;
pub mod encoding;
pub mod evaluation;
pub mod failure;
pub mod files;
pub mod formula;
pub mod kept;
pub mod limits;
pub mod number;
pub mod outputs;
pub mod outside;
pub mod packed;
pub mod params;
pub mod points;
pub mod run_dir;
pub mod stopwatch;
pub mod study;
pub mod table;
pub mod template;
pub mod text;
pub mod tls;
pub mod unused;
pub mod variables;
pub mod warnings;
pub mod wire;

/// The release, as each role names it to the other.
pub static VERSION: &str = env!("CARGO_PKG_VERSION");
