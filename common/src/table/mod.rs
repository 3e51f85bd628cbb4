//! The one reader of tables, for a simulator's outputs, for measurements and for imports.
//!
//! Every line is accounted for. It is a row, or it is left out with a reason that [`Account`] shows.
//! What is likely but not sure is a *doubt*, which becomes a warning. What is ambiguous is an error.
//!
//! | Module | Job |
//! | --- | --- |
//! | `file`, `workbook` | A file or a spreadsheet as text |
//! | `document` | The tables in a text |
//! | `lines` | A text and its lines |
//! | `cells` | One cell, and what it holds |
//! | `separator` | Which sign parts the cells |
//! | `layout` | Where a table begins |
//! | `heading` | Which name belongs to which column |
//! | `shape` | What its rows look like, and so what each line is |
//! | `aligned` | Columns that spaces align |
//! | `scan` | Its rows, to its end |
//! | `breaks` | Whether it goes on after other lines |
//! | `totals`, `statistic` | Rows that sum up the others, and the words that name them |
//! | `rows` | The table that was found, with the account of its lines |
//! | `numbers` | A column of numbers |
//! | `gaps` | Numbers that stand for no reading |
//! | `dates`, `zones`, `times` | One date, one time zone, and a column of times |
//! | `series` | A column of a simulator's output |
//! | `records` | A table of cases, in which nothing is guessed |

mod aligned;
mod breaks;
mod cells;
mod dates;
mod document;
mod file;
mod gaps;
mod heading;
mod layout;
mod lines;
mod numbers;
mod records;
mod rows;
mod scan;
mod separator;
mod series;
mod shape;
mod statistic;
#[cfg(test)]
mod tests;
mod times;
mod totals;
mod workbook;
mod zones;

pub use cells::{escaped, is_gap};
pub use dates::{DateOrder, date_text, read_compact, read_date};
pub use document::Document;
pub use file::TableFile;
pub use gaps::GapMarks;
pub use numbers::Numbers;
pub use records::Records;
pub use rows::{Account, Table};
pub use series::{Cells, Selection, Series};
pub use times::Times;
pub use zones::read_zone;

/// Why a line of text among or below the rows is left out.
pub(crate) const NO_ROW: &str = "no row";

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Column {
    /// From 1.
    Number(usize),
    Heading(String),
}

impl std::fmt::Display for Column {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Number(number) => write!(formatter, "column {number}"),
            Self::Heading(heading) => write!(formatter, "column {heading:?}"),
        }
    }
}

/// What a study says about a table that does not show it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Notation {
    pub decimal: Option<char>,
    pub dates: Option<DateOrder>,
    /// Of the first date, if the dates have none.
    pub year: Option<i32>,
    /// Of the times that have none, in seconds east of Greenwich.
    pub zone: Option<f64>,
}
