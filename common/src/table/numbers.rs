//! Decimal commas and separators of thousands. What a mark means is decided for a whole table, and
//! never guessed.

use super::cells::Separator;
use crate::number;

/// Marks that only ever group thousands.
const GROUPING: [char; 5] = [' ', '\'', '’', '\u{A0}', '\u{202F}'];

/// What the cells of a table have shown about its decimal mark.
#[derive(Clone, Copy, Default)]
pub(super) struct Marks {
    has_point: bool,
    has_comma: bool,
}

/// Whether a cell is a number under either decimal mark.
pub(super) fn is_grouped(cell: &str) -> bool {
    cell.contains(|letter| ",.".contains(letter) || GROUPING.contains(&letter))
        && ['.', ','].into_iter().any(|decimal| read_with(cell, decimal).is_some())
}

fn read_with(cell: &str, decimal: char) -> Option<f64> {
    let (whole, fraction) = cell.split_at(cell.find([decimal, 'e', 'E']).unwrap_or(cell.len()));
    let is_grouping = |letter: char| ",.".contains(letter) || GROUPING.contains(&letter);
    let mut groups = whole.trim_start_matches(['+', '-', '−']).split(is_grouping);
    let first = groups.next()?;
    let is_first_sound = (1..=3).contains(&first.len()) && !first.starts_with('0');
    if !groups.all(|group| is_first_sound && group.len() == 3)
        || fraction.trim_start_matches(decimal).contains(is_grouping)
    {
        return None;
    }
    let plain = whole.replace(is_grouping, "") + &fraction.replacen(decimal, ".", 1);
    number::read(&plain).filter(|number| number.is_finite())
}

impl Marks {
    /// Takes in a cell that can be read in only one way.
    pub fn note(&mut self, cell: &str) {
        // The common case needs no second reading.
        if !cell.contains([',', '.']) || (self.has_point && !cell.contains(',')) {
            return;
        }
        match (read_with(cell, '.'), read_with(cell, ',')) {
            (Some(_), None) => self.has_point = true,
            (None, Some(_)) => self.has_comma = true,
            _ => {}
        }
    }

    /// The error says why `cell` is no number.
    pub fn read(self, cell: &str, separator: Separator) -> Result<f64, String> {
        let quoted = || format!("{:?}", crate::text::shorten(cell, 60));
        if let Some(number) =
            number::read(cell).filter(|number| !self.has_comma && number.is_finite())
        {
            return Ok(number);
        }
        match (read_with(cell, '.'), read_with(cell, ',')) {
            (None, None) if cell.is_empty() => Err("the cell is empty".to_owned()),
            (None, None) => Err(format!("{} is not a finite number", quoted())),
            (Some(point), Some(comma)) if point != comma => {
                match (self.has_point, self.has_comma) {
                    (true, false) => Ok(point),
                    (false, true) => Ok(comma),
                    // Semicolons are what spreadsheets write where the comma is taken.
                    (false, false) if separator == Separator::Semicolon => Ok(comma),
                    _ => Err(format!(
                        "{} may be {point} or {comma}; write numbers with a decimal point, and nothing between thousands",
                        quoted()
                    )),
                }
            }
            (Some(number), _) | (_, Some(number)) => Ok(number),
        }
    }
}
