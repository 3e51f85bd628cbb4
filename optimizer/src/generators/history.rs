//! A bounded digest of the results that a search was informed of and has not taken in yet.
//!
//! The limits bound memory. `EARLY` is a guess.

use serde::{Deserialize, Serialize};

use crate::allowed::Allowed;
use crate::math::statistics::sorted;
use crate::problem::{Axis, Observation, Standing, Trial};

/// Each list keeps from one to two times so many entries: more than the largest fit of the model
/// uses, but fewer where that would be more than so many numbers.
const MOST_KEPT: usize = 1024;
const LEAST_KEPT: usize = 8;
const MOST_NUMBERS: usize = 1 << 17;
/// So many of the first entries are always kept. A search draws them widest.
pub(crate) const EARLY: u64 = 24;

/// A point on the problem's own axes, and what it gave.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Entry {
    /// How many entries came before it.
    pub number: u64,
    pub point: Vec<f64>,
    /// `None` if it failed. Its numbers are finite.
    pub observation: Option<Observation>,
}

impl Entry {
    /// `units` are those of the constraints.
    fn standing(&self, units: &[f64]) -> Standing {
        self.observation.as_ref().map_or(Standing::FAILED, |seen| {
            Standing::new(seen.value(), seen.constraints.iter().copied().zip(units.iter().copied()))
        })
    }

    /// Whether the point, once settled, could be proposed.
    pub fn is_allowed(&self, axes: &[Axis], allowed: &Allowed) -> bool {
        is_inside(&self.point, axes) && {
            let mut point = nearest(&self.point, axes);
            allowed.settle(&mut point);
            allowed.allows(&point)
        }
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct History {
    pub count: u64,
    /// The least and the greatest coordinate on each axis.
    pub extents: Vec<[f64; 2]>,
    /// Whether the first guess is among the points.
    pub has_start: bool,
    /// The rounds that were spent on trying what the history suggests. Their results are here too,
    /// but do not count for the extents.
    pub probe_rounds: u32,
    /// The best within the bounds, and the best beyond them.
    best_inside: Vec<Entry>,
    best_outside: Vec<Entry>,
    latest: Vec<Entry>,
    /// The early entries, and those whose number is a multiple of 2^`thinnings`. The best all lie
    /// in one place after a long run, and these show the rest of the box.
    scattered: Vec<Entry>,
    thinnings: u32,
}

impl History {
    pub fn add(&mut self, trial: &Trial, axes: &[Axis]) {
        let point = &trial.point;
        self.extents.resize(point.len(), [f64::INFINITY, f64::NEG_INFINITY]);
        for ([least, most], &x) in
            self.extents.iter_mut().zip(point).filter(|_| self.probe_rounds == 0)
        {
            (*least, *most) = (least.min(x), most.max(x));
        }
        self.has_start |= point.iter().zip(axes).all(|(&x, axis)| x == axis.first_guess());
        let observation = trial.observation.as_ref().map(Observation::without_details);
        let numbers = point.len() + observation.as_ref().map_or(0, |o| o.constraints.len());
        let kept = (MOST_NUMBERS / numbers).clamp(LEAST_KEPT, MOST_KEPT);
        let entry = Entry { number: self.count, point: point.to_vec(), observation };
        self.count += 1;

        if entry.observation.is_some() {
            let inside = is_inside(point, axes);
            let best = if inside { &mut self.best_inside } else { &mut self.best_outside };
            best.push(entry.clone());
            if best.len() >= 2 * kept {
                let units = units(best.iter());
                best.sort_by_cached_key(|entry| entry.standing(&units).key());
                best.truncate(kept);
            }
        }
        if is_scattered(&entry, self.thinnings) {
            self.scattered.push(entry.clone());
            if self.scattered.len() >= 2 * kept + EARLY as usize {
                self.thinnings += 1;
                self.scattered.retain(|entry| is_scattered(entry, self.thinnings));
            }
        }
        self.latest.push(entry);
        if self.latest.len() >= 2 * kept {
            self.latest.drain(..kept);
        }
    }

    pub fn extend(&mut self, other: &Self, axes: &[Axis]) {
        for Entry { point, observation, .. } in other.ranked().into_iter().cloned() {
            self.add(&Trial::new(point, observation), axes);
        }
    }

    pub fn after_probe(self) -> Self {
        Self { probe_rounds: self.probe_rounds + 1, ..self }
    }

    /// Each entry that was kept, once, the best first and failures last.
    pub fn ranked(&self) -> Vec<&Entry> {
        let lists = [&self.best_inside, &self.best_outside, &self.latest, &self.scattered];
        let mut entries: Vec<&Entry> = lists.into_iter().flatten().collect();
        let units = units(entries.iter().copied());
        entries.sort_by_cached_key(|entry| (entry.standing(&units).key(), entry.number));
        entries.dedup_by_key(|entry| entry.number);
        entries
    }
}

/// For each constraint, the median of its violations, so that its own unit does not matter.
fn units<'a>(entries: impl Iterator<Item = &'a Entry> + Clone) -> Vec<f64> {
    let all = entries.filter_map(|entry| Some(&entry.observation.as_ref()?.constraints));
    let unit = |index: usize| {
        let violations =
            sorted(all.clone().filter_map(|row| row.get(index).copied()).filter(|&x| x > 0.0));
        violations.get(violations.len() / 2).copied().unwrap_or(1.0)
    };
    (0..all.clone().next().map_or(0, Vec::len)).map(unit).collect()
}

fn is_scattered(entry: &Entry, thinnings: u32) -> bool {
    entry.number < EARLY || entry.number.trailing_zeros() >= thinnings
}

pub(crate) fn is_inside(point: &[f64], axes: &[Axis]) -> bool {
    point.iter().zip(axes).all(|(&x, axis)| axis.contains(x))
}

/// The nearest point within the bounds that has whole numbers where the axes need them.
pub(crate) fn nearest(point: &[f64], axes: &[Axis]) -> Vec<f64> {
    point.iter().zip(axes).map(|(&x, axis)| axis.nearest(x)).collect()
}
