//! `gass predict`.

use std::io::{self, Write};
use std::path::PathBuf;

use clap::Args;
use gass_common::text::{brief, printable, rounded, with_error};
use gass_report::Prediction;
use serde_json::Value;

use crate::failure::Failure;
use crate::terminal::{explored, summary, table};

/// So many inputs head a line of a table.
const MOST_INPUTS: usize = 4;

#[derive(Args)]
pub struct PredictArgs {
    /// The run's directory
    #[arg(value_name = "DIR", value_parser = crate::flags::run_directory)]
    directory: PathBuf,
    /// Values for some variables. The others are the best design's, or at their start
    #[arg(value_name = "NAME=VALUE")]
    values: Vec<String>,
    /// A table with a row for each design, and a column for each variable that is set
    #[arg(long, value_name = "FILE")]
    points: Option<PathBuf>,
    /// The case, by its name [default: the one that is worst for the goal, or the first]
    #[arg(long, value_name = "NAME", allow_hyphen_values = true)]
    case: Option<String>,
    /// Print it as JSON, and for --points as a list
    #[arg(long)]
    json: bool,
}

pub fn predict(args: &PredictArgs) -> Result<(), Failure> {
    let found = Prediction::read(
        &args.directory,
        &args.values,
        args.points.as_deref(),
        args.case.as_deref(),
    )?;
    found.notes.iter().for_each(|note| _ = writeln!(io::stderr(), "note: {note}"));
    let output = &mut io::stdout().lock();
    Ok(match (args.json, args.points.is_some()) {
        (true, true) => writeln!(
            output,
            "{}",
            Value::from_iter((0..found.points.len()).map(|own| found.to_json(own)))
        ),
        (true, false) => writeln!(output, "{}", found.to_json(0)),
        (false, true) => write_all(output, &found),
        (false, false) => write_one(output, &found),
    }?)
}

fn write_one(
    output: &mut impl Write,
    Prediction { study, points, names, forecasts, .. }: &Prediction,
) -> io::Result<()> {
    writeln!(output, "At:")?;
    summary::write_inputs(output, study, &study.variables.params(&points[0]))?;
    writeln!(output, "The outputs would be, with 95% intervals:")?;
    let width = names.iter().map(|name| name.chars().count()).max().unwrap_or(0);
    for (name, own) in names.iter().zip(&forecasts.0) {
        let unit = format!(" {}", study.units.of(name));
        let text = match own[0] {
            Ok([low, value, high]) if low == high => {
                format!("{}{} (simulated)", rounded(value), unit.trim_end())
            }
            Ok(ends @ [low, _, high]) => {
                let [low, value, high] =
                    ends.map(if brief(low) == brief(high) { rounded } else { brief });
                format!("{value}{} ({low} to {high})", unit.trim_end())
            }
            Err(_) => "unknown".to_owned(),
        };
        writeln!(output, "{}", printable(&format!("  {name:width$} = {text}")))?;
    }
    Ok(())
}

fn write_all(
    output: &mut impl Write,
    Prediction { study, points, names, forecasts, .. }: &Prediction,
) -> io::Result<()> {
    let varying = study
        .variables
        .elements()
        .filter(|own| points.iter().any(|point| point[own.2] != points[0][own.2]));
    let inputs = Vec::from_iter(varying.take(MOST_INPUTS));
    let mut rows = vec![Vec::from_iter(
        inputs.iter().map(|own| own.0.label(own.1)).chain(names.iter().cloned()),
    )];
    for (place, point) in points.iter().enumerate() {
        let outputs = forecasts.0.iter().map(|own| match own[place] {
            Ok([low, value, high]) => with_error(value, (high - value).max(value - low)),
            Err(_) => "unknown".to_owned(),
        });
        rows.push(
            inputs
                .iter()
                .map(|own| explored::input(own.0.domain.scalar(point[own.2])))
                .chain(outputs)
                .collect(),
        );
    }
    table::write(output, rows, inputs.len())
}
