//! One worker's stream. All that it sends is checked, so a bad message costs only its connection.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use gass_common::kept::KeptFiles;
use gass_common::study::{Reader, Revision, Study};
use gass_common::wire::{self, WireError};
use gass_common::{VERSION, limits, text};
use gass_proto::v1;
use gass_proto::v1::coordinator_message::Body as Outgoing;
use gass_proto::v1::worker_message::Body as Incoming;
use gass_search::RELEASED_TABLES;
use tokio::sync::oneshot;
use tokio::time::{Instant, timeout};
use tonic::Status;

use super::{Inbound, Service};
use crate::driver::{Input, Link, Outbound};
use crate::engine::Event;
use crate::scheduler::{Departure, Profile, WorkerId};

/// The most numbers that an evaluation may give, and room for their names.
const MOST_OUTPUT_BYTES: usize = 9 * limits::OUTPUT_NUMBERS;
const LONGEST_JOB_SECONDS: f64 = 1e9;
const HELLO_TIMEOUT: Duration = Duration::from_secs(30);
/// How long a worker is given to read `End` and hang up.
pub(crate) const HANG_UP_TIME: Duration = Duration::from_secs(2);

pub(super) struct Session {
    pub service: Arc<Service>,
    pub inbound: Inbound,
    pub outbound: Outbound,
    pub is_remote: bool,
}

/// Why a session ends before the run does.
enum Break {
    Goodbye,
    /// The connection broke.
    Lost(String),
    /// The engine has let go of it.
    Dropped,
    /// The worker is at fault, and is told so.
    Refused(Status),
}

impl From<WireError> for Break {
    fn from(error: WireError) -> Self {
        Self::Refused(Status::invalid_argument(error.to_string()))
    }
}

impl Session {
    pub async fn run(mut self) {
        let mut subscription = self.service.end.subscribe();
        let end =
            async { subscription.wait_for(Option::is_some).await.ok().and_then(|end| end.clone()) };
        let end = tokio::select! {
            biased;
            end = end => end,
            () = self.serve() => None,
        };
        let Some(end) = end else { return };
        let _ = timeout(HANG_UP_TIME, async {
            let _ = self.outbound.send(Ok(Outgoing::End(end).into())).await;
            while self.receive().await.is_ok() {}
        })
        .await;
    }

    async fn serve(&mut self) {
        let worker = WorkerId(self.service.connections.fetch_add(1, Ordering::Relaxed));
        let mut name: Arc<str> = "at the door".into();
        let Err(reason) = self.converse(worker, &mut name).await;
        let departure =
            if matches!(reason, Break::Lost(_)) { Departure::Lost } else { Departure::Orderly };
        match reason {
            Break::Lost(cause) => {
                tracing::warn!("lost worker {name} ({cause}); its work goes elsewhere");
                self.service.last_loss.send_replace(Instant::now());
            }
            Break::Refused(status) => {
                tracing::warn!("refused worker {name}: {}", status.message());
                let _ = self.outbound.try_send(Err(status));
            }
            Break::Goodbye if self.is_remote => tracing::info!("worker {name} left"),
            Break::Goodbye | Break::Dropped => {}
        }
        let _ = self.service.inputs.send(Input::Event(worker, Event::Left(departure))).await;
    }

