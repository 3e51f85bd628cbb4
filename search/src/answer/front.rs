//! The answer to a study with several goals: the feasible simulations that no other dominates.

use gass_common::evaluation::DesignId;
use gass_common::study::{Goal, Study};
use gass_common::text::rounded;
use gass_optimizer::{Hypervolume, spread_out};
use serde::{Deserialize, Serialize};

use super::archive::{Archive, Member};
use crate::score::Score;

/// The hypervolume must grow by this share to count as a gain. A front gets new points for ever.
const LEAST_GROWTH: f64 = 1e-3;
const RAYS: usize = 2048;
/// Designs that cover a larger front are chosen among about so many times their number.
const CHOICE: usize = 30;
/// A jump between two neighbours that is this share of a goal's range, among so many designs or
/// more, is seldom real.
const SUSPECT_JUMP: f64 = 0.99;
const LEAST_TO_SUSPECT: usize = 8;

/// It does not depend on the order in which results come.
#[derive(Clone, Default)]
pub struct Front {
    members: Archive,
    /// What they were at the last gain. `None` while the study has no `patience`.
    milestone: Option<Vec<Member>>,
    is_unsaved: bool,
}

/// The stored form of a [`Front`]. The values are in the store already.
#[derive(Default, Serialize, Deserialize)]
pub struct FrontIds {
    /// In order.
    pub members: Vec<u64>,
    milestone: Option<Vec<u64>>,
}

/// The size and the ends of the front. Its fields are part of the stored format.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct FrontSummary {
    pub size: u64,
    /// The best value of each goal.
    pub ends: Vec<f64>,
}

impl FrontIds {
    /// Whether [`Front::restore`] needs this evaluation.
    pub(crate) fn has(&self, id: u64) -> bool {
        [&self.members].into_iter().chain(&self.milestone).any(|ids| ids.binary_search(&id).is_ok())
    }
}

impl Front {
    /// `score` gives that of a stored evaluation.
    pub fn restore<E>(
        ids: &FrontIds,
        study: &Study,
        mut score: impl FnMut(DesignId) -> Result<Score, E>,
    ) -> Result<Self, E> {
        let mut read = |ids: &Vec<u64>| -> Result<Vec<Member>, E> {
            ids.iter().map(|&id| Ok(member(study, DesignId(id), &score(DesignId(id))?))).collect()
        };
        let mut members = Archive::default();
        read(&ids.members)?
            .into_iter()
            .for_each(|member| _ = members.offer(member, study.goals.len()));
        Ok(Self {
            members,
            milestone: ids.milestone.as_ref().map(read).transpose()?,
            is_unsaved: false,
        })
    }

    /// Begins or ends the watch for gains, as the study's `patience` needs. Returns whether a front
    /// is there whose last gain is not known.
    pub(crate) fn watch(&mut self, study: &Study) -> bool {
        let is_wanted = study.stop.patience.is_some();
        if is_wanted == self.milestone.is_some() || !study.has_several_goals() {
            return false;
        }
        self.milestone = is_wanted.then(|| self.members.iter().copied().collect());
        self.is_unsaved = true;
        is_wanted && self.members.len() > 0
    }

    pub(crate) fn ids(&self) -> FrontIds {
        FrontIds {
            members: ids(self.members.iter()),
            milestone: self.milestone.as_ref().map(|members| ids(members.iter())),
        }
    }

    /// Its stored form, if that has changed.
    pub(crate) fn take_unsaved(&mut self) -> Option<FrontIds> {
        std::mem::take(&mut self.is_unsaved).then(|| self.ids())
    }

    /// It is to replace the front of an earlier version of the study, even if it stays empty.
    pub(crate) fn mark_unsaved(&mut self) {
        self.is_unsaved = true;
    }

    /// Whether a member is as good as this in every goal.
    pub(crate) fn covers(&self, merits: &[f64]) -> bool {
        self.members.iter().any(|(_, own)| own.iter().zip(merits).all(|(own, other)| own >= other))
    }

