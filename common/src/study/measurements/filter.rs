//! The rows that `where` chooses.

use std::collections::{BTreeMap, HashMap};
use std::rc::Rc;

use crate::study::MeasurementFile;
use crate::table::Table;
use crate::variables::Scalar;

/// The columns of one file that entries choose by, so that each is gone through once.
#[derive(Default)]
pub(super) struct Filters(HashMap<(*const Table, usize), Groups>);

/// The rows by what one column has in them.
struct Groups {
    rows: BTreeMap<String, Vec<usize>>,
    /// Under the label above them, the rows where it is empty.
    below: HashMap<String, Vec<usize>>,
    /// Each label stands once and has empty cells below it, as merged cells are saved.
    is_merged: bool,
}

impl Groups {
    fn of(table: &Table, column: usize) -> Self {
        let mut groups = Self { rows: BTreeMap::new(), below: HashMap::new(), is_merged: false };
        let mut above = None;
        for row in 0..table.len() {
            let cell = table.cell(row, column).into_owned();
            match &above {
                _ if !cell.is_empty() => above = Some(cell.clone()),
                Some(label) => groups.below.entry(label.clone()).or_default().push(row),
                None => {}
            }
            groups.rows.entry(cell).or_default().push(row);
        }
        groups.is_merged = groups
            .rows
            .iter()
            .all(|(label, rows)| if label.is_empty() { rows[0] > 0 } else { rows.len() == 1 });
        groups
    }
}

impl Filters {
    /// In order, and the doubts. `values` is the column that is measured.
    pub fn rows(
        &mut self,
        table: &Rc<Table>,
        file: &MeasurementFile,
        values: usize,
    ) -> Result<(Vec<usize>, Vec<String>), String> {
        let (mut chosen, mut doubts): (Option<Vec<usize>>, _) = (None, Vec::new());
        for (column, wanted) in &file.filter {
            let place = table.place(column)?;
            let groups = self
                .0
                .entry((Rc::as_ptr(table), place))
                .or_insert_with(|| Groups::of(table, place));
            let (numbers, text) =
                (table.numbers(place, &[], file.notation.decimal), wanted.to_string());
            let mut rows = Vec::new();
            let mut doubt = |rows: &[usize], what: &str| {
                doubts.push(format!("{} {what} {text:?} in the {column}", table.quote(rows[0])));
            };
            for (label, own) in &groups.rows {
                let is_same = wanted
                    .number()
                    .map_or(*label == text, |own| numbers.read_cell(label) == Ok(own));
                if !is_same && label.to_lowercase() != text.to_lowercase() {
                    if matches!(wanted, Scalar::Text(_))
                        && !label.is_empty()
                        && letters(label).eq(letters(&text))
                    {
                        doubt(own, "is left out, though it has nearly");
                    }
                    continue;
                }
                if !is_same && matches!(wanted, Scalar::Text(_)) {
                    // Where both spellings have many rows, they are two things.
                    if groups
                        .rows
                        .get(&text)
                        .is_some_and(|exact| exact.len() <= own.len() && own.len() > 1)
                    {
                        doubt(own, "is left out, though it differs only in letter case from");
                        continue;
                    }
                    doubt(own, "is read, though it differs in letter case from");
                }
                rows.extend(own);
                // A column of remarks or flags follows the values, and its empty cells mean nothing.
                match groups.below.get(label) {
                    Some(below)
                        if groups.is_merged
                            && (place < values || groups.below.len() + 1 == groups.rows.len()) =>
                    {
                        doubt(below, "has an empty cell, which is taken for the merged");
                        rows.extend(below);
                    }
                    Some(below) if place < values => {
                        doubt(below, "is left out, since it has an empty cell below")
                    }
                    _ => {}
                }
            }
            rows.sort_unstable();
            rows.retain(|row| {
                chosen.as_ref().is_none_or(|earlier| earlier.binary_search(row).is_ok())
            });
            if rows.is_empty() {
                return Err(format!("no row has {text:?} in the {column}"));
            }
            chosen = Some(rows);
        }
        doubts.truncate(3);
        Ok((chosen.unwrap_or_else(|| (0..table.len()).collect()), doubts))
    }
}

fn letters(label: &str) -> impl Iterator<Item = char> {
    label.chars().filter(|letter| letter.is_alphanumeric()).flat_map(char::to_lowercase)
}
