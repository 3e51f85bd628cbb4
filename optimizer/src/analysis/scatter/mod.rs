//! The share of a design's parts that pass, from as few simulated ones as will do.
//! docs/methods/yield.md describes the method.
//!
//! A constant with no other source is a bound on time, or a guess that 16 made-up limits bore out: smooth,
//! with jumps, rough, and with failures.
//!
//! | Module | Job |
//! | --- | --- |
//! | `draws` | The numbered parts |
//! | `estimate` | The yield and its interval, by the model or by counting |
//! | `picks` | Which parts to simulate next |
//! | `margins` | How far a design must keep from its limits |
//! | `spread` | How an output varies among the parts |

mod draws;
mod estimate;
mod margins;
mod picks;
mod spread;

use self::draws::is_plain;
pub use self::draws::{Draws, Law};
pub use self::estimate::Yield;
pub use self::margins::Margin;
pub use self::spread::Spread;
use crate::math::statistics::{ends, order, sorted, variance};
use crate::model::emulator::Emulator;
use crate::problem::Axis;

/// The models are fitted on so many parts, and have so many inputs and so many limits at most.
const MOST_FITTED: usize = 200;
const MOST_INPUTS: usize = 60;
const MOST_LIMITS: usize = 24;
/// A limit needs no model if no part has come within so many of their standard deviations.
const REMOTE: f64 = 5.0;
/// Of the elements under one limit, so many have a model of their own.
const MOST_ELEMENTS: usize = 4;
/// The greatest miss on a held-out part counts as so many deviations of a sound model.
const GREATEST_MISS: f64 = 1.5;
const SEVERAL: usize = 3;

/// A simulated part.
#[derive(Clone, Debug)]
pub struct Part {
    pub draw: u32,
    /// For each limit, the excess of each of its elements. `None` if it failed, or was cut short.
    pub excesses: Option<Vec<Vec<f64>>>,
}

/// What the simulated parts of a design say of all.
pub struct Population<'a> {
    draws: &'a Draws,
    parts: &'a [Part],
    limits: usize,
    /// `None` if they cannot be modelled.
    columns: Option<Vec<Column>>,
    /// The site of each part that the models know of, and whether it gave no excesses.
    sites: Vec<(Vec<f64>, bool)>,
}

/// The model of an element under a limit, or of the worst of several.
struct Column {
    limit: usize,
    model: Emulator,
    /// On the model's scale: where the excess is zero, and a bound on [`Self::stretch`] deviations.
    zero: f64,
    reach: f64,
    /// So many deviations make its interval.
    stretch: f64,
    /// Whether several parts pass and several fail, with nothing between them over half of their range.
    has_gap: bool,
}

impl Part {
    /// Whether it may be counted.
    pub fn is_fair(&self) -> bool {
        is_plain(self.draw)
    }

    fn worst(&self, limit: usize) -> Option<f64> {
        Some(ends(self.excesses.as_ref()?[limit].iter().copied())[1])
    }

    fn passes(&self) -> bool {
        self.excesses.as_ref().is_some_and(|all| all.iter().flatten().all(|&excess| excess <= 0.0))
    }
}

impl<'a> Population<'a> {
    /// Each of the `parts` has so many limits.
    pub fn new(draws: &'a Draws, parts: &'a [Part], limits: usize) -> Self {
        let known = Vec::from_iter(fitted(parts, |part| part.draw));
        let sites = known.iter().map(|part| (draws.site(part.draw), part.excesses.is_none()));
        let mut population = Self { draws, parts, limits, columns: None, sites: sites.collect() };
        population.columns = population.model(&known);
        population
    }

