//! Tables as simulators print them and people save them: CSV, TSV or aligned text.
//!
//! | Module | Job |
//! | --- | --- |
//! | `cells` | Splitting a line, and telling numbers from text |
//! | `numbers` | Decimal commas and thousands |
//! | `dates` | Dates and times of day |
//! | `rows` | Where a table begins and ends |
//! | `column` | One column of a table in a simulator's output |
//! | `sheet` | A file of which every row counts |

mod cells;
mod column;
mod dates;
mod numbers;
mod rows;
mod sheet;
#[cfg(test)]
mod tests;

pub use column::{Column, read_column};
pub use dates::{DateOrder, date_text, read_date};
pub(crate) use dates::{Moment, moments, seconds};
pub use sheet::Sheet;
