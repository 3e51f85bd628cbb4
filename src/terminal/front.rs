//! A front as a table: a row for each design, and a column for each goal and input.

use std::io::{self, Write};

use gass_common::study::Study;
use gass_common::text::{brief, grouped, printable};
use gass_report::{Answer, Design};
use gass_search::front_cautions;

use super::table;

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
    table::write(output, rows, study.goals.len() + 1)?;
    writeln!(output, "For a design in full: gass best. For its files: gass replay --id.")?;
    front_cautions(front, study)
        .iter()
        .try_for_each(|own| writeln!(output, "Caution: {}.", printable(own)))
}
