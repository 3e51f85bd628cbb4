//! Taking ports, and the terms on which workers may connect.

use std::io;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use gass_common::text::with_causes;
use gass_common::tls::{Credentials, Security, TlsError};
use tokio::net::{TcpListener, TcpSocket, lookup_host};
use tonic::transport::Server;

use crate::error::CoordinatorError;

const TLS_HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(30);
/// Room for a whole cluster to dial at once.
const BACKLOG: u32 = 4096;

pub struct Listen {
    pub address: String,
    /// Gets the address for workers to dial, once the port is taken.
    pub address_file: Option<PathBuf>,
    pub security: Security,
    /// A worker that is silent for this long is pinged, and given up after twice as long again.
    pub keepalive: Duration,
    /// How long to go on telling late workers that the run is over. By default, only as long as
    /// one could still be on its way.
    pub linger: Option<Duration>,
}

/// Where the user has asked to listen: `HOST:PORT`, or `HOST:FIRST-LAST` for the first of these ports that is free.
pub(crate) struct Wanted {
    flag: &'static str,
    pub first: SocketAddr,
    last_port: u16,
}

impl Wanted {
    pub async fn resolve(flag: &'static str, text: &str) -> Result<Self, CoordinatorError> {
        let error = |source| CoordinatorError::Address { flag, address: text.to_owned(), source };
        let range = text.rsplit_once('-').filter(|(_, last)| !last.contains(':'));
        let all = lookup_host(range.map_or(text, |(first, _)| first)).await;
        let first = all.and_then(|mut all| all.next().ok_or(io::ErrorKind::NotFound.into()));
        let first = first.map_err(error)?;
        let last_port = range.map_or(Some(first.port()), |(_, last)| {
            last.parse().ok().filter(|last| (1..=*last).contains(&first.port()))
        });
        let last_port = last_port.ok_or_else(|| {
            error(io::Error::other("a range of ports must go upwards, within 1 to 65535"))
        })?;
        Ok(Self { flag, first, last_port })
    }

    /// The listener, and its address with the port that it really got.
    pub fn bind(&self) -> Result<(TcpListener, SocketAddr), CoordinatorError> {
        let mut address = self.first;
        loop {
            let source = match bind(address) {
                Ok(bound) => return Ok(bound),
                Err(source) => source,
            };
            if source.kind() != io::ErrorKind::AddrInUse || address.port() == self.last_port {
                let address = match self.first.port() == self.last_port {
                    true => self.first.to_string(),
                    false => format!("{}-{}", self.first, self.last_port),
                };
                return Err(CoordinatorError::Listen { flag: self.flag, address, source });
            }
            address.set_port(address.port() + 1);
        }
    }
}

fn bind(address: SocketAddr) -> io::Result<(TcpListener, SocketAddr)> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    // A restart must not wait for the last process's connections to time out.
    socket.set_reuseaddr(true)?;
    socket.bind(address)?;
    let address = socket.local_addr()?;
    Ok((socket.listen(BACKLOG)?, address))
}

/// What a worker on another host dials to reach a listener.
pub(crate) fn reachable(address: SocketAddr) -> String {
    let system = rustix::system::uname();
    match address.ip().is_unspecified() {
        true => format!("{}:{}", system.nodename().to_string_lossy(), address.port()),
        false => address.to_string(),
    }
}

pub(crate) fn announce(path: &Path, address: SocketAddr) -> Result<(), CoordinatorError> {
    std::fs::write(path, reachable(address) + "\n")
        .map_err(|source| CoordinatorError::AddressFile { path: path.to_owned(), source })
}

pub(crate) fn network_server(listen: &Listen) -> Result<Server, TlsError> {
    let server = Server::builder()
        .http2_keepalive_interval(Some(listen.keepalive))
        .http2_keepalive_timeout(Some(2 * listen.keepalive))
        // A session, and a file being fetched.
        .max_concurrent_streams(4);
    let Security::Tls(directory) = &listen.security else {
        return Ok(server);
    };
    let credentials = Credentials::coordinator(directory)?;
    if let Some(warning) = &credentials.warning {
        tracing::warn!("{warning}");
    }
    let tls = credentials.server().timeout(TLS_HANDSHAKE_TIMEOUT);
    server.tls_config(tls).map_err(|error| TlsError::Unusable {
        directory: directory.clone(),
        reason: with_causes(&error),
    })
}
