//! What a run has found, for a person to read.

use std::io::{self, Write};
use std::path::Path;

use gass_common::outputs::{VALUE, are_labels};
use gass_common::params::Params;
use gass_common::study::{Constraint, Study};
use gass_common::text::{
    brief, counted, grouped, printable, rough_duration, rounded, shorten, with_error,
};
use gass_report::{Answer, Details, Status};
use gass_search::{Best, Importance, StopReason, Summary};
use serde_json::{Map, Value};

use super::{explored, front, shell_word};

/// So many outputs are shown to a person. `--json` has them all.
const MOST_OUTPUTS: usize = 40;
const LONGEST_VECTOR: usize = 150;
/// Likewise, so many designs of a front, and so many inputs that matter.
const MOST_DESIGNS: usize = 10;
const MOST_IMPORTANT: usize = 6;

pub fn designs_wanted(json: bool) -> usize {
    if json { usize::MAX } else { MOST_DESIGNS }
}

/// The result of `gass run` or `gass coordinator`.
pub fn print(study: &Study, summary: &Summary, directory: &Path, json: bool) -> io::Result<()> {
    let output = &mut io::stdout().lock();
    let stored = Status::read(directory, designs_wanted(json))
        .inspect_err(|error| tracing::warn!("{error}"));
    let answer = stored.map(|status| status.answer).unwrap_or_default();
    if json {
        answer.assumption.iter().for_each(|text| tracing::warn!("{text}"));
        return writeln!(output, "{}", answer.to_json(study, summary));
    }
    write_stop(output, summary)?;
    let mut summary = summary.clone();
    answer.assumption.iter().for_each(|text| summary.warnings.show(text.clone()));
    write_findings(output, study, &summary, &answer)?;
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
    answer: &Answer,
) -> io::Result<()> {
    let Answer { details, on_bounds, fit, importance, .. } = answer;
    let (evaluations, failed) =
        (counted(summary.evaluations, "evaluation"), grouped(summary.failed));
    let rounds = counted(summary.iterations, "round");
    let imported = match summary.imported.saturating_sub(summary.withdrawn) {
        0 => String::new(),
        count => format!(" {} more were imported.", grouped(count)),
    };
    writeln!(
        output,
        "{evaluations} ({failed} failed) in {rounds} and {}.{imported}",
        rough_duration(summary.elapsed())
    )?;
    write_simulations(output, study, summary)?;
    match &summary.best {
        None if !study.has_goal() && summary.has_succeeded() => {
            if !study.variables.are_all_fixed() {
                explored::write_designs(output, study, &answer.readings)?;
                if summary.stop.is_some_and(|own| own != StopReason::Explored) {
                    writeln!(
                        output,
                        "Some designs of [explore] have not run. Raise the budget under [stop] to go on."
                    )?;
                }
            }
        }
        None => return write_lack(output, study, summary),
        Some(_) if !answer.front.is_empty() => front::write(output, study, answer)?,
        Some(best) if best.score.is_feasible(study) => {
            write_design(output, "Best value", study, best, details)?
        }
        Some(best) => {
            let noun = if study.has_several_goals() { "goals" } else { "value" };
            let heading = format!("No feasible point was found. The closest has the {noun}");
            write_design(output, &heading, study, best, details)?;
        }
    }
    explored::write_parts(output, study, summary)?;
    fit.iter().try_for_each(|fit| super::fit::write(output, study, fit))?;
    write_importance(output, study, importance)?;
    let on_bounds: Vec<String> =
        on_bounds.iter().map(|found| format!("{} ({})", found.label, found.bound)).collect();
    if !on_bounds.is_empty() {
        writeln!(
            output,
            "On a bound: {}. A wider range may hold a better point.",
            shorten(&on_bounds.join(", "), 300)
        )?;
    }
    if let Some(advice) = summary.slot_use.idle_advice(study) {
        writeln!(output, "Idle slots: {advice}.")?;
    }
    summary.warnings.iter().try_for_each(|warning| writeln!(output, "Warning: {warning}"))
}

