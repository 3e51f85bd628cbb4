//! A study's search on a virtual clock with log-normal run times: without rounds, calibrating,
//! under limits, and with several goals.

mod calibrating;
mod clock;
mod errors;
mod finding;
mod fronts;
mod importance;
mod limits;
mod opening;
mod stopping;

use clock::Cluster;
use gass_common::outputs::{Outputs, Value};
use gass_search::StopReason;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

const WIDTHS: [usize; 4] = [1, 4, 32, 200];

/// A study that minimises `value` in rounds.
fn in_rounds(rest: &str) -> String {
    format!("direction = 'minimize'\nobjective.command = 'sim'\n{rest}")
}

fn asynchronous(rest: &str) -> String {
    in_rounds(&format!("algorithm.asynchronous = true\n{rest}"))
}

fn value(value: f64) -> Option<Outputs> {
    Some(Outputs::of_value(value))
}

fn with_output(number: f64, name: &str, output: f64) -> Option<Outputs> {
    let mut outputs = Outputs::of_value(number);
    outputs.insert(name, Value::Number(output));
    Some(outputs)
}

/// Zero at (1, …, 1), but neither separable, nor well conditioned, nor quadratic.
fn valley(x: &[f64]) -> f64 {
    let mixed = x.iter().scan(0.0, |mixed, x| {
        *mixed = 0.6 * *mixed + x - 1.0;
        Some(*mixed)
    });
    mixed.zip(0..).map(|(m, i)| 3_f64.powi(i) * (m * m + 0.05 * m.powi(4))).sum()
}

fn normals(seed: u64) -> impl FnMut() -> f64 {
    let mut generator = Xoshiro256PlusPlus::seed_from_u64(seed);
    move || generator.sample(StandardNormal)
}

struct Run {
    cluster: Cluster,
    normal: Box<dyn FnMut() -> f64>,
    /// The factor on the run time at a point. A failure takes a thousandth of the time.
    slowness: fn(&[f64]) -> f64,
    points: Vec<Vec<f64>>,
}

impl Run {
    fn new(study: &str, seed: u64, slots: usize) -> Self {
        let (cluster, normal) = (Cluster::new(study, seed, slots), Box::new(normals(seed)));
        Self { cluster, normal, slowness: |_| 1.0, points: Vec::new() }
    }

    fn until(
        &mut self,
        horizon: f64,
        mut simulate: impl FnMut(&[f64]) -> Option<Outputs>,
    ) -> Option<StopReason> {
        self.cluster.run(horizon, |point, _| {
            let outputs = simulate(point);
            let factor = if outputs.is_some() { (self.slowness)(point) } else { 0.001 };
            let time = factor * (0.75 * (self.normal)() - 0.28).exp();
            self.points.push(point.to_vec());
            (outputs, time)
        })
    }

    fn finish(&mut self, simulate: impl FnMut(&[f64]) -> Option<Outputs>) -> StopReason {
        self.until(f64::INFINITY, simulate).unwrap()
    }

    fn best(&self) -> f64 {
        self.cluster.search.summary().best.as_ref().unwrap().score.value
    }

    fn evaluations(&self) -> u64 {
        self.cluster.search.summary().evaluations
    }

    fn has_repeats(&self) -> bool {
        let bits =
            self.points.iter().map(|point| Vec::from_iter(point.iter().map(|x| x.to_bits())));
        std::collections::HashSet::<Vec<u64>>::from_iter(bits).len() < self.points.len()
    }
}
