//! Accepted connections. Each port has only so many, and none stays silent for ever, so that no
//! client can use up the descriptors that the run needs.

use std::collections::VecDeque;
use std::io;
use std::net::SocketAddr;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use gass_common::wire::Stream;
use rustix::process::{Resource, getrlimit};
use tokio::io::{AsyncRead, AsyncWrite, DuplexStream, ReadBuf};
use tokio::net::TcpListener;
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc, oneshot};
use tokio::task::JoinSet;
use tokio::time::{Instant, Sleep, sleep};
use tokio_stream::StreamExt;
use tokio_stream::wrappers::ReceiverStream;
use tonic::service::Routes;
use tonic::transport::Server;
use tonic::transport::server::{Connected, TcpConnectInfo};

use crate::error::CoordinatorError;
use crate::listen::Wanted;

/// The descriptors that workers must leave for the store, the shipped files and the other ports.
const RESERVED: u64 = 1024;
const MOST_VISITORS: u64 = 64;
const SILENCE: Duration = Duration::from_secs(30);
const FOR_EVER: Duration = Duration::from_secs(1 << 30);

/// A port, with its limits.
pub struct Port {
    listener: TcpListener,
    places: Arc<Semaphore>,
    silence: Duration,
    /// Where the oldest connection makes way for a new one: dropping its sender ends it.
    visitors: Option<VecDeque<oneshot::Sender<()>>>,
}

fn descriptors() -> u64 {
    getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX).min(1 << 20)
}

/// How many shipped files may be open at once.
pub(crate) fn most_open_files() -> usize {
    ((descriptors() / 4).min(RESERVED) / 4).max(1) as usize
}

impl Port {
    /// A worker answers a ping after `keepalive`. Those beyond the limit wait outside.
    pub(crate) fn for_workers(listener: TcpListener, keepalive: Duration) -> Self {
        let places = descriptors() - (descriptors() / 4).min(RESERVED);
        let places = Arc::new(Semaphore::new(places as usize));
        Self { listener, places, silence: 3 * keepalive + SILENCE, visitors: None }
    }

    /// For pages and health checks, whose clients simply come again. The user gave `address` with
    /// `flag`. Returns it with the port that it really got.
    pub async fn for_visitors(
        flag: &'static str,
        address: &str,
    ) -> Result<(Self, SocketAddr), CoordinatorError> {
        let (listener, address) = Wanted::resolve(flag, address).await?.bind()?;
        let places =
            Arc::new(Semaphore::new((descriptors() / 32).clamp(2, MOST_VISITORS) as usize));
        Ok((Self { listener, places, silence: SILENCE, visitors: Some(VecDeque::new()) }, address))
    }

    /// Accepts for ever.
    pub(crate) async fn admit(mut self, connections: mpsc::Sender<Connection>) {
        while connections.send(self.accept().await.0).await.is_ok() {}
    }

    /// Waits until a connection has been accepted.
    pub async fn accept(&mut self) -> (Connection, SocketAddr) {
        loop {
            match self.try_accept().await {
                Ok(accepted) => return accepted,
                Err(error) => {
                    tracing::warn!("cannot accept a connection: {error}");
                    sleep(Duration::from_secs(1)).await;
                }
            }
        }
    }

    async fn try_accept(&mut self) -> io::Result<(Connection, SocketAddr)> {
        let (stream, address) = self.listener.accept().await?;
        // tonic ignores its own `tcp_nodelay` for connections that it is handed.
        let _ = stream.set_nodelay(true);
        let is_full = self.places.available_permits() == 0;
        let dismissed = self.visitors.as_mut().map(|visitors| {
            visitors.retain(|visitor| !visitor.is_closed());
            is_full.then(|| visitors.pop_front());
            let (visitor, dismissed) = oneshot::channel();
            visitors.push_back(visitor);
            dismissed
        });
        if is_full && dismissed.is_none() {
            tracing::warn!("no further worker can connect for now; `ulimit -n` sets the limit");
        }
        let place = Arc::clone(&self.places).acquire_owned().await.map_err(io::Error::other)?;
        let (silence, heard) = (self.silence, Instant::now());
        let alarm = Box::pin(sleep(silence));
        let (info, stream, _place) = (stream.connect_info(), Box::new(stream), Some(place));
        Ok((Connection { stream, info, silence, heard, alarm, dismissed, _place }, address))
    }
}

