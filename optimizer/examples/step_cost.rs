//! Prints the seconds that `ask` and `tell` take for a round, as one JSON object a line.
//! `bench/speed/step_cost.py` puts them beside pycma's.

use std::error::Error;
use std::time::{Duration, Instant};

use gass_optimizer::{Algorithm, Axis, Family, Observation, Problem, Search, Settings};

fn main() -> Result<(), Box<dyn Error>> {
    for (case, family) in [("independent", Family::Independent), ("full", Family::Full)] {
        let settings = Settings {
            algorithm: Algorithm::Gass,
            population: Some(1000),
            family: Some(family),
            ..Settings::default()
        };
        measure(case, 50, settings)?;
    }
    for variables in [20, 100, 250, 1000] {
        measure("auto", variables, Settings { population: Some(64), ..Settings::default() })?;
    }
    Ok(())
}

/// On Rosenbrock's function, which keeps `auto`'s model at work. Evaluating it is not timed.
fn measure(case: &str, variables: usize, settings: Settings) -> Result<(), Box<dyn Error>> {
    let problem = Problem::new(vec![Axis::continuous(-5.0, 5.0); variables]);
    let mut search = Search::new(problem, settings, 0)?;
    let term =
        |pair: &[f64]| 100.0 * (pair[1] - pair[0] * pair[0]).powi(2) + (pair[0] - 1.0).powi(2);
    let mut rounds: Vec<Duration> = Vec::new();
    for _ in 0..61 {
        let asking = Instant::now();
        let candidates = search.ask();
        let asked = asking.elapsed();
        let values =
            candidates.chunks(variables).map(|point| -point.windows(2).map(term).sum::<f64>());
        let observations: Vec<_> = values.map(Observation::from).map(Some).collect();
        let telling = Instant::now();
        search.tell(&observations)?;
        rounds.push(asked + telling.elapsed());
    }
    rounds.sort();
    let [median, longest] =
        [rounds.len() / 2, rounds.len() - 1].map(|rank| rounds[rank].as_secs_f64());
    println!(
        r#"{{"case":"{case}","variables":{variables},"median":{median},"longest":{longest}}}"#
    );
    Ok(())
}
