//! Why a worker ends without a finished study.

use std::io;
use std::path::PathBuf;
use std::time::Duration;

use gass_common::study::StudyError;
use gass_common::tls::TlsError;
use gass_common::wire::WireError;

#[derive(Debug, thiserror::Error)]
pub enum WorkerError {
    #[error("--connect {0:?} is not of the form HOST:PORT")]
    Address(String),
    #[error(transparent)]
    Tls(#[from] TlsError),
    #[error("cannot work in {}: {source}; choose another place with --work-dir", path.display())]
    WorkDir { path: PathBuf, source: io::Error },
    #[error("--gpus is {count}, but CUDA_VISIBLE_DEVICES={listed:?} lists fewer")]
    Gpus { count: usize, listed: String },
    #[error("cannot start a thread for each slot: {0}")]
    Slots(io::Error),
    #[error(
        "this worker and the coordinator do not accept each other: {0}. Give both --tls with certificates from the same `gass keygen`, and --connect the address of --listen"
    )]
    Untrusted(String),
    #[error("the coordinator refused this worker: {0}")]
    Refused(String),
    #[error("the coordinator broke the protocol: {0}")]
    Protocol(#[from] WireError),
    #[error("this worker (gass {version}) cannot read the coordinator's study; is it older? {0}", version = env!("CARGO_PKG_VERSION"))]
    Study(#[from] StudyError),
    #[error("no coordinator for {}: {reason}", humantime::format_duration(*waited))]
    GaveUp { waited: Duration, reason: String },
    #[error("the coordinator stopped the run: {0}")]
    ObjectiveFailed(String),
    #[error("interrupted")]
    Interrupted,
}

/// Why a session ended without a finished study.
#[derive(Debug)]
pub(crate) enum SessionError {
    /// Another connection may do better.
    Lost(String),
    Fatal(WorkerError),
}

impl<E: Into<WorkerError>> From<E> for SessionError {
    fn from(error: E) -> Self {
        Self::Fatal(error.into())
    }
}

impl SessionError {
    pub fn from_status(status: tonic::Status) -> Self {
        let message = gass_common::wire::peer_text(status.message(), 1000);
        match (status.code(), std::error::Error::source(&status)) {
            // What was malformed once would be sent again as it is.
            (tonic::Code::FailedPrecondition | tonic::Code::InvalidArgument, None) => {
                WorkerError::Refused(message).into()
            }
            (tonic::Code::Unimplemented, _) => {
                WorkerError::Refused("it does not speak the protocol gass.v1; run the same release of gass on both sides".to_owned()).into()
            }
            (_, Some(source)) => Self::Lost(gass_common::text::with_causes(source)),
            (_, None) => Self::Lost(message),
        }
    }
}
