//! Elastic workers. While simulations wait, the coordinator has a command ask the cluster's own scheduler for
//! workers, which leave by themselves when they are idle. docs/guides/elastic.md states the rules.
//!
//! Each request has a file in the run's directory from before its command starts until its job has ended, so
//! a coordinator that starts again knows of it.
//!
//! | Module | Job |
//! | --- | --- |
//! | `ledger` | The requests, and what has become of each |
//! | `listing` | Asking the cluster which jobs it has |
//! | `command` | One of the user's commands, while it runs |

mod command;
mod ledger;
mod listing;

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs::{self, File};
use std::io;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use gass_common::evaluation::unique_number;
use gass_common::run_dir;
use gass_common::text::{counted, printable, rough_duration, shorten};

use self::command::{COMMAND_LIMIT, Running, tail};
use self::ledger::{Id, Ledger, Stage};
use self::listing::Listing;
use crate::listen::reachable;
use crate::scheduler::Time;
use crate::store::StoreError;

const TICK: Duration = Duration::from_millis(100);
/// So many requests are made in a tick, and so many jobs are being ended at once.
const STARTS_PER_TICK: usize = 4;
const MOST_STOPPING: usize = 16;
/// The extension of the file of a request whose worker has arrived.
const ARRIVED: &str = "arrived";
/// The file with the coordinator's address, for workers that outlast its move to another host.
const ADDRESS: &str = "address";
const CONNECT: &str = "GASS_CONNECT";

/// How to ask for workers. Each command is a program and its arguments.
pub struct Elastic {
    pub start: Vec<OsString>,
    /// It prints a line with the name of each request whose job is queued or running.
    pub list: Option<Vec<OsString>>,
    pub stop: Option<Vec<OsString>>,
    pub most: usize,
    /// Those of a worker, until one has arrived.
    pub slots: usize,
    /// How long a worker may take to arrive, unless its job is listed.
    pub patience: Duration,
    /// For those commands, beside `GASS_CONNECT` and `GASS_REQUEST`.
    pub variables: Vec<(&'static str, String)>,
}

impl Elastic {
    fn run(
        &self,
        now: Time,
        words: &[OsString],
        id: &str,
        files: [&File; 2],
    ) -> io::Result<Running> {
        let variables = self.variables.iter().map(|(name, value)| (*name, &value[..]));
        Running::start(now, words, &Vec::from_iter(variables.chain([("GASS_REQUEST", id)])), files)
    }
}

pub(crate) struct Fleet {
    pub ledger: Ledger,
    elastic: Elastic,
    directory: PathBuf,
    starting: BTreeMap<Id, Running>,
    stopping: BTreeMap<Id, Running>,
    listing: Listing,
    ticked: Option<Time>,
}

impl Fleet {
    /// Takes over the requests of an earlier start.
    pub fn open(mut elastic: Elastic, out: &Path, address: SocketAddr) -> Result<Self, StoreError> {
        let directory = out.join(run_dir::WORKERS);
        let error = |error: io::Error| StoreError::from_io(&directory, &error);
        fs::create_dir_all(&directory).map_err(error)?;
        let mut ledger = Ledger::new(elastic.most, elastic.slots, elastic.patience);
        for path in fs::read_dir(&directory).map_err(error)?.flatten().map(|own| own.path()) {
            let stage = if path.extension().is_some() { Stage::Absent } else { Stage::Queued };
            if let Some(id) = path.file_stem().and_then(|own| own.to_str()).filter(|own| is_id(own))
            {
                ledger.add(id.into(), stage(Time::ZERO), Some(Time::ZERO));
            }
        }
        let given = std::env::var(CONNECT).ok();
        let address =
            given.clone().filter(|own| !own.starts_with('@')).unwrap_or_else(|| reachable(address));
        fs::write(directory.join(ADDRESS), &address).map_err(error)?;
        elastic.variables.push((CONNECT, given.unwrap_or(address)));
        Ok(Self {
            ledger,
            elastic,
            directory,
            starting: BTreeMap::new(),
            stopping: BTreeMap::new(),
            listing: Listing::default(),
            ticked: None,
        })
    }

    /// Does what is due, and says when to call it again.
    pub fn advance(&mut self, now: Time, lacking_slots: impl FnOnce() -> usize) -> Time {
        if let Some(next) = self.ticked.map(|own| own + TICK).filter(|next| now < *next) {
            return next;
        }
        self.ticked = Some(now);
        self.note_arrivals();
        self.list(now);
        self.end_jobs(now);
        for _ in 0..self.ledger.wanted(now, lacking_slots()).min(STARTS_PER_TICK) {
            self.ask(now);
        }
        self.ledger
            .reminder(now)
            .into_iter()
            .for_each(|text| tracing::info!("{}", printable(&shorten(&text, 500))));
        now + TICK
    }

    fn path(&self, id: &Id) -> PathBuf {
        let arrived = self.directory.join(&**id).with_extension(ARRIVED);
        if arrived.exists() { arrived } else { arrived.with_extension("") }
    }

