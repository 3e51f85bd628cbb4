//! The protocol on one connection, and the little that carries over to the next.

use std::sync::Arc;
use std::time::Duration;

use gass_common::evaluation::{RunId, Serial, SimulationId};
use gass_common::files::ShippedFile;
use gass_common::limits;
use gass_common::packed;
use gass_common::study::{CaseFiles, Source, Study};
use gass_common::tls::Credentials;
use gass_common::wire::{self, WireError};
use gass_proto::v1::coordinator_message::Body as Incoming;
use gass_proto::v1::worker_message::Body as Outgoing;
use gass_proto::{BATCH_BYTES, v1};
use tokio::sync::mpsc;
use tokio::time::{MissedTickBehavior, timeout};
use tokio_stream::wrappers::ReceiverStream;
use tonic::Streaming;

use crate::backlog::Backlog;
use crate::dial::Client;
use crate::error::{SessionError, WorkerError};
use crate::job::Job;
use crate::task::Task;
use crate::workspace::Workspace;
use crate::{Config, Ending, Transport, cache};

/// A peer that accepts a connection and then says nothing is not a coordinator.
const WELCOME_TIMEOUT: Duration = Duration::from_secs(60);
/// How often it asks itself whether it is still needed.
const IDLE_TICK: Duration = Duration::from_millis(100);
/// The first work takes a moment to come. A coordinator that has set a worker aside takes longer to judge
/// whether any can run the simulator.
const STAY_WHEN_NEW: Duration = Duration::from_millis(200);
const STAY_WHEN_ASIDE: Duration = Duration::from_secs(15);
const GOODBYE_TIMEOUT: Duration = Duration::from_secs(1);

pub(crate) struct Sessions<'a> {
    config: &'a Config,
    instance: u64,
    keys: Option<Credentials>,
    backlog: &'a Backlog,
    workspace: &'a Workspace,
    /// The run that the backlog's entries belong to.
    run: Option<RunId>,
    /// Set from `Ready` on.
    link: Option<(Link, Arc<Job>)>,
}

impl<'a> Sessions<'a> {
    pub fn new(
        config: &'a Config,
        instance: u64,
        keys: Option<Credentials>,
        backlog: &'a Backlog,
        workspace: &'a Workspace,
    ) -> Self {
        Self { config, instance, keys, backlog, workspace, run: None, link: None }
    }

