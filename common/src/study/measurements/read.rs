//! From `[observations]` and its files to numbers.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::path::Path;

use super::filter::Filters;
use super::{Measurements, Notes};
use crate::limits;
use crate::study::{Calendar, MeasurementFile, Observed, Origin, Sigma, Study, StudyError};
use crate::table::{Column, GapMarks, Table, TableFile, is_gap, read_compact};
use crate::text::{counted, grouped, rounded};
use crate::variables::Scalar;

/// An observation as it was found.
struct Reading {
    /// In its file, or else its place in the study's list. It counts from 1.
    line: usize,
    position: f64,
    value: f64,
    sigma: Option<f64>,
}

/// Those of each of the study's entries. `home` is the study file's directory.
pub fn read(study: &Study, home: &Path) -> Result<(Vec<Measurements>, Vec<Notes>), StudyError> {
    // Each file is read once, and kept until its last entry.
    let last: HashMap<_, _> = study.observations.iter().map(Observed::path).zip(0..).collect();
    let (mut files, mut count) = (HashMap::new(), 0);
    let mut entry = |index: usize, observed: &'_ Observed| {
        let file = match &observed.origin {
            Origin::Study(values, positions) => return from_study(observed, values, positions),
            Origin::File(file) => file,
        };
        let named = |cause| format!("{}: {cause}", file.path);
        let (content, filters) = match files.entry(file.path.clone()) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(place) => {
                let content = TableFile::read(&home.join(&file.path)).and_then(TableFile::new);
                place.insert((content.map_err(named)?, Filters::default()))
            }
        };
        let found = from_file(observed, file, content, filters).map_err(named);
        if last[&observed.path()] == index {
            files.remove(&file.path);
        }
        found
    };
    let checked = |(index, observed): (usize, &Observed)| {
        let found = entry(index, observed).and_then(|found| {
            count += found.0.values.len();
            let limit = grouped(limits::OBSERVATIONS as u64);
            let refusal = || format!("the study is over the limit of {limit} observations");
            (count <= limits::OBSERVATIONS).then_some(found).ok_or_else(refusal)
        });
        found.map_err(|cause| study.source.error(&observed.location, cause))
    };
    study.observations.iter().enumerate().map(checked).collect()
}

fn from_study(
    observed: &Observed,
    values: &[f64],
    at: &[f64],
) -> Result<(Measurements, Notes), String> {
    let reading = |(index, &value): (usize, &f64)| Reading {
        line: index + 1,
        position: at.get(index).copied().unwrap_or(index as f64),
        value,
        sigma: if let Sigma::Listed(own) = &observed.sigma { Some(own[index]) } else { None },
    };
    let readings = values.iter().enumerate().filter(|(_, own)| !own.is_nan()).map(reading);
    let notes = Notes { is_zoned: observed.calendar.is_zoned, ..Notes::default() };
    gather(observed, readings.collect(), values.len(), notes)
}

pub(super) fn from_file(
    observed: &Observed,
    file: &MeasurementFile,
    content: &mut TableFile,
    filters: &mut Filters,
) -> Result<(Measurements, Notes), String> {
    let sigmas = if let Sigma::Column(column) = &observed.sigma { Some(column) } else { None };
    let numeric = Vec::from_iter([&file.column].into_iter().chain(sigmas).chain(&file.positions));
    let all = numeric.iter().copied().chain(file.filter.iter().map(|(column, _)| column));
    let (columns, decimal) = (Vec::from_iter(all.cloned()), file.notation.decimal);
    let table = content.table(file.sheet.as_deref(), &columns, decimal)?;
    let used: Vec<usize> =
        numeric.iter().map(|own| place(&table, own)).collect::<Result<_, _>>()?;
    let (rows, doubts) = filters.rows(&table, file, used[0])?;
    let mut account = table.account(rows.iter().copied());
    account.doubts.extend(doubts);
    if rows.len() < table.len() {
        account.left_out.push(format!(
            "{}: not chosen by `where`",
            counted((table.len() - rows.len()) as u64, "row")
        ));
    }

    let values = table.numbers(used[0], &used, decimal);
    let is_listed = |cell: &str| {
        let mut marks = file.missing.iter().flatten();
        marks.any(|own: &Scalar| {
            own.number()
                .map_or_else(|| cell == own.to_string(), |own| values.read_cell(cell) == Ok(own))
        })
    };
    let mut found = Vec::new();
    for (position, &row) in rows.iter().enumerate() {
        let cell = table.cell(row, used[0]);
        if !is_gap(&cell) && !is_listed(&cell) {
            let advice = |cause: String| match cause.contains(';') {
                true => cause,
                false => format!("{cause}; if it stands for a gap, list it under `missing`"),
            };
            found.push((position, row, values.read(row).map_err(advice)?));
        }
    }
    if file.missing.as_ref().is_none_or(|missing| !missing.is_empty()) {
        account.doubts.extend(remove_marks(&table, &mut found));
    }
    if found.len() < rows.len() {
        account
            .left_out
            .push(format!("{}: a gap", counted((rows.len() - found.len()) as u64, "row")));
    }

    let mut notes = Notes { account: Some(account), is_zoned: None };
    let measured = Vec::from_iter(found.iter().map(|(_, row, _)| *row));
    let at = &used[used.len() - file.positions.len()..];
    let positions = positions(&table, &measured, (at, &used), file, &mut notes)?;
    let sigmas = sigmas.map(|_| table.numbers(used[1], &used, decimal));
    let reading = |(index, &(position, row, value)): (usize, &(usize, usize, f64))| {
        let sigma = sigmas.as_ref().map(|sigma| sigma.read(row)).transpose();
        let sigma = sigma.map_err(|cause| format!("for the sigma {cause}"))?;
        let position = positions.as_ref().map_or(position as f64, |(all, _)| all[index]);
        Ok(Reading { line: table.line(row), position, value, sigma })
    };
    let readings = found.iter().enumerate().map(reading).collect::<Result<_, String>>()?;
    let Calendar { start, unit, .. } = observed.calendar;
    match (positions.is_some_and(|(_, are_times)| are_times), notes.is_zoned) {
        (true, None) if start.is_some() => {
            Err(format!("{} has no date, so `start` has no meaning", table.quote(measured[0])))
        }
        (false, _) if unit.is_some() && !measured.is_empty() => Err(format!(
            "{} has no date or time, and `start` and `unit` are only for those",
            table.quote(measured[0])
        )),
        _ => gather(observed, readings, rows.len(), notes),
    }
}

