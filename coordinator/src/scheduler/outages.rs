//! Tells an outage, in which the simulator fails everywhere, from a region where it fails.
//!
//! A failure is held back until a simulation that began after it has succeeded. If none does, a
//! *probe* repeats a point that once worked. If that fails too, nothing else is started until it
//! works again, and the failures are run again instead of being recorded.

use std::collections::{BTreeMap, HashSet};
use std::time::Duration;

use gass_common::evaluation::EvaluationId;
use gass_common::failure::kind_of;
use gass_common::text::rough_duration;

use super::state::{SLOW_FAILURE_SECONDS, Worker};
use super::{Decision, Scheduler, Time};

/// So many failures in a row call for a probe, if one has a reason not seen before.
const NEW_FAILURES_TO_PROBE: usize = 2;
/// With known reasons, it takes a streak that is this unlikely at the run's share of failures, and
/// at least so long. Each probe doubles the length, since quick failures on a wide cluster come first.
const UNLIKELY: f64 = 1e-4;
const KNOWN_FAILURES_TO_PROBE: f64 = 6.0;
const MOST_DOUBLINGS: u32 = 4;
/// New reasons get so many probes, and one more for so many evaluations.
const FREE_PROBES: u32 = 3;
const EVALUATIONS_PER_PROBE: u64 = 20;
const MOST_KINDS: usize = 1000;
const LONGEST_STREAK: usize = 100_000;

/// The pause between probes in an outage. It doubles up to a limit.
const FIRST_PAUSE: Duration = Duration::from_secs(1);
const LONGEST_PAUSE: Duration = Duration::from_secs(30);
/// By default an outage may last as long as the run had before it, within these limits.
const SHORTEST_WAIT: Duration = Duration::from_secs(60);
const LONGEST_WAIT: Duration = Duration::from_secs(3600);

#[derive(Default)]
pub(super) struct Outages {
    /// A success that is on disk.
    reference: Option<EvaluationId>,
    /// Set if the reference has turned out never to work twice.
    is_useless: bool,
    /// Failures that wait for proof that the simulator works. Their workers keep them.
    held: BTreeMap<EvaluationId, Decision>,
    /// When the latest simulation that succeeded at the first try was handed out.
    last_sound: Time,
    /// The evaluations that have failed since then, when that began, and their kinds.
    streak: HashSet<EvaluationId>,
    streak_began: Time,
    streak_kinds: HashSet<String>,
    /// The kinds of failure that have turned out to be a candidate's own.
    own_kinds: HashSet<String>,
    decided: u64,
    failed: u64,
    probes: u32,
    probe: Option<EvaluationId>,
    outage: Option<Outage>,
    /// When the last outage ended.
    recovered: Time,
}

struct Outage {
    deadline: Time,
    limit: Duration,
    pause: Duration,
    next_probe: Time,
    reason: String,
    /// Whether the probe fails in the same way as the candidates did.
    is_alike: bool,
}

impl Outages {
    pub fn is_held(&self, id: EvaluationId) -> bool {
        self.held.contains_key(&id)
    }

    pub fn held_count(&self) -> usize {
        self.held.len()
    }

    pub fn is_probe(&self, id: EvaluationId) -> bool {
        self.probe == Some(id)
    }

    /// Whether a simulation that was handed out at `since` may have met an outage.
    pub fn excuses(&self, since: Time) -> bool {
        self.outage.is_some() || since < self.recovered
    }

    pub fn note_failure(&mut self, now: Time, id: EvaluationId, reason: &str) {
        if self.streak.is_empty() {
            self.streak_began = now;
        }
        self.streak.extend((self.streak.len() < LONGEST_STREAK).then_some(id));
        if self.streak_kinds.len() < MOST_KINDS {
            self.streak_kinds.insert(kind_of(reason));
        }
    }

    fn end_streak(&mut self) {
        self.streak.clear();
        self.streak_kinds.clear();
    }

    fn is_new(&self, decision: &Decision) -> bool {
        decision.outcome.error().is_some_and(|reason| !self.own_kinds.contains(&kind_of(reason)))
    }

