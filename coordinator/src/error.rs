//! Why a coordinator cannot start or go on.

use std::io;
use std::path::PathBuf;

use gass_common::study::StudyError;
use gass_common::tls::TlsError;
use gass_search::SearchError;

use crate::store::StoreError;

#[derive(Debug, thiserror::Error)]
pub enum CoordinatorError {
    #[error(transparent)]
    Study(#[from] StudyError),
    #[error(transparent)]
    Tls(#[from] TlsError),
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error(
        "the run in {} cannot resume, because this has changed: {}. {advice} Or undo the \
         change, or give --fresh to move that run aside{elsewhere}",
        directory.display(), changes.join(", ")
    )]
    Changed {
        directory: PathBuf,
        changes: Vec<String>,
        advice: &'static str,
        elsewhere: &'static str,
    },
    #[error(
        "the stored simulations had no `{0}`; give it the value that it had in them as its `start`"
    )]
    NoStart(String),
    #[error("{flag} {address:?} is not an address to listen on, such as 127.0.0.1:7700: {source}")]
    Address { flag: &'static str, address: String, source: io::Error },
    #[error("cannot listen on {address} ({flag}): {source}")]
    Listen { flag: &'static str, address: String, source: io::Error },
    #[error("cannot write {} (--address-file): {source}", path.display())]
    AddressFile { path: PathBuf, source: io::Error },
    #[error("the run has no evaluation {0}")]
    NoSuchEvaluation(gass_common::evaluation::DesignId),
    /// One that a user has given for a design.
    #[error("{0}")]
    Input(String),
    #[error("there is no case {name:?}; {advice}")]
    NoSuchCase { name: String, advice: String },
    #[error(
        "this run has no best, since it has no goal or nothing has succeeded; name an evaluation with --id"
    )]
    NoBest,
    #[error(
        "this run has several goals, and so no one best design; name one with --id, as `gass best` lists them"
    )]
    SeveralGoals,
    #[error("cannot write the output: {0}")]
    Output(#[from] io::Error),
    #[error("the search cannot go on: {0}")]
    Search(#[from] SearchError),
    #[error("the coordinator's main thread failed; the run can be resumed")]
    Crashed,
}
