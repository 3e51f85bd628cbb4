//! The one driver. It gives ids to the generators' points, shares the slots out among them, and
//! passes results on. Rounds are a rule about when it does so.
//!
//! | Module | Job |
//! | --- | --- |
//! | `members` | The list of generators |
//! | `rounds` | Proposing a round at a time, and learning when it is whole |
//! | `updates` | Proposing at any time, while learning goes on aside |
//! | `reevaluation` | The answer to a noisy problem, and its standard error |
//! | `recent` | The latest candidates, for a caller that keeps no history |
//! | `kept` | The results that outlast a build |
//! | `saved` | The bytes of a saved search |

mod kept;
mod members;
mod recent;
mod reevaluation;
mod rounds;
mod saved;
mod updates;

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use self::kept::Kept;
use self::members::Member;
use self::recent::Recent;
use self::reevaluation::Reevaluation;
pub(crate) use self::saved::Kind;
use self::updates::Task;
pub use self::updates::{Update, Updated};
use crate::allowed::Allowed;
use crate::generators::{Context, Source, Theta};
use crate::math::random::Random;
pub use crate::model::correction::{Correction, Link};
pub use crate::problem::{Cut, Field, Observation, Part, Setup};
use crate::problem::{Estimate, Marginal, SearchError, SettingsError, Trial, are_finite};

/// The results that wait to be learnt keep at most so many elements and residuals (256 MB). The
/// local fit's own always have room.
const MOST_DETAILS: usize = 1 << 25;

/// Names a proposal until its result is reported.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ProposalId(pub u64);

/// A candidate to evaluate.
#[derive(Clone, Debug, PartialEq)]
pub struct Proposal {
    pub id: ProposalId,
    /// One number for each axis.
    pub point: Vec<f64>,
}

/// A search by all the generators that suit its [`Setup`]. Ask it for a whole
/// [`round`](Self::round), or [`propose`](Self::propose) and [`update`](Self::update) at any time.
#[derive(Clone)]
pub struct Portfolio {
    lasting: Lasting,
    private: Private,
}

/// What any later build goes on from. Its keys, and those of its parts, are the saved format.
#[derive(Clone, Serialize, Deserialize)]
struct Lasting {
    setup: Setup,
    next_id: u64,
    /// The proposals of a round that have not been handed out, in order.
    waiting: VecDeque<u64>,
    /// The results that the generators have yet to observe.
    reported: BTreeMap<u64, Reported>,
    kept: Kept,
    /// Only for a noisy problem.
    reevaluation: Option<Reevaluation>,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(transparent)]
struct Reported {
    trial: Trial,
    /// The place in the list of generators of the member that proposed it. It is saved with the
    /// private part.
    #[serde(skip)]
    author: Option<usize>,
}

impl From<Trial> for Reported {
    fn from(trial: Trial) -> Self {
        Self { trial, author: None }
    }
}

/// What only a build from the same source reads.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Private {
    members: Vec<Member>,
    /// The pending proposals of no member: re-evaluations, and those of another build.
    #[serde(skip)]
    unowned: BTreeMap<u64, Vec<f64>>,
    /// How many updates and rounds have begun. Each has its own random stream.
    updates: u64,
    /// A point that the screen allowed at the last update, which is empty without constraints on
    /// inputs. `None` until there is one.
    anchor: Option<Vec<f64>>,
    /// Those of the last update.
    slots: usize,
    /// Whether the pending proposals are a round.
    is_in_round: bool,
    /// Whether an update is due, whatever has been reported.
    is_stale: bool,
    under_way: Option<Task>,
    /// Those that the local step has yet to observe, with the ids of their proposals.
    previews: Vec<(u64, Trial)>,
    recent: Recent,
    /// Set from when another build's search is loaded until the first update.
    inherited: Option<Theta>,
    /// What that search showed as its marginals, if that is known.
    shown: Vec<Marginal>,
    /// The proposals that were pending or reported then, and have not been observed.
    inherited_ids: BTreeSet<u64>,
    /// The same of those that the caller chose.
    given_ids: BTreeSet<u64>,
}

impl Portfolio {
    pub fn new(setup: Setup) -> Result<Self, SettingsError> {
        setup.check()?;
        let members = Member::all(&Setup { settings: rounds::settings(&setup), ..setup.clone() })?;
        let lasting = Lasting {
            next_id: 0,
            waiting: VecDeque::new(),
            reported: BTreeMap::new(),
            kept: Kept::default(),
            reevaluation: setup.problem.noisy.then(Reevaluation::default),
            setup,
        };
        Ok(Self { lasting, private: Private { members, ..Private::default() } })
    }

    pub fn setup(&self) -> &Setup {
        &self.lasting.setup
    }

