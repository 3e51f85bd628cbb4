//! Rows that sum up the others.

use super::cells::roughly;
use super::rows::Table;
use super::statistic::Statistic;

/// Takes out the totals that have the shape of a row.
pub(super) fn remove(table: &mut Table) {
    if table.layout.shape.is_labelled() {
        remove_labelled(table);
    }
    remove_unlabelled(table);
}

/// `min` and `max` may also be the names of corners, or of rows like any other.
fn remove_labelled(table: &mut Table) {
    let statistics = Vec::from_iter(
        (0..table.len()).map(|row| Statistic::of(table.raw(row, table.layout.shape.key))),
    );
    let Some(last) = statistics.iter().rposition(Option::is_none) else { return };
    let is_within = |row: usize| {
        data_columns(table).all(|column| {
            let above = || numbers(table, column, last + 1);
            roughly(table.raw(row, column)).is_none_or(|own| {
                above().any(|other| other <= own) && above().any(|other| other >= own)
            })
        })
    };
    // A table ends in few of them. More are its rows.
    let has_footer = table.len() - last < 20
        && statistics[..last].iter().all(|own| matches!(own, None | Some(Statistic::Sum)))
        && (last + 1..table.len())
            .all(|row| statistics[row] != Some(Statistic::Within) || is_within(row));
    // `Total nitrogen` may be a quantity like any other, and so may a `total` among the rows.
    let (mut is_total, mut since) = (vec![false; table.len()], 0);
    for row in (0..table.len())
        .filter(|&row| statistics[row] == Some(Statistic::Sum) || (row > last && has_footer))
    {
        let above = |from: usize| (from..row).filter(|&own| !is_total[own]);
        let adds_up =
            |from: usize| data_columns(table).any(|column| is_sum(table, column, above(from), row));
        let is_bare = !table.raw(row, table.layout.shape.key).contains(' ');
        let is_shown = statistics[row] == Some(Statistic::Sum)
            && (adds_up(since) || (row > last && row - last < 20 && adds_up(0)));
        (is_total[row], since) = (is_shown || (row > last && is_bare), row + 1);
        if !is_total[row] && (row > last || is_bare) {
            table.doubt_line(
                table.start_of(row),
                "is read as a row, though its label may be that of a total",
            );
        }
    }
    table.remove_rows(|row| is_total[row], "sums up rows");
}

fn remove_unlabelled(table: &mut Table) {
    let Some(last) = table.len().checked_sub(1).filter(|&last| last > 0) else { return };
    let is_blank = |row: usize| table.raw(row, table.layout.shape.key).is_empty();
    let filled = Vec::from_iter(
        data_columns(table).filter(|&column| roughly(table.raw(last, column)).is_some()),
    );
    let is_sum =
        !filled.is_empty() && filled.iter().all(|&column| is_sum(table, column, 0..last, last));
    let doubt = match (is_blank(last), is_sum) {
        (true, true) => {
            table.doubt_line(table.start_of(last), "is left out as a total without a label");
            return table.remove_rows(|row| row == last, "sums up rows");
        }
        (true, false) if table.width() > 1 && !(0..last).any(is_blank) => {
            "is read as a row, though it has no label and may sum up the others"
        }
        (false, true) if last > 2 => "is read as a row, though it is the sum of the others",
        _ => return,
    };
    table.doubt_line(table.start_of(last), doubt);
}

fn data_columns(table: &Table) -> impl Iterator<Item = usize> {
    (0..table.width()).filter(|&column| table.layout.shape.is_data.get(column) == Some(&true))
}

fn numbers(table: &Table, column: usize, rows: usize) -> impl Iterator<Item = f64> {
    (0..rows).filter_map(move |row| roughly(table.raw(row, column)))
}

/// Each number may be off by half of its last digit, but not by so much that any would pass.
fn is_sum(table: &Table, column: usize, rows: impl Iterator<Item = usize>, total: usize) -> bool {
    let cell = table.raw(total, column);
    let (own, above) = (
        roughly(cell).unwrap_or_default(),
        Vec::from_iter(rows.filter_map(|row| roughly(table.raw(row, column)))),
    );
    let decimals = cell.rsplit_once(['.', ',']).map(|(_, digits)| digits.len() as i32);
    let rounding =
        decimals.map_or(0.0, |count| 0.5 * 0.1_f64.powi(count) * (above.len() as f64).sqrt());
    let slack = rounding.clamp(1e-6 * own.abs(), 1e-3 * own.abs());
    (above.iter().sum::<f64>() - own).abs() <= slack
        && above.iter().all(|other| (other - own).abs() > 10.0 * slack)
}
