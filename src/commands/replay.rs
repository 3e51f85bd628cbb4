//! `gass replay`.

use std::fs;
use std::io::{self, Write};
use std::path::PathBuf;

use clap::Args;
use gass_common::evaluation::Outcome;
use gass_common::files::PARAMS_FILE;
use gass_common::number;
use gass_common::text::printable;
use gass_coordinator::Candidate;

use super::trial;
use crate::failure::Failure;
use crate::terminal::summary;

#[derive(Args)]
pub struct ReplayArgs {
    /// The run's directory
    #[arg(value_name = "DIR", value_parser = crate::flags::run_directory)]
    directory: PathBuf,
    /// The evaluation, by its id in the export [default: the best]
    #[arg(long, value_name = "N")]
    id: Option<u64>,
    /// The case to run it in, by its name [default: the first, or the one that failed]
    #[arg(long, value_name = "NAME", allow_hyphen_values = true)]
    case: Option<String>,
    /// Give a variable another value, such as width=0.12. It may be given several times
    #[arg(long, value_name = "NAME=VALUE")]
    set: Vec<String>,
    /// A new or empty directory to run it in [default: DIR/replay-best, DIR/replay-N or DIR/replay-set]
    #[arg(long, value_name = "DIR")]
    into: Option<PathBuf>,
}

pub fn replay(args: ReplayArgs) -> Result<(), Failure> {
    let (directory, case) = (&args.directory, args.case.as_deref());
    let (candidate, name) = match args.set.is_empty() {
        true => (
            Candidate::stored(directory, args.id, case)?,
            args.id.map_or("best".to_owned(), |id| id.to_string()),
        ),
        false => (Candidate::what_if(directory, (args.id, case), &args.set)?, "set".to_owned()),
    };
    if let Some(objection) = gass_search::objection(&candidate.study, &candidate.point) {
        _ = writeln!(io::stderr(), "note: the design {}", printable(&objection));
    }
    let name = format!("replay-{name}");
    let target = args.into.unwrap_or_else(|| {
        let mut numbered = (1..).map(|count| {
            args.directory.join(if count == 1 { name.clone() } else { format!("{name}.{count}") })
        });
        numbered.find(|path| !path.exists()).unwrap_or_default()
    });
    fs::create_dir_all(&target).map_err(Failure::writing(&target))?;
    if fs::read_dir(&target).map_err(Failure::writing(&target))?.next().is_some() {
        return Err(Failure::Usage(format!("--into {} is not empty", target.display())));
    }
    // A `command` writes this again; the other objectives would leave no trace of their inputs.
    let mut params = Vec::new();
    number::write_json_line(&candidate.params(), &mut params)
        .and_then(|()| fs::write(target.join(PARAMS_FILE), params))
        .map_err(Failure::writing(&target))?;

    let (outputs, _) = trial::evaluate(&candidate, &target)?;
    let mut output = io::stdout();
    match &candidate.outcome {
        Some(Outcome::Ok(_)) if !candidate.study.has_goal() => {}
        Some(Outcome::Ok(stored)) => {
            let [stored, now] = [stored, &outputs].map(|own| trial::values(&candidate, own));
            let (study, now) = (&candidate.study, now.unwrap_or_default());
            let text = |stored: &[f64]| {
                summary::goals(study, stored.iter().copied(), |value| format!("{value:?}"))
            };
            // Format 1 may hold inputs with more digits than a placeholder now writes.
            let is_close = |(then, now): (&f64, &f64)| (then - now).abs() <= 1e-9 * now.abs();
            match stored {
                Some(stored) if stored == now => {
                    let noun = if study.has_several_goals() { "values" } else { "value" };
                    writeln!(output, "The run stored the same {noun}.")?
                }
                Some(stored) if study.objective.noisy || stored.iter().zip(&now).all(is_close) => {
                    writeln!(output, "The run stored {}.", text(&stored))?
                }
                Some(stored) if study.has_several_goals() => writeln!(
                    output,
                    "The run stored {}. If the simulator is random, the front is made of its luckiest draws.",
                    text(&stored)
                )?,
                Some(stored) => writeln!(
                    output,
                    "The run stored {}. If the simulator is random, set `noisy = true` under [objective].",
                    text(&stored)
                )?,
                None => {}
            }
        }
        Some(failed) => writeln!(
            output,
            "In the run it failed: {}",
            failed.error().and_then(|error| error.lines().next()).unwrap_or_default()
        )?,
        None => {}
    }
    Ok(writeln!(output, "Its files are in {}", target.display())?)
}