    /// Gives the result of a proposal. `None`, or a goal or constraint that is missing or not
    /// finite, is a failed evaluation. An error leaves the search as it was.
    pub fn report(
        &mut self,
        id: ProposalId,
        observation: Option<Observation>,
    ) -> Result<(), SearchError> {
        self.take(id, self.checked(observation)?, None)
    }

    /// The same for a failure that has shown where a limit is broken.
    pub fn report_cut(&mut self, id: ProposalId, cut: Cut) -> Result<(), SearchError> {
        let is_sound = cut.constraint < self.setup().problem.constraints
            && cut.starts.iter().all(|start| are_finite(start));
        self.take(id, None, is_sound.then(|| cut.into()))
    }

    fn take(
        &mut self,
        ProposalId(id): ProposalId,
        observation: Option<Observation>,
        cut: Option<Arc<Cut>>,
    ) -> Result<(), SearchError> {
        let Private { members, unowned, .. } = &mut self.private;
        let of_member =
            |member: &mut Member| Some((member.running.remove(&id)?, Some(member.generator.place)));
        let found = self.lasting.waiting.binary_search(&id).is_err().then(|| {
            members.iter_mut().find_map(of_member).or_else(|| Some((unowned.remove(&id)?, None)))
        });
        let (point, author) = found.flatten().ok_or(SearchError::NotAwaited(id))?;
        let details = observation.as_ref().map_or(0, Observation::details);
        self.lasting
            .reported
            .insert(id, Reported { trial: Trial { point, observation, cut }, author });
        self.limit_details(details);
        self.end_round_if_whole();
        Ok(())
    }

    /// Gives the result of a point that was not proposed. It may lie outside the bounds or break
    /// the screen. The next round or update takes it in.
    pub fn inform(
        &mut self,
        point: &[f64],
        observation: Option<Observation>,
    ) -> Result<(), SearchError> {
        let (expected, found) = (self.setup().problem.axes.len(), point.len());
        if found != expected {
            return Err(SearchError::CoordinateCount { expected, found });
        }
        let trial = Trial::new(point.to_vec(), self.checked(observation)?);
        if are_finite(point) {
            self.lasting.kept.add(&trial);
            self.give(trial);
        }
        Ok(())
    }

    /// Makes a proposal of a point of the caller's. Its result counts as one that the search is informed
    /// of, but is learnt in its turn, whenever it is reported.
    pub fn adopt(&mut self, point: Vec<f64>) -> ProposalId {
        let id = self.number(None, point);
        self.private.given_ids.insert(id.0);
        id
    }

    /// Where the search is looking, along each axis.
    pub fn marginals(&self) -> Vec<Marginal> {
        if self.private.inherited.is_some() && !self.private.shown.is_empty() {
            return self.private.shown.clone();
        }
        let mut generators = self.private.members.iter().map(|member| &member.generator);
        generators.find_map(|generator| generator.marginals()).unwrap_or_default()
    }

    /// How many results the leading descent takes for a step. For a front, the size of a round.
    pub fn population(&self) -> usize {
        self.private.members.last().and_then(|member| member.generator.population()).unwrap_or(0)
    }

    /// The present answer to a noisy problem, from re-evaluations among the proposals.
    pub fn estimate(&self) -> Option<Estimate> {
        self.lasting.reevaluation.as_ref()?.estimate()
    }

    /// Says whether another build saved it, and it has not been updated since. If so, it forgets the
    /// few results that were saved with it, for a caller that will [`inform`](Self::inform) it of all.
    pub fn forget_inherited_results(&mut self) -> bool {
        let Some(theta) = self.private.inherited.clone() else { return false };
        let Ok(new) = Self::new(self.setup().clone()) else { return false };
        (self.lasting.kept, self.private.members) = (new.lasting.kept, new.private.members);
        self.resume(theta);
        true
    }

    fn resume(&mut self, theta: Theta) {
        if !theta.marginals.is_empty() {
            self.private.members.iter_mut().for_each(|member| member.generator.resume(&theta));
        }
        self.private.inherited = Some(theta);
    }

    /// Goes on without the generators that need residuals.
    pub(crate) fn forget_residuals(&mut self) {
        self.lasting.setup.squares = None;
        let Private { members, unowned, .. } = &mut self.private;
        for member in members.extract_if(.., |member| member.generator.needs_residuals()) {
            unowned.extend(member.running);
        }
    }

    pub(crate) fn checked(
        &self,
        observation: Option<Observation>,
    ) -> Result<Option<Observation>, SearchError> {
        let Some(observation) = observation else { return Ok(None) };
        let (expected, found) = (self.setup().problem.constraints, observation.constraints.len());
        if found != expected {
            return Err(SearchError::ConstraintCount { expected, found });
        }
        Ok(observation.checked(self.setup().goals))
    }

