//! Prints what `ask` and `tell` cost for each candidate, at 50 variables and a population of 1,000,
//! as one JSON object a line.
//!
//! `cargo run --release -p gass-optimizer --example step_cost`

use std::error::Error;
use std::time::{Duration, Instant};

use gass_optimizer::{Algorithm, Axis, Family, Observation, Problem, Search, Settings, Variance};

const VARIABLES: usize = 50;
const POPULATION: usize = 1_000;
const ROUNDS: usize = 101;

fn main() -> Result<(), Box<dyn Error>> {
    for (name, family, variance) in [
        ("independent", Family::Independent, Variance::Exact),
        ("independent-sample-variance", Family::Independent, Variance::Sample),
        ("full", Family::Full, Variance::Exact),
    ] {
        let settings = Settings {
            algorithm: Algorithm::Gass,
            population: Some(POPULATION),
            family: Some(family),
            variance: Some(variance),
            ..Settings::default()
        };
        let cost = median_round(settings)?.as_secs_f64() * 1e6 / POPULATION as f64;
        println!(r#"{{"case":"{name}","microseconds_per_candidate":{cost:.3}}}"#);
    }
    Ok(())
}

/// The time in `ask` and `tell` on a sphere, without the time to evaluate it.
fn median_round(settings: Settings) -> Result<Duration, Box<dyn Error>> {
    let problem = Problem::new(vec![Axis::continuous(-5.0, 5.0); VARIABLES]);
    let mut search = Search::new(problem, settings, 0)?;
    let sphere = |point: &[f64]| -point.iter().map(|x| (x - 1.0) * (x - 1.0)).sum::<f64>();
    let mut rounds = Vec::new();
    for _ in 0..ROUNDS {
        let asking = Instant::now();
        let candidates = search.ask();
        let asked = asking.elapsed();
        let values = candidates.chunks(VARIABLES).map(sphere);
        let observations: Vec<_> = values.map(Observation::from).map(Some).collect();
        let telling = Instant::now();
        search.tell(&observations)?;
        rounds.push(asked + telling.elapsed());
    }
    rounds.sort();
    Ok(rounds[ROUNDS / 2])
}
