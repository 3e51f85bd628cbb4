//! One connection to the coordinator, over TCP, TLS or a pipe within the process.

use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use gass_common::text::with_causes;
use gass_common::tls::{COORDINATOR_NAME, Credentials, Security, TlsError};
use gass_common::wire::Stream;
use gass_proto::v1::coordinator_client::CoordinatorClient;
use hyper_util::rt::TokioIo;
use tokio::fs::File;
use tokio::io::AsyncReadExt;
use tokio::io::DuplexStream;
use tokio::net::{TcpStream, lookup_host};
use tokio::sync::mpsc;
use tonic::transport::{Channel, Endpoint};

use crate::error::{SessionError, WorkerError};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
const PIPE_BYTES: usize = 1 << 20;

pub(crate) type Client = CoordinatorClient<Channel>;

/// The way to the coordinator.
pub enum Transport {
    /// `address` is `HOST:PORT`, or `@FILE` for a file that holds that. It is looked up again for every connection.
    Tcp { address: String, security: Security },
    /// Each connection is a pipe, whose far end is sent to the coordinator.
    InProcess(mpsc::Sender<DuplexStream>),
}

impl Transport {
    /// Finds what is wrong with the flags, which no amount of waiting would mend. Returns the keys.
    pub(crate) async fn check(&self) -> Result<Option<Credentials>, WorkerError> {
        let Self::Tcp { address, security } = self else {
            return Ok(None);
        };
        let is_file = address.starts_with('@');
        if !is_file {
            host(address)?;
        }
        match security {
            Security::Insecure => {}
            Security::Loopback if is_file => {}
            Security::Loopback => {
                let resolved =
                    lookup_host(address).await.map_err(|_| TlsError::Required(address.clone()))?;
                resolved.into_iter().try_for_each(|resolved| security.permit(resolved))?;
            }
            Security::Tls(directory) => {
                let keys = Credentials::worker(directory)?;
                if let Some(warning) = &keys.warning {
                    tracing::warn!("{warning}");
                }
                endpoint(security, Some(&keys), COORDINATOR_NAME)?;
                return Ok(Some(keys));
            }
        }
        Ok(None)
    }

    /// The keys are read again, since they may have been renewed. If they cannot be, the last serve.
    pub(crate) async fn connect(
        &self,
        keepalive: Duration,
        keys: &mut Option<Credentials>,
    ) -> Result<Client, SessionError> {
        match self {
            Self::InProcess(coordinator) => {
                let (near, far) = tokio::io::duplex(PIPE_BYTES);
                coordinator
                    .send(far)
                    .await
                    .map_err(|_| SessionError::Lost("the coordinator has stopped".to_owned()))?;
                // No keep-alives: a laptop that sleeps takes both ends with it.
                open(Endpoint::from_static("http://gass"), Box::new(near)).await
            }
            Self::Tcp { address, security } => {
                if let Security::Tls(directory) = security
                    && let Ok(read) = Credentials::worker(directory)
                    && endpoint(security, Some(&read), COORDINATOR_NAME).is_ok()
                {
                    *keys = Some(read);
                }
                let address = &current(address).await?;
                let attempt = async |name: &str| {
                    let endpoint = endpoint(security, keys.as_ref(), name)?
                        .http2_keep_alive_interval(keepalive)
                        .keep_alive_timeout(2 * keepalive)
                        .keep_alive_while_idle(true);
                    open(endpoint, Box::new(connect_tcp(address, security).await?)).await
                };
                // A site's own certificate names the host instead.
                match attempt(COORDINATOR_NAME).await {
                    Err(SessionError::Lost(reason)) if reason.contains("not valid for name") => {
                        attempt(host(address)?).await
                    }
                    result => result,
                }
            }
        }
    }

    pub(crate) fn describe(&self) -> &str {
        match self {
            Self::Tcp { address, .. } => address,
            Self::InProcess(_) => "this process",
        }
    }
}

async fn current(address: &str) -> Result<String, SessionError> {
    let Some(path) = address.strip_prefix('@') else { return Ok(address.to_owned()) };
    let mut text = String::new();
    let read = async { File::open(path).await?.take(1024).read_to_string(&mut text).await };
    read.await.map_err(|error| SessionError::Lost(format!("cannot read {path}: {error}")))?;
    host(text.trim()).map_err(|_| SessionError::Lost(format!("{path} holds no HOST:PORT")))?;
    Ok(text.trim().to_owned())
}

fn host(address: &str) -> Result<&str, WorkerError> {
    match address.rsplit_once(':') {
        Some((host, port))
            if !host.is_empty()
                && !host.contains(['/', ' '])
                && port.parse::<u16>().is_ok_and(|port| port > 0) =>
        {
            Ok(host.trim_matches(['[', ']']))
        }
        _ => Err(WorkerError::Address(address.to_owned())),
    }
}

fn endpoint(
    security: &Security,
    keys: Option<&Credentials>,
    name: &str,
) -> Result<Endpoint, TlsError> {
    let Security::Tls(directory) = security else {
        return Ok(Endpoint::from_static("http://gass"));
    };
    let keys = keys.cloned().map_or_else(|| Credentials::worker(directory), Ok)?;
    let tls = keys.client(name).timeout(6 * CONNECT_TIMEOUT);
    Endpoint::from_static("https://gass").tls_config(tls).map_err(|error| TlsError::Unusable {
        directory: directory.clone(),
        reason: with_causes(&error),
    })
}

async fn connect_tcp(address: &str, security: &Security) -> Result<TcpStream, SessionError> {
    let lost = |error: io::Error| SessionError::Lost(error.to_string());
    let resolved: Vec<SocketAddr> = lookup_host(address).await.map_err(lost)?.collect();
    let mut failure = io::ErrorKind::NotFound.into();
    for candidate in resolved {
        security.permit(candidate)?;
        match tokio::time::timeout(CONNECT_TIMEOUT, TcpStream::connect(candidate)).await {
            // Dialling a closed port on this host can, by chance, connect the socket to itself.
            Ok(Ok(stream)) if stream.local_addr().ok() == Some(candidate) => {
                failure = io::ErrorKind::ConnectionRefused.into()
            }
            Ok(Ok(stream)) => return stream.set_nodelay(true).map(|()| stream).map_err(lost),
            Ok(Err(error)) => failure = error,
            Err(_) => failure = io::ErrorKind::TimedOut.into(),
        }
    }
    Err(lost(failure))
}

/// A client on exactly this stream. It never reconnects behind the session's back.
async fn open(endpoint: Endpoint, stream: Box<dyn Stream>) -> Result<Client, SessionError> {
    let mut stream = Some(TokioIo::new(stream));
    let connector = tower::service_fn(move |_| {
        std::future::ready(stream.take().ok_or(io::Error::from(io::ErrorKind::ConnectionReset)))
    });
    let channel = endpoint
        .max_frame_size(gass_proto::BATCH_BYTES as u32)
        .connect_with_connector(connector)
        .await;
    let channel = channel.map_err(|error| SessionError::Lost(with_causes(&error)))?;
    Ok(Client::new(channel).max_decoding_message_size(gass_proto::MAX_COORDINATOR_MESSAGE))
}
