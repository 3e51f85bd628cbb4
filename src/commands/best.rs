//! `gass best`.

use std::io::{self, Write};
use std::path::PathBuf;

use clap::{Args, value_parser};
use gass_coordinator::{CoordinatorError, Design, best_designs};

use crate::failure::Failure;
use crate::terminal::summary;

#[derive(Args)]
pub struct BestArgs {
    /// The run's directory
    #[arg(value_name = "DIR", value_parser = crate::flags::run_directory)]
    directory: PathBuf,
    /// How many designs to show
    #[arg(long, value_name = "N", default_value_t = 5, value_parser = value_parser!(u32).range(1..))]
    top: u32,
    /// Print them as a JSON list
    #[arg(long)]
    json: bool,
}

pub fn best(args: &BestArgs) -> Result<(), Failure> {
    let (study, designs) =
        best_designs(&args.directory, args.top as usize).map_err(CoordinatorError::from)?;
    let output = &mut io::stdout().lock();
    if args.json {
        let list = designs.iter().map(|Design { best, outputs }| best.to_json(&study, outputs));
        return Ok(writeln!(output, "{}", serde_json::Value::from_iter(list))?);
    }
    if designs.is_empty() {
        writeln!(output, "No feasible point has been found. `gass status` shows the closest.")?;
    }
    for (place, Design { best, outputs }) in (1..).zip(&designs) {
        let heading = format!("{}{place}. {}", if place > 1 { "\n" } else { "" }, study.goal.name);
        summary::write_design(output, &heading, &study, best, outputs)?;
    }
    Ok(())
}
