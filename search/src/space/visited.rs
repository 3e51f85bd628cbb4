//! The points that have an id already, so that none is simulated twice.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, VecDeque};
use std::hash::{BuildHasherDefault, Hasher};

use gass_common::evaluation::{DesignId, Fingerprint};
use gass_common::study::Study;

/// How many of the latest points are remembered. It keeps memory flat, and is more than any costly
/// simulator gets through.
pub const REMEMBERED: u64 = 100_000;

#[derive(Default)]
pub(crate) struct Visited {
    ids: HashMap<Fingerprint, DesignId, BuildHasherDefault<AlreadyHashed>>,
    order: VecDeque<Fingerprint>,
}

impl Visited {
    pub fn id(&self, point: Fingerprint) -> Option<DesignId> {
        self.ids.get(&point).copied()
    }

    /// The oldest first.
    pub fn iter(&self) -> impl Iterator<Item = (DesignId, Fingerprint)> {
        self.order.iter().filter_map(|&point| Some((self.id(point)?, point)))
    }

    /// Gives a point its id. If it has one already, returns that instead.
    pub fn insert(&mut self, point: Fingerprint, new: DesignId) -> Option<DesignId> {
        match self.ids.entry(point) {
            Entry::Occupied(known) => return Some(*known.get()),
            Entry::Vacant(place) => place.insert(new),
        };
        self.order.push_back(point);
        if self.order.len() as u64 > REMEMBERED {
            self.order.pop_front().and_then(|oldest| self.ids.remove(&oldest));
        }
        None
    }
}

#[derive(Default)]
struct AlreadyHashed(u64);

impl Hasher for AlreadyHashed {
    fn write(&mut self, bytes: &[u8]) {
        self.0 = bytes.first_chunk().copied().map_or(0, u64::from_ne_bytes);
    }

    fn finish(&self) -> u64 {
        self.0
    }
}

/// A discrete space that is small enough to be remembered whole.
pub(crate) struct Lattice {
    /// The values of each coordinate.
    axes: Vec<Vec<f64>>,
    size: u64,
    /// How many of its points may still be simulated, once they have been counted.
    unvisited: Option<u64>,
}

impl Lattice {
    pub fn of(study: &Study) -> Option<Self> {
        let elements = study.variables.elements().map(|(variable, _, element)| {
            let (lower, upper) = variable.domain.bounds();
            let is_counted = variable.domain.is_discrete() || lower == upper;
            let steps = variable.steps().or(is_counted.then_some(upper - lower));
            (variable, steps, study.rounding.grid(element))
        });
        // Listing the values of a format is slow, and most spaces are plainly too large.
        elements.clone().try_fold(REMEMBERED as usize, |room, (_, steps, grid)| {
            let count = if steps.is_some() { 1 } else { grid?.least_count(room) };
            Some(room / count).filter(|&room| room > 0)
        })?;
        let mut lattice = Self { axes: Vec::new(), size: 1, unvisited: None };
        for (variable, steps, grid) in elements {
            let room = REMEMBERED / lattice.size;
            let values = match (steps, grid) {
                (Some(steps), _) if steps < room as f64 => {
                    let values = (0..=steps as u64).map(|count| variable.after_steps(count as f64));
                    let mut values =
                        Vec::from_iter(values.map(|value| {
                            grid.and_then(|grid| grid.nearest(value)).unwrap_or(value)
                        }));
                    values.dedup();
                    values
                }
                (None, Some(grid)) => grid.values(room as usize)?,
                _ => return None,
            };
            lattice.size *= values.len() as u64;
            lattice.axes.push(values);
        }
        Some(lattice)
    }

    /// The point at `position` in a tour that visits each once, scattered over the space.
    pub fn point(&self, position: u64) -> Option<Vec<f64>> {
        // A prime above any size, and so a stride that shares no factor with it.
        const STRIDE: u64 = 2_654_435_761;
        let mut index = position * STRIDE % self.size;
        let coordinate = |values: &Vec<f64>| {
            let digit = index % values.len() as u64;
            index /= values.len() as u64;
            values[digit as usize]
        };
        (position < self.size).then(|| self.axes.iter().map(coordinate).collect())
    }

    /// Does nothing after the first time.
    pub fn count_unvisited(&mut self, is_unvisited: impl Fn(&[f64]) -> bool) {
        if self.unvisited.is_none() {
            let points = (0..).map_while(|position| self.point(position));
            self.unvisited = Some(points.filter(|point| is_unvisited(point)).count() as u64);
        }
    }

    pub fn note_visit(&mut self) {
        self.unvisited = self.unvisited.map(|count| count.saturating_sub(1));
    }

    pub fn is_exhausted(&self) -> bool {
        self.unvisited == Some(0)
    }
}
