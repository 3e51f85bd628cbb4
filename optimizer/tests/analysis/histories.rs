//! Real histories in which some variables press on a bound and others have no effect. The tests
//! and `examples/bounds.rs` share them.

use gass_optimizer::{
    Algorithm, Axis, AxisKind, Observation, Problem, Search, Settings, presses_on_bound,
};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Goal {
    Quadratic,
    /// The slopes at the bounds are a thousandth as steep.
    Weak,
    /// The logarithm of a sum of kinks and quartics that couple neighbours.
    Rough,
    Noisy,
    /// One value in twenty is −1e30.
    Wild,
    /// The variables that press or have no effect are integers.
    Integer,
}

#[derive(Clone, Copy, Debug)]
pub struct Study {
    pub algorithm: Algorithm,
    pub goal: Goal,
    /// How many variables in [0, 10] press on a bound, have their optimum inside, and are unused.
    pub variables: [usize; 3],
    pub evaluations: usize,
}

/// Of the variables that press, and of the unused ones: how many are near a bound, and how many
/// of those are reported.
#[derive(Debug, Default)]
pub struct Verdicts {
    pub pressing: [usize; 2],
    pub unused: [usize; 2],
}

impl Study {
    pub fn verdicts(&self, seeds: std::ops::Range<u64>) -> Verdicts {
        let [pressing, inside, _] = self.variables;
        let mut verdicts = Verdicts::default();
        for seed in seeds {
            let (axes, history) = self.history(seed);
            let best = &history.iter().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap().0;
            for (i, presses) in presses_on_bound(&axes, &history, best).into_iter().enumerate() {
                let counts = match i {
                    _ if i < pressing => &mut verdicts.pressing,
                    _ if i >= pressing + inside => &mut verdicts.unused,
                    _ => continue,
                };
                counts[0] += usize::from((best[i] - 5.0).abs() >= 4.95);
                counts[1] += usize::from(presses);
            }
        }
        verdicts
    }

    pub fn history(&self, seed: u64) -> (Vec<Axis>, Vec<(Vec<f64>, f64)>) {
        let [pressing, inside, unused] = self.variables;
        let mut axes = vec![Axis::continuous(0.0, 10.0); pressing + inside + unused];
        for (i, axis) in axes.iter_mut().enumerate() {
            if self.goal == Goal::Integer && !(pressing..pressing + inside).contains(&i) {
                axis.kind = AxisKind::Integer;
            }
        }
        let problem = Problem { noisy: self.goal == Goal::Noisy, ..Problem::new(axes.clone()) };
        let population = (self.algorithm != Algorithm::Auto).then_some(100);
        let settings = Settings { algorithm: self.algorithm, population, ..Settings::default() };
        let mut search = Search::new(problem, settings, seed).unwrap();
        let (mut history, mut random) = (Vec::new(), Xoshiro256PlusPlus::seed_from_u64(seed));
        while history.len() < self.evaluations {
            let first = history.len();
            let round = search.ask().chunks(axes.len());
            history.extend(round.map(|x| (x.to_vec(), self.value(x, &mut random))));
            let told = history[first..].iter().map(|(_, value)| Some(Observation::from(*value)));
            search.tell(&told.collect::<Vec<_>>()).unwrap();
        }
        history.truncate(self.evaluations);
        (axes, history)
    }

    fn value(&self, x: &[f64], random: &mut Xoshiro256PlusPlus) -> f64 {
        let [pressing, inside, _] = self.variables;
        let gap = |i: usize| if i.is_multiple_of(2) { x[i] } else { 10.0 - x[i] };
        let slope: f64 =
            (0..pressing).map(|i| (gap(i) + 0.3 * gap(i) * gap(i)) / (1 + i % 3) as f64).sum();
        let miss = |i: usize| x[pressing + i] - 3.0 - (i % 4) as f64;
        let coupled = (0..inside).map(|i| miss(i) - if i > 0 { 0.7 * miss(i - 1) } else { 0.0 });
        let bowl: f64 = coupled.clone().map(|t| t * t).sum();
        -match self.goal {
            Goal::Weak => 1e-3 * slope + bowl,
            Goal::Rough => {
                libm::log(0.1 + slope + coupled.map(|t| t.abs() + t * t * t * t).sum::<f64>())
            }
            Goal::Noisy => slope + bowl + 0.1 * random.sample::<f64, _>(StandardNormal),
            Goal::Wild if random.random_bool(0.05) => 1e30,
            _ => 1.0 + slope + bowl,
        }
    }
}
