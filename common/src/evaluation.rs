//! Ids, seeds and outcomes of evaluations.

use std::fmt;
use std::hash::{BuildHasher, RandomState};
use std::num::NonZeroU32;

use crate::outputs::Outputs;

/// An evaluation's place in the run, from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct EvaluationId(pub u64);

impl EvaluationId {
    /// The simulator's seed. It is between 1 and 2³¹ − 1, which every generator accepts, and
    /// differs between the evaluations of a run.
    pub fn seed(self, run_seed: u64) -> u32 {
        // 2³¹ − 1 is prime and 48271 is a primitive root, so its powers visit every such number.
        const PRIME: u64 = (1 << 31) - 1;
        let mut exponent = mix(run_seed) % (PRIME - 1) + self.0 % (PRIME - 1);
        let (mut base, mut power) = (48_271, 1);
        while exponent > 0 {
            if exponent & 1 == 1 {
                power = power * base % PRIME;
            }
            base = base * base % PRIME;
            exponent >>= 1;
        }
        // Neighbouring powers would give overlapping streams in a simulator that uses this very
        // multiplier. Reversing the 31 bits keeps them distinct and in range, and breaks that link.
        (power as u32).reverse_bits() >> 1
    }
}

impl fmt::Display for EvaluationId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

/// Names a run, so that results cannot stray from one into another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RunId(pub u64);

/// A number that no other process draws. It names things, and never steers the search.
pub fn unique_number() -> u64 {
    RandomState::new().hash_one(std::process::id())
}

/// A hash of a candidate's inputs. It is part of the protocol and of the stored format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Fingerprint(pub u64);

impl Fingerprint {
    pub fn of(point: &[f64]) -> Self {
        // Four chains, which the processor works on at once.
        let mut lanes = [0_u64; 4];
        let (fours, rest) = point.as_chunks::<4>();
        for four in fours {
            lanes = std::array::from_fn(|lane| mix(lanes[lane] ^ four[lane].to_bits()));
        }
        Self(
            lanes
                .into_iter()
                .chain(rest.iter().map(|value| value.to_bits()))
                .fold(0, |hash, word| mix(hash ^ word)),
        )
    }
}

/// The output function of SplitMix64.
fn mix(state: u64) -> u64 {
    let state = state.wrapping_add(0x9E37_79B9_7F4A_7C15);
    let state = (state ^ (state >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let state = (state ^ (state >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    state ^ (state >> 31)
}

/// How the simulation of a candidate went.
#[derive(Clone, Debug, PartialEq)]
pub enum Outcome {
    Ok(Outputs),
    Failed(String),
    Timeout(String),
}

impl Outcome {
    pub fn outputs(&self) -> Option<&Outputs> {
        match self {
            Self::Ok(outputs) => Some(outputs),
            Self::Failed(_) | Self::Timeout(_) => None,
        }
    }

    pub fn error(&self) -> Option<&str> {
        match self {
            Self::Ok(_) => None,
            Self::Failed(reason) | Self::Timeout(reason) => Some(reason),
        }
    }
}

/// How one attempt on one worker ended. Only `Finished` is about the candidate.
#[derive(Clone, Debug, PartialEq)]
pub enum Verdict {
    Finished(Outcome),
    /// A signal from outside ended the simulator.
    Interrupted(String),
    /// The host could not run the simulator.
    HostFault(String),
}

/// The unit of dates without a zone, and of those with one.
pub const DATE_UNITS: [&str; 2] = ["local time", "UTC time"];

/// What a worker noticed while it ran a simulator and read its numbers.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Remarks {
    /// The word after each number, in the order of the study's readers. Dates have one of [`DATE_UNITS`].
    pub units: Vec<String>,
    /// Signs that the wrong number was read.
    pub warnings: Vec<String>,
    /// In a trial, what was read from each table.
    pub accounts: Vec<String>,
    /// How many tries had failed before.
    pub retries: u32,
    /// It ended before the present connection began.
    pub is_late: bool,
    /// The host's fault is of a kind that passes.
    pub may_pass: bool,
    /// How many evaluations the worker runs at once for now, if not as many as it has slots.
    pub slots: Option<NonZeroU32>,
}

/// A worker's account of one attempt.
#[derive(Clone, Debug, PartialEq)]
pub struct Report {
    pub id: EvaluationId,
    pub fingerprint: Fingerprint,
    pub verdict: Verdict,
    pub seconds: f64,
    pub remarks: Remarks,
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn seeds_are_distinct_and_fit_a_signed_32_bit_integer() {
        let seeds: HashSet<u32> = (0..200_000).map(|id| EvaluationId(id).seed(7)).collect();
        assert_eq!(seeds.len(), 200_000);
        assert!(seeds.iter().all(|seed| (1..1 << 31).contains(seed)));
        assert_ne!(EvaluationId(0).seed(7), EvaluationId(0).seed(8));
    }

    #[test]
    fn a_fingerprint_depends_on_order() {
        assert_ne!(Fingerprint::of(&[1.0, 2.0]), Fingerprint::of(&[2.0, 1.0]));
    }
}
