//! The table and the curves as text.

use std::io::{self, Write};

use serde_json::json;

use super::experiment::POPULATION;
use super::published;
use super::summary::Summary;

const HEADINGS: [&str; 7] = [
    "problem",
    "algorithm",
    "solved",
    "paper",
    "mean best (std err)",
    "paper",
    "median evaluations",
];

/// A Markdown table, padded so that it also reads well on a terminal.
pub fn write_table(out: &mut impl Write, summaries: &[Summary]) -> io::Result<()> {
    let mut rows = vec![HEADINGS.map(String::from)];
    rows.extend(summaries.iter().map(row));
    let width = |column: usize| rows.iter().map(|row| row[column].len()).max().unwrap_or(0);
    let widths: [usize; HEADINGS.len()] = std::array::from_fn(width);
    rows.insert(1, widths.map(|width| "-".repeat(width)));
    for row in rows {
        for (text, width) in row.iter().zip(widths) {
            write!(out, "| {text:width$} ")?;
        }
        writeln!(out, "|")?;
    }
    Ok(())
}

fn row(summary: &Summary) -> [String; HEADINGS.len()] {
    let paper = published::figures(summary.cell);
    let std_err = summary.std_err.map(|error| format!(" ({error:.1e})"));
    [
        summary.cell.problem.name().into(),
        summary.cell.algorithm.name().into(),
        format!("{}/{}", summary.solved, summary.runs),
        paper.map_or_else(String::new, |(_, _, solved)| format!("{solved}/100")),
        format!("{:.4}{}", summary.mean_best, std_err.unwrap_or_default()),
        paper.map_or_else(String::new, |(mean, error, _)| format!("{mean} ({error:.1e})")),
        summary.median_evaluations.to_string(),
    ]
}

pub fn write_json(out: &mut impl Write, summaries: &[Summary]) -> io::Result<()> {
    let object = |summary: &Summary| {
        json!({
            "problem": summary.cell.problem.name(),
            "algorithm": summary.cell.algorithm.name(),
            "runs": summary.runs,
            "solved": summary.solved,
            "mean_best": summary.mean_best,
            "std_err": summary.std_err,
            "median_evaluations": summary.median_evaluations,
        })
    };
    let list: serde_json::Value = summaries.iter().map(object).collect();
    writeln!(out, "{list}")
}

pub fn write_curves(out: &mut impl Write, summaries: &[Summary]) -> io::Result<()> {
    writeln!(out, "problem,algorithm,evaluations,mean_best,optimum")?;
    for Summary { cell, curve, .. } in summaries {
        let (problem, algorithm) = (cell.problem.name(), cell.algorithm.name());
        for (iteration, best) in (1..).zip(curve) {
            let (evaluations, optimum) = (iteration * POPULATION, cell.optimum());
            writeln!(out, "{problem},{algorithm},{evaluations},{best},{optimum}")?;
        }
    }
    Ok(())
}
