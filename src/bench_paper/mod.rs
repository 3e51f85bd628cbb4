//! `gass bench paper`: the experiment of the paper's section 5, beside the paper's own figures.
//!
//! | Module | Job |
//! | --- | --- |
//! | `experiment` | One run, with the paper's settings |
//! | `summary` | What a cell's runs add up to |
//! | `published` | The paper's table |
//! | `output` | The table and the curves as text |

mod experiment;
mod output;
mod published;
mod summary;

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use gass_common::builtin::Builtin;
use gass_optimizer::{Algorithm, SearchError, SettingsError};
use indicatif::{ProgressBar, ProgressStyle};
use rayon::prelude::*;

use experiment::Cell;
use published::ALGORITHMS;
use summary::Summary;

#[derive(clap::Args, Debug)]
pub struct Args {
    /// The algorithms to run, separated by commas [default: all four]
    #[arg(long, value_delimiter = ',', value_parser = algorithm_parser())]
    algorithm: Vec<Algorithm>,
    /// The problems to solve, separated by commas [default: all ten]
    #[arg(long, value_delimiter = ',', value_parser = problem_parser())]
    problem: Vec<Builtin>,
    /// Independent runs of each algorithm on each problem
    #[arg(long, default_value_t = 100, value_parser = clap::value_parser!(u32).range(1..=10_000))]
    runs: u32,
    /// Selects the starting points and the samples
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Print a JSON list instead of the table
    #[arg(long)]
    json: bool,
    /// Also write the mean best value after each iteration to this CSV file
    #[arg(long, value_name = "FILE")]
    curves: Option<PathBuf>,
}

#[derive(Debug, thiserror::Error)]
pub enum BenchError {
    #[error("cannot write the curves to {}: {cause}", path.display())]
    Curves { path: PathBuf, cause: io::Error },
    #[error("cannot write the results: {0}")]
    Output(io::Error),
    #[error(transparent)]
    Settings(#[from] SettingsError),
    #[error(transparent)]
    Search(#[from] SearchError),
}

fn algorithm_parser() -> impl TypedValueParser<Value = Algorithm> {
    PossibleValuesParser::new(ALGORITHMS.map(Algorithm::name))
        .try_map(|name| Algorithm::from_name(&name).ok_or("unknown algorithm"))
}

fn problem_parser() -> impl TypedValueParser<Value = Builtin> {
    PossibleValuesParser::new(Builtin::ALL.map(Builtin::name))
        .try_map(|name| Builtin::from_name(&name).ok_or("unknown problem"))
}

pub fn run(args: Args) -> Result<(), BenchError> {
    // A path that cannot be written is refused now, rather than after minutes of runs.
    args.write_curves(&[])?;
    let summaries = measure(&args.cells(), args.runs, args.seed)?;
    args.write_curves(&summaries)?;
    let mut stdout = io::stdout().lock();
    let written = if args.json {
        output::write_json(&mut stdout, &summaries)
    } else {
        output::write_table(&mut stdout, &summaries)
    };
    match written {
        // A reader such as `head` has seen all that it wants.
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        written => written.map_err(BenchError::Output),
    }
}

impl Args {
    /// The chosen cells, in the order of the paper's table.
    fn cells(&self) -> Vec<Cell> {
        let row = |problem| ALGORITHMS.map(|algorithm| Cell { problem, algorithm });
        let cells = Builtin::ALL.into_iter().flat_map(row);
        cells
            .filter(|cell| self.problem.is_empty() || self.problem.contains(&cell.problem))
            .filter(|cell| self.algorithm.is_empty() || self.algorithm.contains(&cell.algorithm))
            .collect()
    }

    fn write_curves(&self, summaries: &[Summary]) -> Result<(), BenchError> {
        let Some(path) = self.curves.clone() else {
            return Ok(());
        };
        let written = File::create(&path).map(BufWriter::new).and_then(|mut file| {
            output::write_curves(&mut file, summaries)?;
            file.flush()
        });
        written.map_err(|cause| BenchError::Curves { path, cause })
    }
}

/// Runs on every core. A run's seed depends only on `seed` and its number, so the figures depend
/// neither on the cores nor on which other cells were chosen.
fn measure(cells: &[Cell], runs: u32, seed: u64) -> Result<Vec<Summary>, BenchError> {
    let style = ProgressStyle::with_template("{wide_bar} {pos}/{len} runs, {elapsed}");
    let progress = ProgressBar::new(cells.len() as u64 * u64::from(runs))
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    let summarize = |&cell: &Cell| {
        let results: Result<Vec<_>, _> = (0..runs)
            .into_par_iter()
            .with_max_len(1)
            .map(|number| cell.run(seed.rotate_left(32) ^ u64::from(number)))
            .inspect(|_| progress.inc(1))
            .collect();
        results.map(|results| Summary::new(cell, &results))
    };
    let summaries = cells.par_iter().map(summarize).collect();
    progress.finish_and_clear();
    summaries
}
