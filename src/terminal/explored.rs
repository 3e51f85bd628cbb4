//! What a study without a search has shown, and what the parts of an answer have.

use std::io::{self, Write};

use gass_common::study::Study;
use gass_common::text::{brief, printable, with_unit};
use gass_common::variables::Scalar;
use gass_report::Readings;
use gass_search::{Scattered, Summary, Varied};

use super::table;

/// With more designs, only the range of each output is shown.
const MOST_DESIGNS: usize = 30;
const MOST_OUTPUTS: usize = 40;
const MOST_INPUTS: usize = 5;
const MOST_COSTS: usize = 6;

pub fn write_designs(
    output: &mut impl Write,
    study: &Study,
    readings: &Readings,
) -> io::Result<()> {
    let Readings { names, rows, case } = readings;
    if study.cases.has_cases() {
        writeln!(output, "In the case {}:", printable(&study.cases.name(*case)))?;
    }
    if rows.len() > MOST_DESIGNS {
        for (place, name) in names.iter().enumerate().take(MOST_OUTPUTS) {
            let end = |pick| {
                with_unit(
                    readings.column(place).map(|own| own.1).fold(f64::NAN, pick),
                    study.units.of(name),
                    brief,
                )
            };
            let [least, most] = [f64::min as fn(f64, f64) -> f64, f64::max].map(end);
            writeln!(output, "{}", printable(&format!("  {name} goes from {least} to {most}")))?;
        }
    } else {
        let free = study.variables.elements().filter(|own| !own.0.domain.is_fixed());
        let mut inputs = Vec::from_iter(free);
        if inputs.len() > MOST_INPUTS {
            inputs
                .retain(|own| rows.iter().any(|row| row.0.point[own.2] != rows[0].0.point[own.2]));
            inputs.truncate(MOST_INPUTS);
        }
        let headings = inputs
            .iter()
            .map(|(variable, index, _)| variable.label(*index))
            .chain(names.iter().cloned());
        let mut lines = vec![Vec::from_iter(
            ["id".to_owned()].into_iter().chain(headings).chain([String::new()]),
        )];
        for (row, numbers) in rows {
            let inputs = inputs
                .iter()
                .map(|(variable, _, element)| input(variable.domain.scalar(row.point[*element])));
            let outputs = (0..names.len())
                .map(|place| numbers.get(place).copied().flatten().map(brief).unwrap_or_default());
            lines.push(
                [row.id.to_string()]
                    .into_iter()
                    .chain(inputs)
                    .chain(outputs)
                    .chain([row.verdict(study).to_owned()])
                    .collect(),
            );
        }
        table::write(output, lines, inputs.len() + 1)?;
    }
    let flag = if study.cases.has_cases() { " --simulations" } else { "" };
    writeln!(output, "For every design in full: gass export{flag}. For others: gass predict.")
}

pub fn input(input: Scalar) -> String {
    if let Scalar::Real(number) = input { brief(number) } else { input.to_string() }
}

pub fn write_parts(output: &mut impl Write, study: &Study, summary: &Summary) -> io::Result<()> {
    let found = match summary.scattered(study) {
        Some(Ok(found)) => found,
        Some(Err(reason)) => return writeln!(output, "No yield is given: {reason}."),
        None => return Ok(()),
    };
    writeln!(output, "Yield: {}.", found.text())?;
    for own in study.constraints.iter().filter(|own| own.is_yield() && !study.has_goal()) {
        let verdict = if own.bounds.excess(found.value) > 0.0 { "not met" } else { "met" };
        writeln!(output, "  {} ({}): {verdict}.", printable(&own.name), own.bounds)?;
    }
    for (title, shares) in
        [("Parts that break a limit", &found.broken), ("Parts lost to the scatter of", &found.lost)]
    {
        let ranked = Scattered::ranked(shares).into_iter().take(MOST_COSTS);
        let ranked = Vec::from_iter(
            ranked.map(|(name, share)| format!("{name} {}", Scattered::percent(*share))),
        );
        if !ranked.is_empty() {
            writeln!(output, "  {title}: {}.", printable(&ranked.join(", ")))?;
        }
    }
    if found.failed > 0 {
        writeln!(
            output,
            "  {} of the simulated parts failed or stopped early, and did not pass.",
            found.failed
        )?;
    }
    let line = |Varied { name, case, spread, .. }: &Varied| {
        let case = case.as_ref().filter(|own| !own.is_empty()).map(|own| format!(" in {own}"));
        let numbers = [spread.mean, spread.deviation].into_iter().chain(spread.quantiles);
        [name.clone() + &case.unwrap_or_default()]
            .into_iter()
            .chain(numbers.map(|own| with_unit(own, study.units.of(name), brief)))
            .collect()
    };
    let headings = ["among parts", "mean", "std", "5%", "50%", "95%"].map(str::to_owned).into();
    let lines = Vec::from_iter(
        [headings].into_iter().chain(found.varied.iter().take(MOST_OUTPUTS).map(line)),
    );
    if lines.len() > 1 { table::write(output, lines, 3) } else { Ok(()) }
}
