//! What a cheap level says about the last, as far as the designs that have both show.

use gass_common::evaluation::DesignId;
use gass_common::study::{FULL_COST, Study};
use gass_optimizer::portfolio::{Correction, Link};
use serde::{Deserialize, Serialize};

use super::Prospect;
use crate::score::{Score, badness};

/// A level rules nothing out before so many designs have both.
const LEAST_PAIRS: usize = 3;
/// So many of the first pairs are kept, which lie far apart, and so many in all.
const FIRST_PAIRS: usize = 8;
const MOST_PAIRS: usize = 32;
/// A level is trusted while it leaves less than this share of the variation unexplained, for each
/// pair after the first and at most. Few pairs agree by chance.
const TRUSTED: [f64; 2] = [0.05, 0.4];
/// One that leaves more than this is dropped, but for one design in so many.
const USELESS: f64 = 0.6;
const RETRIAL: u64 = 16;
/// A design is ruled out only if it would be so many standard deviations better too.
const HOPE: f64 = 1.0;
/// One goes on all the same when those that were ruled out have cost so much, in designs at the last level.
const CHECK_AFTER: f64 = 1.0;

/// For each depth from 1. Its fields are part of the stored format.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Levels(Vec<Level>);

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Level {
    pairs: Vec<Pair>,
    /// The share of the last level's variation that it does not explain.
    unexplained: f64,
    /// The designs that it has ruled out since the last pair.
    unchecked: u64,
}

/// A design in units of its ranges, and its goals and constraints at this level and at the last.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Pair {
    site: Vec<f64>,
    numbers: [Vec<f64>; 2],
}

/// The model of a level.
pub(crate) struct Guide {
    correction: Correction,
    links: Vec<Link>,
}

impl Levels {
    /// The next level below this depth that is worth simulating for a design.
    pub fn next_depth(&self, below: u32, id: DesignId) -> u32 {
        let is_useless =
            |level: &Level| level.pairs.len() >= FIRST_PAIRS && level.unexplained > USELESS;
        let is_worth = |depth: &u32| {
            id.0.is_multiple_of(RETRIAL) || !self.level(*depth).is_some_and(is_useless)
        };
        (1..below).rev().find(is_worth).unwrap_or(0)
    }

    fn level(&self, depth: u32) -> Option<&Level> {
        self.0.get(depth as usize - 1)
    }

    pub fn fits(&self, study: &Study) -> bool {
        let count = study.goals.len() + study.constraints.len();
        self.0.iter().flat_map(|level| &level.pairs).all(|Pair { site, numbers }| {
            site.len() == study.variables.dimension()
                && numbers.iter().all(|own| own.len() == count)
        })
    }

    /// How many more designs need both before the level can be judged.
    pub fn lacking(&self, depth: u32) -> usize {
        LEAST_PAIRS.saturating_sub(self.level(depth).map_or(0, |level| level.pairs.len()))
    }

    /// Counts a design that a level rules out, and says whether to go on with it all the same. A
    /// search that a wrong correction has led astray would otherwise never learn of that.
    pub fn is_check_due(&mut self, study: &Study, depth: u32) -> bool {
        let Some(level) = self.0.get_mut(depth as usize - 1) else { return false };
        let price = study.cases.cost(study.cases.at_depth(depth).start) as f64 / FULL_COST as f64;
        level.unchecked += 1;
        let is_due = level.unchecked as f64 * price >= CHECK_AFTER;
        level.unchecked *= u64::from(!is_due);
        is_due
    }

    /// `None` unless the level is trusted.
    pub fn guide(&self, depth: u32) -> Option<Guide> {
        let level = self.level(depth).filter(|level| level.pairs.len() >= LEAST_PAIRS)?;
        let most = TRUSTED[1].min(TRUSTED[0] * (level.pairs.len() - 1) as f64);
        (level.unexplained <= most).then(|| level.guide()).flatten()
    }

    pub fn learn(&mut self, depth: u32, site: Vec<f64>, scores: [&Score; 2]) {
        self.0.resize_with(self.0.len().max(depth as usize), Level::default);
        let level = &mut self.0[depth as usize - 1];
        level.pairs.push(Pair { site, numbers: scores.map(|score| score.numbers().collect()) });
        level.unchecked = 0;
        if level.pairs.len() > MOST_PAIRS {
            level.pairs.remove(FIRST_PAIRS);
        }
        level.unexplained = level.unexplained().filter(|share| share.is_finite()).unwrap_or(1.0);
    }
}

impl Level {
    /// One number of each pair, at this level or the last.
    fn column(&self, side: usize, place: usize) -> Vec<&[f64]> {
        self.pairs.iter().map(|pair| &pair.numbers[side][place..=place]).collect()
    }

    fn guide(&self) -> Option<Guide> {
        let correction =
            Correction::new(&Vec::from_iter(self.pairs.iter().map(|pair| &pair.site[..])), &[])?;
        let link = |place| Link::new(&self.column(0, place), &self.column(1, place));
        Some(Guide { correction, links: (0..self.pairs[0].numbers[0].len()).map(link).collect() })
    }

    /// The mean over the numbers that the level changes. If it changes none, it explains all.
    fn unexplained(&self) -> Option<f64> {
        let Guide { correction, links } = self.guide()?;
        let differs =
            |(place, _): &(usize, &Link)| self.column(0, *place) != self.column(1, *place);
        let shares =
            Vec::from_iter(links.iter().enumerate().filter(differs).map(|(place, link)| {
                let alone = Link::unguided(&self.column(1, place));
                let share = |left: f64, whole: f64| (left / whole.max(f64::MIN_POSITIVE)).min(1.0);
                let with_model = share(correction.roughness(link), correction.roughness(&alone));
                with_model.min(share(link.scatter(), alone.scatter()))
            }));
        Some(shares.iter().sum::<f64>() / shares.len().max(1) as f64)
    }
}

impl Guide {
    /// From a design's score at this level: the likeliest at the last, and the best that can be hoped for.
    pub fn estimate(
        &self,
        study: &Study,
        site: &[f64],
        score: &Score,
    ) -> Option<(Score, Prospect)> {
        let weights = self.correction.weights(site);
        let pairs = self.links.iter().zip(score.numbers());
        let numbers =
            Vec::from_iter(pairs.map(|(link, number)| link.estimate(&[number], &weights)[0]));
        let hoped = self.links.iter().zip(&numbers).enumerate().map(|(place, (link, &number))| {
            badness(study, place, number) - HOPE * self.correction.doubt(link, site)
        });
        let mut hoped = Vec::from_iter(hoped);
        hoped.iter().all(|number| number.is_finite()).then(|| {
            let excesses = hoped.split_off(study.goals.len()).into_iter();
            let merits = hoped.iter().map(|loss| -loss).collect();
            (Score::of(study, numbers), Prospect::new(study, merits, excesses))
        })
    }
}
