//! A calibration's parameters, scores and forecasts.

use std::io::{self, Write};

use gass_common::formula::Skill;
use gass_common::study::Study;
use gass_common::text::{brief, counted, printable, rounded};
use gass_search::{Fit, Group, span};

use super::table;

/// So many of each list are shown to a person. `--json` has them all.
const MOST_SHOWN: usize = 40;
/// Likewise, so many pairs of parameters that correlate by more than this.
const MOST_PAIRS: usize = 6;
const STRONG_CORRELATION: f64 = 0.95;

pub fn write(output: &mut impl Write, study: &Study, fit: &Fit) -> io::Result<()> {
    let (misfit, count) = (rounded(fit.misfit), counted(fit.observations as u64, "observation"));
    writeln!(output, "Fit: a misfit of {misfit} over {count}. With standard errors:")?;
    let lines = fit.shown(MOST_SHOWN).into_iter().map(|own| match own.interval {
        Some(ends) => (&own.label, format!("{own}, and at 95% from {}", span(ends))),
        None => (&own.label, own.to_string()),
    });
    write_list(output, lines.collect(), fit.parameters.len())?;
    let pairs = fit.correlated(STRONG_CORRELATION).into_iter();
    let pairs =
        pairs.map(|(one, other, own)| format!("{} and {} ({own:.3})", one.label, other.label));
    let pairs = Vec::from_iter(pairs.take(MOST_PAIRS)).join(", ");
    if !pairs.is_empty() {
        writeln!(output, "Strongly correlated: {pairs}.")?;
    }
    if !study.minimises_misfit() || fit.groups.iter().any(|own| !own.is_fitted) {
        let line = |own: &Group| {
            let scores = own
                .skills
                .iter()
                .map(|&own| if own.is_finite() { brief(own) } else { String::new() });
            [own.name()].into_iter().chain(scores).collect()
        };
        let headings =
            [""].into_iter().chain(Skill::ALL.map(|own| own.0)).map(str::to_owned).collect();
        table::write(
            output,
            [headings].into_iter().chain(fit.groups.iter().take(MOST_SHOWN).map(line)).collect(),
            1,
        )?;
    }
    let lines = Vec::from_iter(fit.unmeasured().map(|(name, [low, value, high])| {
        (
            name,
            format!("{} {}", rounded(value), study.units.of(name)).trim_end().to_owned()
                + ", from "
                + &span([low, high]),
        )
    }));
    if !lines.is_empty() {
        writeln!(output, "Forecasts, with 95% intervals:")?;
        let count = lines.len();
        write_list(output, lines, count)?;
    }
    fit.cautions().iter().try_for_each(|caution| writeln!(output, "Caution: {caution}."))
}

/// Some of so many.
fn write_list(
    output: &mut impl Write,
    mut lines: Vec<(&String, String)>,
    count: usize,
) -> io::Result<()> {
    lines.truncate(MOST_SHOWN);
    let width = lines.iter().map(|own| own.0.chars().count()).max().unwrap_or(0);
    for (name, text) in &lines {
        writeln!(output, "{}", printable(&format!("  {name:width$} = {text}")))?;
    }
    if count > lines.len() {
        writeln!(output, "  and {} more", count - lines.len())
    } else {
        Ok(())
    }
}
