//! Inputs from the fixtures of every format, and from new searches of every kind.

use std::fs;
use std::path::Path;

use gass_common::study::{Source, Study};
use gass_optimizer::{
    AsynchronousSearch, Axis, AxisKind, ParetoSearch, Problem, Search, Settings, SumOfSquares,
};
use gass_search::AskTell;

use crate::steps;

/// How many steps a new search takes before it is saved.
const AGES: [usize; 3] = [0, 2, 9];
const GOALS: [&str; 4] = [
    "minimize = 'value'\nconstraints = { low = 'first <= 0.2', order = 'x <= n + 3' }",
    "minimize = 'value'\nobjective.noisy = true",
    "minimize = ['value', 'first']",
    "observations.wave = { value = [0, 0.1], sigma = [1, 2], at = { output = 'time', value = [0, 2.5] } }",
];
const REST_OF_STUDY: &str = "
variables = { x = { min = -1, max = 2 }, n = { min = -4, max = 9, type = 'integer' } }
objective.python = 'a.py:f'
algorithm.asynchronous = true
stop.evaluations = 1000";

pub fn all() -> Vec<Vec<u8>> {
    let mut saved = [fixtures(), optimizers(), ask_tell()].concat();
    saved.iter_mut().for_each(|own| own.truncate(own.len() - size_of::<u64>()));
    saved
}

fn fixtures() -> Vec<Vec<u8>> {
    let list = |path: &Path| fs::read_dir(path).unwrap().map(|own| own.unwrap().path());
    let formats = list(&Path::new(env!("CARGO_MANIFEST_DIR")).join("../optimizer/tests/fixtures"));
    let files = formats.filter(|path| path.is_dir()).flat_map(|format| list(&format));
    let saved = files.filter(|path| path.extension().is_some_and(|own| own == "bin"));
    saved.map(|path| fs::read(path).unwrap()).collect()
}

fn optimizers() -> Vec<Vec<u8>> {
    let real = Axis::continuous(-1.0, 2.0);
    let discrete = |kind| Axis { kind, ..Axis::continuous(0.0, 3.0) };
    let mixed = vec![real, discrete(AxisKind::Integer), discrete(AxisKind::Choice)];
    let plain = Problem::new(vec![real; 2]);
    let squares = SumOfSquares { residuals: steps::RESIDUALS, sizes: Vec::new() };
    let kinds = [
        (Problem { constraints: 1, ..Problem::new(mixed) }, None),
        (Problem { noisy: true, ..plain.clone() }, None),
        (plain, Some(squares)),
    ];
    let (mut saved, settings) = (Vec::new(), Settings::default);
    for (problem, squares) in kinds {
        for age in AGES {
            let (one, other) = (problem.clone(), problem.clone());
            let mut search = Search::least_squares(one, settings(), 1, squares.clone()).unwrap();
            steps::in_rounds(&mut search, age);
            saved.push(search.to_bytes());
            let mut search =
                AsynchronousSearch::least_squares(other, settings(), 1, squares.clone()).unwrap();
            steps::lanes(&mut search, 2 * age);
            saved.push(search.to_bytes());
            // The update is now under way.
            search.update(16);
            saved.push(search.to_bytes());
            if let Ok(mut search) = ParetoSearch::new(problem.clone(), settings(), 1, 2) {
                steps::pareto(&mut search, age);
                saved.push(search.to_bytes());
                search.update(16);
                saved.push(search.to_bytes());
            }
        }
    }
    saved
}

fn ask_tell() -> Vec<Vec<u8>> {
    let mut saved = Vec::new();
    for goal in GOALS {
        let study = Study::parse(Source::new("", &format!("{goal}{REST_OF_STUDY}"))).unwrap();

        let mut search = AskTell::new(study.with_measurements(Path::new("")).unwrap()).unwrap();
        for age in AGES {
            steps::ask_tell(&mut search, 2 * age);
            let (optimizer, json) = search.save();
            saved.push([json.as_bytes(), &[0], &optimizer].concat());
        }
    }
    saved
}