    /// `is_idle` says that nothing else is left to run, which could prove that the simulator works.
    fn wants_probe(&self, is_idle: bool) -> bool {
        let can_afford =
            u64::from(self.probes) < u64::from(FREE_PROBES) + self.decided / EVALUATIONS_PER_PROBE;
        let has_news = match is_idle {
            true => self.held.values().any(|decision| self.is_new(decision)),
            false => {
                self.streak.len() >= NEW_FAILURES_TO_PROBE
                    && !self.streak_kinds.is_subset(&self.own_kinds)
            }
        };
        let share = (self.failed + 1) as f64 / (self.decided + 2) as f64;
        let unlikely = (UNLIKELY.ln() / share.ln()).max(KNOWN_FAILURES_TO_PROBE);
        let is_long = (self.streak.len() >> self.probes.min(MOST_DOUBLINGS)) as f64 >= unlikely;
        (has_news && can_afford) || (is_long && (!is_idle || !self.held.is_empty()))
    }
}

impl Scheduler {
    /// Names a success that is on disk, to be repeated when in doubt.
    pub fn set_reference(&mut self, id: EvaluationId) {
        if self.policy.outage != Some(Duration::ZERO) && !self.outages.is_useless {
            self.outages.reference = Some(id);
        }
    }

    /// The stored evaluation that is being repeated.
    pub fn probe(&self) -> Option<EvaluationId> {
        self.outages.probe
    }

    /// During an outage, the first line of the reason.
    pub fn outage(&self) -> Option<&str> {
        self.outages.outage.as_ref()?.reason.lines().next()
    }

    /// How long a simulator that stopped working at `since` is waited for.
    pub(super) fn outage_limit(&self, since: Time) -> Duration {
        let so_far = self.policy.earlier + since;
        self.policy.outage.unwrap_or(so_far.clamp(SHORTEST_WAIT, LONGEST_WAIT))
    }

    /// Whether only the probe may be started.
    pub(super) fn awaits_probe(&self) -> bool {
        self.outages.outage.is_some()
            || self.outages.probe.is_some_and(|probe| self.doubted.contains(&probe))
    }

    /// Why the run ends, once an outage has lasted too long.
    pub(super) fn outage_verdict(&self, now: Time) -> Option<String> {
        let outages = &self.outages;
        let outage =
            outages.outage.as_ref().filter(|outage| outage.is_alike && now >= outage.deadline)?;
        Some(format!(
            "for {} it has failed even where it worked before. No candidate was charged for that, and the same command resumes the run \
             (`outage` under [stop] sets the wait). {}",
            rough_duration(outage.limit),
            outage.reason
        ))
    }

    /// Makes a decision count, unless it is a probe's or a failure that an outage could explain.
    pub(super) fn count_or_hold(&mut self, decision: Decision) {
        let outages = &mut self.outages;
        if outages.probe.take_if(|probe| *probe == decision.id).is_some() {
            return self.on_probe_failure(decision);
        }
        let is_open = decision.outcome.error().is_some()
            && outages.reference.is_some()
            && decision.ended > outages.last_sound;
        // A slow failure of a known kind is too dear to be lost in a crash.
        if is_open && (decision.seconds < SLOW_FAILURE_SECONDS || outages.is_new(&decision)) {
            outages.held.insert(decision.id, decision);
        } else {
            self.count(decision);
        }
    }

    fn count(&mut self, decision: Decision) {
        self.note_stored(decision.outcome.error());
        self.decisions.push(decision);
    }

    /// Learns what is usual from an outcome in the history: a success, or a failure's reason.
    pub fn note_stored(&mut self, failure: Option<&str>) {
        let outages = &mut self.outages;
        outages.decided += 1;
        outages.failed += u64::from(failure.is_some());
        if outages.own_kinds.len() < MOST_KINDS {
            outages.own_kinds.extend(failure.map(kind_of));
        }
    }

    /// A simulation that was handed out at `since` has succeeded at the first try.
    pub(super) fn on_sound(&mut self, since: Time) {
        let outages = &mut self.outages;
        outages.last_sound = outages.last_sound.max(since);
        if !outages.streak.is_empty() && since >= outages.streak_began {
            outages.end_streak();
        }
        if !outages.held.is_empty() {
            let proven = outages.held.extract_if(.., |_, held| held.ended <= since);
            let proven: Vec<_> = proven.map(|(_, decision)| decision).collect();
            proven.into_iter().for_each(|decision| self.count(decision));
        }
    }