/// Says why there is no answer.
fn write_lack(output: &mut impl Write, study: &Study, summary: &Summary) -> io::Result<()> {
    let is_spent = study.stop.evaluations.is_some_and(|budget| budget <= summary.evaluations);
    let text = match summary.has_succeeded() || summary.imported > 0 {
        _ if summary.partial > 0 && summary.stop.is_none() => {
            "No design has been simulated in full yet."
        }
        _ if summary.partial + summary.stopped > 0 => {
            "No design has been simulated in full. Raise the budget under [stop] to go on."
        }
        false => "No evaluation has succeeded.",
        true if is_spent => {
            "No evaluation fits the study as it is now. Raise `evaluations` to search on."
        }
        true => "No evaluation fits the study as it is now.",
    };
    writeln!(output, "{text}")
}

/// Says nothing if each evaluation was one whole simulation.
fn write_simulations(output: &mut impl Write, study: &Study, summary: &Summary) -> io::Result<()> {
    let mut parts = Vec::new();
    if !study.cases.is_plain() || study.has_scatter() {
        let cost = study.cases.has_levels().then(|| {
            format!(", at the cost of {} at the last level", brief(summary.spent().cost()))
        });
        parts.push(format!(
            "They took {}{}.",
            counted(summary.spent().simulations, "simulation"),
            cost.unwrap_or_default()
        ));
    }
    let is_short = study.stop.simulations.is_some_and(|most| summary.spent().simulations < most);
    if is_short && study.has_scatter() && summary.stop == Some(StopReason::Simulations) {
        parts.push("The rest was kept for parts.".to_owned());
    }
    parts.extend(
        (summary.partial > 0 && !study.seeks_yield())
            .then(|| format!("Ruled out before all had run: {}.", grouped(summary.partial))),
    );
    parts.extend(
        (summary.stopped > 0).then(|| format!("Stopped early: {}.", grouped(summary.stopped))),
    );
    if parts.is_empty() { Ok(()) } else { writeln!(output, "{}", parts.join(" ")) }
}

/// Of the goals, unless the history cannot tell for any, and of the first outputs and constraints that it can
/// tell. The report has the rest, and says why.
fn write_importance(
    output: &mut impl Write,
    study: &Study,
    importance: &Importance,
) -> io::Result<()> {
    let is_told = importance.goals.iter().any(Result::is_ok);
    let goals =
        study.goals.iter().map(|goal| &goal.name).zip(&importance.goals).filter(|_| is_told);
    let is_limit =
        |name: &String| study.constraints.iter().any(|own| own.name == *name && !own.is_on_inputs);
    let others = importance.others.iter().filter(|own| is_limit(&own.0) || !study.has_goal());
    let others =
        others.filter_map(|(name, own)| Some((name, own.as_ref().filter(|own| own.is_ok())?)));
    for (name, found) in
        goals.chain(others.take(MOST_IMPORTANT)).filter(|_| study.variables.dimension() > 1)
    {
        let ranked = found.iter().flat_map(|own| Importance::ranked(study, &own.shares));
        let shares = ranked.map(|(label, share)| format!("{label} {:.0}%", 100.0 * share));
        let shares = Vec::from_iter(shares.take(MOST_IMPORTANT)).join(", ");
        let notes = Importance::notes(study, Some(found));
        let parts = found.is_ok().then(|| format!("{shares}.")).into_iter().chain(notes);
        let line = format!("What matters to {name}: {}", Vec::from_iter(parts).join(" "));
        writeln!(output, "{}", printable(&line))?;
    }
    Ok(())
}

pub fn write_design(
    output: &mut impl Write,
    heading: &str,
    study: &Study,
    best: &Best,
    details: &Details,
) -> io::Result<()> {
    let case =
        if study.has_several_goals() { String::new() } else { worst_case(study, details, 0) };
    writeln!(output, "{heading}: {}{case}", value(study, best))?;
    write_inputs(output, study, &study.variables.params(&best.point))?;
    write_outputs(output, study, &details.outputs)?;
    write_constraints(output, study, best.score.constraints.iter().copied().map(Some), details)
}

fn worst_case(study: &Study, details: &Details, place: usize) -> String {
    details
        .deciding_case(study, place)
        .map(|name| format!(", worst in {}", printable(&name)))
        .unwrap_or_default()
}

/// With a space before it, if there is one. These numbers are for reuse, so none gets a prefix.
fn unit(unit: &str) -> String {
    if unit.is_empty() { String::new() } else { format!(" {}", printable(unit)) }
}

