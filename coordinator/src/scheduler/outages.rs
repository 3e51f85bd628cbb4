//! Tells an outage, in which the simulator fails everywhere, from a region where it fails.
//!
//! When failures lack proof that the simulator works, a *probe* repeats a point that once worked. If
//! that fails too, nothing else is started until it works again, and the failures are run again
//! instead of being recorded.

use std::collections::HashSet;
use std::time::Duration;

use gass_common::evaluation::SimulationId;
use gass_common::failure::kind_of;
use gass_common::text::rough_duration;

use super::state::Worker;
use super::{Decision, Order, Scheduler, Time, WorkerId};

/// So many failures in a row call for a probe, if one has a new reason.
const NEW_FAILURES_TO_PROBE: usize = 2;
/// With usual reasons, it takes a streak that is this unlikely at the run's share of failures, and
/// at least so long. Each probe doubles the length, since quick failures on a wide cluster come first.
const UNLIKELY: f64 = 1e-4;
const USUAL_FAILURES_TO_PROBE: f64 = 6.0;
const MOST_DOUBLINGS: u32 = 4;
/// While there is other work, new reasons get so many probes, and one more for so many simulations.
const FREE_PROBES: u32 = 3;
const SIMULATIONS_PER_PROBE: u64 = 20;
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
    reference: Option<SimulationId>,
    /// Set if the reference has turned out never to work twice.
    is_useless: bool,
    /// The simulations that have failed since the last success, when that began, and their kinds.
    streak: HashSet<SimulationId>,
    streak_began: Time,
    streak_kinds: HashSet<String>,
    /// Not counting those that found an outage.
    probes: u32,
    probe: Option<SimulationId>,
    /// The worker that it was first given to.
    probed: Option<WorkerId>,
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
    /// Whether the probe fails in the same way as the simulations did.
    is_alike: bool,
}

impl Outages {
    pub fn can_probe(&self) -> bool {
        self.reference.is_some()
    }

    pub fn is_probe(&self, id: SimulationId) -> bool {
        self.probe == Some(id)
    }

    /// Whether a simulation that was handed out at `since` may have met an outage.
    pub fn excuses(&self, since: Time) -> bool {
        self.outage.is_some() || since < self.recovered
    }

    pub fn note_failure(&mut self, now: Time, id: SimulationId, kind: &str) {
        if self.streak.is_empty() {
            self.streak_began = now;
        }
        self.streak.extend((self.streak.len() < LONGEST_STREAK).then_some(id));
        if self.streak_kinds.len() < MOST_KINDS {
            self.streak_kinds.insert(kind.to_owned());
        }
    }

    pub fn note_sound(&mut self, since: Time) {
        if !self.streak.is_empty() && since >= self.streak_began {
            self.end_streak();
        }
    }

    fn end_streak(&mut self) {
        self.streak.clear();
        self.streak_kinds.clear();
    }
}

impl Scheduler {
    /// Names a success that is on disk, to be repeated when in doubt.
    pub fn set_reference(&mut self, id: SimulationId) {
        if self.policy.outage != Some(Duration::ZERO) && !self.outages.is_useless {
            self.outages.reference = Some(id);
        }
    }

