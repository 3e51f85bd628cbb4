//! The result of a run, on standard output.

use std::io::{self, Write};
use std::path::Path;
use std::time::Duration;

use gass_common::study::Study;
use gass_common::text::printable;
use gass_coordinator::{Best, Summary};

use super::rounded;

pub fn print(study: &Study, summary: &Summary, directory: &Path, json: bool) -> io::Result<()> {
    let mut output = io::stdout().lock();
    if json {
        return writeln!(output, "{}", summary.to_json(study));
    }
    let reason = summary
        .stop
        .map_or("interrupted; the same command resumes it", |stop| {
            stop.explanation()
        });
    writeln!(output, "Stopped: {reason}.")?;
    let time = Duration::try_from_secs_f64(summary.seconds).unwrap_or_default();
    let time = if time.as_secs() < 10 {
        Duration::from_millis(time.as_millis() as u64)
    } else {
        Duration::from_secs(time.as_secs())
    };
    writeln!(
        output,
        "{} evaluations ({} failed) in {} iterations and {}.",
        summary.evaluations,
        summary.failed,
        summary.iterations,
        humantime::format_duration(time)
    )?;
    write_best(&mut output, study, summary)?;
    writeln!(output, "The run is stored in {}", directory.display())
}

fn write_best(output: &mut impl Write, study: &Study, summary: &Summary) -> io::Result<()> {
    let Some(best) = &summary.best else {
        return writeln!(output, "No evaluation has succeeded.");
    };
    let heading = if summary.feasible_best(study).is_some() {
        "Best value"
    } else {
        "No feasible point was found. The closest has the value"
    };
    writeln!(output, "{heading}: {}", value(study, best))?;
    let width = study
        .variables
        .iter()
        .map(|variable| variable.name.chars().count())
        .max()
        .unwrap_or(0);
    for variable in study.variables.iter() {
        let inputs: Vec<String> = variable
            .scalars(&best.point)
            .map(|scalar| printable(&scalar.to_string()))
            .collect();
        let inputs = if variable.size.is_some() {
            format!("[{}]", inputs.join(", "))
        } else {
            inputs.concat()
        };
        writeln!(output, "  {:width$} = {inputs}", variable.name)?;
    }
    if !study.constraints.is_empty() {
        writeln!(output, "Constraints:")?;
    }
    for (constraint, &measured) in study.constraints.iter().zip(&best.measurement.constraints) {
        let bounds = [("min", constraint.min), ("max", constraint.max)];
        let bounds: Vec<String> = bounds
            .into_iter()
            .filter_map(|(name, bound)| Some(format!("{name} {}", rounded(bound?))))
            .collect();
        let verdict = if constraint.excess(measured) > 0.0 {
            ": not met"
        } else {
            ""
        };
        writeln!(
            output,
            "  {} = {} ({}{verdict})",
            constraint.name,
            rounded(measured),
            bounds.join(", ")
        )?;
    }
    Ok(())
}

fn value(study: &Study, best: &Best) -> String {
    let value = rounded(best.measurement.value);
    match (best.standard_error, best.id) {
        (Some(error), _) => format!(
            "{value} ± {error:.1e} (mean and standard error of {} evaluations)",
            best.samples
        ),
        (None, _) if study.objective.noisy => {
            format!("{value} (a single noisy draw: the run was too short to evaluate it again)")
        }
        (None, Some(id)) => format!("{value} (evaluation {id})"),
        (None, None) => value,
    }
}
