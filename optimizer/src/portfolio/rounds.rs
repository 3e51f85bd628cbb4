//! Proposing a round at a time. Nothing is learnt until all its results are in, so their order
//! changes nothing.

use super::members::Member;
use super::reevaluation;
use super::{Observation, Portfolio, Proposal, ProposalId, Setup};
use crate::allowed::Allowed;
use crate::math::random::{Random, evenly};
use crate::problem::{Screen, SearchError, Settings};

/// The settings that the generators see: re-evaluations take their share of a round first.
pub(super) fn settings(setup: &Setup) -> Settings {
    let mut settings = setup.settings.clone();
    if setup.in_rounds && setup.problem.noisy {
        settings.population = settings.population.map(|size| reevaluation::split(size).searched);
    }
    settings
}

impl Portfolio {
    /// The next round, from all that has been reported. It is short or empty if the screen allows
    /// too few points. With one goal, the last round must have been reported whole.
    ///
    /// Each point is settled, lies inside the bounds and has no positive excess.
    pub fn round(&mut self, screen: &dyn Screen) -> Vec<Proposal> {
        if self.lasting.waiting.is_empty() {
            self.begin_round(screen);
        }
        std::iter::from_fn(|| self.next_waiting()).collect()
    }

    /// The next candidate of the present round, or the first of the next once that is whole.
    pub(crate) fn next_in_round(&mut self, screen: &dyn Screen) -> Option<Proposal> {
        if self.pending().next().is_none() {
            self.begin_round(screen);
        }
        self.next_waiting()
    }

    /// All candidates of the present round, or else of a new one. The caller keeps no history.
    pub(crate) fn whole_round(&mut self) -> Vec<(u64, &[f64])> {
        if self.pending().next().is_none() {
            let mut recent = std::mem::take(&mut self.private.recent);
            self.begin_round(&recent.screen());
            if self.setup().is_single_auto() && !self.setup().problem.noisy {
                let points = self.pending().map(|(_, point)| &point[..]);
                recent.remember(points, &self.setup().problem.axes);
            }
            self.private.recent = recent;
        }
        self.present_round()
    }

    fn present_round(&self) -> Vec<(u64, &[f64])> {
        let reported = self.lasting.reported.iter().map(|(id, one)| (id, &one.trial.point));
        let mut round = Vec::from_iter(self.pending().chain(reported).map(|(&id, x)| (id, &x[..])));
        round.sort_by_key(|&(id, _)| id);
        round
    }

    /// Gives a result for each candidate of the present round, in place of any that it has.
    pub(crate) fn report_round(
        &mut self,
        observations: impl ExactSizeIterator<Item = Option<Observation>>,
    ) -> Result<(), SearchError> {
        let ids = Vec::from_iter(self.present_round().into_iter().map(|(id, _)| id));
        match (ids.len(), observations.len()) {
            (0, _) => return Err(SearchError::NothingAsked),
            (expected, found) if found != expected => {
                return Err(SearchError::ObservationCount { expected, found });
            }
            _ => {}
        }
        let checked: Vec<_> =
            observations.map(|one| self.checked(one)).collect::<Result<_, _>>()?;
        self.forget_residuals();
        self.lasting.waiting.clear();
        let mut fresh = Vec::new();
        for (id, observation) in ids.into_iter().zip(checked) {
            match self.lasting.reported.get_mut(&id) {
                Some(reported) => reported.trial.observation = observation,
                None => fresh.push((ProposalId(id), observation)),
            }
        }
        fresh.into_iter().try_for_each(|(id, observation)| self.report(id, observation))
    }

    fn next_waiting(&mut self) -> Option<Proposal> {
        let id = self.lasting.waiting.pop_front()?;
        let owned = self.private.members.iter().find_map(|member| member.running.get(&id));
        let point = owned.or_else(|| self.private.unowned.get(&id))?.clone();
        Some(Proposal { id: ProposalId(id), point })
    }

    pub(super) fn end_round_if_whole(&mut self) {
        let may_end = self.private.is_in_round && self.private.under_way.is_none();
        if may_end && self.pending().next().is_none() {
            self.observe_all();
            (self.private.is_in_round, self.private.is_stale) = (false, true);
        }
    }

    fn observe_all(&mut self) {
        let ids = Vec::from_iter(self.lasting.reported.keys().copied());
        self.observe(&ids);
        self.retire(&ids);
    }

    fn begin_round(&mut self, screen: &dyn Screen) {
        if let Some(update) = self.update_under_way() {
            self.finish(update.run(screen));
        }
        self.observe_all();
        let axes = self.setup().problem.axes.clone();
        let random = &mut Random::new(self.setup().seed, self.private.updates);
        self.private.updates += 1;
        let anchor = self.private.anchor.take().unwrap_or_default();
        let Some(allowed) = &Allowed::new(screen, &axes, &anchor, random) else { return };
        (self.private.inherited, self.private.is_stale) = (None, false);

        let mut round = self.share_round(allowed, random);
        let anchor = round.first().filter(|_| allowed.has_constraints()).map(|(_, point)| point);
        self.private.anchor = Some(anchor.map_or(allowed.anchor(), |point| point).to_vec());
        let (searched, population) = (round.len(), self.setup().settings.population);
        if let Some(reevaluation) = self.renewed_reevaluation(allowed).filter(|_| searched > 0) {
            round.extend(reevaluation.plan(searched, population).map(|point| (None, point)));
        }
        self.private.is_in_round = !round.is_empty();
        for (member, point) in round {
            let ProposalId(id) = self.number(member, point);
            self.lasting.waiting.push_back(id);
        }
    }

    /// The generators' points, each with its member's index. Each takes its share of the room, and
    /// the last the rest. A plan that has no room goes on in the next round.
    fn share_round(
        &mut self,
        allowed: &Allowed,
        random: &mut Random,
    ) -> Vec<(Option<usize>, Vec<f64>)> {
        let (count, mut round) = (self.private.members.len(), Vec::new());
        let (mut size, chance) = (self.population(), evenly(self.private.updates));
        for index in 0..count {
            let quota = |member: &Member, size: usize| {
                let share = if index + 1 == count { 1.0 } else { member.generator.share() };
                let places = share * (size - round.len()) as f64;
                if places < 1.0 { usize::from(chance < places) } else { places.ceil() as usize }
            };
            let is_alone = index + 1 == count && round.is_empty();
            let member = &self.private.members[index];
            let room = (!is_alone).then(|| quota(member, size));
            if room != Some(0) && member.planned.is_empty() {
                self.update_member(index, [None, room], allowed, random);
            }
            let member = &self.private.members[index];
            if round.is_empty() && !member.planned.is_empty() {
                size = match (member.generator.population(), settings(self.setup()).population) {
                    _ if is_alone => member.planned.len(),
                    (Some(own), Some(user)) if self.is_answer_held() => {
                        own.min(user).min(member.planned.len())
                    }
                    (Some(own), user) => user.unwrap_or(own),
                    (None, _) => size,
                };
            }
            let taken = quota(member, size).min(member.planned.len());
            member
                .planned
                .iter()
                .filter(|_| index + 1 < count)
                .for_each(|point| allowed.take(point));
            let points = self.private.members[index].planned.drain(..taken).enumerate();
            round.extend(points.map(|(place, point)| (place as f64 / taken as f64, index, point)));
        }
        // A caller gives up when the first so many have failed, so the members take turns.
        round.sort_by(|a, b| a.0.total_cmp(&b.0));
        round.into_iter().map(|(_, index, point)| (Some(index), point)).collect()
    }
}