pub fn write_inputs(output: &mut impl Write, study: &Study, params: &Params<'_>) -> io::Result<()> {
    let width = params.inputs().map(|input| input.name.chars().count()).max().unwrap_or(0);
    for input in params.inputs() {
        let texts: Vec<String> =
            input.scalars.iter().map(|scalar| printable(&scalar.to_string())).collect();
        let text = match texts.len() {
            _ if !input.is_vector => texts.concat(),
            ..=LONGEST_VECTOR => format!("[{}]", texts.join(", ")),
            count => format!("[{}, and {} more]", texts[..3].join(", "), grouped(count as u64 - 3)),
        };
        writeln!(output, "  {:width$} = {text}{}", input.name, unit(study.units.of(input.name)))?;
    }
    Ok(())
}

/// Leaves out those that are shown as the value or as a constraint.
pub fn write_outputs(
    output: &mut impl Write,
    study: &Study,
    outputs: &Map<String, Value>,
) -> io::Result<()> {
    let is_shown = |name: &str| {
        (name == VALUE && study.optimises_value())
            || study.constraint_outputs().any(|own| own == name)
    };
    let others = Vec::from_iter(outputs.iter().filter(|(name, _)| !is_shown(name)));
    let width =
        others.iter().take(MOST_OUTPUTS).map(|(name, _)| name.chars().count()).max().unwrap_or(0);
    if !others.is_empty() {
        writeln!(output, "Outputs:")?;
    }
    for (name, value) in others.iter().take(MOST_OUTPUTS) {
        let number = |value: &Value| value.as_f64().map_or("missing".to_owned(), rounded);
        let text = match value {
            Value::Array(series)
                if are_labels(&Vec::from_iter(series.iter().filter_map(Value::as_f64))) =>
            {
                counted(series.len() as u64, "name")
            }
            Value::Array(series) if series.len() <= 6 => {
                format!("[{}]", Vec::from_iter(series.iter().map(number)).join(", "))
            }
            Value::Array(series) => {
                let end = |pick: fn(f64, f64) -> f64| {
                    rounded(series.iter().filter_map(Value::as_f64).fold(f64::NAN, pick))
                };
                format!(
                    "{} numbers from {} to {}",
                    grouped(series.len() as u64),
                    end(f64::min),
                    end(f64::max)
                )
            }
            value => number(value),
        };
        writeln!(output, "  {:width$} = {text}{}", printable(name), unit(study.units.of(name)))?;
    }
    if others.len() > MOST_OUTPUTS {
        writeln!(output, "  and {} more", others.len() - MOST_OUTPUTS)?;
    }
    Ok(())
}

/// A constraint without a number needs all cases.
pub fn write_constraints(
    output: &mut impl Write,
    study: &Study,
    numbers: impl Iterator<Item = Option<f64>>,
    details: &Details,
) -> io::Result<()> {
    if !study.constraints.is_empty() {
        writeln!(output, "Constraints:")?;
    }
    for ((place, constraint), number) in (study.goals.len()..).zip(&study.constraints).zip(numbers)
    {
        let Constraint { name, bounds, .. } = constraint;
        let Some(number) = number else {
            let needs = if constraint.is_yield() { "parts" } else { "all cases" };
            writeln!(output, "  {name} needs {needs} ({bounds})")?;
            continue;
        };
        let verdict = if bounds.excess(number) > 0.0 { ": not met" } else { "" };
        let (unit, case) =
            (unit(study.units.of_constraint(constraint)), worst_case(study, details, place));
        writeln!(output, "  {name} = {}{unit} ({bounds}{verdict}){case}", rounded(number))?;
    }
    Ok(())
}

/// The value, or with several goals each after its name.
pub fn goals(
    study: &Study,
    values: impl Iterator<Item = f64>,
    text: impl Fn(f64) -> String,
) -> String {
    let goals = study.goals.iter().zip(values).map(|(goal, own)| {
        let value = format!("{}{}", text(own), unit(study.units.of_goal(goal)));
        if study.has_several_goals() {
            format!("{} = {value}", printable(&goal.name))
        } else {
            value
        }
    });
    Vec::from_iter(goals).join(", ")
}

fn value(study: &Study, best: &Best) -> String {
    let value = goals(study, best.score.values(), rounded);
    match (best.standard_error, best.id) {
        (Some(error), _) => format!(
            "{} (mean and standard error of {} evaluations)",
            with_error(best.score.value, error),
            grouped(best.samples)
        ),
        (None, _) if study.objective.noisy => {
            format!("{value} (a single noisy draw: the run was too short to evaluate it again)")
        }
        (None, Some(id)) => format!("{value} (evaluation {id})"),
        (None, None) => value,
    }
}
