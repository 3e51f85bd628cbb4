//! The standard gRPC health service. It has a port of its own, because probes cannot speak mutual
//! TLS, and that port tells nothing about the run.

use gass_proto::v1::coordinator_server::SERVICE_NAME;
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio_stream::StreamExt;
use tokio_stream::wrappers::ReceiverStream;
use tonic::transport::Server;
use tonic_health::ServingStatus;
use tonic_health::server::{HealthReporter, health_reporter};

use crate::connections::Port;
use crate::error::CoordinatorError;

/// Answers `grpc.health.v1.Health` until it is dropped.
pub struct Health {
    reporter: HealthReporter,
    tasks: JoinSet<Result<(), tonic::transport::Error>>,
}

impl Health {
    /// Takes the port. The answer is `NOT_SERVING` until [`Self::set_serving`].
    pub async fn listen(address: &str) -> Result<Self, CoordinatorError> {
        let (port, address) = Port::for_visitors("--health", address).await?;
        tracing::info!("answering health checks on {address}");
        let (reporter, service) = health_reporter();
        let mut health = Self { reporter, tasks: JoinSet::new() };
        health.report(ServingStatus::NotServing).await;
        let (connections, incoming) = mpsc::channel(8);
        let incoming = ReceiverStream::new(incoming).map(Ok::<_, std::io::Error>);
        let server = Server::builder().max_concurrent_streams(4);
        health.tasks.spawn(port.admit(connections));
        health.tasks.spawn(server.serve_with_incoming(service, incoming));
        Ok(health)
    }

    /// The run is open, and workers can join.
    pub async fn set_serving(&self) {
        self.report(ServingStatus::Serving).await;
    }

    async fn report(&self, status: ServingStatus) {
        // The empty name stands for the whole server.
        for service in ["", SERVICE_NAME] {
            self.reporter.set_service_status(service, status).await;
        }
    }
}
