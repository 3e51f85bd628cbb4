//! Starting, serving and ending: the coordinator as its caller sees it.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use gass_common::study::StudyError;
use gass_common::tls::Security;
use gass_proto::v1;
use gass_search::Summary;
use tokio::io::DuplexStream;
use tokio::runtime::Handle;
use tokio::sync::{mpsc, watch};
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep_until, timeout};
use tonic::transport::Server;

use crate::checked::CheckedStudy;
use crate::connections::{self, Port};
use crate::driver::{Driver, Input, Link, QUEUED_EVENTS};
use crate::elastic::{Elastic, Fleet};
use crate::engine::Engine;
use crate::error::CoordinatorError;
use crate::listen::{self, Listen, Wanted};
use crate::progress::Progress;
use crate::resume::{self, Earlier, OpenRun};
use crate::service::{self, Service};
use crate::store::RunDirectory;

/// A worker that was lost, or started with the coordinator, dials again within this time.
const REDIAL_TIME: Duration = Duration::from_secs(3);

pub struct Config {
    /// The run's directory.
    pub out: PathBuf,
    /// Overrides the study's.
    pub seed: Option<u64>,
    pub earlier: Earlier,
    /// Names the cluster's job. A run that the same job began is never moved aside.
    pub launch: Option<String>,
    /// Without it, only workers in this process can join.
    pub listen: Option<Listen>,
    /// How to ask for workers. It needs `listen`.
    pub elastic: Option<Elastic>,
}

/// A coordinator that holds its run and its port, and is about to work.
pub struct Coordinator {
    driver: Driver,
    inputs: mpsc::Receiver<Input>,
    pipes: mpsc::Sender<DuplexStream>,
    directory: RunDirectory,
    shutdown: Shutdown,
}

impl Coordinator {
    pub async fn start(checked: CheckedStudy, config: Config) -> Result<Self, CoordinatorError> {
        // Bad flags must be found before a run is moved aside, and a second coordinator should
        // hear of the run's lock rather than of its port.
        let mut network = None;
        if let Some(listen) = &config.listen {
            let wanted = Wanted::resolve("--listen", &listen.address).await?;
            listen.security.permit(wanted.first)?;
            network = Some((wanted, listen::network_server(listen)?));
        }
        let directory = RunDirectory::lock(&config.out)?;
        let network =
            network.map(|(wanted, server)| wanted.bind().map(|own| (own, server))).transpose()?;
        let file = config.listen.as_ref().and_then(|own| own.address_file.as_ref());
        if let Some((path, ((_, address), _))) = file.zip(network.as_ref()) {
            listen::announce(path, *address)?;
        }
        let seed = config.seed.unwrap_or(checked.study.seed);
        let OpenRun { store, header, warnings } =
            resume::open(&checked, &directory, &config.out, seed, config.earlier, config.launch)?;

        let (sender, inputs) = mpsc::channel(QUEUED_EVENTS);
        let service =
            Arc::new(Service::new(header, Arc::clone(&checked.study), &directory, sender));
        checked.warnings().iter().for_each(|warning| tracing::warn!("{warning}"));
        let mut engine = Engine::new(checked.study, seed, store, network.is_some())?;
        warnings.into_iter().for_each(|text| engine.warn(&text.clone(), text));
        let fleet = config
            .elastic
            .zip(network.as_ref())
            .map(|(elastic, ((_, address), _))| Fleet::open(elastic, &config.out, *address));
        let driver = Driver::new(engine, fleet.transpose()?);

        let routes = service::routes(&service);
        let mut servers = JoinSet::new();
        let (pipes, incoming) = mpsc::channel(1);
        let local = connections::serve(Server::builder(), routes.clone(), &mut servers);
        servers.spawn(connections::admit_pipes(incoming, local));
        if let (Some(((listener, address), server)), Some(listen)) = (network, &config.listen) {
            let is_secure = matches!(listen.security, Security::Tls(_));
            tracing::info!(
                "listening on {address} ({})",
                if is_secure { "mutual TLS" } else { "plain text" }
            );
            let connections = connections::serve(server, routes, &mut servers);
            servers.spawn(Port::for_workers(listener, listen.keepalive).admit(connections));
        }
        let shutdown = Shutdown {
            service,
            listen: config.listen,
            fleet: None,
            _servers: servers,
            _links: Vec::new(),
        };
        Ok(Self { driver, inputs, pipes, directory, shutdown })
    }

    /// Where a worker in this process sends its connections.
    pub fn pipes(&self) -> mpsc::Sender<DuplexStream> {
        self.pipes.clone()
    }

    pub fn progress(&self) -> watch::Receiver<Progress> {
        self.driver.progress()
    }

    /// Works until the run stops, or until `interrupt` completes; then the summary has no `stop`.
    /// The error is there if a result has shown the study to be wrong.
    pub async fn run(
        self,
        interrupt: impl Future<Output = ()>,
    ) -> Result<(Summary, Option<StudyError>, Shutdown), CoordinatorError> {
        let Self { mut driver, mut inputs, directory, mut shutdown, .. } = self;
        let runtime = Handle::current();
        let mut engine = tokio::task::spawn_blocking(move || {
            driver.run(&mut inputs, &runtime).map(|summary| (summary, driver.finish()))
        });
        let joined = tokio::select! {
            joined = &mut engine => joined,
            () = interrupt => {
                let _ = shutdown.service.inputs.send(Input::Interrupt).await;
                engine.await
            }
        };
        drop(directory);
        let (summary, (links, fleet, mistake)) =
            joined.map_err(|_| CoordinatorError::Crashed)??;
        (shutdown._links, shutdown.fleet) = (links, fleet);
        if summary.stop.is_some() {
            shutdown.service.end.send_replace(Some(v1::End {
                failure: summary.failure.clone().unwrap_or_default(),
            }));
        } else if let Some(fleet) = &shutdown.fleet {
            fleet.mention();
        }
        Ok((summary, mistake, shutdown))
    }
}

/// Keeps the service up after the run, so that workers hear how it ended.
pub struct Shutdown {
    service: Arc<Service>,
    listen: Option<Listen>,
    fleet: Option<Fleet>,
    _servers: JoinSet<()>,
    _links: Vec<Link>,
}

impl Shutdown {
    /// Returns at once after an interruption: workers then wait for the run to be resumed.
    pub async fn linger(self) {
        if self.service.end.borrow().is_none() {
            return;
        }
        if let Some(fleet) = self.fleet {
            let _ = timeout(service::HANG_UP_TIME, self.service.end.closed()).await;
            fleet.close().await;
        }
        if let Some(listen) = &self.listen {
            let last_loss = *self.service.last_loss.borrow();
            sleep_until(
                listen.linger.map_or(last_loss + REDIAL_TIME, |linger| Instant::now() + linger),
            )
            .await;
        }
        let _ = timeout(service::HANG_UP_TIME, self.service.end.closed()).await;
    }
}
