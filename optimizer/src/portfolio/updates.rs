//! Proposing at any time. Proposals and reports take microseconds. The slow work is in an
//! [`Update`], which may run on another thread meanwhile.

use serde::{Deserialize, Serialize};

use super::kept::{self, MOST_GIVEN};
use super::members::Member;
use super::{Portfolio, Proposal, ProposalId};
use crate::allowed::Allowed;
use crate::generators::{Backlog, Context, Source};
use crate::math::random::{Random, evenly};
use crate::problem::{Observation, Screen, Trial};

/// What the update that is under way began with, so that it can be made again after loading.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Task {
    /// The ids of the results that it learns.
    results: Vec<u64>,
    /// How many previews it learns.
    previews: usize,
    /// What was left of each member's plan.
    planned: Vec<usize>,
    slots: usize,
    next_id: u64,
    /// What the search has been informed of since. It is passed on when the update ends.
    given: Vec<Trial>,
}

/// The slow part of a search: it learns from results, fits the models and makes plans.
pub struct Update {
    /// A copy of the search as it was when the update began.
    search: Portfolio,
    task: Task,
}

/// What an [`Update`] has worked out, for `finish`.
pub struct Updated {
    search: Portfolio,
    /// For each member, whether it has a new plan.
    has_planned: Vec<bool>,
}

impl Portfolio {
    /// A settled point inside the bounds, with no positive excess. Unless the problem is noisy, the
    /// screen does not know it. `None` if it takes an update to find one, as it does at first.
    pub fn propose(&mut self, screen: &dyn Screen) -> Option<Proposal> {
        self.private.anchor.as_ref()?;
        self.private.is_in_round = false;
        let (id, count) = (self.lasting.next_id, self.private.members.len());
        let again = self.lasting.reevaluation.as_ref().and_then(|one| one.due(id));
        let first = self.turn(id);
        let mut members = (first..first + count).map(|index| index % count);
        let found = again.map(|point| (None, point.to_vec())).or_else(|| {
            members.find_map(|index| Some((Some(index), self.next_point(index, screen)?)))
        });
        let Some((member, point)) = found else {
            // The next attempt gets other random numbers.
            self.lasting.next_id += 1;
            self.private.is_stale |= self.private.under_way.is_none();
            return None;
        };
        Some(Proposal { id: self.number(member, point.clone()), point })
    }

    /// The index of the member whose turn this id is, among the last and those that have a plan.
    fn turn(&self, id: u64) -> usize {
        let (mut place, members) = (evenly(id), &self.private.members);
        let has_turn = |member: &Member| {
            let share = if member.planned.is_empty() { 0.0 } else { member.generator.share() };
            let before = place;
            place = (place - share) / (1.0 - share);
            before < share
        };
        members.iter().position(has_turn).unwrap_or(members.len().saturating_sub(1))
    }

    fn next_point(&mut self, index: usize, screen: &dyn Screen) -> Option<Vec<f64>> {
        let (next_id, is_answer_held) = (self.lasting.next_id, self.is_answer_held());
        let Member { generator, planned, running } = &mut self.private.members[index];
        let mut plan = std::iter::from_fn(|| planned.pop_front());
        plan.find(|point| !screen.is_known(point)).or_else(|| {
            let (setup, anchor) = (&self.lasting.setup, self.private.anchor.as_ref()?);
            let random = &mut Random::new(setup.seed, next_id);
            generator.draw(&mut Context {
                allowed: &Allowed::new(screen, &setup.problem.axes, anchor, random)?,
                random,
                slots: Some(self.private.slots),
                room: None,
                planned: 0,
                running,
                next_id,
                is_answer_held,
                findings: Vec::new(),
            })
        })
    }

    /// Gives what a proposal has shown so far, while further cases verify it. The local step needs its
    /// results one after the other, and on several slots goes on from this.
    pub fn preview(&mut self, ProposalId(id): ProposalId, observation: Option<Observation>) {
        let local = self.private.members.iter().filter(|member| member.generator.is_local());
        let point = local.filter_map(|member| member.running.get(&id)).next().cloned();
        let observation = self.checked(observation).ok().flatten();
        if let Some(point) = point.filter(|_| self.private.slots > 1 && observation.is_some()) {
            self.private.previews.push((id, Trial::new(point, observation)));
        }
    }

    /// Whether an update is under way, or enough has been reported for one.
    pub fn awaits_update(&self) -> bool {
        let (reported, private) = (&self.lasting.reported, &self.private);
        let is_due = |Member { generator, planned, .. }: &Member| {
            let own = reported.iter().filter(|(_, one)| one.author == Some(generator.place));
            let results = own.map(|(&id, one)| (id, &one.trial)).collect();
            generator.is_due(&Backlog { results, planned: planned.len(), slots: private.slots })
        };
        private.under_way.is_some()
            || private.is_stale
            || private.anchor.is_none()
            || !private.previews.is_empty()
            || reported.values().any(|one| one.author.is_none())
            || private.members.iter().any(is_due)
    }

