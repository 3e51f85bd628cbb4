//! From `[observations]` and its files to numbers.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::path::Path;

use super::filter::Filters;
use super::gather::{Reading, gather};
use super::{Correlation, Measurements, Notes};
use crate::limits;
use crate::study::prior::Places;
use crate::study::{Calendar, Listed, MeasurementFile, Observed, Origin, Sigma, Study, StudyError};
use crate::table::{Cells, Column, GapMarks, Table, TableFile, is_gap, read_compact};
use crate::text::{counted, grouped, rounded};
use crate::variables::Scalar;

/// Those of each of the study's entries. `home` is the study file's directory.
pub fn read(study: &Study, home: &Path) -> Result<(Vec<Measurements>, Vec<Notes>), StudyError> {
    // Each file is read once, and kept until its last entry.
    let last: HashMap<_, _> = study.observations.iter().map(Observed::path).zip(0..).collect();
    let (mut files, mut count) = (HashMap::new(), 0);
    let mut entry = |index: usize, observed: &'_ Observed| {
        let file = match &observed.origin {
            Origin::Study(listed) => return from_study(observed, listed, home),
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
        let reader =
            observed.at.as_ref().and_then(|at| study.outputs.required(at)?.reader.as_ref());
        let is_text = reader.is_some_and(|own| own.cells == Cells::Labels);
        let found = from_file(observed, (file, is_text), content, filters).map_err(named);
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
    listed: &Listed,
    home: &Path,
) -> Result<(Measurements, Notes), String> {
    let Listed { values, below, positions, labels, correlation } = listed;
    let reading = |(index, &value): (usize, &f64)| Reading {
        line: index + 1,
        position: positions.get(index).copied().unwrap_or(index as f64),
        value,
        sigma: if let Sigma::Listed(own) = &observed.sigma { Some(own[index]) } else { None },
        is_below: below.binary_search(&index).is_ok(),
        label: labels.get(index).cloned(),
        part: None,
    };
    let readings = values.iter().enumerate().filter(|(_, own)| !own.is_nan()).map(reading);
    let mut notes = Notes { is_zoned: observed.calendar.is_zoned, ..Notes::default() };
    let correlation = correlation.as_ref().map(|own| {
        read_places(own, home, values.len(), &mut notes)
            .map_err(|cause| format!("{}: {cause}", own.path))
    });
    let (correlation, are_times) = (correlation.transpose()?, notes.is_zoned.is_some());
    let (found, notes) = gather(observed, readings.collect(), (values.len(), are_times), notes)?;
    Ok((Measurements { correlation, ..found }, notes))
}

fn read_places(
    places: &Places,
    home: &Path,
    size: usize,
    notes: &mut Notes,
) -> Result<Correlation, String> {
    let mut file = TableFile::new(TableFile::read(&home.join(&places.path))?)?;
    let table = file.table(places.sheet.as_deref(), &places.columns, None)?;
    if table.len() != size {
        return Err(format!(
            "it has {}, and needs one for each of {size} elements",
            counted(table.len() as u64, "row")
        ));
    }
    notes.account = Some(table.account(0..size));
    let used: Vec<usize> =
        places.columns.iter().map(|own| place(&table, own)).collect::<Result<_, _>>()?;
    let columns = Vec::from_iter(used.iter().map(|&column| table.numbers(column, &used, None)));
    let row = |row| {
        columns.iter().map(|own| Ok((own.read(row)? / places.range).clamp(-1e100, 1e100))).collect()
    };
    (0..size).map(row).collect::<Result<_, String>>().map(Correlation::new)
}

/// With `is_text`, positions are labels even if they look like numbers.
pub(super) fn from_file(
    observed: &Observed,
    (file, is_text): (&MeasurementFile, bool),
    content: &mut TableFile,
    filters: &mut Filters,
) -> Result<(Measurements, Notes), String> {
    let sigmas = if let Sigma::Column(column) = &observed.sigma { Some(column) } else { None };
    let numeric = Vec::from_iter([&file.column].into_iter().chain(sigmas).chain(&file.positions));
    let all =
        numeric.iter().copied().chain(file.filter.iter().map(|(column, _)| column)).chain(&file.by);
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
            let limit = cell.strip_prefix('<').and_then(|own| values.read_cell(own.trim()).ok());
            found.push((
                position,
                row,
                limit.map_or_else(|| values.read(row).map_err(advice), Ok)?,
            ));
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
    let labels = at
        .first()
        .filter(|&&column| is_text || (at.len() == 1 && table.has_only_words(&measured, column)));
    let positions = positions(
        &table,
        &measured,
        (if labels.is_some() { &[] } else { at }, &used),
        file,
        &mut notes,
    )?;
    let by = file.by.as_ref().map(|column| place(&table, column)).transpose()?;
    let name = |row: usize, column: usize| match table.cell(row, column).trim() {
        "" => Err(format!("{} has no name in column {}", table.quote(row), column + 1)),
        name => Ok(name.to_owned()),
    };
    let sigmas = sigmas.map(|_| table.numbers(used[1], &used, decimal));
    let reading = |(index, &(position, row, value)): (usize, &(usize, usize, f64))| {
        let sigma = sigmas.as_ref().map(|sigma| sigma.read(row)).transpose();
        let sigma = sigma.map_err(|cause| format!("for the sigma {cause}"))?;
        let position = positions.as_ref().map_or(position as f64, |(all, _)| all[index]);
        let [label, part] =
            [labels.copied(), by].map(|own| own.map(|column| name(row, column)).transpose());
        let is_below = table.cell(row, used[0]).starts_with('<');
        Ok(Reading {
            line: table.line(row),
            position,
            value,
            sigma,
            is_below,
            label: label?,
            part: part?,
        })
    };
    let readings = found.iter().enumerate().map(reading).collect::<Result<_, String>>()?;
    let Calendar { start, unit, .. } = observed.calendar;
    let are_times = positions.is_some_and(|(_, are_times)| are_times);
    match (are_times, notes.is_zoned) {
        (true, None) if start.is_some() => {
            Err(format!("{} has no date, so `start` has no meaning", table.quote(measured[0])))
        }
        (false, _) if unit.is_some() && !measured.is_empty() => Err(format!(
            "{} has no date or time, and `start` and `unit` are only for those",
            table.quote(measured[0])
        )),
        _ => gather(observed, readings, (rows.len(), are_times), notes),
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
