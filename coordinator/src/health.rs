//! The standard gRPC health service. It has a port of its own, because probes cannot speak mutual
//! TLS, and that port tells nothing about the run.

use gass_proto::v1::coordinator_server::SERVICE_NAME;
use tokio::task::JoinSet;
use tonic::service::Routes;
use tonic::transport::Server;
use tonic_health::ServingStatus;
use tonic_health::server::{HealthReporter, health_reporter};

use crate::connections::{self, Port};
use crate::error::CoordinatorError;

/// Answers `grpc.health.v1.Health` until it is dropped.
pub struct Health {
    reporter: HealthReporter,
    tasks: JoinSet<()>,
}

impl Health {
    /// Takes the port. The answer is `NOT_SERVING` until [`Self::set_serving`].
    pub async fn listen(address: &str) -> Result<Self, CoordinatorError> {
        let (port, address) = Port::for_visitors("--health", address).await?;
        tracing::info!("answering health checks on {address}");
        let (reporter, service) = health_reporter();
        let mut health = Self { reporter, tasks: JoinSet::new() };
        health.report(ServingStatus::NotServing).await;
        let server = Server::builder().max_concurrent_streams(4);
        let connections = connections::serve(server, Routes::new(service), &mut health.tasks);
        health.tasks.spawn(port.admit(connections));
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