    /// The stored simulation that is being repeated.
    pub fn probe(&self) -> Option<SimulationId> {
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

    /// `is_idle` says that nothing else is left to run, which could prove that the simulator works.
    fn wants_probe(&self, is_idle: bool) -> bool {
        let Outages { streak, streak_kinds, probes, .. } = &self.outages;
        let affordable = u64::from(FREE_PROBES) + self.usual.recorded / SIMULATIONS_PER_PROBE;
        let has_news = match is_idle {
            true => self.needed_witnesses().next().is_some(),
            false => {
                streak.len() >= NEW_FAILURES_TO_PROBE
                    && u64::from(*probes) < affordable
                    && streak_kinds.iter().any(|kind| self.usual.is_new(kind))
            }
        };
        let unlikely = UNLIKELY.ln() / self.usual.share_of_failures().ln();
        let length = streak.len() >> MOST_DOUBLINGS.min(*probes);
        let is_long = length as f64 >= unlikely.max(USUAL_FAILURES_TO_PROBE);
        has_news || (is_long && (!is_idle || !self.held.is_empty()))
    }

    /// `needed_retries` shows that the simulator was out of order for a while.
    pub(super) fn on_probe_success(&mut self, now: Time, worker: WorkerId, needed_retries: bool) {
        let is_overtaken = |probed: &WorkerId| {
            *probed != worker && self.needed_witnesses().any(|needed| needed == *probed)
        };
        if let Some(witness) = self.outages.probed.filter(is_overtaken) {
            self.withdraw_held(witness);
            self.on_refuted(now, witness, "it did not repeat a point that has worked");
        }
        self.drop_probe();
        let outage = self.outages.outage.take();
        if outage.is_some() {
            tracing::info!("the simulator works again, and the run goes on");
        }
        if outage.is_some() || needed_retries {
            self.outages.recovered = now;
            self.run_failures_again();
        }
        self.outages.end_streak();
    }

    pub(super) fn on_probe_failure(&mut self, decision: Decision) {
        let (now, reason) = (decision.ended, decision.outcome.error().unwrap_or_default());
        let limit = self.outage_limit(now);
        let outages = &mut self.outages;
        let is_alike = outages.streak_kinds.contains(&kind_of(reason));
        outages.probe = None;
        let outage = outages.outage.get_or_insert_with(|| {
            tracing::warn!(
                "the simulator fails even at evaluation {}, which worked before, so this looks like an outage. \
                 The run waits for up to {}; Ctrl-C stops it with nothing lost. The failure: {reason}",
                decision.id,
                rough_duration(limit)
            );
            outages.probes = outages.probes.saturating_sub(1);
            let (deadline, pause, reason) = (now + limit, FIRST_PAUSE, String::new());
            Outage { deadline, limit, pause, next_probe: now, reason, is_alike }
        });
        (outage.reason, outage.next_probe) = (reason.to_owned(), now + outage.pause);
        outage.pause = (2 * outage.pause).min(LONGEST_PAUSE);
        self.run_failures_again();
    }

    fn run_failures_again(&mut self) {
        for id in std::mem::take(&mut self.held).into_keys() {
            self.submit_again(id);
        }
        for worker in Vec::from_iter(self.workers.keys().copied()) {
            for id in self.withdraw_failures(worker) {
                self.release_now(worker, id);
            }
        }
    }

    fn drop_probe(&mut self) {
        if let Some(probe) = self.outages.probe.take() {
            // A suspect is handed out before the probe is called off, and its point is then gone.
            self.orders
                .retain(|(_, order)| !matches!(order, Order::Simulate(ids, _) if *ids == [probe]));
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
        let is_due = match &self.outages.outage {
            Some(outage) => now >= outage.next_probe,
            None => self.wants_probe(is_idle),
        };
        let outages = &mut self.outages;
        let is_calm = outages.outage.is_none() && outages.streak.is_empty() && self.held.is_empty();
        match (outages.probe, outages.reference) {
            (Some(_), _) if is_calm => self.drop_probe(),
            (None, Some(reference)) if is_due => {
                outages.probes += u32::from(outages.outage.is_none());
                (outages.probe, outages.probed) = (Some(reference), None);
                self.submit_again(reference);
            }
            (None, _) if is_idle => self.count_held(),
            _ => {}
        }
        self.dispatch_probe(now);
        if let Some(&Outage { deadline, next_probe, .. }) = self.outages.outage.as_ref() {
            self.wake_by(if next_probe > now { deadline.min(next_probe) } else { deadline });
        }
    }

    /// To a worker whose word is in doubt, or else to one that has worked. In an outage all take
    /// turns, since any one may be the first to work again.
    fn dispatch_probe(&mut self, now: Time) {
        let Some(probe) = self.outages.probe.filter(|probe| self.queued.contains(probe)) else {
            return;
        };
        let needed: Vec<_> = self.needed_witnesses().collect();
        let rank = |id: &WorkerId| {
            let Worker { profile, trouble, .. } = &self.workers[id];
            let turns =
                if self.outages.outage.is_some() { trouble.failures + trouble.faults() } else { 0 };
            (!needed.contains(id), turns, !profile.has_succeeded)
        };
        let free = self.workers_with(Worker::free_slots).into_iter().map(|(worker, _)| worker);
        if let Some(worker) = free.min_by_key(rank) {
            self.outages.probed.get_or_insert(worker);
            self.assign(now, worker, vec![probe]);
        }
    }
}