    fn log(&self, id: &Id) -> io::Result<File> {
        File::options().create(true).read(true).append(true).open(self.path(id))
    }

    fn ask(&mut self, now: Time) {
        let id = Id::from(format!("{:012x}", unique_number() >> 16));
        self.ledger.add(id.clone(), Stage::Queued(now), None);
        let started = self.log(&id).and_then(|log| {
            File::open(&self.directory)?.sync_all()?;
            self.elastic.run(now, &self.elastic.start, &id, [&log, &log])
        });
        match started {
            Ok(running) => drop(self.starting.insert(id, running)),
            Err(error) => {
                self.ledger.on_return(now, &id, Some(format!("its command cannot start: {error}")))
            }
        }
    }

    fn note_arrivals(&mut self) {
        for id in self.ledger.take_arrivals() {
            let _ = fs::rename(self.path(&id), self.directory.join(&*id).with_extension(ARRIVED));
        }
    }

    fn list(&mut self, now: Time) {
        let Some(words) = &self.elastic.list else { return };
        if self.ledger.awaited_since().is_some_and(|since| self.listing.is_due(now, since)) {
            let start = |files: [&File; 2]| self.elastic.run(now, words, "", files);
            self.listing.begin(now, &self.directory, start);
        }
        if let Some((then, text)) = self.listing.poll(now) {
            self.ledger.on_list(now, then, &text);
        } else if self
            .listing
            .failing_since
            .is_some_and(|since| now >= since + self.elastic.patience)
        {
            self.ledger.forget_list();
        }
    }

    /// A request is over once its own command has ended, and then that which ends its job.
    fn end_jobs(&mut self, now: Time) {
        let due = self.ledger.due(now);
        self.starting.retain(|id, running| {
            let since = self.ledger.due_since(id).filter(|since| *since <= now);
            let ended = running.poll(now, since.map(|own| own.saturating_sub(running.since)));
            if let Some(ended) = ended.clone().filter(|_| since.is_none()) {
                self.ledger.on_return(now, id, ended.err().map(|how| format!("its command {how}")));
            }
            ended.is_none()
        });
        let mut ended = Vec::new();
        for id in due {
            let Some(is_own) = self.ledger.is_own(&id) else { continue };
            if (is_own && self.starting.contains_key(&id)) || self.stopping.len() >= MOST_STOPPING {
                continue;
            }
            self.ledger.begin_stopping(&id);
            let stop = |words: &Vec<OsString>| {
                self.log(&id).and_then(|log| self.elastic.run(now, words, &id, [&log, &log]))
            };
            match self.elastic.stop.as_ref().filter(|_| is_own).map(stop) {
                Some(Ok(running)) => drop(self.stopping.insert(id, running)),
                Some(Err(error)) => ended.push((id, Err(format!("cannot start: {error}")))),
                None => ended.push((id, Ok(()))),
            }
        }
        self.stopping.retain(|id, running| {
            running
                .poll(now, Some(COMMAND_LIMIT))
                .map(|own| ended.push((id.clone(), own)))
                .is_none()
        });
        for (id, stopped) in ended {
            let said = self.log(&id).map(|log| tail(&log)).unwrap_or_default();
            match stopped.map_err(|how| (self.ledger.retries_stop(now, &id), how)) {
                Err((Some(true), _)) => continue,
                Err((Some(false), how)) => {
                    tracing::warn!(
                        "the job of the request {id} may be left, since the command that ends it {how}{said}"
                    );
                }
                _ => {}
            }
            let _ = fs::remove_file(self.path(&id));
            if let Some((failure, pause)) = self.ledger.remove(now, &id) {
                tracing::warn!(
                    "a request for a worker has failed, and the next waits {}: {failure}{said}",
                    rough_duration(pause)
                );
            }
        }
    }

    /// Ends every job, once the run is over.
    pub async fn close(mut self) {
        let (began, then) = (Instant::now(), self.ticked.unwrap_or_default());
        let queued = self.ledger.close(then);
        let unreached = queued
            .iter()
            .filter(|id| self.elastic.stop.is_none() && !self.starting.contains_key(*id));
        if let count @ 1.. = unreached.count() {
            let count = counted(count as u64, "worker");
            tracing::warn!(
                "{count} may still be in the cluster's queue, since there is no --stop-worker"
            );
        }
        self.listing.end();
        while !self.ledger.requests.is_empty() {
            self.end_jobs(then + began.elapsed());
            tokio::time::sleep(TICK / 4).await;
        }
        let _ = fs::remove_file(self.directory.join(ADDRESS));
        let _ = fs::remove_dir(&self.directory);
    }

    /// Says what an interruption leaves.
    pub fn mention(&self) {
        if let count @ 1.. = self.ledger.requests.len() {
            let count = counted(count as u64, "worker");
            tracing::info!(
                "it has asked for {count}. The same command takes them over, and idle ones leave by themselves"
            );
        }
    }
}

fn is_id(name: &str) -> bool {
    name.len() == 12 && name.bytes().all(|own| own.is_ascii_hexdigit())
}
