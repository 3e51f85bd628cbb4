//! From `[observations]` and its files to numbers.

use std::path::Path;

use csv::StringRecord;

use super::Measurements;
use crate::limits;
use crate::study::{MeasurementFile, Observed, Origin, Sigma, Study, StudyError};
use crate::table::{Column, Moment, Sheet, moments, seconds};
use crate::text::{grouped, nearest, rounded, shorten};
use crate::variables::Scalar;

/// What loggers write where they have no reading. The others may also be data, and count only if they
/// are so many times the size of the median.
const SENTINELS: [f64; 8] =
    [-999.0, -999.9, -999.99, -999.25, -6999.0, -9999.0, -99999.0, -999999.0];
const LIKELY_SENTINELS: [f64; 7] = [-99.0, -99.9, -99.99, 999.9, 9999.0, 99999.0, 999999.0];
const OUTLYING: f64 = 20.0;

/// An observation as it was found.
struct Reading {
    /// In its file, or else its place in the study's list. It counts from 1.
    line: u64,
    position: f64,
    value: f64,
    sigma: Option<f64>,
}

/// Those of each of the study's entries. `home` is the study file's directory.
pub fn read(study: &Study, home: &Path) -> Result<Vec<Measurements>, StudyError> {
    let mut count = 0;
    let entry = |observed: &Observed| {
        let found = match &observed.origin {
            Origin::Study(values, positions) => from_study(observed, values, positions),
            Origin::File(file) => Sheet::read_file(&home.join(&file.path))
                .and_then(|bytes| from_file(observed, file, &bytes))
                .map_err(|cause| format!("{}: {cause}", file.path)),
        };
        count += found.as_ref().map_or(0, |own| own.values.len());
        let limit = grouped(limits::OBSERVATIONS as u64);
        let found = match count > limits::OBSERVATIONS {
            true => Err(format!("the study is over the limit of {limit} observations")),
            false => found,
        };
        found.map_err(|cause| study.source.error(&observed.location, cause))
    };
    study.observations.iter().map(entry).collect()
}

fn from_study(observed: &Observed, values: &[f64], at: &[f64]) -> Result<Measurements, String> {
    let reading = |(index, &value): (usize, &f64)| Reading {
        line: index as u64 + 1,
        position: at.get(index).copied().unwrap_or(index as f64),
        value,
        sigma: if let Sigma::Listed(own) = &observed.sigma { Some(own[index]) } else { None },
    };
    gather(observed, values.iter().enumerate().map(reading).collect(), values.len())
}

pub(super) fn from_file(
    observed: &Observed,
    file: &MeasurementFile,
    bytes: &[u8],
) -> Result<Measurements, String> {
    let sigmas = if let Sigma::Column(column) = &observed.sigma { Some(column) } else { None };
    let filters = file.filter.iter().map(|(column, _)| column);
    let all = [&file.column].into_iter().chain(sigmas).chain(&file.positions).chain(filters);
    let sheet = open(bytes, &Vec::from_iter(all))?;
    let (column, sigmas) = (place(&sheet, &file.column)?, sigmas.map(|own| place(&sheet, own)));
    let (sigmas, rows) = (sigmas.transpose()?, chosen_rows(&sheet, file)?);
    let is_gap = |cell: &str| {
        Sheet::is_gap(cell) || file.missing.iter().flatten().any(|own| is_cell(&sheet, cell, own))
    };
    let (mut readings, mut records) = (Vec::new(), Vec::new());
    for (row, &(line, record)) in rows.iter().enumerate() {
        let cell = Sheet::text(record, column);
        if is_gap(cell) {
            continue;
        }
        let value = sheet.number(cell).map_err(|cause| {
            let advice = "if it stands for a gap, list it under `missing`";
            let advice = if cause.contains(';') { String::new() } else { format!("; {advice}") };
            format!("in line {line}, {cause}{advice}")
        })?;
        let sigma = sigmas.map(|column| sheet.number(Sheet::text(record, column))).transpose();
        let sigma = sigma.map_err(|cause| format!("for the sigma in line {line}, {cause}"))?;
        readings.push(Reading { line, position: row as f64, value, sigma });
        records.push((line, record));
    }
    if file.missing.as_ref().is_none_or(|own| !own.is_empty()) {
        refuse_sentinels(&readings)?;
    }
    let (positions, calendar) = positions(&sheet, file, &records)?;
    readings.iter_mut().zip(positions).for_each(|(reading, own)| reading.position = own);
    Ok(Measurements { calendar, ..gather(observed, readings, rows.len())? })
}

fn refuse_sentinels(readings: &[Reading]) -> Result<(), String> {
    let mut sizes = Vec::from_iter(readings.iter().map(|own| own.value.abs()));
    sizes.sort_unstable_by(f64::total_cmp);
    let is_sentinel = |Reading { value, .. }: &&Reading| {
        SENTINELS.contains(value)
            || (LIKELY_SENTINELS.contains(value) && value.abs() > OUTLYING * sizes[sizes.len() / 2])
    };
    let Some(Reading { line, value, .. }) = readings.iter().find(is_sentinel) else {
        return Ok(());
    };
    let value = rounded(*value);
    Err(format!(
        "line {line} has {value}, which loggers write for a gap; add `missing = {value}`, or `missing = []` if it was measured"
    ))
}

