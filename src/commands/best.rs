//! `gass best`.

use std::io::{self, Write};
use std::path::PathBuf;

use clap::{Args, value_parser};
use gass_common::study::Study;
use gass_common::text::grouped;
use gass_report::{Design, Designs};

use crate::failure::Failure;
use crate::terminal::summary;

const USUAL_COUNT: usize = 5;

#[derive(Args)]
pub struct BestArgs {
    /// The run's directory
    #[arg(value_name = "DIR", value_parser = crate::flags::run_directory)]
    directory: PathBuf,
    /// How many designs to show. Those of a front are spread along it [default: 5; with --json, the whole front]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    top: Option<u32>,
    /// Print them as a JSON list
    #[arg(long)]
    json: bool,
}

pub fn best(args: &BestArgs) -> Result<(), Failure> {
    let count = |study: &Study| match args.top {
        Some(count) => count as usize,
        None if args.json && study.has_several_goals() => usize::MAX,
        None => USUAL_COUNT,
    };
    let Designs { study, designs, front_size } = Designs::read(&args.directory, count)?;
    let output = &mut io::stdout().lock();
    if args.json {
        let list = designs.iter().map(|design| design.to_json(&study));
        return Ok(writeln!(output, "{}", serde_json::Value::from_iter(list))?);
    }
    if !study.has_goal() {
        writeln!(
            output,
            "The study has no goal, so no design is the best. `gass export` lists them all."
        )?;
    } else if designs.is_empty() {
        writeln!(
            output,
            "No feasible point has been found. `gass status` says how far the run has come."
        )?;
    }
    for (place, Design { best, details }) in (1..).zip(&designs) {
        let name = if study.has_several_goals() { "On the front" } else { &study.goal().name };
        let heading = format!("{}{place}. {name}", if place > 1 { "\n" } else { "" });
        summary::write_design(output, &heading, &study, best, details)?;
    }
    if designs.len() < front_size {
        let (shown, all) = (designs.len(), grouped(front_size as u64));
        writeln!(
            output,
            "\nThese {shown} are spread along a front of {all} designs. For more, give --top N or --json."
        )?;
    }
    Ok(())
}
