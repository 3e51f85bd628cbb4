//! Taking ports, and the terms on which workers may connect.

use std::io;
use std::net::SocketAddr;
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
    pub security: Security,
    /// A worker that is silent for this long is pinged, and given up after twice as long again.
    pub keepalive: Duration,
    /// How long to go on telling late workers that the run is over. By default, only as long as
    /// one could still be on its way.
    pub linger: Option<Duration>,
}

/// The address that the user gave with `flag`.
pub(crate) async fn resolve(
    flag: &'static str,
    address: &str,
) -> Result<SocketAddr, CoordinatorError> {
    let resolved = lookup_host(address)
        .await
        .and_then(|mut all| all.next().ok_or(io::ErrorKind::NotFound.into()));
    resolved.map_err(|source| CoordinatorError::Address {
        flag,
        address: address.to_owned(),
        source,
    })
}

/// The listener, and its address with the port that it really got.
pub(crate) fn bind(
    flag: &'static str,
    address: SocketAddr,
) -> Result<(TcpListener, SocketAddr), CoordinatorError> {
    let bound = || {
        let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
        // A restart must not wait for the last process's connections to time out.
        socket.set_reuseaddr(true)?;
        socket.bind(address)?;
        let address = socket.local_addr()?;
        Ok((socket.listen(BACKLOG)?, address))
    };
    bound().map_err(|source| CoordinatorError::Listen { flag, address, source })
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