fn open(bytes: &[u8], columns: &[&Column]) -> Result<Sheet, String> {
    let is_wanted = |name: &str| columns.iter().any(|column| is_heading(column, name));
    let mut sheet = match columns.iter().any(|column| matches!(column, Column::Heading(_))) {
        true => Sheet::parse(bytes, is_wanted)?,
        false => Sheet::without_heading(bytes)?,
    };
    sheet.trim()?;
    if columns == [&Column::Number(1)] && sheet.may_be_one_column() {
        return Err(
            "its commas may be decimal marks or separators; give it a heading, and name that"
                .into(),
        );
    }
    Ok(sheet)
}

fn is_heading(column: &Column, name: &str) -> bool {
    matches!(column, Column::Heading(own) if own.to_lowercase() == name.to_lowercase())
}

/// The case of a heading matters only where two differ in nothing else.
fn place(sheet: &Sheet, column: &Column) -> Result<usize, String> {
    let heading = match column {
        Column::Number(number) if *number <= sheet.names.len() => return Ok(number - 1),
        Column::Number(number) => return Err(format!("it has no column {number}")),
        Column::Heading(heading) => heading,
    };
    let mut alike = (0..sheet.names.len()).filter(|&own| is_heading(column, &sheet.names[own]));
    let only = alike.next().filter(|_| alike.next().is_none());
    sheet.column(heading)?.or(only).ok_or_else(|| {
        let names = sheet.names.iter().map(String::as_str);
        match nearest(heading, names) {
            Some(name) => format!("it has no {column}; did you mean {name:?}?"),
            None => format!("it has no {column}, but {}", shorten(&sheet.names.join(", "), 300)),
        }
    })
}

fn is_cell(sheet: &Sheet, cell: &str, wanted: &Scalar) -> bool {
    match wanted.number() {
        Some(number) => sheet.number(cell) == Ok(number),
        None => cell == wanted.to_string(),
    }
}

/// Those that `where` leaves.
fn chosen_rows<'a>(
    sheet: &'a Sheet,
    file: &MeasurementFile,
) -> Result<Vec<(u64, &'a StringRecord)>, String> {
    let mut rows = Vec::from_iter(sheet.rows.iter().map(|(line, record)| (*line, record)));
    for (column, wanted) in &file.filter {
        let place = place(sheet, column)?;
        rows.retain(|(_, record)| is_cell(sheet, Sheet::text(record, place), wanted));
        if rows.is_empty() {
            return Err(format!("no row has {:?} in the {column}", wanted.to_string()));
        }
    }
    Ok(rows)
}

type Positions = (Vec<f64>, Option<(f64, f64)>);

/// In the simulated positions' terms, and with the calendar if they are dates. None without `at`.
fn positions(
    sheet: &Sheet,
    file: &MeasurementFile,
    rows: &[(u64, &StringRecord)],
) -> Result<Positions, String> {
    let Some(column) = file.positions.first().filter(|_| !rows.is_empty()) else {
        return Ok(Positions::default());
    };
    let (column, clock) =
        (place(sheet, column)?, file.positions.get(1).map(|own| place(sheet, own)));
    let clock = clock.transpose()?;
    let error = |(row, cause): (usize, &str)| {
        let (line, record) = rows[row];
        let cells = [column].into_iter().chain(clock).map(|own| Sheet::text(record, own));
        format!("in line {line}, {:?} {cause}", shorten(&Vec::from_iter(cells).join(" "), 60))
    };
    let first = Sheet::text(rows[0].1, column);
    if clock.is_none() && Moment::parse(first).is_none() {
        if file.unit.is_some() {
            return Err(error((
                0,
                "is no date or time, and `start` and `unit` are only for those",
            )));
        }
        let number = |(line, record): &(u64, &StringRecord)| {
            let number = sheet.number(Sheet::text(record, column));
            number.map_err(|cause| format!("for the position in line {line}, {cause}"))
        };
        return Ok((rows.iter().map(number).collect::<Result<_, _>>()?, None));
    }
    let pairs = rows.iter().map(|(_, record)| {
        (Sheet::text(record, column), Sheet::text(record, clock.unwrap_or(column + 1)))
    });
    let moments = moments(pairs, clock.is_some()).map_err(error)?;
    let (start, unit) = (file.start.unwrap_or(0.0), file.unit.unwrap_or(1.0));
    if file.start.is_some() && !moments[0].has_date() {
        return Err(error((0, "has no date, so `start` has no meaning")));
    }
    let seconds = seconds(&moments, file.dates).map_err(error)?;
    let positions = seconds.into_iter().map(|own| (own - start) / unit).collect();
    Ok((positions, moments[0].has_date().then_some((start, unit))))
}

fn gather(observed: &Observed, mut all: Vec<Reading>, rows: usize) -> Result<Measurements, String> {
    if all.is_empty() {
        return Err("there is no measured value".to_owned());
    }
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
    if sigmas.iter().all(|own| *own == sigmas[0]) {
        sigmas.truncate(1);
    }
    let (positions, values) = all.iter().map(|own| (own.position, own.value)).unzip();
    let rows = if observed.at.is_some() { 0 } else { rows };
    Ok(Measurements { values, sigmas, positions, rows, calendar: None })
}
