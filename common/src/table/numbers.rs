//! A column of numbers, with decimal commas and separators of thousands.
//!
//! Only a number like `1.250` or `1,250` is in doubt. The column's own cells decide, then the other
//! columns that are read, and then the rest of the table, which alone never makes it a thousand.

use super::cells::{Marks, is_whole, read_with};
use super::rows::Table;
use super::separator::Separator;
use crate::number;
use crate::text::shorten;

/// Reads the numbers of one column.
pub struct Numbers<'a> {
    table: &'a Table,
    column: usize,
    used: &'a [usize],
    /// As the study gives it, or else once a cell has needed it.
    decimal: std::cell::OnceCell<[Option<char>; 2]>,
}

impl Table {
    /// `used` are the other columns of numbers that are read.
    pub fn numbers<'a>(
        &'a self,
        column: usize,
        used: &'a [usize],
        decimal: Option<char>,
    ) -> Numbers<'a> {
        let decimal = decimal.map_or_else(Default::default, |own| [Some(own); 2].into());
        Numbers { table: self, column, used, decimal }
    }

    fn marks(&self, columns: impl Iterator<Item = usize>) -> Marks {
        let of_cell = |cell: &str| {
            let (point, comma) = (read_with(cell, '.'), read_with(cell, ','));
            Marks {
                has_point: point.is_some() && comma.is_none(),
                has_comma: comma.is_some() && point.is_none(),
                has_whole: is_whole(cell) && cell.len() <= 4,
            }
        };
        let of_column = |column: usize| {
            let cells = || (0..self.len()).map(|row| of_cell(self.raw(row, column)));
            Some(
                *self
                    .marks
                    .get(column)?
                    .get_or_init(|| cells().fold(Marks::default(), Marks::with)),
            )
        };
        columns.filter_map(of_column).fold(Marks::default(), Marks::with)
    }
}

impl Numbers<'_> {
    /// The error names the line, and says why its cell is no number.
    pub fn read(&self, row: usize) -> Result<f64, String> {
        let cell = self.table.cell(row, self.column);
        self.read_cell(&cell).map_err(|cause| format!("in line {}, {cause}", self.table.line(row)))
    }

    pub fn read_cell(&self, cell: &str) -> Result<f64, String> {
        let is_in_doubt =
            cell.len() <= 8 && cell.split_once('.').is_some_and(|(_, rest)| rest.len() == 3);
        if let Some(number) = number::read(cell).filter(|number| number.is_finite() && !is_in_doubt)
        {
            return Ok(number);
        }
        let quoted = || format!("{:?}", shorten(cell, 60));
        match (read_with(cell, '.'), read_with(cell, ',')) {
            (None, None) if cell.is_empty() => Err("the cell is empty".to_owned()),
            (Some(point), Some(comma)) if point != comma => {
                let decimals =
                    self.decimal.get_or_init(|| ['.', ','].map(|mark| self.decimal_for(mark)));
                match decimals[usize::from(cell.contains(','))] {
                    Some('.') => Ok(point),
                    Some(_) => Ok(comma),
                    None => Err(format!(
                        "{} may be {point} or {comma}; add `decimal = \".\"` or `decimal = \",\"`",
                        quoted()
                    )),
                }
            }
            (Some(number), _) | (_, Some(number)) if !cell.ends_with(',') => Ok(number),
            _ => Err(format!("{} is not a finite number", quoted())),
        }
    }

    /// The decimal mark, for a cell that has only `mark` with three digits after it.
    fn decimal_for(&self, mark: char) -> Option<char> {
        let (table, separator) = (self.table, self.table.layout.separator);
        let own = table.marks([self.column].into_iter());
        if own.has_point || own.has_comma {
            return own.only();
        }
        if let Some(decimal) = table.marks(self.used.iter().copied()).only() {
            return Some(decimal);
        }
        match (mark, table.marks(0..table.width()).only(), separator) {
            // Spreadsheets write semicolons where the comma is taken, and otherwise commas.
            ('.', _, Separator::Comma) | (',', _, Separator::Semicolon) | ('.', None, _) => {
                Some(mark)
            }
            (',', Some('.'), Separator::Comma) => Some('.'),
            // `980` beside `1.250` shows that the mark is no decimal one.
            (_, Some(shown), _) if shown == mark || own.has_whole => Some(shown),
            _ => None,
        }
    }
}
