//! The search, the scheduler and the store, joined. Events and the time go in; orders for
//! workers come out. Nothing is acknowledged before it is committed.
//!
//! | Module | Job |
//! | --- | --- |
//! | `commits` | When to commit, and what may follow a commit |
//! | `keeper` | Which designs' files stay in the store |
//! | `roster` | The connected workers as the store has them, for `gass status` and for the next start |
//! | `simulation` | The real engine, scheduler and store under random faults, on virtual time |
//! | `stored_search` | The study's search, joined to the store |

mod commits;
mod keeper;
mod roster;
#[cfg(test)]
mod simulation;
mod stored_search;

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use gass_common::evaluation::{Claim, Report, SimulationId};
use gass_common::limits;
use gass_common::study::{Study, StudyError};
use gass_search::{Step, StopReason, Summary, Update, Updated};

use crate::error::CoordinatorError;
use crate::scheduler::{Departure, Order, Policy, Profile, Scheduler, Time, WorkerId};
use crate::store::{SharedStore, Store};
use commits::{Commits, HEARTBEAT, QUICK_ROUND};
use roster::Roster;
use stored_search::StoredSearch;

/// Results that took this long together are committed at once.
const PRECIOUS_SECONDS: f64 = 1.0;
/// The points that one worker is sent ahead.
const BATCH_BYTES: usize = 8 << 20;
/// After a restart, so many of the latest outcomes show the scheduler which failures are usual.
const RECALLED: u64 = 2000;

#[derive(Debug)]
pub(crate) enum Event {
    Joined { profile: Profile, claims: Vec<Claim> },
    Reports(Vec<Report>),
    Left(Departure),
}

pub(crate) struct Engine {
    study: Arc<Study>,
    store: SharedStore,
    stored: StoredSearch,
    scheduler: Scheduler,
    /// The run's wall time before this start.
    earlier: Duration,
    /// The stored point that the scheduler is repeating.
    probe: Option<(SimulationId, Vec<f64>)>,
    commits: Commits,
    round_began: Option<Time>,
    /// When the slots were last counted, how many there were, and how many of them worked.
    counted: (Time, usize, usize),
    /// The simulators' time behind the results that are not committed.
    unsaved_seconds: f64,
    roster: Roster,
    /// Set if a result has shown the study to be wrong, which ends the run.
    pub mistake: Option<StudyError>,
    has_succeeded: bool,
    /// Whether an asynchronous search has filled the slots that were last free.
    is_hungry: bool,
    wake_at: Time,
}

impl Engine {
    /// `is_open` says whether workers other than the first can join.
    pub fn new(
        study: Arc<Study>,
        seed: u64,
        mut store: Store,
        is_open: bool,
    ) -> Result<Self, CoordinatorError> {
        let mut stored = StoredSearch::load(Arc::clone(&study), seed, &store)?;
        stored.search.summary_mut().warnings.note_measurements(&study);
        let search = &stored.search;
        let largest_batch = (BATCH_BYTES / (study.variables.width() * size_of::<f64>()))
            .min(limits::HELD_BY_WORKER);
        let earlier = Duration::try_from_secs_f64(search.summary().seconds)
            .map_err(|error| store.damaged(error))?;
        let (rerun_stragglers, outage) = (study.objective.rerun_stragglers, study.stop.outage);
        let is_asynchronous = study.is_asynchronous();
        let policy =
            Policy { is_open, is_asynchronous, rerun_stragglers, largest_batch, outage, earlier };
        let mut scheduler =
            Scheduler::new(policy, search.summary().has_succeeded() || search.proven().is_some());
        let end = search.round().end;
        for record in store.records(end.saturating_sub(RECALLED)..end)? {
            scheduler.note_stored(
                record.simulation.failure.as_ref().map(|failure| failure.reason.as_str()),
            );
            if record.simulation.failure.is_none() && record.simulation.source.is_none() {
                scheduler.note_stored_time(record.simulation.seconds);
            }
        }
        let roster = Roster::load(&store)?;
        if is_open {
            scheduler.await_workers(Time::ZERO, roster.len(), roster.hosts());
        }
        search.proven().into_iter().for_each(|id| scheduler.set_reference(id));
        // Only now is the store known to be whole. If a reader holds this up, the next commit takes it along.
        let commits = Commits::new(store.is_dirty() && !store.commit()?);
        store.show_kept();
        Ok(Self {
            earlier,
            probe: None,
            study,
            store: SharedStore::new(store),
            stored,
            mistake: None,
            scheduler,
            commits,
            round_began: None,
            counted: (Time::ZERO, 0, 0),
            unsaved_seconds: 0.0,
            roster,
            has_succeeded: false,
            is_hungry: true,
            wake_at: Time::ZERO,
        })
    }

