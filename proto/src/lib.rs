//! The wire protocol between a coordinator and its workers. [`v1`] is generated from
//! `gass/v1/coordinator.proto`, which documents it, by the program in `generate/`.

/// The revision that this build speaks, sent as `Hello.protocol`.
pub const PROTOCOL: u32 = 1;

/// The largest message that a worker accepts. A `Welcome` at the study file's limits fits.
pub const MAX_COORDINATOR_MESSAGE: usize = 32 << 20;

/// The largest message that a coordinator accepts.
pub const MAX_WORKER_MESSAGE: usize = 4 << 20;

/// Shards, batches of results and file chunks are cut at about this many bytes.
pub const BATCH_BYTES: usize = 512 << 10;

pub mod v1 {
    include!("gass.v1.rs");
}

impl From<v1::worker_message::Body> for v1::WorkerMessage {
    fn from(body: v1::worker_message::Body) -> Self {
        Self { body: Some(body) }
    }
}

impl From<v1::coordinator_message::Body> for v1::CoordinatorMessage {
    fn from(body: v1::coordinator_message::Body) -> Self {
        Self { body: Some(body) }
    }
}
