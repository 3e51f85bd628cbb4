//! The engine's thread: it feeds the engine the real clock and the service's events, and turns its
//! orders into messages.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::thread::{Builder, Scope};
use std::time::Duration;

use gass_common::evaluation::{Outcome, Report, Serial, SimulationId, Verdict};
use gass_common::packed;
use gass_common::stopwatch::{READING_GAP, Stopwatch};
use gass_common::study::StudyError;
use gass_proto::v1;
use gass_proto::v1::coordinator_message::Body;
use gass_search::Summary;
use tokio::runtime::Handle;
use tokio::sync::{mpsc, oneshot, watch};
use tokio::time::{sleep, timeout};

use crate::elastic::Fleet;
use crate::engine::{Engine, Event};
use crate::error::CoordinatorError;
use crate::progress::Progress;
use crate::scheduler::{Departure, Order, WorkerId};
use crate::updater::Updater;

/// Senders wait when this many events are queued.
pub(crate) const QUEUED_EVENTS: usize = 256;
const PROGRESS_GAP: Duration = Duration::from_millis(50);
/// The time spent moves on even when nothing happens.
const LONGEST_PROGRESS_GAP: Duration = Duration::from_secs(1);

pub(crate) type Outbound = mpsc::Sender<Result<v1::CoordinatorMessage, tonic::Status>>;

pub(crate) enum Input {
    /// Comes just before the worker's first event.
    Link(WorkerId, Link),
    Event(WorkerId, Event),
    Interrupt,
}

/// The way to one worker. Dropping it ends the session.
pub(crate) struct Link {
    pub outbound: Outbound,
    pub _session: oneshot::Sender<()>,
}

pub(crate) struct Driver {
    engine: Engine,
    fleet: Option<Fleet>,
    links: BTreeMap<WorkerId, Link>,
    clock: Arc<Stopwatch>,
    progress: watch::Sender<Progress>,
}

impl Driver {
    pub fn new(engine: Engine, fleet: Option<Fleet>) -> Self {
        let progress = watch::Sender::new(Progress {
            summary: engine.summary().clone(),
            ..Progress::default()
        });
        Self {
            engine,
            fleet,
            links: BTreeMap::new(),
            clock: Arc::new(Stopwatch::start()),
            progress,
        }
    }

    pub fn progress(&self) -> watch::Receiver<Progress> {
        self.progress.subscribe()
    }

    /// Blocks until the run stops or is interrupted. Either way, all that came in is committed.
    pub fn run(
        &mut self,
        inputs: &mut mpsc::Receiver<Input>,
        runtime: &Handle,
    ) -> Result<Summary, CoordinatorError> {
        std::thread::scope(|threads| self.drive(inputs, runtime, threads))
    }

