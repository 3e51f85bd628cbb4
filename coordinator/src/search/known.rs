//! The points that have an id already, so that none is simulated twice.

use std::collections::{HashMap, VecDeque};
use std::hash::{BuildHasherDefault, Hasher};

use gass_common::evaluation::{EvaluationId, Fingerprint};
use gass_common::study::Study;

/// How many of the latest points are remembered. It keeps memory flat, and is more than any costly
/// simulator gets through.
pub(super) const REMEMBERED: u64 = 100_000;

#[derive(Default)]
pub(super) struct Known {
    ids: HashMap<Fingerprint, EvaluationId, BuildHasherDefault<AlreadyHashed>>,
    order: VecDeque<Fingerprint>,
}

impl Known {
    /// The id of this point. If it has none, `new` becomes its id.
    pub fn identify(&mut self, fingerprint: Fingerprint, new: EvaluationId) -> EvaluationId {
        let id = *self.ids.entry(fingerprint).or_insert(new);
        if id == new {
            self.order.push_back(fingerprint);
            if self.order.len() as u64 > REMEMBERED {
                self.order.pop_front().and_then(|oldest| self.ids.remove(&oldest));
            }
        }
        id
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
pub(super) struct Lattice {
    /// The values of each coordinate.
    axes: Vec<Vec<f64>>,
    pub size: u64,
}

impl Lattice {
    pub fn of(study: &Study) -> Option<Self> {
        let mut lattice = Self { axes: Vec::new(), size: 1 };
        for variable in study.variables.iter() {
            let (lower, upper) = variable.domain.bounds();
            for element in variable.elements.clone() {
                let room = REMEMBERED / lattice.size;
                let values = match study.rounding.grid(element) {
                    Some(grid) => grid.values(room as usize)?,
                    None if variable.domain.is_discrete() && upper - lower < room as f64 => {
                        (0..=(upper - lower) as u64).map(|step| lower + step as f64).collect()
                    }
                    None => return None,
                };
                lattice.size *= values.len() as u64;
                lattice.axes.push(values);
            }
        }
        Some(lattice)
    }

    /// The point at `position` in a tour that visits each once, scattered over the space.
    pub fn point(&self, position: u64) -> Vec<f64> {
        // A prime above any size, and so a stride that shares no factor with it.
        const STRIDE: u64 = 2_654_435_761;
        let mut index = position * STRIDE % self.size;
        let coordinate = |values: &Vec<f64>| {
            let digit = index % values.len() as u64;
            index /= values.len() as u64;
            values[digit as usize]
        };
        self.axes.iter().map(coordinate).collect()
    }
}
