//! What a run has found, for a person to read.

use std::io::{self, Write};
use std::path::Path;

use gass_common::evaluation::Measurement;
use gass_common::study::Study;
use gass_common::text::{grouped, printable, rough_duration, rounded, shorten, with_error};
use gass_coordinator::{Best, OnBound, Status, Summary};

use super::shell_word;

/// The result of `gass run` or `gass coordinator`.
pub fn print(study: &Study, summary: &Summary, directory: &Path, json: bool) -> io::Result<()> {
    let output = &mut io::stdout().lock();
    if json {
        return writeln!(output, "{}", summary.to_json(study));
    }
    write_stop(output, summary)?;
    let on_bounds = Status::read(directory).map(|status| status.on_bounds).unwrap_or_default();
    write_findings(output, study, summary, &on_bounds)?;
    let directory = shell_word(directory);
    writeln!(output, "The run is in {directory}. For charts: gass report {directory}")
}

pub fn write_stop(output: &mut impl Write, summary: &Summary) -> io::Result<()> {
    writeln!(
        output,
        "Stopped: {}.",
        summary.stop.map_or("interrupted; the same command resumes it", |stop| stop.explanation())
    )
}

pub fn write_findings(
    output: &mut impl Write,
    study: &Study,
    summary: &Summary,
    on_bounds: &[OnBound],
) -> io::Result<()> {
    let [evaluations, failed, iterations] =
        [summary.evaluations, summary.failed, summary.iterations].map(grouped);
    writeln!(
        output,
        "{evaluations} evaluations ({failed} failed) in {iterations} iterations and {}.",
        rough_duration(summary.elapsed())
    )?;
    let Some(best) = &summary.best else {
        return writeln!(output, "No evaluation has succeeded.");
    };
    let heading = if summary.feasible_best(study).is_some() {
        "Best value"
    } else {
        "No feasible point was found. The closest has the value"
    };
    writeln!(output, "{heading}: {}", value(study, best))?;
    write_inputs(output, study, &best.point)?;
    write_constraints(output, study, &best.measurement)?;
    let on_bounds: Vec<String> =
        on_bounds.iter().map(|found| format!("{} ({})", found.label, found.bound)).collect();
    if !on_bounds.is_empty() {
        writeln!(
            output,
            "On a bound: {}. A wider range may hold a better point.",
            shorten(&on_bounds.join(", "), 300)
        )?;
    }
    summary.warnings.iter().try_for_each(|warning| writeln!(output, "Warning: {warning}"))
}

pub fn write_inputs(output: &mut impl Write, study: &Study, point: &[f64]) -> io::Result<()> {
    let width =
        study.variables.iter().map(|variable| variable.name.chars().count()).max().unwrap_or(0);
    for variable in study.variables.iter() {
        let inputs: Vec<String> =
            variable.scalars(point).map(|scalar| printable(&scalar.to_string())).collect();
        let inputs = if variable.size.is_some() {
            format!("[{}]", inputs.join(", "))
        } else {
            inputs.concat()
        };
        writeln!(output, "  {:width$} = {inputs}", variable.name)?;
    }
    Ok(())
}

pub fn write_constraints(
    output: &mut impl Write,
    study: &Study,
    measurement: &Measurement,
) -> io::Result<()> {
    if !study.constraints.is_empty() {
        writeln!(output, "Constraints:")?;
    }
    for (constraint, &measured) in study.constraints.iter().zip(&measurement.constraints) {
        let bounds = [("min", constraint.min), ("max", constraint.max)];
        let bounds: Vec<String> = bounds
            .into_iter()
            .filter_map(|(name, bound)| Some(format!("{name} {}", rounded(bound?))))
            .collect();
        let verdict = if constraint.excess(measured) > 0.0 { ": not met" } else { "" };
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
            "{} (mean and standard error of {} evaluations)",
            with_error(best.measurement.value, error),
            grouped(best.samples)
        ),
        (None, _) if study.objective.noisy => {
            format!("{value} (a single noisy draw: the run was too short to evaluate it again)")
        }
        (None, Some(id)) => format!("{value} (evaluation {id})"),
        (None, None) => value,
    }
}
