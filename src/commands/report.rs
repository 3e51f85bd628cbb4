//! `gass report`.

use std::io::{self, Write};
use std::path::PathBuf;

use clap::Args;
use gass_common::run_dir;

use crate::failure::Failure;

#[derive(Args)]
pub struct ReportArgs {
    /// The run's directory
    #[arg(value_name = "DIR", value_parser = crate::flags::run_directory)]
    directory: PathBuf,
    /// The HTML file to write, or - for standard output
    #[arg(long, short, value_name = "FILE", default_value = "report.html")]
    output: PathBuf,
}

pub fn report(args: &ReportArgs) -> Result<(), Failure> {
    if args.output.ends_with(run_dir::DATABASE) {
        return Err(Failure::Usage(format!(
            "--output {} would overwrite a run",
            args.output.display()
        )));
    }
    let html = gass_report::page(&args.directory)?;
    if args.output.as_os_str() == "-" {
        return Ok(io::stdout().write_all(html.as_bytes())?);
    }
    std::fs::write(&args.output, html).map_err(Failure::writing(&args.output))?;
    Ok(writeln!(io::stdout(), "Wrote {}", args.output.display())?)
}