    /// Connects and works until it is no longer needed, or the connection is lost.
    pub async fn serve(&mut self) -> Result<Ending, SessionError> {
        let mut client =
            self.config.transport.connect(self.config.keepalive, &mut self.keys).await?;
        let greeting = timeout(WELCOME_TIMEOUT, self.greet(&mut client)).await;
        let (mut link, first) =
            greeting.map_err(|_| SessionError::Lost("it does not answer".to_owned()))??;
        let (job, files) = match first {
            Incoming::Welcome(welcome) => {
                link.takes_outputs = welcome.takes_outputs;
                tokio::select! {
                    biased;
                    prepared = self.prepare(&mut client, welcome) => prepared?,
                    end = link.await_end() => return finish(&end?),
                }
            }
            Incoming::End(end) => return finish(&end),
            _ => return Err(WireError::Malformed("no Welcome").into()),
        };
        let (claims, has_succeeded) = self.backlog.start_session();
        let running = claims.into_iter().map(wire::encode_claim).collect();
        let (link, _) = self.link.insert((link, Arc::clone(&job)));
        link.send(Outgoing::Ready(v1::Ready { run: job.run.0, running, has_succeeded })).await;
        if let Transport::Tcp { address, .. } = &self.config.transport {
            tracing::info!("connected to {address} with {} slots", self.config.slots);
        }
        let restock = async {
            loop {
                self.workspace.shortage.notified().await;
                cache::restock(&mut client, &files, self.workspace).await?;
            }
        };
        tokio::pin!(restock);
        self.backlog.stay_for(STAY_WHEN_NEW);
        let mut ticks = tokio::time::interval(IDLE_TICK);
        ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            tokio::select! {
                broken = &mut restock => return broken,
                message = link.receive() => match message? {
                    Some(Incoming::End(end)) => return finish(&end),
                    Some(message) => on_message(message, &job, self.backlog)?,
                    None => {}
                },
                () = self.backlog.results_ready() => link.send_results(self.backlog, &job.study).await,
                _ = ticks.tick(), if self.config.exit_when_idle.is_some() || self.backlog.is_dismissed() => if self.backlog.may_leave(self.config.exit_when_idle) {
                    return Ok(Ending::Idle);
                },
            }
        }
    }

    async fn greet(&self, client: &mut Client) -> Result<(Link, Incoming), SessionError> {
        let hello = v1::Hello {
            protocol: gass_proto::PROTOCOL,
            version: gass_common::VERSION.to_owned(),
            name: self.config.name.clone(),
            instance: self.instance,
            slots: self.config.slots,
            sends_outputs: true,
            reads_whole_tables: true,
            host: self.config.host.clone(),
            request: self.config.request.clone().unwrap_or_default(),
            seconds_left: self.config.deadline.map_or(0.0, |own| {
                own.saturating_duration_since(std::time::Instant::now())
                    .as_secs_f64()
                    .max(f64::MIN_POSITIVE)
            }),
        };
        let (outbound, receiver) = mpsc::channel(4);
        let _ = outbound.send(Outgoing::Hello(hello).into()).await;
        let response = client.session(ReceiverStream::new(receiver)).await;
        let mut link = Link {
            outbound,
            inbound: response.map_err(SessionError::from_status)?.into_inner(),
            takes_outputs: false,
        };
        loop {
            if let Some(first) = link.receive().await? {
                return Ok((link, first));
            }
        }
    }

    async fn prepare(
        &mut self,
        client: &mut Client,
        welcome: v1::Welcome,
    ) -> Result<(Arc<Job>, Vec<ShippedFile>), SessionError> {
        let run = RunId(welcome.run);
        if self.run.replace(run).is_some_and(|earlier| earlier != run) {
            tracing::warn!(
                "the coordinator has another run or an amended study now; dropping the work of the old one"
            );
            self.backlog.forget_all();
        }
        let case_files = match &welcome.case_files[..] {
            "" => CaseFiles::new(),
            json => serde_json::from_str(json)
                .map_err(|_| WireError::Malformed("files of cases that cannot be read"))?,
        };
        let study = Study::parse(Source::new("study", &welcome.study).with_case_files(case_files))?;
        let files = wire::decode_files(welcome.files)?;
        let directory = self.workspace.cache_dir();
        cache::stock(client, &files, self.workspace, self.config.give_up_after).await?;
        let job =
            Job::new(run, welcome.seed, study, &files, |file| directory.join(file.sha256.as_str()));
        let job = job.map_err(|source| WorkerError::WorkDir { path: directory.clone(), source })?;
        Ok((Arc::new(job), files))
    }

    /// Whether the connection has got as far as `Ready`.
    pub fn is_linked(&self) -> bool {
        self.link.is_some()
    }

    /// Drops the connection, and says whether it had got as far as `Ready`.
    pub fn hang_up(&mut self) -> bool {
        self.link.take().is_some()
    }

    /// Hands in what is finished, and tells the coordinator that the rest is not to blame.
    pub async fn say_goodbye(&mut self) {
        let Some((mut link, job)) = self.link.take() else {
            return;
        };
        let _ = timeout(GOODBYE_TIMEOUT, async {
            link.send_results(self.backlog, &job.study).await;
            link.send(Outgoing::Goodbye(v1::Goodbye {})).await;
            // The coordinator closes the stream once it has read all that.
            while link.receive().await.is_ok() {}
        })
        .await;
    }
}

fn finish(end: &v1::End) -> Result<Ending, SessionError> {
    if end.failure.is_empty() {
        return Ok(Ending::Finished);
    }
    Err(WorkerError::ObjectiveFailed(wire::peer_text(&end.failure, 2 * limits::ERROR_BYTES)).into())
}