    fn drive<'scope>(
        &mut self,
        inputs: &mut mpsc::Receiver<Input>,
        runtime: &Handle,
        threads: &'scope Scope<'scope, '_>,
    ) -> Result<Summary, CoordinatorError> {
        let (mut batch, mut updater) = (Vec::new(), Updater::start()?);
        let mut is_interrupted = false;
        let mut published = Duration::ZERO;
        // A long step of the search is no suspension.
        let clock = Arc::downgrade(&self.clock);
        runtime.spawn(async move {
            while clock.upgrade().map(|clock| clock.elapsed()).is_some() {
                sleep(READING_GAP).await;
            }
        });
        loop {
            let orders = self.engine.advance(self.clock.elapsed())?;
            if self.engine.summary().stop.is_some() {
                break;
            }
            if is_interrupted {
                self.engine.save()?;
                break;
            }
            let any_dropped = self.deliver(orders);
            self.engine.take_update().map(|update| updater.begin(update)).transpose()?;
            if let Some(store) = self.engine.take_commit() {
                // Without a thread, the engine makes the commit itself.
                let commit = move || drop(store.lock());
                let _ = Builder::new().name("store".to_owned()).spawn_scoped(threads, commit);
            }
            let now = self.clock.elapsed();
            let mut wake_at = if any_dropped { now } else { self.engine.wake_at() };
            if let Some(fleet) = &mut self.fleet {
                wake_at = wake_at.min(fleet.advance(now, || self.engine.lacking_slots()));
                self.engine.expect_workers(fleet.ledger.coming() > 0);
            }
            if now >= published + PROGRESS_GAP {
                published = now;
                self.publish();
                wake_at = wake_at.min(published + LONGEST_PROGRESS_GAP);
            } else {
                wake_at = wake_at.min(published + PROGRESS_GAP);
            }
            let updated = runtime.block_on(async {
                tokio::select! {
                    biased;
                    updated = updater.finished() => updated.map(Some),
                    _ = timeout(wake_at.saturating_sub(now), inputs.recv_many(&mut batch, QUEUED_EVENTS)) => Ok(None),
                }
            });
            if let Some(updated) = updated? {
                self.engine.finish_update(updated);
                batch.extend(std::iter::from_fn(|| inputs.try_recv().ok()).take(QUEUED_EVENTS));
            }
            for input in batch.drain(..) {
                is_interrupted |= self.take(input);
            }
        }
        self.publish();
        Ok(self.engine.summary().clone())
    }

    /// Returns whether it is the order to stop.
    fn take(&mut self, input: Input) -> bool {
        match input {
            Input::Interrupt => return true,
            Input::Link(worker, link) => drop(self.links.insert(worker, link)),
            Input::Event(worker, event) => self.handle(worker, event),
        }
        false
    }

    fn handle(&mut self, worker: WorkerId, event: Event) {
        let (now, mut is_surplus) = (self.clock.elapsed(), false);
        match (&event, &mut self.fleet) {
            (Event::Joined { profile, .. }, Some(fleet)) => {
                is_surplus = !fleet.ledger.on_join(worker, profile)
            }
            (Event::Reports(reports), Some(fleet)) if reports.iter().any(is_success) => {
                fleet.ledger.on_success()
            }
            (Event::Left(departure), Some(fleet)) => {
                fleet.ledger.on_leave(
                    now,
                    worker,
                    *departure,
                    self.engine.scheduler().complaint(worker),
                );
            }
            _ => {}
        }
        if matches!(event, Event::Left(_)) {
            self.links.remove(&worker);
        }
        self.engine.handle(now, worker, event);
        if is_surplus {
            self.engine.dismiss(worker, "the coordinator has its --max-workers".to_owned());
        }
    }

    /// Returns whether a worker was dropped: by order, or because it has long stopped reading.
    fn deliver(&mut self, orders: Vec<(WorkerId, Order)>) -> bool {
        let mut any_dropped = false;
        for (worker, order) in orders {
            let Some(link) = self.links.get(&worker) else {
                continue;
            };
            let is_full = |body: Body| {
                matches!(
                    link.outbound.try_send(Ok(body.into())),
                    Err(mpsc::error::TrySendError::Full(_))
                )
            };
            let is_dropped = match order {
                Order::Simulate(ids, first) => shards(&self.engine, &ids, first).any(is_full),
                Order::Release(ids) => ids
                    .chunks(gass_proto::BATCH_BYTES / 8)
                    .map(|ids| Body::Release(v1::Release { ids: numbers(ids) }))
                    .any(is_full),
                Order::SetAside(reason) => {
                    is_full(Body::SetAside(v1::SetAside { reason, is_final: false }))
                }
                Order::Dismiss(reason) => {
                    is_full(Body::SetAside(v1::SetAside { reason, is_final: true }))
                }
                Order::Disconnect => true,
            };
            if is_dropped {
                any_dropped = true;
                // It is not to blame, but unlike one that has said goodbye it may come back.
                let now = self.clock.elapsed();
                self.fleet
                    .iter_mut()
                    .for_each(|own| own.ledger.on_leave(now, worker, Departure::Lost, None));
                self.handle(worker, Event::Left(Departure::Orderly));
            }
        }
        any_dropped
    }

    fn publish(&self) {
        let (scheduler, ids) = (self.engine.scheduler(), self.engine.round());
        let (slots, busy_slots) = scheduler.slots();
        let summary = self.engine.summary().clone();
        self.progress.send_replace(Progress {
            summary,
            workers: scheduler.worker_count(),
            slots,
            busy_slots,
            waiting: scheduler.waiting(),
            round_size: ids.end - ids.start,
        });
    }

    /// Closes the store, and hands over the sessions so that they can be told of the end.
    pub fn finish(self) -> (Vec<Link>, Option<Fleet>, Option<StudyError>) {
        (self.links.into_values().collect(), self.fleet, self.engine.mistake)
    }
}

fn is_success(report: &Report) -> bool {
    matches!(report.verdict, Verdict::Finished(Outcome::Ok(_)))
}

fn numbers(ids: &[SimulationId]) -> Vec<u64> {
    ids.iter().map(|id| id.number()).collect()
}

fn shards(engine: &Engine, ids: &[SimulationId], first: Serial) -> impl Iterator<Item = Body> {
    let point_bytes =
        ids.first().and_then(|&id| engine.point(id)).map_or(0, |point| size_of_val(&*point));
    let size = gass_proto::BATCH_BYTES.div_ceil(point_bytes + 8);
    ids.chunks(size).enumerate().map(move |(shard, ids)| {
        let first_attempt = Serial::to_wire(Some(first.after(shard * size)));
        let mut points = Vec::with_capacity(ids.len() * point_bytes);
        ids.iter()
            .filter_map(|&id| engine.point(id))
            .for_each(|point| packed::pack(&point, &mut points));
        Body::Shard(v1::Shard { ids: numbers(ids), points: points.into(), first_attempt })
    })
}
