//! Gives pending designs their waves of simulations, as the budget allows, and finds those that are settled.
//!
//! A design that may still be the answer waits while a better one is being verified, since that will
//! probably rule it out. With rounds, all this is decided only when nothing runs, so no timing enters.

use std::collections::BTreeMap;

use gass_common::evaluation::DesignId;

use super::tracker::{Settled, Tracker};
use crate::answer::summary::{Spent, StopReason};
use crate::plan::{Guide, Prospect, may_skip};
use crate::score::Score;

/// Until a design is feasible, one is verified if it may leave less than this share of the least violation.
const CLOSER: f64 = 0.25;

/// What a wave has shown of a design that is not whole.
enum Finding {
    /// With an estimate, if it has only a cheap level.
    Settled(Option<Score>),
    Contends(Prospect),
    /// Its level cannot be judged yet. This is what that says.
    Untried(Prospect),
    /// Its level says nothing, or lacks cases.
    GoesOn,
}

impl Tracker {
    /// Starts the designs from this id on that have not begun, in order.
    pub fn admit(&mut self, first: u64) {
        for id in self.pending.unstarted(first..self.id_limit()) {
            let wave = match self.explored().contains(&id.0) {
                true => self.space.study.cases.at_depth(0).collect(),
                false => self.state.experience.opening(&self.space.study, id),
            };
            if !self.start(id, wave) {
                return;
            }
        }
    }

    /// How many simulations a new design begins with.
    pub fn width(&self) -> usize {
        match self.space.study.scope.needs_all_cases {
            true => self.space.study.cases.count() as usize,
            false => self.state.experience.working.cases().count(),
        }
    }

    /// What will have been spent after this wave, and after the cases that its design would still lack
    /// and the parts of the answer.
    fn committed_with(&self, wave: &[u32], done: u32) -> Spent {
        let study = &self.space.study;
        let at_last = wave.iter().filter(|&&own| study.cases.depth(own) == 0).count() as u32;
        let lacking = Spent::of(study, 0, (study.cases.count() - done - at_last).into());
        let others =
            self.summary.spent().and(self.pending.running()).and(lacking).and(self.reserve());
        wave.iter().fold(others, |total, &index| total.and(Spent::of(study, index, 1)))
    }

    /// The budget of simulations or of cost that has no room for so many new designs.
    pub fn shortage_for(&self, designs: usize) -> Option<StopReason> {
        let study = &self.space.study;
        study.stop.simulations.map(drop).or(study.stop.cost.map(drop))?;
        let wave = self.state.experience.opening(study, DesignId(self.pending.next_id()));
        let others = Spent::of(study, wave[0], (wave.len() * (designs - 1)) as u64);
        self.committed_with(&wave, 0).and(others).exceeds(&study.stop)
    }

    /// Says whether the budget had room.
    fn start(&mut self, id: DesignId, mut wave: Vec<u32>) -> bool {
        let study = &self.space.study;
        let Some(design) = self.pending.get(id) else { return false };
        wave.retain(|&index| !design.plan.has_called_for(index));
        let done = design.plan.simulated.count_at(study, 0);
        self.shortage = self.committed_with(&wave, done).exceeds(&study.stop);
        if self.shortage.is_none() {
            self.is_unsaved |= may_skip(study);
            self.pending.start(study, id, wave);
        }
        self.shortage.is_none()
    }

    /// Settles each design whose wave has ended, or gives it the next, or lets it wait.
    pub fn review(&mut self) -> Vec<Settled> {
        let (space, mut settled) = (std::sync::Arc::clone(&self.space), Vec::new());
        let (study, limit) = (&space.study, self.id_limit());
        let ready = self.pending.iter().filter(|(id, own)| own.plan.is_ready() && id.0 < limit);
        let mut ready = Vec::from_iter(ready.map(|(id, own)| {
            let simulated = &own.plan.simulated;
            let is_final = simulated.fatal(study).is_some()
                || simulated.count_at(study, 0) == study.cases.count();
            (!is_final, simulated.depth(study).unwrap_or(0), id)
        }));
        // Those that are whole set the bar for the others, and the last level corrects the cheaper.
        ready.sort_unstable();
        let (mut guides, mut contenders) = (BTreeMap::new(), Vec::new());
        let mut untried = BTreeMap::<u32, Vec<_>>::new();
        for (is_open, depth, id) in ready {
            let guide = guides.entry(depth).or_insert_with(|| {
                (depth > 0).then(|| self.state.experience.levels.guide(depth)).flatten()
            });
            match if is_open {
                self.find(id, depth, guide.as_ref())
            } else {
                Finding::Settled(None)
            } {
                Finding::Settled(Some(_))
                    if self.state.experience.levels.is_check_due(study, depth) =>
                {
                    self.promote(id, None)
                }
                Finding::Settled(estimate) => settled.extend(self.settle(id, estimate)),
                Finding::Contends(prospect) => contenders.push((prospect, id)),
                Finding::Untried(prospect) => {
                    untried.entry(depth).or_default().push((prospect, id))
                }
                Finding::GoesOn => self.promote(id, None),
            }
        }
        contenders.sort_by(|one, other| one.0.order(&other.0).then(one.1.cmp(&other.1)));
        let running = self.pending.iter().filter(|(_, own)| !own.plan.running.is_empty());
        let mut leading =
            Vec::from_iter(running.filter_map(|(_, own)| own.plan.prospect.as_deref().cloned()));
        for (prospect, id) in contenders {
            if !leading.iter().any(|leader| leader.covers(&prospect)) {
                leading.push(prospect.clone());
                self.promote(id, Some(prospect));
            }
        }
        untried.into_iter().for_each(|(depth, designs)| self.try_level(depth, designs));
        // With nothing under way, those that are left have found no room in the budget.
        let left = self.pending.iter().filter(|(id, own)| own.plan.is_ready() && id.0 < limit);
        let left = Vec::from_iter(left.map(|(id, _)| id).filter(|_| self.pending.is_idle()));
        settled.extend(left.into_iter().filter_map(|id| self.settle(id, None)));
        settled
    }

