//! A front as a table: a row for each design, and a column for each goal and input.

use std::io::{self, Write};

use gass_common::study::Study;
use gass_common::text::{brief, grouped, printable, shorten};
use gass_report::{Answer, Design};
use gass_search::front_cautions;

/// Inputs are left out beyond so many characters.
const WIDTH: usize = 110;
const LONGEST_CELL: usize = 24;

pub fn write(output: &mut impl Write, study: &Study, answer: &Answer) -> io::Result<()> {
    let Answer { front, designs, .. } = answer;
    match (front.len(), grouped(front.len() as u64)) {
        (1, _) => writeln!(output, "So far one simulation is the best in every goal:")?,
        (all, count) if all == designs.len() => writeln!(output, "The front has {count} designs:")?,
        (_, count) => {
            writeln!(output, "The front has {count} designs. These are spread along it:")?
        }
    }
    let headings = study.goals.iter().map(|goal| goal.name.clone()).chain(study.variables.labels());
    let row = |Design { best, .. }: &Design| {
        let cells = best.score.values().map(brief).chain(best.brief_inputs(study));
        Vec::from_iter(best.id.iter().map(u64::to_string).chain(cells))
    };
    let mut rows = vec![Vec::from_iter(std::iter::once("id".to_owned()).chain(headings))];
    rows.extend(designs.iter().map(row));
    rows.iter_mut().flatten().for_each(|cell| *cell = printable(&shorten(cell, LONGEST_CELL)));
    let (mut widths, goals) = (Vec::new(), study.goals.len());
    for column in 0..rows[0].len() {
        let cells = rows.iter().filter_map(|row| row.get(column));
        let width = 2 + cells.map(|cell| cell.chars().count()).max().unwrap_or(0);
        if column > goals && widths.iter().sum::<usize>() + width > WIDTH {
            break;
        }
        widths.push(width);
    }
    for row in &rows {
        for (column, (cell, width)) in row.iter().zip(&widths).enumerate() {
            write!(output, "{}{cell:>width$}", if column == goals + 1 { "  |" } else { "" })?;
        }
        writeln!(output, "{}", if widths.len() < row.len() { "  …" } else { "" })?;
    }
    writeln!(output, "For a design in full: gass best. For its files: gass replay --id.")?;
    front_cautions(front, study)
        .iter()
        .try_for_each(|own| writeln!(output, "Caution: {}.", printable(own)))
}
