//! Which parts to simulate next. At first, and while the model beats counting, two in three are those whose passing it doubts.
//! The others are plain, so that they check it, and can be counted if it fails.

use std::collections::BTreeSet;

use super::draws::{WIDTHS, plain, wide};
use super::estimate::DEVIATIONS;
use super::{Column, Draws, MOST_FITTED, MOST_INPUTS, Population};
use crate::math::statistics::{normal_share, order, wilson};
use crate::model::regression::Belief;

/// It begins with so many plain parts, and with parts at twice the scatter: as many as a model needs, and at
/// least the second number.
const OPENING: [usize; 2] = [2, 5];
/// So many more are picked even while counting is better, since a young model learns most from those.
const ON_TRUST: usize = 8;
/// So many wide draws are looked at, and so many of them compared as a wave fills.
const CANDIDATES: u32 = 4096;
const SHORTLIST: usize = 200;
/// One part in so many is a further one at twice the scatter.
const FAR_AMONG: usize = 6;
/// The model is sure enough once its interval is this share of the parts that fail.
const SURE: f64 = 0.05;
/// The interval of an estimate is wider by so much, since the model is asked about only so many parts.
const SAMPLING: f64 = 0.07;

/// A wide draw that is in doubt.
struct Doubtful {
    draw: u32,
    weight: f64,
    /// For each column near whose limit it lies.
    beliefs: Vec<Option<Belief>>,
}

impl Draws {
    /// How many parts the first wave should have.
    pub fn opening(&self) -> usize {
        OPENING[0] + self.far()
    }

    fn far(&self) -> usize {
        OPENING[1].max(self.laws.len().min(MOST_INPUTS) + 2)
    }
}

impl Population<'_> {
    /// Up to `count` new draws, none above `last`.
    pub fn next(&self, count: usize, last: u32) -> Vec<u32> {
        let done = BTreeSet::from_iter(self.parts.iter().map(|part| part.draw));
        let is_new = |draw: &u32| !done.contains(draw);
        let twice =
            (0..).map(|index| wide(WIDTHS.len() as u32 * index)).take_while(|&own| own <= last);
        let (picked, far, mut wave) = (self.picked(), self.draws.far(), Vec::new());
        if picked < far && self.draws.can_model(usize::MAX) {
            // A few plain ones come first, so that any budget has something to count.
            wave.extend((0..OPENING[0] as u32).map(plain).filter(is_new));
            wave.extend(twice.filter(is_new).take(far - picked));
        } else if let Some(columns) = self.columns.as_ref().filter(|_| picked < MOST_FITTED / 2) {
            let (doubtful, [low, high]) = self.doubtful(columns, last);
            let (share, _) = self.count();
            let [least, most] = wilson(share, self.parts.len() as f64, DEVIATIONS);
            let most_picks = (2 * count).div_ceil(3);
            if (picked < far + ON_TRUST || high - low < most - least) && !self.refutes([low, high])
            {
                let unseen = doubtful
                    .into_iter()
                    .filter(|own| !is_within([low, high], SURE) && is_new(&own.draw));
                wave = pick(columns, unseen.collect(), most_picks);
                // Far parts may show a way to fail that the model has never seen.
                let far = Vec::from_iter(
                    twice.filter(|own| is_new(own) && !wave.contains(own)).take(count / FAR_AMONG),
                );
                wave.extend(far);
            }
        }
        let rest = (0..).map(plain).take_while(|&draw| draw <= last).filter(is_new);
        let rest = Vec::from_iter(rest.filter(|own| !wave.contains(own)).take(count));
        wave.into_iter().chain(rest).filter(|&draw| draw <= last).take(count).collect()
    }

    fn picked(&self) -> usize {
        self.parts.iter().filter(|part| part.draw > 0 && !part.is_fair()).count()
    }

    /// Between two parts, a jump looks like a slope. So a model with this interval is believed only if parts
    /// have been picked on such slopes, and have come out there.
    pub(super) fn is_tried(&self, interval: [f64; 2]) -> bool {
        let has_gap = self.columns.iter().flatten().any(|own| own.has_gap);
        is_within(interval, SURE + SAMPLING) || (self.picked() > self.draws.far() && !has_gap)
    }

    /// The wide draws that are in doubt, and a rough interval of the yield.
    fn doubtful(&self, columns: &[Column], last: u32) -> (Vec<Doubtful>, [f64; 2]) {
        let (mut found, mut sums) = (Vec::new(), [0.0; 3]);
        for index in 0..CANDIDATES {
            let (site, weight) = self.draws.weighted(index);
            let (mut may_pass, mut may_fail) = (true, self.is_unsafe(&site));
            let beliefs = Vec::from_iter(columns.iter().map(|column| {
                let excess = column.model.mean(&site) - column.zero;
                let belief =
                    (excess.abs() < 2.0 * column.reach).then(|| column.model.belief(&site));
                let reach =
                    belief.as_ref().map_or(0.0, |own| column.stretch * column.model.deviation(own));
                (may_pass, may_fail) = (may_pass && excess <= reach, may_fail || excess > -reach);
                belief
            }));
            let own = [!may_fail, may_pass, true].map(|counts| weight * f64::from(counts));
            sums = std::array::from_fn(|kind| sums[kind] + own[kind]);
            if may_pass && wide(index) <= last && beliefs.iter().any(Option::is_some) {
                found.push(Doubtful { draw: wide(index), weight, beliefs });
            }
        }
        (found, [sums[0] / sums[2], sums[1] / sums[2]])
    }
}

fn is_within([low, high]: [f64; 2], share: f64) -> bool {
    high - low < share * (1.0 - high).min(low)
}

impl Doubtful {
    /// The chance that the model has it on the wrong side, more so where parts are common, and where a
    /// result would teach more than noise.
    fn worth(&self, columns: &[Column]) -> f64 {
        let each = columns.iter().zip(&self.beliefs).filter_map(|(column, belief)| {
            let (belief, noise) = (belief.as_ref()?, column.model.noise());
            let deviation = column.model.deviation(belief).max(f64::MIN_POSITIVE);
            let gap = (belief.mean - column.zero).abs() * DEVIATIONS / (column.stretch * deviation);
            let new = (deviation * deviation - noise * noise).max(0.0).sqrt();
            Some(normal_share(-gap) * new / column.reach)
        });
        self.weight.sqrt() * each.sum::<f64>()
    }
}

/// Each in turn is worth most, given what those before it will tell.
fn pick(columns: &[Column], all: Vec<Doubtful>, count: usize) -> Vec<u32> {
    let ranked = order(&Vec::from_iter(all.iter().map(|own| -own.worth(columns))));
    let mut all = Vec::from_iter(all.into_iter().map(Some));
    let mut left =
        Vec::from_iter(ranked.into_iter().take(SHORTLIST).filter_map(|own| all[own].take()));
    let next = || {
        let best = *order(&Vec::from_iter(left.iter().map(|own| -own.worth(columns)))).first()?;
        let chosen = Some(left.swap_remove(best)).filter(|own| own.worth(columns) > 0.0)?;
        for (index, (column, known)) in columns.iter().zip(&chosen.beliefs).enumerate() {
            let others =
                left.iter_mut().filter_map(|own| own.beliefs[index].as_mut().zip(known.as_ref()));
            others.for_each(|(belief, known)| column.model.condition(belief, known));
        }
        Some(chosen.draw)
    };
    std::iter::from_fn(next).take(count).collect()
}