    fn find(&self, id: DesignId, depth: u32, guide: Option<&Guide>) -> Finding {
        let (study, Some(design)) = (&self.space.study, self.pending.get(id)) else {
            return Finding::GoesOn;
        };
        let sheet = design.plan.simulated.sheet(study, &design.point, depth);
        let Some(sheet) = sheet.filter(|own| own.has_all_cases() || !study.scope.needs_all_cases)
        else {
            return Finding::GoesOn;
        };
        let assessment = sheet.assess().0;
        let (estimate, prospect) = match (assessment.guess(), guide) {
            (None, _) if depth == 0 => return Finding::Settled(None),
            (Some(score), _) if depth == 0 => (None, Prospect::of(study, score)),
            (Some(score), Some(guide)) => {
                match guide.estimate(study, &self.space.site(&design.point), score) {
                    Some((estimate, prospect)) => (Some(estimate), prospect),
                    None => return Finding::GoesOn,
                }
            }
            (Some(score), None) if self.state.experience.levels.lacking(depth) > 0 => {
                return Finding::Untried(Prospect::of(study, score));
            }
            _ => return Finding::GoesOn,
        };
        if self.rules_out(&prospect) {
            Finding::Settled(estimate)
        } else {
            Finding::Contends(prospect)
        }
    }

    /// Whether the designs that are verified leave no use for this one.
    pub fn rules_out(&self, prospect: &Prospect) -> bool {
        let study = &self.space.study;
        let Some(best) = self.summary.best.as_ref().map(|best| Prospect::of(study, &best.score))
        else {
            return false;
        };
        match prospect.violation > 0.0 {
            true => prospect.violation >= CLOSER * best.violation,
            false => best.covers(prospect) || self.front.covers(&prospect.merits),
        }
    }

    /// Gives as many designs the next level as this one lacks pairs: the best, the first, which may be
    /// `start`, and the worst. Their differences show most.
    fn try_level(&mut self, depth: u32, mut designs: Vec<(Prospect, DesignId)>) {
        let study = &self.space.study;
        let is_ahead = |index: u32| study.cases.depth(index) < depth;
        let ahead = self.pending.iter().filter(|(_, own)| {
            let first = own.plan.simulated.iter().next().map(|(index, _)| index);
            own.plan.running.first().copied().into_iter().chain(first).any(is_ahead)
        });
        let count = self.state.experience.levels.lacking(depth).saturating_sub(ahead.count());
        designs.sort_by(|one, other| one.0.order(&other.0).then(one.1.cmp(&other.1)));
        for turn in 0..count.min(designs.len()) {
            let first = (0..designs.len()).min_by_key(|&place| designs[place].1).unwrap_or(0);
            let (_, id) = designs.remove([0, first, designs.len() - 1][turn % 3]);
            self.promote(id, None);
        }
    }

    /// Gives a design its next wave.
    fn promote(&mut self, id: DesignId, prospect: Option<Prospect>) {
        let (study, experience) = (&self.space.study, &self.state.experience);
        let Some(plan) = self.pending.plan_mut(id) else { return };
        let depth = plan.simulated.depth(study).unwrap_or(0);
        let lacks_cases = study.scope.needs_all_cases
            && plan.simulated.count_at(study, depth) < study.cases.count();
        let wave = match depth {
            _ if lacks_cases => experience.wave_at(study, depth),
            0 => experience.further_cases(study, &plan.simulated),
            _ => experience.wave_at(study, experience.levels.next_depth(depth, id)),
        };
        plan.prospect = prospect.map(Box::new);
        // The budget keeps room for the last level only.
        let last = experience.wave_at(study, 0);
        if !self.start(id, wave) && depth > 1 {
            self.start(id, last);
        }
    }
}
