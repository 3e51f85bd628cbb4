//! Drives a search through `propose` and `report`, on a loss that is minimised.

use std::collections::HashSet;

use gass_optimizer::{
    Algorithm, Axis, AxisKind, Family, Observation, Problem, Screen, Search, Settings,
};

pub type Excesses = fn(&[f64]) -> Vec<f64>;

/// A caller with constraints on inputs, a grid on axis 0, and a history.
#[derive(Clone)]
pub struct Rules {
    pub excesses: Excesses,
    pub grid: Option<f64>,
    pub known: HashSet<Vec<u64>>,
}

impl Rules {
    pub fn new(excesses: Excesses) -> Self {
        Self { excesses, grid: None, known: HashSet::new() }
    }
}

impl Screen for Rules {
    fn settle(&self, point: &mut [f64]) {
        if let Some(step) = self.grid {
            point[0] = (point[0] / step).round() * step;
        }
    }

    fn excesses(&self, point: &[f64], excesses: &mut Vec<f64>) {
        excesses.extend((self.excesses)(point));
    }

    fn is_known(&self, point: &[f64]) -> bool {
        self.known.contains(&bits(point))
    }
}

pub fn bits(point: &[f64]) -> Vec<u64> {
    point.iter().map(|x| (x + 0.0).to_bits()).collect()
}

pub fn none(_: &[f64]) -> Vec<f64> {
    Vec::new()
}

pub fn cube(variables: usize) -> Problem {
    Problem::new(vec![Axis::continuous(-5.0, 5.0); variables])
}

pub fn integers(variables: usize, lower: f64, upper: f64) -> Problem {
    Problem::new(vec![
        Axis { kind: AxisKind::Integer, ..Axis::continuous(lower, upper) };
        variables
    ])
}

pub fn loss(loss: f64) -> Option<Observation> {
    Some(Observation::from(-loss))
}

/// The squared distance from (c, …, c).
pub fn squares(x: &[f64], c: f64) -> f64 {
    x.iter().map(|x| (x - c) * (x - c)).sum()
}

/// `auto`, then each of the paper's algorithms with each family.
pub fn every_method(population: usize) -> Vec<Settings> {
    let mut methods = vec![Settings::default()];
    for &algorithm in Algorithm::ALL.iter().filter(|&&algorithm| algorithm != Algorithm::Auto) {
        for family in [Family::Independent, Family::Full].map(Some) {
            let population = Some(population);
            methods.push(Settings { algorithm, family, population, ..Settings::default() });
        }
    }
    methods
}

pub struct Run {
    pub search: Search,
    pub rules: Rules,
    axes: Vec<Axis>,
    /// Every proposal so far, and what it gave.
    pub history: Vec<(Vec<f64>, Option<Observation>)>,
    /// The least loss of a feasible proposal.
    pub best: f64,
}

impl Run {
    pub fn new(problem: &Problem, excesses: Excesses, seed: u64) -> Self {
        Self::with_settings(problem, Settings::default(), excesses, seed)
    }

    pub fn with_settings(
        problem: &Problem,
        settings: Settings,
        excesses: Excesses,
        seed: u64,
    ) -> Self {
        Self {
            search: Search::new(problem.clone(), settings, seed).unwrap(),
            rules: Rules::new(excesses),
            axes: problem.axes.clone(),
            history: Vec::new(),
            best: f64::INFINITY,
        }
    }

    /// Checks every proposal against the bounds and the rules. Returns the round's size.
    pub fn round(&mut self, mut objective: impl FnMut(&[f64]) -> Option<Observation>) -> usize {
        let proposals: Vec<_> = std::iter::from_fn(|| self.search.propose(&self.rules)).collect();
        assert!(!proposals.is_empty(), "no allowed point was found");
        for proposal in &proposals {
            let point = &proposal.point;
            let mut settled = point.clone();
            self.rules.settle(&mut settled);
            assert_eq!(&settled, point);
            assert!((self.rules.excesses)(point).iter().all(|&excess| excess <= 0.0), "{point:?}");
            for (x, axis) in point.iter().zip(&self.axes) {
                assert!((axis.lower..=axis.upper).contains(x), "{point:?}");
                assert!(axis.kind == AxisKind::Continuous || x.fract() == 0.0, "{point:?}");
            }
            let observation = objective(point);
            if let Some(seen) =
                observation.as_ref().filter(|o| o.constraints.iter().all(|&x| x <= 0.0))
            {
                self.best = self.best.min(-seen.value);
            }
            self.rules.known.insert(bits(point));
            self.history.push((point.clone(), observation.clone()));
            self.search.report(proposal.id, observation).unwrap();
        }
        proposals.len()
    }

    /// Whole rounds, until so many evaluations are made or the loss is down to the target.
    pub fn until(
        mut self,
        budget: usize,
        target: f64,
        mut objective: impl FnMut(&[f64]) -> Option<Observation>,
    ) -> Self {
        while self.history.len() < budget && self.best > target {
            self.round(&mut objective);
        }
        self
    }
}