    /// `needed_retries` shows that the simulator was out of order for a while.
    pub(super) fn on_probe_success(&mut self, now: Time, since: Time, needed_retries: bool) {
        self.drop_probe();
        let outage = self.outages.outage.take();
        if outage.is_some() {
            tracing::info!("the simulator works again, and the run goes on");
        }
        if outage.is_some() || needed_retries {
            self.outages.recovered = now;
            self.run_failures_again();
        } else {
            self.on_sound(since);
        }
        self.outages.end_streak();
    }

    fn on_probe_failure(&mut self, decision: Decision) {
        let (now, reason) = (decision.ended, decision.outcome.error().unwrap_or_default());
        let limit = self.outage_limit(now);
        let is_alike = self.outages.streak_kinds.contains(&kind_of(reason));
        let outage = self.outages.outage.get_or_insert_with(|| {
            tracing::warn!(
                "the simulator fails even at evaluation {}, which worked before, so this looks like an outage. \
                 The run waits for up to {}; Ctrl-C stops it with nothing lost. The failure: {reason}",
                decision.id,
                rough_duration(limit)
            );
            let (deadline, pause, reason) = (now + limit, FIRST_PAUSE, String::new());
            Outage { deadline, limit, pause, next_probe: now, reason, is_alike }
        });
        (outage.reason, outage.next_probe) = (reason.to_owned(), now + outage.pause);
        outage.pause = (2 * outage.pause).min(LONGEST_PAUSE);
        self.run_failures_again();
    }

    fn run_failures_again(&mut self) {
        for worker in Vec::from_iter(self.workers.keys().copied()) {
            for id in self.withdraw_failures(worker) {
                self.release_now(worker, id);
            }
        }
        for id in std::mem::take(&mut self.outages.held).into_keys() {
            self.submit_again(id);
        }
    }

    /// A release that came later would call the new attempt off, so workers forget the old one now.
    fn submit_again(&mut self, id: EvaluationId) {
        let holders = self.workers.iter_mut().filter_map(|(&holder, worker)| {
            (worker.unacknowledged.extract_if(.., |kept| *kept == id).count() > 0).then_some(holder)
        });
        Vec::from_iter(holders).into_iter().for_each(|holder| self.release_now(holder, id));
        self.submit(&[id]);
    }

    fn drop_probe(&mut self) {
        if let Some(probe) = self.outages.probe.take() {
            self.close(probe);
        }
    }

    /// Starts or calls off a probe, and lets failures count that no probe is spent on.
    pub(super) fn watch_for_outage(&mut self, now: Time, is_idle: bool) {
        let outages = &mut self.outages;
        if outages.outage.take_if(|outage| !outage.is_alike && now >= outage.deadline).is_some() {
            tracing::warn!(
                "a repeated point fails in another way than the candidates do, so this is no outage; the run goes on"
            );
            (outages.is_useless, outages.reference) = (true, None);
            outages.end_streak();
        }
        let is_due = match &outages.outage {
            Some(outage) => now >= outage.next_probe,
            None => outages.wants_probe(is_idle),
        };
        match (outages.probe, outages.reference) {
            (Some(_), _)
                if outages.outage.is_none()
                    && outages.streak.is_empty()
                    && outages.held.is_empty() =>
            {
                self.drop_probe()
            }
            (None, Some(reference)) if is_due => {
                outages.probes += u32::from(outages.outage.is_none());
                outages.probe = Some(reference);
                self.submit_again(reference);
            }
            (None, _) if is_idle => {
                std::mem::take(&mut outages.held).into_values().for_each(|held| self.count(held))
            }
            _ => {}
        }
        self.dispatch_probe(now);
        if let Some(&Outage { deadline, next_probe, .. }) = self.outages.outage.as_ref() {
            self.wake_by(if next_probe > now { deadline.min(next_probe) } else { deadline });
        }
    }

    /// To a worker on which the simulator has worked, if one is free.
    fn dispatch_probe(&mut self, now: Time) {
        let Some(probe) = self.outages.probe.filter(|probe| self.queued.contains(probe)) else {
            return;
        };
        let free = self.workers_with(Worker::free_slots).into_iter().map(|(worker, _)| worker);
        if let Some(worker) = free.min_by_key(|worker| !self.workers[worker].profile.has_succeeded)
        {
            self.assign(now, worker, vec![probe]);
        }
    }
}
