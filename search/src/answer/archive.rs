//! A set of points of which none dominates another. They are kept in blocks of neighbours, and the
//! box round a block tells whether any of it can dominate a new point or be dominated by it.

use gass_common::evaluation::DesignId;
use gass_common::limits::GOALS;
use gass_optimizer::dominates;

/// A block of more is split.
const BLOCK: usize = 96;

/// A value of each goal on a scale where more is better, and zero for the goals that a study lacks.
pub(crate) type Merits = [f64; GOALS];
pub(crate) type Member = (DesignId, Merits);

#[derive(Clone, Default)]
pub(crate) struct Archive {
    blocks: Vec<Block>,
    count: usize,
}

#[derive(Clone)]
struct Block {
    /// No member is worse than the first in any goal, or better than the second.
    corners: [Merits; 2],
    /// The goal along which it is split next.
    turn: usize,
    members: Vec<Member>,
}

impl Archive {
    pub fn len(&self) -> usize {
        self.count
    }

    /// In no order.
    pub fn iter(&self) -> impl Iterator<Item = &Member> {
        self.blocks.iter().flat_map(|block| &block.members)
    }

    /// Returns whether the point has joined. The study has so many `goals`.
    pub fn offer(&mut self, (id, merits): Member, goals: usize) -> bool {
        let beats = |block: &Block| {
            dominates(&block.corners[1], &merits)
                && block.members.iter().any(|(_, other)| dominates(other, &merits))
        };
        if let Some(place) = self.blocks.iter().position(beats) {
            // One that has dominated is likely to do so again.
            self.blocks.swap(place, place / 2);
            return false;
        }
        for block in self.blocks.iter_mut().filter(|block| dominates(&merits, &block.corners[0])) {
            self.count -=
                block.members.extract_if(.., |(_, other)| dominates(&merits, other)).count();
        }
        self.blocks.retain(|block| !block.members.is_empty());
        self.count += 1;
        let nearest = self.blocks.iter_mut().map(|block| (block.stretch_for(&merits), block));
        let Some((_, block)) = nearest.min_by(|a, b| a.0.total_cmp(&b.0)) else {
            self.blocks.push(Block::of(vec![(id, merits)], 0));
            return true;
        };
        block.cover(&merits);
        block.members.push((id, merits));
        if block.members.len() > BLOCK {
            let (mut members, turn) = (std::mem::take(&mut block.members), block.turn);
            members.sort_by(|a, b| a.1[turn].total_cmp(&b.1[turn]));
            let upper = Block::of(members.split_off(BLOCK / 2), (turn + 1) % goals);
            *block = Block::of(members, upper.turn);
            self.blocks.push(upper);
        }
        true
    }
}

impl Block {
    fn of(members: Vec<Member>, turn: usize) -> Self {
        let mut block = Self { corners: [members[0].1; 2], turn, members: Vec::new() };
        members.iter().for_each(|(_, merits)| block.cover(merits));
        Self { members, ..block }
    }

    fn cover(&mut self, merits: &Merits) {
        let [worst, best] = self.corners;
        self.corners = [
            std::array::from_fn(|goal| worst[goal].min(merits[goal])),
            std::array::from_fn(|goal| best[goal].max(merits[goal])),
        ];
    }

    /// By what share of its sides the box would have to grow.
    fn stretch_for(&self, merits: &Merits) -> f64 {
        let [worst, best] = &self.corners;
        let share = |goal: usize| {
            let beyond = (worst[goal] - merits[goal]).max(merits[goal] - best[goal]).max(0.0);
            beyond / (best[goal] - worst[goal] + f64::MIN_POSITIVE)
        };
        (0..GOALS).map(share).sum()
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn it_keeps_exactly_what_nothing_dominates() {
        let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        for goals in [2, 3, GOALS] {
            // Near a plane that rises, and on a grid so that some are equal.
            let mut draw = |id: u64| {
                let mut merits = Merits::default();
                merits[1..goals].fill_with(|| f64::from(random.random_range(0..400)));
                merits[0] = f64::from(random.random_range(0..2)) + (id / 900) as f64
                    - merits.iter().sum::<f64>();
                (DesignId(id), merits)
            };
            let (all, mut set) = (Vec::from_iter((0..2000).map(&mut draw)), Archive::default());
            all.iter().for_each(|member| _ = set.offer(*member, goals));
            let mut kept = Vec::from_iter(set.iter().copied());
            kept.sort_by_key(|(id, _)| *id);
            let expected =
                all.iter().filter(|member| !all.iter().any(|other| dominates(&other.1, &member.1)));
            assert!(kept.iter().eq(expected) && set.len() == kept.len() && kept.len() > 2 * BLOCK);
        }
    }
}
