//! The gRPC service: it opens a session for each worker, and serves the shipped files.

mod session;

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use gass_common::study::Study;
use gass_common::wire;
use gass_proto::v1::{self, coordinator_server};
pub(crate) use session::HANG_UP_TIME;
use session::Session;
use tokio::io::AsyncReadExt;
use tokio::sync::{Semaphore, mpsc, watch};
use tokio::time::Instant;
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Request, Response, Status, Streaming};

use crate::connections::most_open_files;
use crate::driver::Input;
use crate::store::{Header, RunDirectory};

/// A worker with this many messages unread is dropped.
const QUEUED_MESSAGES: usize = 2048;
const FILE_CHUNK_BYTES: u64 = 64 << 10;

type Inbound = Streaming<v1::WorkerMessage>;

/// What every session shares.
pub(crate) struct Service {
    welcome: v1::Welcome,
    study: Arc<Study>,
    /// The shipped files, by hash.
    files: HashMap<String, PathBuf>,
    /// Bounds descriptors and memory when a cluster starts.
    fetches: Arc<Semaphore>,
    pub inputs: mpsc::Sender<Input>,
    /// Set when the run is over. Each session subscribes, so the count tells how many are left.
    pub end: watch::Sender<Option<v1::End>>,
    /// The last time that a worker was lost, and so may be about to come back.
    pub last_loss: watch::Sender<Instant>,
    connections: AtomicU64,
}

impl Service {
    pub fn new(
        header: Header,
        study: Arc<Study>,
        directory: &RunDirectory,
        inputs: mpsc::Sender<Input>,
    ) -> Self {
        let Header { id, seed, study: text, files, case_files, .. } = header;
        Self {
            welcome: v1::Welcome {
                run: id,
                seed,
                study: text,
                takes_outputs: true,
                case_files: if case_files.is_empty() {
                    String::new()
                } else {
                    serde_json::json!(case_files).to_string()
                },
                files: files.iter().map(wire::encode_file).collect(),
            },
            study,
            files: files
                .iter()
                .map(|file| (file.sha256.as_str().to_owned(), directory.file(&file.sha256)))
                .collect(),
            fetches: Arc::new(Semaphore::new(most_open_files())),
            inputs,
            end: watch::Sender::new(None),
            last_loss: watch::Sender::new(Instant::now()),
            connections: AtomicU64::new(0),
        }
    }
}

/// The generated server owns its service by value.
struct Shared(Arc<Service>);

pub(crate) fn routes(service: &Arc<Service>) -> tonic::service::Routes {
    let server = coordinator_server::CoordinatorServer::new(Shared(Arc::clone(service)));
    tonic::service::Routes::new(server.max_decoding_message_size(gass_proto::MAX_WORKER_MESSAGE))
}

#[tonic::async_trait]
impl coordinator_server::Coordinator for Shared {
    type SessionStream = ReceiverStream<Result<v1::CoordinatorMessage, Status>>;
    type FetchStream = ReceiverStream<Result<v1::FileChunk, Status>>;

    async fn session(
        &self,
        request: Request<Inbound>,
    ) -> Result<Response<Self::SessionStream>, Status> {
        let is_remote = request.remote_addr().is_some();
        let (outbound, receiver) = mpsc::channel(QUEUED_MESSAGES);
        let session = Session {
            service: Arc::clone(&self.0),
            inbound: request.into_inner(),
            outbound,
            is_remote,
        };
        tokio::spawn(session.run());
        Ok(Response::new(ReceiverStream::new(receiver)))
    }

    async fn fetch(
        &self,
        request: Request<v1::FetchRequest>,
    ) -> Result<Response<Self::FetchStream>, Status> {
        let path = self
            .0
            .files
            .get(&request.get_ref().sha256)
            .ok_or_else(|| Status::not_found("the study ships no such file"))?;
        let permit = Arc::clone(&self.0.fetches).acquire_owned().await;
        let mut file = tokio::fs::File::open(path).await?;
        let (chunks, receiver) = mpsc::channel(2);
        tokio::spawn(async move {
            let _permit = permit;
            loop {
                let mut data = Vec::with_capacity(FILE_CHUNK_BYTES as usize);
                let chunk = match (&mut file).take(FILE_CHUNK_BYTES).read_to_end(&mut data).await {
                    Ok(0) => return,
                    read => read.map(|_| v1::FileChunk { data }).map_err(Status::from),
                };
                if chunks.send(chunk).await.is_err() {
                    return;
                }
            }
        });
        Ok(Response::new(ReceiverStream::new(receiver)))
    }
}
