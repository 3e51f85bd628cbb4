//! The paper's four algorithms, through the public interface.

mod formulas;
mod properties;
mod refusals;
mod searches;

use gass_optimizer::{Algorithm, Axis, Family, Observation, Problem, Search, Settings};

/// Each algorithm with each family, and otherwise the defaults.
pub fn every_method() -> Vec<Settings> {
    let algorithms = [Algorithm::Gass, Algorithm::GassAvg, Algorithm::Ce, Algorithm::Mras];
    let methods =
        |algorithm| [Family::Independent, Family::Full].map(|family| method(algorithm, family));
    algorithms.into_iter().flat_map(methods).collect()
}

fn method(algorithm: Algorithm, family: Family) -> Settings {
    Settings { algorithm, family: Some(family), ..Settings::default() }
}

pub fn cube(variables: usize) -> Problem {
    Problem::new(vec![Axis::continuous(-5.0, 5.0); variables])
}

/// Runs one round, and returns its candidates.
pub fn step(
    search: &mut Search,
    objective: impl FnMut(&[f64]) -> Option<Observation>,
) -> Vec<Vec<f64>> {
    let variables = search.marginals().len();
    let points: Vec<Vec<f64>> = search.ask().chunks(variables).map(<[f64]>::to_vec).collect();
    let observations: Vec<_> = points.iter().map(Vec::as_slice).map(objective).collect();
    search.tell(&observations).unwrap();
    points
}

/// Highest at (1, …, 1).
pub fn bowl(point: &[f64]) -> Option<Observation> {
    Some((-point.iter().map(|x| (x - 1.0) * (x - 1.0)).sum::<f64>()).into())
}
