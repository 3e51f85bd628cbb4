//! Columns of numbers that fit a terminal.

use std::io::{self, Write};

use gass_common::text::{printable, shorten};

/// Columns are left out where a line would be longer.
const WIDTH: usize = 110;
const LONGEST_CELL: usize = 24;

/// A bar parts the first so many columns, which are always shown, from the others.
pub fn write(output: &mut impl Write, mut rows: Vec<Vec<String>>, first: usize) -> io::Result<()> {
    rows.iter_mut().flatten().for_each(|cell| *cell = printable(&shorten(cell, LONGEST_CELL)));
    let mut widths = Vec::new();
    for column in 0..rows.first().map_or(0, Vec::len) {
        let cells = rows.iter().filter_map(|row| row.get(column));
        let width = 2 + cells.map(|cell| cell.chars().count()).max().unwrap_or(0);
        if column >= first && widths.iter().sum::<usize>() + width > WIDTH {
            break;
        }
        widths.push(width);
    }
    for row in &rows {
        let cells = row.iter().zip(&widths).enumerate();
        let cells = cells.map(|(column, (cell, width))| {
            format!("{}{cell:>width$}", if column == first { "  |" } else { "" })
        });
        writeln!(
            output,
            "{}{}",
            String::from_iter(cells).trim_end(),
            if widths.len() < row.len() { "  …" } else { "" }
        )?;
    }
    Ok(())
}
