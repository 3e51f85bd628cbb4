//! From the observations as they were read to what is stored.

use super::{Measurements, Notes};
use crate::study::{Observed, Sigma};
use crate::text::{counted, rounded};

/// An observation as it was found.
pub(super) struct Reading {
    /// In its file, or else its place in the study's list. It counts from 1.
    pub line: usize,
    pub position: f64,
    pub value: f64,
    pub sigma: Option<f64>,
    pub is_below: bool,
    pub label: Option<String>,
    pub part: Option<String>,
}

/// There were so many `rows`, with the gaps.
pub(super) fn gather(
    observed: &Observed,
    mut all: Vec<Reading>,
    (rows, are_times): (usize, bool),
    mut notes: Notes,
) -> Result<(Measurements, Notes), String> {
    let (calendar, count) = (&observed.calendar, all.len());
    let has_labels = all.first().ok_or("there is no measured value")?.label.is_some();
    let are_dates = notes.is_zoned.is_some();
    if has_labels && (calendar.period != [None; 2] || calendar.mean_over.is_some()) {
        return Err(
            "the positions are names, so `from`, `to` and `mean_over` have no meaning".to_owned()
        );
    } else if calendar.period.iter().flatten().any(|own| own.1 != are_dates) {
        let kind = if are_dates { "dates" } else { "numbers" };
        return Err(format!("the positions are {kind}, and so must `from` and `to` be"));
    } else if calendar.mean_over.is_some_and(|own| own.1 != are_times) {
        let kind = if are_times {
            r#"times, so give `mean_over` a unit, as in "1d""#
        } else {
            "numbers, so `mean_over` must be one"
        };
        return Err(format!("the positions are {kind}"));
    }
    all.retain(|own| calendar.includes(own.position));
    if all.is_empty() {
        return Err("no measured value lies between `from` and `to`".to_owned());
    } else if let Some(account) = notes.account.as_mut().filter(|_| all.len() < count) {
        account.left_out.push(format!(
            "{}: not between `from` and `to`",
            counted((count - all.len()) as u64, "row")
        ));
    }
    let (start, unit) = (calendar.start.map_or(0.0, |own| own.0), calendar.unit.unwrap_or(1.0));
    all.iter_mut().for_each(|own| own.position = (own.position - start) / unit);
    // The order of a file's rows then makes no difference at all.
    let place = |own: &Reading| if has_labels { 0.0 } else { own.position };
    all.sort_by(|a, b| {
        let by_name = (&a.part, &a.label).cmp(&(&b.part, &b.label));
        by_name.then(place(a).total_cmp(&place(b))).then(a.value.total_cmp(&b.value))
    });
    let mut sigmas: Vec<f64> =
        all.iter().map(|own| sigma(observed, own)).collect::<Result<_, _>>()?;
    if sigmas.iter().all(|sigma| *sigma == sigmas[0]) {
        sigmas.truncate(1);
    }
    let position =
        |(index, own): (usize, &Reading)| if has_labels { index as f64 } else { own.position };
    let parts = all.chunk_by(|a, b| a.part == b.part);
    let found = Measurements {
        values: all.iter().map(|own| own.value).collect(),
        sigmas,
        positions: all.iter().enumerate().map(position).collect(),
        rows: if observed.at.is_some() { 0 } else { rows },
        calendar: are_dates.then_some((start, unit)),
        window: calendar.window(),
        below: (0..all.len()).filter(|&index| all[index].is_below).collect(),
        parts: parts.filter_map(|own| Some((own[0].part.clone()?, own.len()))).collect(),
        labels: all.iter().filter_map(|own| own.label.clone()).collect(),
        correlation: None,
    };
    Ok((found, notes))
}

fn sigma(
    observed: &Observed,
    &Reading { line, value, sigma, .. }: &Reading,
) -> Result<f64, String> {
    let word = if observed.path().is_some() && !observed.is_prior { "line" } else { "place" };
    let sigma = match observed.sigma {
        Sigma::Amount(own) if observed.is_log && own.share > 0.0 => own.share + own.fixed / value,
        Sigma::Amount(own) => own.at(value),
        Sigma::Listed(_) | Sigma::Column(_) => sigma.unwrap_or_default(),
    };
    let value_text = rounded(value);
    match (observed.is_log && value <= 0.0, sigma > 0.0 && sigma.is_finite()) {
        (true, _) => Err(format!("in {word} {line}, {value_text} cannot be on a log scale")),
        (_, false) if matches!(observed.sigma, Sigma::Amount(_)) => Err(format!(
            "in {word} {line}, a share of {value_text} is no sigma; give a number, a sum such as \"0.1 + 5%\", or a column of sigmas"
        )),
        (_, false) => Err(format!(
            "in {word} {line}, the sigma of {value_text} is {}, but must be greater than zero",
            rounded(sigma)
        )),
        _ => Ok(sigma),
    }
}