/// Between spaces, a time's `AM` or `PM` does not count as a column.
fn place(table: &Table, column: &Column) -> Result<usize, String> {
    let Column::Number(number) = column else { return table.place(column) };
    let place = (0..table.width()).filter(|&own| !table.is_half_of_day(own)).nth(number - 1);
    place.map_or_else(|| table.place(column), Ok)
}

/// Takes out the values that stand for gaps, and returns the doubts.
fn remove_marks(table: &Table, found: &mut Vec<(usize, usize, f64)>) -> Vec<String> {
    let marks = GapMarks::in_measurements(&Vec::from_iter(found.iter().map(|own| own.2)));
    let doubt = |mark: &f64, what: &str| {
        let line = table.line(found.iter().find(|own| own.2 == *mark)?.1);
        let mark = rounded(*mark);
        Some(format!(
            "line {line} has {mark}, which is far from the other values and {what}; add `missing = {mark}`, or `missing = []` if it was measured"
        ))
    };
    let sure = marks.sure.iter().filter_map(|mark| doubt(mark, "is taken for a gap"));
    let possible = marks.possible.iter().filter_map(|mark| doubt(mark, "is fitted all the same"));
    let doubts = sure.chain(possible).take(3).collect();
    found.retain(|own| !marks.sure.contains(&own.2));
    doubts
}

/// Of the columns `at`, and whether they are times, which are in seconds. `None` without `at`.
fn positions(
    table: &Table,
    rows: &[usize],
    (at, used): (&[usize], &[usize]),
    file: &MeasurementFile,
    notes: &mut Notes,
) -> Result<Option<(Vec<f64>, bool)>, String> {
    let Some(&column) = at.first().filter(|_| !rows.is_empty()) else { return Ok(None) };
    if let Some(times) = table.times(rows, column, at.get(1).copied(), file.notation)? {
        notes.is_zoned = times.has_date.then_some(times.is_zoned);
        notes.account.iter_mut().for_each(|account| account.doubts.extend(times.doubt.clone()));
        return Ok(Some((times.seconds, true)));
    }
    let reader = table.numbers(column, used, file.notation.decimal);
    let numbers = rows.iter().map(|&row| reader.read(row)).collect::<Result<Vec<_>, _>>();
    let numbers = numbers.map_err(|cause| format!("for the position {cause}"))?;
    let Some(seconds) = read_compact(&numbers) else { return Ok(Some((numbers, false))) };
    let zone = file.notation.zone;
    notes.is_zoned = Some(zone.is_some());
    Ok(Some((seconds.into_iter().map(|second| second - zone.unwrap_or(0.0)).collect(), true)))
}

fn gather(
    observed: &Observed,
    mut all: Vec<Reading>,
    rows: usize,
    notes: Notes,
) -> Result<(Measurements, Notes), String> {
    if all.is_empty() {
        return Err("there is no measured value".to_owned());
    }
    let (start, unit) =
        (observed.calendar.start.map_or(0.0, |own| own.0), observed.calendar.unit.unwrap_or(1.0));
    all.iter_mut().for_each(|own| own.position = (own.position - start) / unit);
    // The order of a file's rows then makes no difference at all.
    all.sort_by(|a, b| a.position.total_cmp(&b.position).then(a.value.total_cmp(&b.value)));
    let word = if observed.path().is_some() { "line" } else { "place" };
    let sigma = |&Reading { line, value, sigma, .. }: &Reading| {
        let sigma = match observed.sigma {
            Sigma::Fixed(own) => own,
            Sigma::Share(own) if observed.is_log => own,
            Sigma::Share(own) => own * value.abs(),
            Sigma::Listed(_) | Sigma::Column(_) => sigma.unwrap_or_default(),
        };
        let value_text = rounded(value);
        match (observed.is_log && value <= 0.0, sigma > 0.0 && sigma.is_finite()) {
            (true, _) => Err(format!("in {word} {line}, {value_text} cannot be on a log scale")),
            (_, false) if matches!(observed.sigma, Sigma::Share(_)) => Err(format!(
                "in {word} {line}, a share of {value_text} is no sigma; give a number, or a column of sigmas"
            )),
            (_, false) => Err(format!(
                "in {word} {line}, the sigma of {value_text} is {}, but must be greater than zero",
                rounded(sigma)
            )),
            _ => Ok(sigma),
        }
    };
    let mut sigmas: Vec<f64> = all.iter().map(sigma).collect::<Result<_, _>>()?;
    if sigmas.iter().all(|sigma| *sigma == sigmas[0]) {
        sigmas.truncate(1);
    }
    let (positions, values) = all.iter().map(|own| (own.position, own.value)).unzip();
    let rows = if observed.at.is_some() { 0 } else { rows };
    let calendar = notes.is_zoned.map(|_| (start, unit));
    Ok((Measurements { values, sigmas, positions, rows, calendar }, notes))
}
