//! The portable random stream of a round.

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

/// Where `rand_distr`'s ziggurat hands over to its tail sampler.
const TAIL: f64 = 3.654_152_885_361_009;

/// xoshiro256++, keyed by the study's seed and the round.
pub(crate) struct Random(Xoshiro256PlusPlus);

impl Random {
    pub fn new(seed: u64, round: u64) -> Self {
        // The seed is scrambled first, so that (1, 0) and (0, 1) are unrelated streams.
        let key: u64 = Xoshiro256PlusPlus::seed_from_u64(seed).random();
        Self(Xoshiro256PlusPlus::seed_from_u64(key ^ round))
    }

    /// The stream of an update in a search without rounds, whose proposals have those of [`Self::new`].
    pub fn for_update(seed: u64, update: u64) -> Self {
        Self::new(seed, 1 << 63 | update)
    }

    /// Uniform on [0, 1).
    pub fn uniform(&mut self) -> f64 {
        self.0.random()
    }

    /// Uniform on 0, 1, … `count` − 1.
    pub fn below(&mut self, count: usize) -> usize {
        (self.uniform() * count as f64) as usize
    }

    /// A standard normal variate.
    #[inline]
    pub fn normal(&mut self) -> f64 {
        let draw: f64 = self.0.sample(StandardNormal);
        if draw.abs() < TAIL { draw } else { self.tail().copysign(draw) }
    }

    pub fn fill_normal(&mut self, numbers: &mut [f64]) {
        numbers.fill_with(|| self.normal());
    }

    /// Marsaglia's tail method. `rand_distr` takes these logarithms from the system's libm, whose
    /// last bit differs between hosts, so its tail draws are replaced.
    #[cold]
    fn tail(&mut self) -> f64 {
        loop {
            let excess = -libm::log(1.0 - self.uniform()) / TAIL;
            if -2.0 * libm::log(1.0 - self.uniform()) >= excess * excess {
                return TAIL + excess;
            }
        }
    }
}

/// A point of Sobol's sequence with Owen's scrambling, strictly inside the unit cube. Each `stream` of a
/// seed is a sequence of its own, and any start of one is spread evenly.
pub(crate) fn sobol(seed: u64, stream: u64, index: u32, dimension: usize) -> Vec<f64> {
    // The crate has 2¹⁶ points of 256 coordinates. Other scramblings give further ones.
    let blocks =
        (0..dimension.div_ceil(sobol_burley::NUM_DIMENSIONS as usize) as u64).flat_map(|block| {
            let key =
                Random::new(seed, stream << 48 | block << 16 | u64::from(index >> 16)).0.random();
            let sets = 0..sobol_burley::NUM_DIMENSION_SETS_4D;
            sets.flat_map(move |set| sobol_burley::sample_4d(index & 0xFFFF, set, key))
        });
    blocks.take(dimension).map(|share| f64::from(share) + 0.5 / f64::from(1 << 23)).collect()
}

/// Van der Corput's sequence. Any stretch of it is spread evenly between 0 and 1.
pub(crate) fn evenly(index: u64) -> f64 {
    index.wrapping_add(1).reverse_bits() as f64 / u64::MAX as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn seed_and_round_each_select_the_stream() {
        let first = |seed, round| Random::new(seed, round).uniform();
        assert_eq!(first(1, 2), first(1, 2));
        assert_ne!(first(1, 2), first(1, 3));
        assert_ne!(first(1, 2), first(2, 2));
        assert_ne!(first(1, 0), first(0, 1));
    }

    #[test]
    fn normals_have_the_right_moments_and_tails() {
        let mut draws = vec![0.0; 2_000_000];
        Random::new(0, 0).fill_normal(&mut draws);
        let moment = |power| draws.iter().map(|z| z.powi(power)).sum::<f64>() / 2e6;
        assert!(moment(1).abs() < 0.003);
        assert!((moment(2) - 1.0).abs() < 0.004);
        assert!((moment(4) - 3.0).abs() < 0.03);
        // P(|z| > 4) = 6.33e-5: 127 are expected, with a standard deviation of 11.
        let beyond = draws.iter().filter(|z| z.abs() > 4.0).count();
        assert!((83..=171).contains(&beyond), "{beyond}");
    }
}
