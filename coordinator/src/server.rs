//! Listening, serving and ending: the coordinator as its caller sees it.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::time::Duration;

use gass_common::text::with_causes;
use gass_common::tls::{Credentials, Security, TlsError};
use gass_common::wire;
use gass_proto::v1::{self, coordinator_server::CoordinatorServer};
use tokio::io::DuplexStream;
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::runtime::Handle;
use tokio::sync::{Semaphore, mpsc, watch};
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep_until, timeout};
use tokio_stream::StreamExt;
use tokio_stream::wrappers::ReceiverStream;
use tonic::transport::Server;

use crate::driver::{Driver, Input, Link, Progress, QUEUED_EVENTS};
use crate::engine::Engine;
use crate::error::CoordinatorError;
use crate::plan::Plan;
use crate::resume::{self, OpenRun};
use crate::service::{self, Service, Shared};
use crate::store::RunDirectory;
use crate::summary::Summary;

const TLS_HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(30);
/// Room for a whole cluster to dial at once.
const BACKLOG: u32 = 4096;
/// A worker that was lost, or started with the coordinator, dials again within this time.
const REDIAL_TIME: Duration = Duration::from_secs(3);

pub struct Config {
    /// The run's directory.
    pub out: PathBuf,
    /// Overrides the study's.
    pub seed: Option<u64>,
    /// Moves an earlier run aside.
    pub fresh: bool,
    /// Without it, only workers in this process can join.
    pub listen: Option<Listen>,
}

pub struct Listen {
    pub address: String,
    pub security: Security,
    /// A worker that is silent for this long is pinged, and given up after twice as long again.
    pub keepalive: Duration,
    /// How long to go on telling late workers that the run is over. By default, only as long as
    /// one could still be on its way.
    pub linger: Option<Duration>,
}

/// A coordinator that holds its run and its port, and is about to work.
pub struct Coordinator {
    driver: Driver,
    inputs: mpsc::Receiver<Input>,
    pipes: mpsc::Sender<DuplexStream>,
    directory: RunDirectory,
    farewell: Farewell,
}

impl Coordinator {
    pub async fn start(plan: Plan, config: Config) -> Result<Self, CoordinatorError> {
        // Bad flags must be found before a run is moved aside, and a second coordinator should
        // hear of the run's lock rather than of its port.
        let network = match &config.listen {
            Some(listen) => Some((listen, resolve(listen).await?, network_server(listen)?)),
            None => None,
        };
        let directory = RunDirectory::lock(&config.out)?;
        let network = network
            .map(|(listen, address, server)| {
                bind(listen, address).map(|listener| (listener, server))
            })
            .transpose()?;
        let seed = config.seed.unwrap_or(plan.study.seed);
        let OpenRun { store, header } =
            resume::open(&plan, &directory, &config.out, seed, config.fresh)?;

        let (sender, inputs) = mpsc::channel(QUEUED_EVENTS);
        let service = Arc::new(Service {
            constraints: plan.study.constraints.len(),
            files: header
                .files
                .iter()
                .map(|file| {
                    (
                        file.sha256.as_str().to_owned(),
                        directory.file(&file.sha256),
                    )
                })
                .collect(),
            welcome: v1::Welcome {
                run: header.id,
                seed,
                files: header.files.iter().map(wire::encode_file).collect(),
                study: header.study,
            },
            fetches: Arc::new(Semaphore::new(service::FETCHES)),
            inputs: sender,
            end: watch::Sender::new(None),
            last_loss: watch::Sender::new(Instant::now()),
            connections: AtomicU64::new(0),
        });
        let driver = Driver::new(Engine::new(
            Arc::new(plan.study),
            seed,
            store,
            network.is_some(),
        )?);

        let grpc = || {
            CoordinatorServer::new(Shared(Arc::clone(&service)))
                .max_decoding_message_size(gass_proto::MAX_WORKER_MESSAGE)
        };
        let mut servers = JoinSet::new();
        let (pipes, incoming) = mpsc::channel(1);
        servers.spawn(Server::builder().serve_with_incoming(
            grpc(),
            ReceiverStream::new(incoming).map(Ok::<_, std::io::Error>),
        ));
        if let Some((listener, server)) = network {
            let (connections, incoming) = mpsc::channel(64);
            servers.spawn(accept(listener, connections));
            servers.spawn(server.serve_with_incoming(
                grpc(),
                ReceiverStream::new(incoming).map(Ok::<_, std::io::Error>),
            ));
        }
        let farewell = Farewell {
            service,
            listen: config.listen,
            _servers: servers,
            _links: Vec::new(),
        };
        Ok(Self {
            driver,
            inputs,
            pipes,
            directory,
            farewell,
        })
    }

    /// Where a worker in this process sends its connections.
    pub fn pipes(&self) -> mpsc::Sender<DuplexStream> {
        self.pipes.clone()
    }