    /// Takes in a feasible simulation, and keeps `summary` up to date.
    pub(crate) fn offer(
        &mut self,
        study: &Study,
        id: DesignId,
        score: &Score,
        summary: &mut FrontSummary,
    ) {
        let (_, merits) = member(study, id, score);
        if !self.members.offer((id, merits), study.goals.len()) {
            return;
        }
        if summary.ends.is_empty() {
            summary.ends = score.values().collect();
        }
        for ((end, goal), merit) in summary.ends.iter_mut().zip(&study.goals).zip(&merits) {
            *end = goal.direction.score(goal.direction.score(*end).max(*merit));
        }
        (summary.size, self.is_unsaved) = (self.members.len() as u64, true);
    }

    /// Whether the hypervolume has grown since this last said so. Both are measured in one box.
    pub(crate) fn has_grown(&mut self, study: &Study) -> bool {
        let Some(milestone) = &mut self.milestone else { return false };
        let members = Vec::from_iter(self.members.iter().copied());
        let both =
            members.iter().chain(&*milestone).map(|(_, merits)| &merits[..study.goals.len()]);
        let Some(empty) = Hypervolume::new(both, RAYS) else { return false };
        let [now, then] = [&members, &*milestone].map(|members| {
            let mut volume = empty.clone();
            members.iter().for_each(|(_, merits)| _ = volume.add(merits));
            volume.share()
        });
        let has_grown = now > (1.0 + LEAST_GROWTH) * then;
        if has_grown {
            (*milestone, self.is_unsaved) = (members, true);
        }
        has_grown
    }
}

fn member(study: &Study, id: DesignId, score: &Score) -> Member {
    (id, std::array::from_fn(|goal| score.merit(study, goal)))
}

fn ids<'a>(members: impl Iterator<Item = &'a Member>) -> Vec<u64> {
    let mut ids = Vec::from_iter(members.map(|(id, _)| id.0));
    ids.sort_unstable();
    ids
}

/// Up to `count` designs that cover a front: the best in each goal, and then always the one that
/// is farthest from those so far. They come in the order of the first goal, the best first.
pub fn spread_along<'a>(
    front: &'a [(DesignId, Score)],
    study: &Study,
    count: usize,
) -> Vec<&'a (DesignId, Score)> {
    let mut chosen = Vec::from_iter(front);
    if front.len() > count {
        let end = |goal: usize| {
            front.iter().max_by(|a, b| a.1.merit(study, goal).total_cmp(&b.1.merit(study, goal)))
        };
        let stride = (front.len() / count.max(1).saturating_mul(CHOICE)).max(1);
        let ends = (0..study.goals.len()).filter_map(end);
        let among = Vec::from_iter(ends.chain(front.iter().step_by(stride)));
        let merits = Vec::from_iter(among.iter().map(|(_, score)| score.merits(study)));
        let scales = Hypervolume::new(merits.iter().map(|merits| &merits[..]), 1);
        let places =
            Vec::from_iter(merits.iter().filter_map(|merits| Some(scales.as_ref()?.place(merits))));
        let first = Vec::from_iter(0..study.goals.len().min(places.len()));
        chosen = spread_out(&places, &first).map(|(place, _)| among[place]).take(count).collect();
    }
    let mut keyed =
        Vec::from_iter(chosen.into_iter().map(|design| (design.1.merits(study), design)));
    keyed.sort_by(|a, b| b.0.partial_cmp(&a.0).unwrap_or(std::cmp::Ordering::Equal));
    keyed.into_iter().map(|(_, design)| design).collect()
}

/// Signs that the worst end of a goal is a simulator's code for a failure.
pub fn front_cautions(front: &[(DesignId, Score)], study: &Study) -> Vec<String> {
    let caution = |(index, goal): (usize, &Goal)| {
        let mut merits = Vec::from_iter(front.iter().map(|(_, score)| score.merit(study, index)));
        merits.sort_by(|a, b| b.total_cmp(a));
        let range = 0.5 * merits.first()? - 0.5 * merits.last()?;
        let place = merits
            .windows(2)
            .position(|pair| 0.5 * pair[0] - 0.5 * pair[1] > SUSPECT_JUMP * range)?;
        let [from, to] =
            [place, place + 1].map(|index| rounded(goal.direction.score(merits[index])));
        (place + 1 >= LEAST_TO_SUSPECT).then(|| format!(
            "along the front, {} jumps from {from} to {to}. If such values stand for a failure, rule them out with a constraint, and give --amend",
            goal.name
        ))
    };
    study.goals.iter().enumerate().filter_map(caution).collect()
}