    /// Whether the next proposal would be so much better after an update that a free slot should
    /// wait for one. An update is then due, or under way.
    pub fn is_worth_waiting(&self) -> bool {
        self.private.members.iter().any(|Member { generator, .. }| {
            generator.is_worth_waiting(self.private.slots)
                && self.lasting.reported.values().any(|one| one.author == Some(generator.place))
        })
    }

    /// Begins an update for so many evaluations at once, if one is due. Until that is
    /// [finished](Self::finish), every call returns the same one.
    pub fn update(&mut self, slots: usize) -> Option<Update> {
        let slots = slots.max(1);
        if self.private.under_way.is_none() && (slots != self.private.slots || self.awaits_update())
        {
            self.private.is_stale = false;
            self.private.under_way = Some(Task {
                results: self.lasting.reported.keys().copied().collect(),
                previews: self.private.previews.len(),
                planned: self.private.members.iter().map(|member| member.planned.len()).collect(),
                slots,
                next_id: self.lasting.next_id,
                given: Vec::new(),
            });
        }
        self.update_under_way()
    }

    /// Undoes in a copy what has been proposed and reported since the update began.
    pub(super) fn update_under_way(&self) -> Option<Update> {
        let task = self.private.under_way.clone()?;
        let mut search = self.clone();
        search.lasting.next_id = task.next_id;
        for (member, &planned) in search.private.members.iter_mut().zip(&task.planned) {
            let since = self.lasting.reported.iter().filter(|(id, one)| {
                one.author == Some(member.generator.place)
                    && task.results.binary_search(id).is_err()
            });
            member.running.extend(since.map(|(&id, one)| (id, one.trial.point.clone())));
            member.running.split_off(&task.next_id);
            // A generator sees only how many are left.
            member.planned.resize(planned, Vec::new());
        }
        Some(Update { search, task })
    }

    /// Proposes from now on by what the update has learnt. One that is out of date is ignored.
    pub fn finish(&mut self, Updated { search, has_planned }: Updated) {
        let Self { lasting, private } = search;
        let is_next = private.updates == self.private.updates + 1 && lasting.setup == *self.setup();
        let Some(task) = self.private.under_way.take_if(|_| is_next) else { return };
        let updated = private.members.into_iter().zip(has_planned);
        for (member, (mut updated, has_planned)) in self.private.members.iter_mut().zip(updated) {
            updated.generator.take_over_from(&mut member.generator);
            member.generator = updated.generator;
            if has_planned {
                member.planned = updated.planned;
            }
        }
        self.lasting.reevaluation = lasting.reevaluation;
        (self.private.updates, self.private.slots) = (private.updates, task.slots);
        (self.private.anchor, self.private.inherited) = (private.anchor, private.inherited);
        self.retire(&task.results);
        self.private.previews.drain(..task.previews.min(self.private.previews.len()));
        task.given.into_iter().for_each(|trial| self.give(trial));
        self.end_round_if_whole();
    }

    /// Passes on what the search is informed of, as soon as no update is under way.
    pub(super) fn give(&mut self, trial: Trial) {
        if let Some(Task { given, .. }) = &mut self.private.under_way {
            return kept::push(given, trial, MOST_GIVEN);
        }
        for member in &mut self.private.members {
            member.generator.observe(&trial, Source::Given);
        }
        self.private.is_stale = true;
    }
}

impl Update {
    /// The screen is not asked which points it knows.
    pub fn run(self, screen: &dyn Screen) -> Updated {
        let Self { mut search, task } = self;
        for Member { generator, .. } in &mut search.private.members {
            let count = if generator.is_local() { task.previews } else { 0 };
            let previews = search.private.previews.iter().take(count);
            previews.for_each(|(id, trial)| generator.observe(trial, Source::Own(*id)));
        }
        search.observe(&task.results);
        let axes = search.setup().problem.axes.clone();
        let random = &mut Random::for_update(search.setup().seed, search.private.updates);
        search.private.updates += 1;
        let anchor = search.private.anchor.take().unwrap_or_default();
        let mut has_planned = vec![false; search.private.members.len()];
        if let Some(allowed) = &Allowed::new(screen, &axes, &anchor, random) {
            (search.private.anchor, search.private.inherited) =
                (Some(allowed.anchor().to_vec()), None);
            for (index, has_planned) in has_planned.iter_mut().enumerate() {
                *has_planned =
                    search.update_member(index, [Some(task.slots), None], allowed, random);
            }
            search.renewed_reevaluation(allowed);
        }
        Updated { search, has_planned }
    }
}