    pub fn progress(&self) -> watch::Receiver<Progress> {
        self.driver.progress()
    }

    /// Works until the run stops, or until `interrupt` completes; then the summary has no `stop`.
    pub async fn run(
        self,
        interrupt: impl Future<Output = ()>,
    ) -> Result<(Summary, Farewell), CoordinatorError> {
        let Self {
            mut driver,
            mut inputs,
            directory,
            mut farewell,
            ..
        } = self;
        let runtime = Handle::current();
        let mut engine = tokio::task::spawn_blocking(move || {
            driver
                .run(&mut inputs, &runtime)
                .map(|summary| (summary, driver.into_links()))
        });
        let joined = tokio::select! {
            joined = &mut engine => joined,
            () = interrupt => {
                let _ = farewell.service.inputs.send(Input::Interrupt).await;
                engine.await
            }
        };
        drop(directory);
        let (summary, links) = joined.map_err(|_| CoordinatorError::Crashed)??;
        farewell._links = links;
        if summary.stop.is_some() {
            farewell.service.end.send_replace(Some(v1::End {
                failure: summary.failure.clone().unwrap_or_default(),
            }));
        }
        Ok((summary, farewell))
    }
}

/// Keeps the service up after the run, so that workers hear how it ended.
pub struct Farewell {
    service: Arc<Service>,
    listen: Option<Listen>,
    _servers: JoinSet<Result<(), tonic::transport::Error>>,
    _links: Vec<Link>,
}

impl Farewell {
    /// Returns at once after an interruption: workers then wait for the run to be resumed.
    pub async fn linger(self) {
        if self.service.end.borrow().is_none() {
            return;
        }
        if let Some(listen) = &self.listen {
            let last_loss = *self.service.last_loss.borrow();
            sleep_until(
                listen
                    .linger
                    .map_or(last_loss + REDIAL_TIME, |linger| Instant::now() + linger),
            )
            .await;
        }
        let _ = timeout(service::HANG_UP_TIME, self.service.end.closed()).await;
    }
}

async fn resolve(listen: &Listen) -> Result<SocketAddr, CoordinatorError> {
    let resolved = tokio::net::lookup_host(&listen.address)
        .await
        .and_then(|mut all| all.next().ok_or(std::io::ErrorKind::NotFound.into()));
    let address = resolved.map_err(|source| CoordinatorError::Address {
        address: listen.address.clone(),
        source,
    })?;
    listen.security.permit(address)?;
    Ok(address)
}

fn network_server(listen: &Listen) -> Result<Server, TlsError> {
    let server = Server::builder()
        .http2_keepalive_interval(Some(listen.keepalive))
        .http2_keepalive_timeout(Some(2 * listen.keepalive))
        // A session, and a file being fetched.
        .max_concurrent_streams(4);
    let Security::Tls(directory) = &listen.security else {
        return Ok(server);
    };
    let credentials = Credentials::coordinator(directory)?;
    if let Some(key) = &credentials.exposed_key {
        tracing::warn!(
            "every user of this host can read {}; run chmod 600 on it",
            key.display()
        );
    }
    let tls = credentials.server().timeout(TLS_HANDSHAKE_TIMEOUT);
    server.tls_config(tls).map_err(|error| TlsError::Unusable {
        directory: directory.clone(),
        reason: with_causes(&error),
    })
}

fn bind(listen: &Listen, address: SocketAddr) -> Result<TcpListener, CoordinatorError> {
    let bound = || {
        let socket = if address.is_ipv4() {
            TcpSocket::new_v4()
        } else {
            TcpSocket::new_v6()
        }?;
        // A restart must not wait for the last process's connections to time out.
        socket.set_reuseaddr(true)?;
        socket.bind(address)?;
        let listener = socket.listen(BACKLOG)?;
        let protection = if matches!(listen.security, Security::Tls(_)) {
            "mutual TLS"
        } else {
            "plain text"
        };
        tracing::info!("listening on {} ({protection})", listener.local_addr()?);
        Ok(listener)
    };
    bound().map_err(|source| CoordinatorError::Listen {
        address: listen.address.clone(),
        source,
    })
}

/// Accepts for ever. Running out of descriptors must slow the coordinator, not end it.
pub(crate) async fn accept(
    listener: TcpListener,
    connections: mpsc::Sender<TcpStream>,
) -> Result<(), tonic::transport::Error> {
    loop {
        match listener.accept().await {
            // tonic ignores its own `tcp_nodelay` for connections that it is handed.
            Ok((stream, _)) => drop((stream.set_nodelay(true), connections.send(stream).await)),
            Err(error) => {
                tracing::warn!("cannot accept a connection: {error}");
                tokio::time::sleep(Duration::from_secs(1)).await;
            }
        }
    }
}