    pub fn summary(&self) -> &Summary {
        self.stored.search.summary()
    }

    /// The ids of the latest round.
    pub fn round(&self) -> Range<u64> {
        self.stored.search.round()
    }

    /// The inputs of a simulation that an order names.
    pub fn point(&self, id: SimulationId) -> Option<Cow<'_, [f64]>> {
        let probe = self.probe.as_ref().filter(|(probe, _)| *probe == id);
        probe.map(|(_, point)| point.into()).or_else(|| self.stored.search.inputs(id))
    }

    pub fn warn(&mut self, subject: &str, text: String) {
        self.stored.search.summary_mut().warnings.add(subject, text);
    }

    pub fn scheduler(&self) -> &Scheduler {
        &self.scheduler
    }

    /// Says whether workers are on their way.
    pub fn expect_workers(&mut self, any: bool) {
        self.scheduler.expects_workers = any;
    }

    pub fn dismiss(&mut self, worker: WorkerId, reason: String) {
        self.scheduler.dismiss(worker, reason);
    }

    /// How many more slots could be kept busy now. Without rounds, nothing is proposed before its slot is there.
    pub fn lacking_slots(&self) -> usize {
        let (stop, summary, undecided) =
            (&self.study.stop, self.summary(), self.scheduler.undecided());
        let cases = u64::from(self.study.cases.count());
        let by_designs = stop
            .evaluations
            .map(|most| most.saturating_sub(summary.evaluations).saturating_mul(cases));
        let by_simulations =
            stop.simulations.map(|most| most.saturating_sub(summary.spent().simulations));
        let left = by_designs.into_iter().chain(by_simulations).min().unwrap_or(u64::MAX) as usize;
        let is_open = self.study.is_asynchronous() && (self.is_hungry || undecided == 0);
        let least = usize::from(undecided == 0);
        self.scheduler.lacking_slots(if is_open {
            left.saturating_sub(undecided).max(least)
        } else {
            0
        })
    }

    /// When [`Self::advance`] is due, if no event comes first.
    pub fn wake_at(&self) -> Time {
        self.wake_at
    }

    pub fn handle(&mut self, now: Time, worker: WorkerId, event: Event) {
        match event {
            Event::Joined { profile, claims } => {
                self.scheduler.on_join(now, worker, profile);
                for claim in claims {
                    if self.stored.search.has_given_out(claim.id, claim.fingerprint) {
                        self.scheduler.on_claim(now, worker, claim);
                    } else {
                        // It has other inputs under that id, from before a restart.
                        self.scheduler.discard(worker, claim.id);
                    }
                }
            }
            Event::Reports(reports) => {
                for mut report in reports {
                    if self.stored.search.has_given_out(report.id, report.fingerprint) {
                        self.stored.search.summary_mut().warnings.note(
                            &self.study,
                            report.id.design,
                            &mut report.remarks,
                        );
                        self.scheduler.on_report(now, worker, report);
                    } else {
                        self.scheduler.on_foreign_report(worker, &report);
                    }
                }
            }
            Event::Left(departure) => self.scheduler.on_leave(now, worker, departure),
        }
    }

    /// Does all that is due. The run is over once the summary has a `stop`.
    pub fn advance(&mut self, now: Time) -> Result<Vec<(WorkerId, Order)>, CoordinatorError> {
        self.stored.search.summary_mut().seconds = (self.earlier + now).as_secs_f64();
        self.wake_at = now + HEARTBEAT;
        self.record_decisions()?;
        if self.study.is_asynchronous() {
            self.scheduler.serve_waiting(now);
            self.record_decisions()?;
        }
        let mut must_commit = self.step_search(now)?;
        if self.summary().stop.is_some() {
            return self.save().map(|()| Vec::new());
        }
        self.scheduler.advance(now);
        self.count_slots(now);
        self.load_probe()?;
        let outage = self.scheduler.outage();
        if outage != self.summary().outage.as_deref() {
            (self.stored.search.summary_mut().outage, must_commit) =
                (outage.map(str::to_owned), true);
        }
        if self.record_decisions()? || self.scheduler.dead_end(now).is_some() {
            self.wake_at = now;
        }
        if self.scheduler.worker_count() != self.roster.len() && !self.has_changes() {
            self.note_roster();
        }
        // The first success must be on disk before it can tell an outage from a bad region.
        must_commit |= self.unsaved_seconds >= PRECIOUS_SECONDS
            || (self.stored.search.proven().is_some()
                && !std::mem::replace(&mut self.has_succeeded, true));
        self.commit_if_due(now, must_commit)?;
        let deadline = self.study.stop.time.map(|limit| limit.saturating_sub(self.earlier));
        self.wake_at = [self.scheduler.wake_at(), deadline]
            .into_iter()
            .flatten()
            .fold(self.wake_at, Time::min);
        Ok(self.scheduler.take_orders())
    }

    /// The slow part of an asynchronous search, for another thread. Only one is out at a time.
    pub fn take_update(&mut self) -> Option<Update> {
        self.stored.search.take_update()
    }

    pub fn finish_update(&mut self, updated: Updated) {
        self.stored.search.finish_update(updated);
    }

    fn count_slots(&mut self, now: Time) {
        let (slots, working) = self.scheduler.working_slots();
        let (since, slots, working) = std::mem::replace(&mut self.counted, (now, slots, working));
        let (seconds, round) = (now.saturating_sub(since).as_secs_f64(), self.round());
        let slot_use = &mut self.stored.search.summary_mut().slot_use;
        slot_use.add(
            seconds,
            slots,
            working,
            (round.end - round.start) * u64::from(self.study.cases.count()),
        );
    }

    /// Returns whether there are new candidates that must be on disk before they are handed out.
    /// For quick ones that can wait: a crash would then lose only a moment's work.
    fn step_search(&mut self, now: Time) -> Result<bool, CoordinatorError> {
        let is_late = self.study.stop.time.is_some_and(|limit| self.earlier + now >= limit);
        let dead_end = self.scheduler.dead_end(now);
        let demand = self.scheduler.demand();
        let step = self.stored.step(&self.store, demand)?;
        if demand.free > 0 {
            self.is_hungry = matches!(step, Step::Simulate(..));
        }
        match step {
            Step::Refuse(mistake) => {
                self.stored.stop(&self.store, StopReason::Failing, Some(mistake.to_string()))?;
                self.mistake = Some(mistake);
            }
            Step::Stop(reason) => self.stored.stop(&self.store, reason, None)?,
            _ if is_late => self.stored.stop(&self.store, StopReason::Time, None)?,
            _ if dead_end.is_some() => {
                self.stored.stop(&self.store, StopReason::Failing, dead_end)?
            }
            Step::Simulate(ids, _) if self.study.is_asynchronous() => {
                self.scheduler.submit(&ids);
                // A step ends with its round, and the next may fill further slots.
                let is_precious =
                    self.scheduler.mean_seconds().is_none_or(|own| own >= PRECIOUS_SECONDS);
                return Ok(self.step_search(now)? || is_precious);
            }
            Step::Simulate(ids, _) => {
                self.scheduler.submit(&ids);
                return Ok(self
                    .round_began
                    .replace(now)
                    .is_none_or(|began| now >= began + QUICK_ROUND));
            }
            Step::Again | Step::Recall(_) => self.wake_at = now,
            Step::Wait => {}
        }
        Ok(false)
    }

    fn load_probe(&mut self) -> Result<(), CoordinatorError> {
        let loaded = self.probe.as_ref().map(|(id, _)| *id);
        if let Some(id) = self.scheduler.probe().filter(|&id| Some(id) != loaded) {
            let dimension = self.study.variables.dimension();
            let chunk = self.store.lock().store.require_chunk(id.design, dimension)?;
            self.probe = chunk
                .point(id.design)
                .map(|point| (id, self.stored.search.inputs_at(point, id.index).into_owned()));
        }
        Ok(())
    }

    /// Returns whether there were any.
    fn record_decisions(&mut self) -> Result<bool, CoordinatorError> {
        let decisions = self.scheduler.take_decisions();
        let any = !decisions.is_empty();
        for decision in decisions {
            self.unsaved_seconds += decision.seconds;
            self.stored.record(decision)?;
        }
        Ok(any)
    }
}
