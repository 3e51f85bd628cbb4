//! Ids, seeds and outcomes. A *design* is one setting of the variables, and counts as one evaluation.
//! It takes one *simulation* or more, and each of those one *attempt* on a worker or more.

use std::fmt;
use std::hash::{BuildHasher, RandomState};
use std::num::{NonZeroU32, NonZeroU64};

use crate::kept::KeptFiles;
use crate::outputs::Outputs;

/// A design's place in the run, from 0. It is the `id` that users see.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct DesignId(pub u64);

impl fmt::Display for DesignId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

/// A simulation is named by its design and its place in that design's plan, so no id depends on timing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SimulationId {
    pub design: DesignId,
    /// From 0, and below 2²³.
    pub index: u32,
}

impl SimulationId {
    const DESIGN_BITS: u32 = 40;

    pub fn first_of(design: DesignId) -> Self {
        Self { design, index: 0 }
    }

    /// As the protocol and the store have it. That of a design's first simulation is the design's id,
    /// as earlier releases expect.
    pub fn number(self) -> u64 {
        u64::from(self.index) << Self::DESIGN_BITS | self.design.0
    }

    pub fn from_number(number: u64) -> Self {
        let design = DesignId(number % (1 << Self::DESIGN_BITS));
        Self { design, index: (number >> Self::DESIGN_BITS) as u32 }
    }

    /// The simulator's seed. It is between 1 and 2³¹ − 1, which every generator accepts, and
    /// differs between the designs of a run, and between the simulations of a design.
    pub fn seed(self, run_seed: u64) -> u32 {
        // 2³¹ − 1 is prime and 48271 is a primitive root, so its powers visit every such number.
        const PRIME: u64 = (1 << 31) - 1;
        // Near the period over the golden ratio, and coprime to it: its multiples lie far apart.
        const STRIDE: u64 = 1_327_217_887;
        let place = self.design.0 % (PRIME - 1) + u64::from(self.index) * STRIDE % (PRIME - 1);
        let mut exponent = mix(run_seed) % (PRIME - 1) + place;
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

impl fmt::Display for SimulationId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.index {
            0 => self.design.fmt(formatter),
            index => write!(formatter, "{}.{index}", self.design),
        }
    }
}

/// The serial number of an attempt. It tells a result from that of an earlier attempt at the same
/// simulation, which was called off too late. Earlier releases have none.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Serial(NonZeroU64);

impl Serial {
    /// One from which no other start of a coordinator counts.
    pub fn unique() -> Self {
        Self(NonZeroU64::MIN | unique_number() >> 1)
    }

    /// The one that comes `count` attempts later.
    pub fn after(self, count: usize) -> Self {
        Self(self.0.saturating_add(count as u64))
    }

    pub fn from_wire(number: u64) -> Option<Self> {
        NonZeroU64::new(number).map(Self)
    }

    pub fn to_wire(serial: Option<Self>) -> u64 {
        serial.map_or(0, |serial| serial.0.get())
    }
}

/// Names an attempt, and the inputs that it was given.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Claim {
    pub id: SimulationId,
    pub serial: Option<Serial>,
    pub fingerprint: Fingerprint,
}

/// Names a run, so that results cannot stray from one into another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RunId(pub u64);

/// A number that no other process draws. It names things, and never steers the search.
pub fn unique_number() -> u64 {
    RandomState::new().hash_one(std::process::id())
}

/// A hash of a design's inputs. It is part of the protocol and of the stored format.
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

/// How a simulation went.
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

/// How one attempt on one worker ended. Only `Finished` is about the simulation.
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
    /// The files that `keep` asks for.
    pub files: KeptFiles,
    /// How many tries had failed before.
    pub retries: u32,
    /// It ended before the present connection began.
    pub is_late: bool,
    /// The host's fault is of a kind that passes.
    pub may_pass: bool,
    /// How many simulations the worker runs at once for now, if not as many as it has slots.
    pub slots: Option<NonZeroU32>,
}

/// A worker's account of one attempt.
#[derive(Clone, Debug, PartialEq)]
pub struct Report {
    pub id: SimulationId,
    pub serial: Option<Serial>,
    pub fingerprint: Fingerprint,
    pub verdict: Verdict,
    pub seconds: f64,
    pub remarks: Remarks,
}

impl Report {
    pub fn claim(&self) -> Claim {
        Claim { id: self.id, serial: self.serial, fingerprint: self.fingerprint }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn seeds_are_distinct_and_fit_a_signed_32_bit_integer() {
        let id =
            |count: u32| SimulationId { design: DesignId((count / 20).into()), index: count % 20 };
        let seeds: HashSet<u32> = (0..200_000).map(|count| id(count).seed(7)).collect();
        assert_eq!(seeds.len(), 200_000);
        assert!(seeds.iter().all(|seed| (1..1 << 31).contains(seed)));
        assert_ne!(id(0).seed(7), id(0).seed(8));
    }

    #[test]
    fn a_first_simulation_has_the_number_of_its_design_and_later_ones_have_their_own() {
        let first = SimulationId::first_of(DesignId(123));
        let later = SimulationId { index: 9999, ..first };
        assert_eq!((first.number(), later.number()), (123, 123 + (9999 << 40)));
        assert_eq!([first, later].map(|id| SimulationId::from_number(id.number())), [first, later]);
    }

    #[test]
    fn a_fingerprint_depends_on_order() {
        assert_ne!(Fingerprint::of(&[1.0, 2.0]), Fingerprint::of(&[2.0, 1.0]));
    }
}
