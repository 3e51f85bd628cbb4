//! The requests for workers, and what has become of each. It has no clock, and starts no process.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use gass_common::text::{counted, rough_duration};

use crate::scheduler::{Departure, Profile, Time, WorkerId};

/// After a failure, the pause between requests. It doubles with each further one.
const FIRST_PAUSE: Duration = Duration::from_secs(1);
const LONGEST_PAUSE: Duration = Duration::from_secs(300);
/// The time that a worker gets to arrive doubles so often at most.
const MOST_DOUBLINGS: u32 = 8;
/// A worker that has said goodbye gets so long to clean up, and one that was lost to come back.
const TIDYING: Duration = Duration::from_secs(1);
const ABSENCE: Duration = Duration::from_secs(15);
const MOST_STOPS: u32 = 3;
/// A wait is mentioned once it is this long, and whenever it has doubled.
const FIRST_REMINDER: Duration = Duration::from_secs(20);

pub(super) type Id = Arc<str>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Stage {
    /// Since then.
    Queued(Time),
    Connected(WorkerId),
    /// Its worker was lost then.
    Absent(Time),
    /// Its job is to be ended at this time.
    Over(Time),
    Stopping,
}

pub(super) struct Request {
    stage: Stage,
    /// That of its worker, and whether that only may be its own, since it named none.
    instance: Option<u64>,
    is_guess: bool,
    /// What the cluster's last list had on it.
    line: Option<String>,
    /// When its command returned with success.
    returned: Option<Time>,
    /// Why it has given no worker, or a useless one.
    failure: Option<String>,
    /// False once its job is known to have ended, or never to have begun.
    may_have_job: bool,
    /// How often ending that has failed.
    stops: u32,
}

pub(crate) struct Ledger {
    pub(super) requests: BTreeMap<Id, Request>,
    most: usize,
    /// Those of a worker, as last seen.
    slots: usize,
    patience: Duration,
    /// Connected workers that belong to no request.
    others: Vec<WorkerId>,
    /// The requests whose workers have arrived, since that was last asked.
    arrivals: Vec<Id>,
    /// The failures since things last went well, and how many requests were never answered.
    failures: u32,
    expiries: u32,
    /// Whether workers have arrived, and been of no use. Then an arrival proves nothing.
    were_useless: bool,
    /// Nothing is asked for before then, and failures until then count as one.
    paused_until: Time,
    counted_until: Time,
    reminder: Duration,
}

impl Ledger {
    pub(super) fn new(most: usize, slots: usize, patience: Duration) -> Self {
        Self {
            requests: BTreeMap::new(),
            most,
            slots,
            patience,
            others: Vec::new(),
            arrivals: Vec::new(),
            failures: 0,
            expiries: 0,
            were_useless: false,
            paused_until: Time::ZERO,
            counted_until: Time::ZERO,
            reminder: FIRST_REMINDER,
        }
    }

    pub(super) fn add(&mut self, id: Id, stage: Stage, returned: Option<Time>) {
        let request = Request {
            stage,
            instance: None,
            is_guess: false,
            line: None,
            returned,
            failure: None,
            may_have_job: true,
            stops: 0,
        };
        self.requests.insert(id, request);
    }

    fn count(&self, counts: impl Fn(Stage) -> bool) -> usize {
        self.requests.values().filter(|own| counts(own.stage)).count()
    }

    pub fn coming(&self) -> usize {
        self.count(|stage| matches!(stage, Stage::Queued(_)))
    }

    /// How many requests to make now, for so many slots. After a failure they go one at a time.
    pub(super) fn wanted(&mut self, now: Time, lacking_slots: usize) -> usize {
        let room = self.most.saturating_sub(self.requests.len() + self.others.len());
        let count = lacking_slots.div_ceil(self.slots).saturating_sub(self.coming()).min(room);
        if self.failures == 0 || count == 0 {
            return count;
        }
        let is_due = now >= self.paused_until;
        if is_due {
            self.paused_until = now + self.pause();
        }
        is_due.into()
    }

    fn pause(&self) -> Duration {
        (FIRST_PAUSE * (1 << self.failures.saturating_sub(1).min(16))).min(LONGEST_PAUSE)
    }

