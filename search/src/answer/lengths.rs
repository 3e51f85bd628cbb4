//! A series that is shorter in some simulations, as when a corner's measurement fails and the
//! simulator says nothing. A constraint then holds for what is left.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// A series with more lengths than this varies by its nature, as adaptive time steps do.
const MOST_LENGTHS: usize = 32;
/// A series of up to so many numbers may have one for each corner or load case.
const SHORT: usize = 100;

/// For each length of one series, how many simulations had it, and the first of them. Its fields
/// are part of the stored format.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Lengths(BTreeMap<usize, (u64, u64)>);

impl Lengths {
    pub fn add(&mut self, length: usize, id: u64) {
        if self.0.len() <= MOST_LENGTHS {
            let (count, first) = self.0.entry(length).or_insert((0, id));
            (*count, *first) = (*count + 1, id.min(*first));
        }
    }

    pub fn varies(&self) -> bool {
        self.0.len() > 1
    }

    /// If it looks fixed and is not: its full length, and another with a simulation that had it.
    pub fn shortfall(&self) -> Option<(usize, usize, u64)> {
        let mut lengths = self.0.iter().rev();
        let ((&full, &(count, _)), (&short, &(_, id))) = (lengths.next()?, lengths.next()?);
        let all: u64 = self.0.values().map(|seen| seen.0).sum();
        let looks_fixed = match full {
            _ if self.0.len() > MOST_LENGTHS => false,
            ..=SHORT => count > 1 && (self.0.len() <= 4 || 5 * count >= all),
            _ => count > 2 && 2 * count >= all,
        };
        looks_fixed.then_some((full, short, id))
    }
}