fn on_message(message: Incoming, job: &Arc<Job>, backlog: &Backlog) -> Result<(), WireError> {
    match message {
        Incoming::Shard(shard) => backlog.accept(decode_shard(&shard, job)?)?,
        Incoming::Release(release) => {
            backlog.release(release.ids.into_iter().map(SimulationId::from_number).collect())
        }
        Incoming::SetAside(notice) => {
            let reason = wire::peer_text(&notice.reason, 2 * limits::ERROR_BYTES);
            if notice.is_final {
                tracing::info!("this worker gets no more work: {reason}");
                backlog.dismiss();
            } else {
                tracing::error!("this worker is set aside for now: {reason}");
                backlog.stay_for(STAY_WHEN_ASIDE);
            }
        }
        Incoming::Welcome(_) | Incoming::End(_) => {
            return Err(WireError::Malformed("a message out of order"));
        }
    }
    Ok(())
}

fn decode_shard(shard: &v1::Shard, job: &Arc<Job>) -> Result<Vec<Task>, WireError> {
    let width = job.study.variables.width() * size_of::<f64>();
    if shard.ids.len().checked_mul(width) != Some(shard.points.len()) {
        return Err(WireError::Malformed("a shard whose points do not match its ids"));
    }
    let task = |(place, (&id, bytes)): (usize, (&u64, &[u8]))| {
        let (point, id) = (packed::unpack(bytes), SimulationId::from_number(id));
        if !job.study.variables.contains(&point, job.study.cases.draw(id.index) > 0) {
            return Err(WireError::Malformed("a candidate outside the bounds"));
        }
        let serial = Serial::from_wire(shard.first_attempt).map(|first| first.after(place));
        Ok(Task::new(id, serial, point, Arc::clone(job)))
    };
    shard.ids.iter().zip(shard.points.chunks_exact(width)).enumerate().map(task).collect()
}

struct Link {
    outbound: mpsc::Sender<v1::WorkerMessage>,
    inbound: Streaming<v1::CoordinatorMessage>,
    takes_outputs: bool,
}

impl Link {
    /// A failure to send needs no handling: the inbound half then ends too, and with the reason.
    async fn send(&mut self, body: Outgoing) {
        let _ = self.outbound.send(body.into()).await;
    }

    /// `None` is a message of a later release, which may be ignored.
    async fn receive(&mut self) -> Result<Option<Incoming>, SessionError> {
        match self.inbound.message().await.map_err(SessionError::from_status)? {
            Some(message) => Ok(message.body),
            None => Err(SessionError::Lost("it closed the connection".to_owned())),
        }
    }

    /// Before `Ready`, nothing else may come.
    async fn await_end(&mut self) -> Result<v1::End, SessionError> {
        loop {
            match self.receive().await? {
                Some(Incoming::End(end)) => return Ok(end),
                Some(_) => return Err(WireError::Malformed("a message out of order").into()),
                None => {}
            }
        }
    }

    async fn send_results(&mut self, backlog: &Backlog, study: &Study) {
        let (mut results, mut bytes) = (Vec::new(), 0);
        for mut report in backlog.take_unsent() {
            let files = std::mem::take(&mut report.remarks.files);
            let mut result = wire::encode_report(report, study);
            if !self.takes_outputs {
                result.outputs.clear();
            }
            let is_long = result.outputs.len() > BATCH_BYTES;
            if is_long || !files.bytes().is_empty() || bytes >= BATCH_BYTES {
                self.send_batch(std::mem::take(&mut results)).await;
                bytes = 0;
            }
            for part in files.bytes().chunks(BATCH_BYTES) {
                self.send(Outgoing::FilesPart(v1::FilesPart { data: part.to_vec() })).await;
            }
            if is_long {
                for part in std::mem::take(&mut result.outputs).chunks(BATCH_BYTES) {
                    self.send(Outgoing::OutputsPart(v1::OutputsPart { data: part.to_vec() })).await;
                }
            }
            bytes += prost::Message::encoded_len(&result) + 8;
            results.push(result);
        }
        self.send_batch(results).await;
    }

    async fn send_batch(&mut self, results: Vec<v1::Result>) {
        if !results.is_empty() {
            self.send(Outgoing::Results(v1::Results { results })).await;
        }
    }
}