/// Serves gRPC on the connections that are sent to it. Every server goes through here, and every
/// connection has one type, since the compiler makes all of HTTP/2 anew for each.
pub(crate) fn serve(
    mut server: Server,
    routes: Routes,
    tasks: &mut JoinSet<()>,
) -> mpsc::Sender<Connection> {
    let (connections, incoming) = mpsc::channel(64);
    let incoming = ReceiverStream::new(incoming).map(Ok::<_, io::Error>);
    let serving = server.add_routes(routes).serve_with_incoming(incoming);
    tasks.spawn(async { drop(serving.await) });
    connections
}

/// Makes connections of the pipes that a worker in this process sends.
pub(crate) async fn admit_pipes(
    mut pipes: mpsc::Receiver<DuplexStream>,
    connections: mpsc::Sender<Connection>,
) {
    while let Some(pipe) = pipes.recv().await {
        let connection = Connection {
            stream: Box::new(pipe),
            info: TcpConnectInfo { local_addr: None, remote_addr: None },
            silence: FOR_EVER,
            heard: Instant::now(),
            alarm: Box::pin(sleep(FOR_EVER)),
            dismissed: None,
            _place: None,
        };
        let _ = connections.send(connection).await;
    }
}

pub struct Connection {
    stream: Box<dyn Stream>,
    info: TcpConnectInfo,
    silence: Duration,
    /// When bytes last passed.
    heard: Instant,
    alarm: Pin<Box<Sleep>>,
    dismissed: Option<oneshot::Receiver<()>>,
    _place: Option<OwnedSemaphorePermit>,
}

impl Connection {
    /// Turns a wait into an error, once the connection has been silent too long or must make way.
    fn watch<T>(
        &mut self,
        context: &mut Context,
        poll: Poll<io::Result<T>>,
    ) -> Poll<io::Result<T>> {
        if self
            .dismissed
            .take_if(|dismissed| Pin::new(dismissed).poll(context).is_ready())
            .is_some()
        {
            self.silence = Duration::ZERO;
        }
        if poll.is_ready() {
            self.heard = Instant::now();
        }
        let mut is_over = self.silence.is_zero();
        while !is_over && poll.is_pending() && self.alarm.as_mut().poll(context).is_ready() {
            is_over = self.heard.elapsed() >= self.silence;
            self.alarm.as_mut().reset(self.heard + self.silence);
        }
        if is_over { Poll::Ready(Err(io::ErrorKind::TimedOut.into())) } else { poll }
    }
}

impl AsyncRead for Connection {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        buffer: &mut ReadBuf,
    ) -> Poll<io::Result<()>> {
        let poll = Pin::new(&mut self.stream).poll_read(context, buffer);
        self.watch(context, poll)
    }
}

impl AsyncWrite for Connection {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let poll = Pin::new(&mut self.stream).poll_write(context, bytes);
        self.watch(context, poll)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        slices: &[io::IoSlice],
    ) -> Poll<io::Result<usize>> {
        let poll = Pin::new(&mut self.stream).poll_write_vectored(context, slices);
        self.watch(context, poll)
    }

    fn is_write_vectored(&self) -> bool {
        self.stream.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}

impl Connected for Connection {
    type ConnectInfo = TcpConnectInfo;

    fn connect_info(&self) -> TcpConnectInfo {
        self.info.clone()
    }
}

#[cfg(test)]
mod tests {
    use tokio::io::{AsyncReadExt, AsyncWriteExt};
    use tokio::net::TcpStream;

    use super::*;

    #[tokio::test]
    async fn a_silent_connection_is_ended() {
        let (port, address) = Port::for_visitors("--http", "127.0.0.1:0").await.unwrap();
        let mut client = TcpStream::connect(address).await.unwrap();
        let mut port = Port { silence: Duration::from_millis(50), ..port };
        client.write_all(b"G").await.unwrap();
        let (mut connection, _) = port.accept().await;
        assert_eq!(connection.read_u8().await.unwrap(), b'G');
        assert_eq!(connection.read_u8().await.unwrap_err().kind(), io::ErrorKind::TimedOut);
    }
}