    async fn converse(
        &mut self,
        worker: WorkerId,
        name: &mut Arc<str>,
    ) -> Result<std::convert::Infallible, Break> {
        let (hello, greeted) = (self.hello().await?, Instant::now());
        *name = one_line(&hello.name);
        check(&hello, &self.service.study)?;
        if revision(&hello) == Revision::First {
            tracing::warn!(
                "worker {name} is of an earlier release. It writes numbers in the old way, misses a crash in front of a pipe, and keeps no further outputs; upgrade it"
            );
        }
        if hello.version != VERSION {
            tracing::warn!(
                "worker {name} is gass {}, and the coordinator is gass {VERSION}. Releases may write or read numbers differently; run the same one everywhere",
                one_line(&hello.version)
            );
        }
        let _ =
            self.outbound.send(Ok(Outgoing::Welcome(self.service.welcome.clone()).into())).await;
        let ready = match self.receive().await? {
            Incoming::Ready(ready)
                if ready.run == self.service.welcome.run
                    && ready.running.len() <= 2 * limits::HELD_BY_WORKER =>
            {
                ready
            }
            _ => return Err(WireError::Malformed("expected Ready for this run").into()),
        };
        if self.is_remote {
            tracing::info!("worker {name} joined with {} slots", hello.slots);
        }
        let (session, mut dropped) = oneshot::channel();
        self.tell(Input::Link(worker, Link { outbound: self.outbound.clone(), _session: session }))
            .await;
        let profile = Profile {
            name: Arc::clone(name),
            host: match hello.host.is_empty() {
                true => format!("worker {}", hello.instance).into(),
                false => one_line(&hello.host),
            },
            instance: hello.instance,
            slots: hello.slots as usize,
            has_succeeded: ready.has_succeeded,
            request: (!hello.request.is_empty()).then(|| one_line(&hello.request)),
            time_left: (hello.seconds_left > 0.0).then(|| {
                Duration::from_secs_f64(hello.seconds_left.min(LONGEST_JOB_SECONDS))
                    .saturating_sub(greeted.elapsed())
            }),
        };
        let claims = ready.running.iter().map(wire::decode_claim).collect();
        self.tell(Input::Event(worker, Event::Joined { profile, claims })).await;
        let may_cut_tables = revision(&hello) < Revision::WholeTables
            && self.service.study.readers().any(Reader::is_table);
        let keep = self.service.study.objective.keep.as_ref();
        let most_files = keep.map_or(0, |keep| KeptFiles::most_bytes(keep.bytes));
        let (mut parts, mut files) = (Vec::new(), Vec::new());
        loop {
            let message = tokio::select! {
                message = self.receive() => message?,
                _ = &mut dropped => return Err(Break::Dropped),
            };
            let mut results = match message {
                Incoming::Results(v1::Results { results }) => results,
                Incoming::OutputsPart(part)
                    if parts.len() + part.data.len() <= MOST_OUTPUT_BYTES =>
                {
                    parts.extend(part.data);
                    continue;
                }
                Incoming::OutputsPart(_) => {
                    return Err(WireError::Malformed("outputs over the limit").into());
                }
                // A worker may hold files from before `keep` was changed.
                Incoming::FilesPart(part)
                    if files.len() + part.data.len()
                        <= KeptFiles::most_bytes(limits::KEPT_BYTES) =>
                {
                    files.extend(part.data);
                    continue;
                }
                Incoming::FilesPart(_) => {
                    return Err(WireError::Malformed("files over the limit").into());
                }
                _ => return Err(WireError::Malformed("expected Results").into()),
            };
            if let Some(first) = results.first_mut().filter(|_| !parts.is_empty()) {
                parts.append(&mut first.outputs);
                first.outputs = std::mem::take(&mut parts);
            }
            for result in results
                .iter_mut()
                .filter(|own| may_cut_tables && own.status() == v1::result::Status::Ok)
            {
                result.warnings.insert(0, RELEASED_TABLES.to_owned());
            }
            let reports =
                results.into_iter().map(|result| wire::decode_report(result, &self.service.study));
            let mut reports = reports.collect::<Result<Vec<_>, _>>()?;
            let sent = KeptFiles::from_bytes(std::mem::take(&mut files));
            let sent = sent.ok_or(WireError::Malformed("kept files that are not whole"))?;
            if let Some(first) = reports.first_mut().filter(|_| sent.bytes().len() <= most_files) {
                first.remarks.files = sent;
            }
            self.tell(Input::Event(worker, Event::Reports(reports))).await;
        }
    }

    async fn hello(&mut self) -> Result<v1::Hello, Break> {
        match timeout(HELLO_TIMEOUT, self.receive()).await {
            Ok(Ok(Incoming::Hello(hello))) => Ok(hello),
            Ok(Err(reason)) => Err(reason),
            _ => Err(WireError::Malformed("expected Hello").into()),
        }
    }

    /// If the engine has stopped, the end of the run or of the process follows.
    async fn tell(&mut self, input: Input) {
        let _ = self.service.inputs.send(input).await;
    }

    /// The next message, passing over those of later releases.
    async fn receive(&mut self) -> Result<Incoming, Break> {
        loop {
            match self.inbound.message().await {
                Ok(Some(v1::WorkerMessage { body: Some(Incoming::Goodbye(_)) })) => {
                    return Err(Break::Goodbye);
                }
                Ok(Some(v1::WorkerMessage { body: Some(body) })) => return Ok(body),
                Ok(Some(_)) => {}
                Ok(None) => return Err(Break::Lost("it closed the connection".to_owned())),
                Err(status) => match std::error::Error::source(&status) {
                    Some(source) => return Err(Break::Lost(text::with_causes(source))),
                    None if matches!(status.code(), tonic::Code::OutOfRange)
                        || status.message().contains("decode") =>
                    {
                        return Err(Break::Refused(status));
                    }
                    None => return Err(Break::Lost(status.message().to_owned())),
                },
            }
        }
    }
}

fn one_line(text: &str) -> Arc<str> {
    wire::peer_text(text, limits::NAME_BYTES).replace(['\n', '\t'], " ").into()
}

fn revision(hello: &v1::Hello) -> Revision {
    match (hello.sends_outputs, hello.reads_whole_tables) {
        (false, _) => Revision::First,
        (true, false) => Revision::Outputs,
        (true, true) => Revision::WholeTables,
    }
}

fn check(hello: &v1::Hello, study: &Study) -> Result<(), Break> {
    let refusal = if hello.protocol != gass_proto::PROTOCOL {
        format!(
            "the worker (gass {}) speaks protocol {}, and the coordinator (gass {}) speaks protocol {}; run the same release on both",
            wire::peer_text(&hello.version, 40),
            hello.protocol,
            VERSION,
            gass_proto::PROTOCOL
        )
    } else if !(1..=limits::SLOTS).contains(&hello.slots) {
        format!("a worker has 1 to {} slots, not {}", limits::SLOTS, hello.slots)
    } else if let Some(feature) = study.beyond(revision(hello)) {
        format!(
            "the worker is too old for this study, which has {feature}; upgrade it to the coordinator's release, gass {}",
            VERSION
        )
    } else {
        return Ok(());
    };
    Err(Break::Refused(Status::failed_precondition(refusal)))
}
