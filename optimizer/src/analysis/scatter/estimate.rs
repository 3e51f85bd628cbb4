//! The yield and its interval. The model gives them where it is sure enough and the plain parts bear it
//! out. Otherwise those are counted.

use super::draws::is_plain;
use super::{Column, Part, Population};
use crate::math::linear::dot;
use crate::math::random::Random;
use crate::math::statistics::{at_least, wilson};

/// Those of a 95% interval.
pub(super) const DEVIATIONS: f64 = 1.96;
/// A count rules a model out if it would be this unlikely.
const REFUTING: f64 = 0.002;
/// A site is ordinary while its square is within so many standard deviations of a part's.
const ORDINARY: f64 = 4.0;
/// The model is asked about parts until so many fail, or so many have been near a limit.
const ENOUGH_FAILURES: f64 = 4000.0;
const ENOUGH_NEAR: f64 = 10_000.0;
const LEAST_ASKED: u32 = 4096;
/// Of so many that fail, each is tried with one input at a time set right.
const MOST_BLAMED: f64 = 300.0;

#[derive(Clone, Debug, PartialEq)]
pub struct Yield {
    pub value: f64,
    /// A 95% interval.
    pub low: f64,
    pub high: f64,
    pub is_modelled: bool,
    /// For each limit, the share of parts that break it.
    pub broken: Vec<f64>,
    /// For each input, the share that would pass but for its scatter. Empty if they were counted.
    pub lost: Vec<f64>,
}

impl Column {
    /// Above zero where the part breaks it. `noise` is a standard normal number.
    fn excess(&self, site: &[f64], noise: f64) -> f64 {
        self.model.mean(site) + noise * self.model.noise() - self.zero
    }
}

impl Population<'_> {
    /// The model is asked about up to `most` parts, each of which takes microseconds. `None` if nothing
    /// can be said yet.
    pub fn estimate(&self, most: u32) -> Option<Yield> {
        let counted = self.counted();
        let is_better = |own: &Yield| {
            counted.as_ref().is_some_and(|other| own.high - own.low < other.high - other.low)
                && self.is_tried([own.low, own.high])
                && !self.refutes([own.low, own.high])
        };
        self.modelled(most).filter(is_better).or(counted)
    }

    /// The share of the plain parts that pass, and how many there are.
    pub(super) fn count(&self) -> (f64, f64) {
        let count = self.plain().count() as f64;
        (self.plain().filter(|part| part.passes()).count() as f64 / count, count)
    }

    /// Whether the plain parts rule out a model with this interval. An ordinary part that has failed where
    /// no limit is broken shows that parts are lost in a way that no model knows.
    pub(super) fn refutes(&self, [low, high]: [f64; 2]) -> bool {
        let ((share, count), size) = (self.count(), self.draws.laws.len() as f64);
        let is_unlikely =
            |part: f64, chance: f64| at_least((part * count).round(), count, chance) < REFUTING;
        let is_unexplained = |part: &Part| {
            let site = self.draws.site(part.draw);
            (is_plain(part.draw) || dot(&site, &site) < size + ORDINARY * (2.0 * size).sqrt())
                && self.columns.iter().flatten().all(|column| column.excess(&site, 0.0) <= 0.0)
        };
        let mut failed = self.parts.iter().filter(|part| part.excesses.is_none());
        is_unlikely(share, high)
            || is_unlikely(1.0 - share, 1.0 - low)
            || failed.any(is_unexplained)
    }

    fn counted(&self) -> Option<Yield> {
        let (value, count) = Some(self.count()).filter(|(_, count)| *count > 0.0)?;
        let [low, high] = wilson(value, count, DEVIATIONS);
        let broken = |limit| {
            let breaks = |part: &&Part| part.worst(limit).is_some_and(|excess| excess > 0.0);
            self.plain().filter(breaks).count() as f64 / count
        };
        let (low, high, broken) =
            (low.min(value), high.max(value), (0..self.limits).map(broken).collect());
        Some(Yield { value, low, high, is_modelled: false, broken, lost: Vec::new() })
    }

    /// Its interval goes from the parts that surely pass to those that may, as if all its errors had one sign.
    pub(super) fn modelled(&self, most: u32) -> Option<Yield> {
        let (columns, random) = (self.columns.as_ref()?, &mut Random::new(self.draws.seed, 0));
        let (mut broken, mut lost) = (vec![0.0; self.limits], vec![0.0; self.draws.laws.len()]);
        // How many surely fail, likely do, and may.
        let (mut failing, mut near, mut asked) = ([0.0; 3], 0.0, 0);
        let is_enough = |failing: f64, near: f64, asked: u32| {
            asked >= LEAST_ASKED && (failing >= ENOUGH_FAILURES || near >= ENOUGH_NEAR)
        };
        while asked < most && !is_enough(failing[1], near, asked) {
            let (mut site, noise) = (self.draws.fair(1, asked), random.normal());
            let (mut fails, mut blamed) = ([false; 3], None);
            for column in columns {
                let mean = column.excess(&site, 0.0);
                let breaks = mean + noise * column.model.noise() > 0.0;
                let mut reach = 0.0;
                if mean.abs() < column.reach {
                    reach = column.stretch * column.model.deviation(&column.model.belief(&site));
                    near += 1.0;
                }
                let own = [breaks && mean > reach, breaks, breaks || mean > -reach];
                fails = std::array::from_fn(|kind| fails[kind] || own[kind]);
                if breaks && blamed.replace(column.limit) != Some(column.limit) {
                    broken[column.limit] += 1.0;
                }
            }
            if !fails[1] && self.is_unsafe(&site) {
                (fails[1], fails[2]) = (true, true);
                failing[2] += 1.0;
            }
            failing = std::array::from_fn(|kind| failing[kind] + f64::from(fails[kind]));
            for input in (0..lost.len()).filter(|_| blamed.is_some() && failing[1] <= MOST_BLAMED) {
                let own = std::mem::take(&mut site[input]);
                lost[input] += f64::from(columns.iter().all(|own| own.excess(&site, noise) <= 0.0));
                site[input] = own;
            }
            asked += 1;
        }
        let asked = f64::from(asked);
        let [high, value, low] = failing.map(|count| (1.0 - count / asked).max(0.0));
        let (low, high) = (wilson(low, asked, DEVIATIONS)[0], wilson(high, asked, DEVIATIONS)[1]);
        broken.iter_mut().for_each(|count| *count /= asked);
        lost.iter_mut()
            .for_each(|count| *count *= (1.0 - value) / failing[1].clamp(1.0, MOST_BLAMED));
        Some(Yield { value, low, high: high.max(value), is_modelled: true, broken, lost })
    }
}