    /// Says whether there is room for it.
    pub fn on_join(&mut self, worker: WorkerId, profile: &Profile) -> bool {
        let find = |is_it: &dyn Fn(&Id, &Request) -> bool| {
            let mut open = self.requests.iter().filter(|own| own.1.stage != Stage::Stopping);
            open.find(|(id, own)| is_it(id, own)).map(|own| own.0.clone())
        };
        let named = find(&|id, own| {
            profile.request.as_ref() == Some(id)
                && own.instance.is_none_or(|own| own == profile.instance)
        });
        let is_guess = named.is_none();
        let found = named
            .or_else(|| find(&|_, own| own.instance == Some(profile.instance)))
            .or_else(|| {
                find(&|id, own| {
                    profile.request.as_ref() == Some(id) && matches!(own.stage, Stage::Absent(_))
                })
            })
            .or_else(|| {
                let is_free = |own: &Request| {
                    own.instance.is_none()
                        && matches!(own.stage, Stage::Absent(_) | Stage::Queued(_))
                };
                find(&|_, own| is_free(own)).filter(|_| profile.request.is_none())
            });
        self.arrivals.extend(found.clone());
        match found.and_then(|id| self.requests.get_mut(&id)) {
            Some(request) => {
                (request.stage, request.instance, request.failure) =
                    (Stage::Connected(worker), Some(profile.instance), None);
                request.is_guess = is_guess && profile.request.is_none();
                (self.slots, self.expiries, self.reminder) = (profile.slots, 0, FIRST_REMINDER);
                self.failures *= u32::from(self.were_useless);
            }
            None => self.others.push(worker),
        }
        self.count(|stage| matches!(stage, Stage::Connected(_))) + self.others.len() <= self.most
    }

    pub(super) fn take_arrivals(&mut self) -> Vec<Id> {
        std::mem::take(&mut self.arrivals)
    }

    pub fn on_success(&mut self) {
        if std::mem::take(&mut self.were_useless) {
            self.failures = 0;
        }
    }

    /// `complaint` says why it was of no use.
    pub fn on_leave(
        &mut self,
        now: Time,
        worker: WorkerId,
        departure: Departure,
        complaint: Option<String>,
    ) {
        self.others.retain(|own| *own != worker);
        let Some(request) =
            self.requests.values_mut().find(|own| own.stage == Stage::Connected(worker))
        else {
            return;
        };
        self.were_useless |= complaint.is_some();
        request.failure = complaint.map(|own| format!("its worker was of no use: {own}"));
        request.may_have_job = departure == Departure::Lost;
        request.stage = match departure {
            Departure::Orderly => Stage::Over(now + TIDYING),
            Departure::Lost => Stage::Absent(now),
        };
    }

    /// A request's command has ended. It may have been the worker itself, or have left it to a queue.
    pub(super) fn on_return(&mut self, now: Time, id: &Id, failure: Option<String>) {
        let Some(request) = self.requests.get_mut(id) else { return };
        request.may_have_job &= failure.is_none();
        match (request.stage, failure) {
            (Stage::Queued(_), None) => request.returned = Some(now),
            (Stage::Queued(_), failure) => {
                (request.stage, request.failure) = (Stage::Over(now), failure)
            }
            (Stage::Connected(_), failure @ Some(_)) if request.is_guess => {
                // So its worker is another request's.
                let (stage, instance) = (request.stage, request.instance.take());
                (request.stage, request.failure, request.is_guess) =
                    (Stage::Over(now), failure, false);
                match self.requests.values_mut().find(|own| matches!(own.stage, Stage::Queued(_))) {
                    Some(other) => {
                        (other.stage, other.instance, other.is_guess) = (stage, instance, true)
                    }
                    None => self.others.extend(if let Stage::Connected(own) = stage {
                        Some(own)
                    } else {
                        None
                    }),
                }
            }
            (Stage::Over(_), _) | (Stage::Absent(_), Some(_)) => request.stage = Stage::Over(now),
            _ => request.returned = Some(now),
        }
    }

    /// Since when a worker has been awaited the longest.
    pub(super) fn awaited_since(&self) -> Option<Time> {
        let since = |own: &Request| match own.stage {
            Stage::Queued(since) | Stage::Absent(since) => Some(since),
            _ => None,
        };
        self.requests.values().filter_map(since).min()
    }

    /// The cluster's list of jobs, which was asked for at `then`.
    pub(super) fn on_list(&mut self, now: Time, then: Time, list: &str) {
        for (id, request) in &mut self.requests {
            if !matches!(request.stage, Stage::Queued(_) | Stage::Absent(_)) {
                continue;
            }
            request.line =
                list.lines().find(|line| line.contains(&**id)).map(|own| own.trim().to_owned());
            if request.line.is_none() && request.returned.is_some_and(|own| own <= then) {
                if matches!(request.stage, Stage::Queued(_)) {
                    request.failure = Some("its job has ended before a worker arrived".to_owned());
                }
                (request.stage, request.may_have_job) = (Stage::Over(now), false);
            }
        }
    }