    fn model(&self, known: &[&Part]) -> Option<Vec<Column>> {
        let worked = known.iter().zip(&self.sites);
        let worked =
            worked.filter_map(|(part, (site, _))| Some((&site[..], part.excesses.as_ref()?)));
        let (sites, excesses): (Vec<_>, Vec<_>) = worked.unzip();
        let is_near = |&limit: &usize| {
            let all = Vec::from_iter(known.iter().filter_map(|part| part.worst(limit)));
            ends(all.iter().copied())[1] + REMOTE * variance(&all).sqrt() > 0.0
        };
        let near = Vec::from_iter((0..self.limits).filter(is_near));
        (near.len() <= MOST_LIMITS && self.draws.can_model(sites.len())).then_some(())?;
        let probes = Vec::from_iter((0..64).map(|index| self.draws.weighted(4 * index + 1).0));
        let column = |(limit, values): (usize, Vec<f64>)| {
            let model = self.draws.emulator(sites.iter().copied().zip(values.iter().copied()))?;
            let all = sorted(values.iter().map(|&own| model.warp(own)));
            let passing = values.iter().filter(|&&own| own <= 0.0).count();
            let has_gap = passing.min(all.len() - passing) >= SEVERAL
                && all[passing] - all[passing - 1] > 0.5 * (all[all.len() - 1] - all[0]);
            let greatest = ends(model.checks.iter().map(|check| check.surprise))[1];
            let stretch = model.stretch(usize::MAX).max(greatest / GREATEST_MISS);
            let widest = ends(probes.iter().map(|site| model.deviation(&model.belief(site))))[1];
            Some(Column {
                limit,
                zero: model.warp(0.0),
                reach: stretch * widest,
                stretch,
                has_gap,
                model,
            })
        };
        let columns = near.into_iter().flat_map(|limit| {
            let lists = Vec::from_iter(excesses.iter().map(|own| &own[limit][..]));
            elements(&lists).into_iter().map(move |values| (limit, values))
        });
        columns.map(column).collect()
    }

    fn plain(&self) -> impl Iterator<Item = &Part> + Clone {
        self.parts.iter().filter(|part| part.is_fair())
    }

    /// Whether the nearest simulated part gave no excesses.
    fn is_unsafe(&self, site: &[f64]) -> bool {
        let distance = |other: &[f64]| other.iter().zip(site).map(|(a, b)| (a - b) * (a - b)).sum();
        let all = self.sites.iter().map(|(other, has_failed)| (distance(other), *has_failed));
        self.sites.iter().any(|own| own.1)
            && all
                .min_by(|one: &(f64, _), other| one.0.total_cmp(&other.0))
                .is_some_and(|own| own.1)
    }
}

impl Draws {
    fn can_model(&self, count: usize) -> bool {
        self.laws.len() <= MOST_INPUTS && count > self.laws.len() + 3
    }

    fn emulator<'a>(&self, sample: impl Iterator<Item = (&'a [f64], f64)>) -> Option<Emulator> {
        let sample = Vec::from_iter(sample.map(|(site, value)| (site, value.clamp(-1e300, 1e300))));
        Emulator::fit(&vec![Axis::continuous(-3.0, 3.0); self.laws.len()], &sample, sample.len())
    }
}

/// Those that a model is fitted on: the picked ones, and then the first plain ones.
fn fitted<T>(parts: &[T], draw: impl Fn(&T) -> u32 + Copy) -> impl Iterator<Item = &T> {
    let kind = move |kind: bool| parts.iter().filter(move |own| is_plain(draw(own)) == kind);
    kind(false).chain(kind(true)).take(MOST_FITTED)
}

/// The numbers to model, from a list for each part. The worst of several elements has kinks, so those
/// that are most often the worst are taken alone. The last stands for all the rest.
fn elements(lists: &[&[f64]]) -> Vec<Vec<f64>> {
    let length = lists[0].len();
    let mut turns = vec![0.0; length];
    for list in lists.iter().filter(|_| lists.iter().all(|list| list.len() == length)) {
        (0..length)
            .max_by(|&a, &b| list[a].total_cmp(&list[b]))
            .into_iter()
            .for_each(|worst| turns[worst] -= 1.0);
    }
    let mut alone = order(&turns);
    alone.retain(|&element| turns[element] < 0.0);
    alone.truncate(alone.len().min(MOST_ELEMENTS).saturating_sub(1));
    let rest = |list: &&[f64]| {
        ends((0..list.len()).filter(|own| !alone.contains(own)).map(|own| list[own]))[1]
    };
    let each = alone.iter().map(|&element| lists.iter().map(|list| list[element]).collect());
    each.chain([lists.iter().map(rest).collect()]).collect()
}
