//! `gass export`.

use std::io::{self, BufWriter};
use std::path::PathBuf;

use clap::{Args, ValueEnum};
use gass_report::{ExportFormat, ExportRows};

use crate::failure::Failure;

#[derive(Args)]
pub struct ExportArgs {
    /// The run's directory
    #[arg(value_name = "DIR", value_parser = crate::flags::run_directory)]
    directory: PathBuf,
    #[arg(long, value_enum, default_value_t = Format::Csv)]
    format: Format,
    /// A row for each simulation, with its case and its level. This is the form to import
    #[arg(long)]
    simulations: bool,
    /// In place of the history: so many settings of the variables that fit a calibration's data, for [explore]
    #[arg(long, value_name = "N", conflicts_with = "simulations")]
    posterior: Option<usize>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Csv,
    Jsonl,
}

pub fn export(args: &ExportArgs) -> Result<(), Failure> {
    let format = match args.format {
        Format::Csv => ExportFormat::Csv,
        Format::Jsonl => ExportFormat::JsonLines,
    };
    let rows = if args.simulations { ExportRows::Simulations } else { ExportRows::Designs };
    let output = BufWriter::with_capacity(64 << 10, io::stdout().lock());
    Ok(match args.posterior {
        Some(count) => gass_report::export_posterior(&args.directory, (format, count), output),
        None => gass_report::export(&args.directory, (format, rows), output),
    }?)
}