    /// The proposals whose results are still to come, in no order.
    fn pending(&self) -> impl Iterator<Item = (&u64, &Vec<f64>)> {
        let Private { members, unowned, .. } = &self.private;
        members.iter().flat_map(|member| &member.running).chain(unowned)
    }

    /// Records a proposal of the member with this index, or of none.
    fn number(&mut self, member: Option<usize>, point: Vec<f64>) -> ProposalId {
        let Private { members, unowned, .. } = &mut self.private;
        let id = self.lasting.next_id;
        member.map_or(unowned, |index| &mut members[index].running).insert(id, point);
        self.lasting.next_id += 1;
        ProposalId(id)
    }

    /// The details that go are those of the last generator's worst result, in whatever order the
    /// results have come. Each has `details` numbers.
    fn limit_details(&mut self, details: usize) {
        let reported = &mut self.lasting.reported;
        let room = (MOST_DETAILS / details.max(1)).max(1);
        if details == 0 || reported.len() <= room {
            return;
        }
        let has_details = |trial: &Trial| trial.observation.iter().any(|seen| seen.details() > 0);
        let mut detailed =
            Vec::from_iter(reported.values_mut().filter(|one| has_details(&one.trial)));
        detailed.sort_by_key(|one| (one.author.unwrap_or(usize::MAX), one.trial.standing().key()));
        for Reported { trial, .. } in detailed.into_iter().skip(room) {
            *trial = trial.without_details();
        }
    }

    /// Takes the reported results with these ids out, once the generators have been given them.
    fn retire(&mut self, ids: &[u64]) {
        for (id, reported) in std::mem::take(&mut self.lasting.reported) {
            if ids.binary_search(&id).is_ok() {
                self.private.inherited_ids.remove(&id);
                self.private.given_ids.remove(&id);
                self.lasting.kept.add(&reported.trial);
            } else {
                self.lasting.reported.insert(id, reported);
            }
        }
    }

    /// Passes the reported results with these ids on, to the generators or the re-evaluation.
    fn observe(&mut self, ids: &[u64]) {
        let Lasting { reported, reevaluation, .. } = &mut self.lasting;
        let Private { members, inherited_ids, given_ids, .. } = &mut self.private;
        let chosen = reported.iter().filter(|(id, _)| ids.binary_search(id).is_ok());
        for (&id, &Reported { ref trial, author }) in chosen {
            let is_inherited = inherited_ids.contains(&id);
            let is_given = given_ids.contains(&id);
            if let Some(reevaluation) =
                reevaluation.as_mut().filter(|_| author.is_none() && !is_given)
                && (reevaluation.add(trial) || !is_inherited)
            {
                continue;
            }
            let is_local =
                |one: &Member| Some(one.generator.place) == author && one.generator.is_local();
            let is_local = members.iter().any(is_local);
            for Member { generator, .. } in members.iter_mut() {
                let source = match author {
                    Some(place) if place == generator.place => Source::Own(id),
                    None if is_given => Source::Given,
                    None if is_inherited => Source::Inherited,
                    _ if is_local => Source::Local,
                    _ => Source::Other,
                };
                generator.observe(trial, source);
            }
        }
        reevaluation.iter_mut().for_each(Reevaluation::decide);
    }

    /// Updates the member with this index, and passes its findings on. Says whether it has a new
    /// plan.
    fn update_member(
        &mut self,
        index: usize,
        [slots, room]: [Option<usize>; 2],
        allowed: &Allowed,
        random: &mut Random,
    ) -> bool {
        let (next_id, is_answer_held) = (self.lasting.next_id, self.is_answer_held());
        let Member { generator, planned, running } = &mut self.private.members[index];
        let mut context = Context {
            allowed,
            random,
            slots,
            room,
            planned: planned.len(),
            running,
            next_id,
            is_answer_held,
            findings: Vec::new(),
        };
        let (plan, findings) = (generator.update(&mut context), context.findings);
        let is_new = plan.map(|plan| *planned = plan.into()).is_some();
        for (_, other) in self.private.members.iter_mut().enumerate().filter(|(i, _)| *i != index) {
            findings.iter().for_each(|(trial, source)| other.generator.observe(trial, *source));
        }
        is_new
    }

    fn is_answer_held(&self) -> bool {
        self.private.members.iter().any(|member| member.generator.holds_answer_back())
    }

    /// The re-evaluation with a challenger from the centre of the last generator that has one.
    fn renewed_reevaluation(&mut self, allowed: &Allowed) -> Option<&mut Reevaluation> {
        let is_held = self.is_answer_held();
        let reevaluation = self.lasting.reevaluation.as_mut().filter(|_| !is_held)?;
        let mut members = self.private.members.iter().rev();
        reevaluation.renew(&members.find_map(|member| member.generator.marginals())?, allowed);
        Some(reevaluation)
    }
}