    /// The requests whose jobs are to be ended now. One that the cluster lists may stay in its queue for ever.
    pub(super) fn due(&mut self, now: Time) -> Vec<Id> {
        let (patience, mut has_expired) =
            (self.patience * (1 << self.expiries.min(MOST_DOUBLINGS)), false);
        for request in self.requests.values_mut() {
            match request.stage {
                Stage::Queued(since) if request.line.is_none() && now >= since + patience => {
                    let waited = rough_duration(patience);
                    let doing = if request.returned.is_some() {
                        ""
                    } else {
                        ", and its command has not returned"
                    };
                    request.failure =
                        Some(format!("no worker has arrived in {waited} (--start-timeout){doing}"));
                    (request.stage, has_expired) = (Stage::Over(now), true);
                }
                Stage::Absent(since)
                    if now
                        >= since + if request.line.is_some() { self.patience } else { ABSENCE } =>
                {
                    request.stage = Stage::Over(now);
                }
                _ => {}
            }
        }
        self.expiries += u32::from(has_expired);
        let due = self
            .requests
            .iter()
            .filter(|(_, own)| matches!(own.stage, Stage::Over(at) if at <= now));
        due.map(|own| own.0.clone()).collect()
    }

    /// Whether the worker that it had was surely its own. If not, its job may be another worker's.
    pub(super) fn is_own(&self, id: &Id) -> Option<bool> {
        Some(!self.requests.get(id)?.is_guess)
    }

    /// From when its own command is to be ended.
    pub(super) fn due_since(&self, id: &Id) -> Option<Time> {
        match self.requests.get(id).filter(|own| !own.is_guess)?.stage {
            Stage::Over(since) => Some(since),
            _ => None,
        }
    }

    pub(super) fn begin_stopping(&mut self, id: &Id) {
        self.requests.entry(id.clone()).and_modify(|own| own.stage = Stage::Stopping);
    }

    /// Calls all off, and gives those that were queued. A command that is making its request gets a moment to finish.
    pub(super) fn close(&mut self, now: Time) -> Vec<Id> {
        let queued = self.requests.iter().filter(|own| matches!(own.1.stage, Stage::Queued(_)));
        let queued = queued.map(|own| own.0.clone()).collect();
        for request in self.requests.values_mut().filter(|own| own.stage != Stage::Stopping) {
            request.may_have_job &= !matches!(request.stage, Stage::Connected(_));
            (request.stage, request.is_guess, request.failure) =
                (Stage::Over(now + TIDYING), false, None);
        }
        queued
    }

    /// The command that ends its job has failed. Says whether it is tried again, unless no job is likely to be there.
    pub(super) fn retries_stop(&mut self, now: Time, id: &Id) -> Option<bool> {
        let request = self.requests.get_mut(id).filter(|own| own.may_have_job)?;
        request.stops += 1;
        request.stage = Stage::Over(now + TIDYING * request.stops);
        Some(request.stops < MOST_STOPS)
    }

    /// The list is no longer known.
    pub(super) fn forget_list(&mut self) {
        self.requests.values_mut().for_each(|own| own.line = None);
    }

    /// Forgets a request whose job has been ended. If it has failed, that is news unless another just has.
    pub(super) fn remove(&mut self, now: Time, id: &Id) -> Option<(String, Duration)> {
        let failure = self.requests.remove(id)?.failure.filter(|_| now >= self.counted_until)?;
        self.failures += 1;
        (self.paused_until, self.counted_until) = (now + self.pause(), now + self.pause());
        Some((failure, self.pause()))
    }

    /// Now and then, a word on the workers that are long in coming.
    pub(super) fn reminder(&mut self, now: Time) -> Option<String> {
        let queued = self.requests.values().filter_map(|own| match own.stage {
            Stage::Queued(since) => Some((now.saturating_sub(since), own)),
            _ => None,
        });
        let (waited, oldest) =
            queued.clone().max_by_key(|own| own.0).filter(|own| own.0 >= self.reminder)?;
        let (count, line) = (counted(queued.count() as u64, "worker"), oldest.line.as_ref());
        self.reminder = 2 * waited;
        let line = line.map(|own| format!(": {own}")).unwrap_or_default();
        Some(format!(
            "waiting for {count} that it has asked for, the first for {}{line}",
            rough_duration(waited)
        ))
    }
}
