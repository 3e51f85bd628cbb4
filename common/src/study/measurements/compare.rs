//! A simulated series at the observed rows or positions.

use std::collections::HashMap;
use std::ops::Range;

use super::Measurements;
use crate::formula::Undefined;
use crate::outputs::{Value, are_labels, label_number};
use crate::study::Observed;
use crate::table::read_compact;
use crate::text::{grouped, rounded};

/// An observation may lie this share of the simulated span beyond it, for rounding.
const OVERHANG: f64 = 1e-6;
/// Seconds since 1970 that are smaller than this, or April 1970, were not meant as dates.
const LEAST_DATE: f64 = 1e7;
/// Dates that are so many seconds apart, ten months, are more likely in different years than in one run.
const MONTHS: f64 = 2.6e7;

impl Measurements {
    /// The simulated value for each observation, or the limit for one that lies below that. `named` gives an output.
    pub fn simulated<'a>(
        &self,
        observed: &Observed,
        named: impl Fn(&str) -> Result<Value<'a>, Undefined>,
    ) -> Result<Vec<f64>, Undefined> {
        let (at, mut all) = (observed.at.as_deref().map(&named).transpose()?, Vec::new());
        for (name, places) in self.series(observed) {
            let series = named(name).map_err(|cause| match cause {
                Undefined::Missing(_) if observed.has_parts() => {
                    Undefined::Shape(format!("`by` names {name:?}, and there is no such output"))
                }
                cause => cause,
            })?;
            all.extend(
                self.matched(observed, (name, &series), at.as_ref(), places)
                    .map_err(Undefined::Shape)?,
            );
        }
        for &place in &self.below {
            if all[place] < self.values[place] {
                all[place] = self.values[place];
            }
        }
        Ok(all)
    }

    fn matched(
        &self,
        observed: &Observed,
        (name, series): (&str, &Value<'_>),
        at: Option<&Value<'_>>,
        places: Range<usize>,
    ) -> Result<Vec<f64>, String> {
        let (numbers, positions) = (series.numbers(), &self.positions[places.clone()]);
        match (observed.at.as_ref().zip(at.map(Value::numbers)), series) {
            (Some((at_name, at)), _) if at.len() != numbers.len() => Err(format!(
                "`{name}` has {} numbers, but `{at_name}` has {}",
                grouped(numbers.len() as u64),
                grouped(at.len() as u64)
            )),
            (Some((at_name, at)), _) if are_labels(at) == self.labels.is_empty() => Err(format!(
                "`{at_name}` has {}, but the observed positions are {}; to match by name, give its reader `text = true`",
                if are_labels(at) { "names" } else { "numbers" },
                if are_labels(at) { "numbers" } else { "names" },
            )),
            (Some((at_name, at)), _) if are_labels(at) => {
                by_name(&self.labels[places], numbers, at, at_name)
            }
            (Some((at_name, at)), _) => {
                let dates = self.compact_dates(positions, at);
                self.interpolated(positions, numbers, dates.as_deref().unwrap_or(at), at_name)
            }
            (None, Value::Number(number)) => Ok(vec![*number; positions.len()]),
            (None, _) if observed.has_parts() => {
                Err(format!("`{name}` is a series, so `by` needs `at`"))
            }
            (None, _) if numbers.len() != self.rows => Err(format!(
                "`{name}` has {} numbers, but {} has {}{}; to match them by time or place, add `at`",
                grouped(numbers.len() as u64),
                observed.path().unwrap_or("`value`"),
                grouped(self.rows as u64),
                self.gaps_text()
            )),
            (None, _) => {
                let row = |&row: &f64| numbers.get(row as usize).copied().unwrap_or(f64::NAN);
                Ok(positions.iter().map(row).collect())
            }
        }
    }

    /// (simulated − observed) / sigma for each observation, with any correlation taken out.
    pub fn residuals(&self, observed: &Observed, simulated: &[f64]) -> Result<Vec<f64>, String> {
        let residual = |(index, (&own, &value)): (usize, (&f64, &f64))| {
            let gap = if observed.is_log { libm::log(own / value) } else { own - value };
            Some(gap / self.sigma(index)).filter(|number| number.is_finite()).ok_or_else(|| {
                let position = self.positions.get(index).copied().unwrap_or_default();
                let place = match observed.at {
                    Some(_) => format!("at {}", self.position_text(position)),
                    None => format!("in row {}", position + 1.0),
                };
                let scale = if observed.is_log && own <= 0.0 { ", on a log scale" } else { "" };
                format!("`{}` is {} {place}{scale}", observed.output, rounded(own))
            })
        };
        let all: Vec<f64> = simulated
            .iter()
            .zip(&self.values)
            .enumerate()
            .map(residual)
            .collect::<Result<_, _>>()?;
        Ok(self.correlation.as_ref().map(|own| own.whiten(&all)).unwrap_or(all))
    }

    /// Simulated positions such as 202403211430, if the observed ones are dates that they do not span.
    fn compact_dates(&self, positions: &[f64], at: &[f64]) -> Option<Vec<f64>> {
        let (start, unit) = self.calendar?;
        let seconds = self
            .check_span(positions, *at.first()?, *at.last()?, "")
            .err()
            .and_then(|_| read_compact(at))?;
        Some(seconds.into_iter().map(|second| (second - start) / unit).collect())
    }

    /// Along straight lines. Where a position repeats, as at a jump, the last value counts.
    fn interpolated(
        &self,
        positions: &[f64],
        numbers: &[f64],
        at: &[f64],
        name: &str,
    ) -> Result<Vec<f64>, String> {
        let (&first, &last) =
            at.first().zip(at.last()).ok_or_else(|| format!("`{name}` is empty"))?;
        if last < first {
            let [numbers, at] = [numbers, at].map(|own| Vec::from_iter(own.iter().rev().copied()));
            return self.interpolated(positions, &numbers, &at, name);
        }
        if !at.iter().all(|number| number.is_finite()) {
            return Err(format!("`{name}` has a number that is not finite"));
        }
        if let Some(pair) = at.windows(2).find(|pair| pair[0] > pair[1]) {
            let [from, to] = [pair[0], pair[1]].map(|own| self.position_text(own));
            return Err(format!("`{name}` is not in order: it goes back from {from} to {to}"));
        }
        if 3 * at.windows(2).filter(|pair| pair[0] == pair[1]).count() > at.len() {
            return Err(format!(
                "many positions in `{name}` repeat; does it hold several sites, or too few digits?"
            ));
        }
        self.check_span(positions, first, last, name)?;
        let next = |position: f64| at.partition_point(|&own| own <= position);
        let value = |position: f64| {
            let (next, before) = (next(position), next(position).saturating_sub(1));
            if next == 0 || next == at.len() || at[before] == position {
                return numbers[before];
            }
            let share = (position - at[before]) / (at[next] - at[before]);
            numbers[before] + share * (numbers[next] - numbers[before])
        };
        let mean = |from: f64, length: f64| {
            let inner = (next(from)..next(from + length)).map(|place| (at[place], numbers[place]));
            let corners = inner.chain([(from + length, value(from + length))]);
            let add = |(sum, last): (f64, (f64, f64)), own: (f64, f64)| {
                (sum + (own.0 - last.0) * own.1.midpoint(last.1), own)
            };
            corners.fold((0.0, (from, value(from))), add).0 / length
        };
        Ok(positions
            .iter()
            .map(|&own| self.window.map_or_else(|| value(own), |length| mean(own, length)))
            .collect())
    }

    fn check_span(
        &self,
        positions: &[f64],
        first: f64,
        last: f64,
        name: &str,
    ) -> Result<(), String> {
        let slack = OVERHANG * (last - first);
        let is_outside = |own: &&f64| {
            !(first - slack..=last + slack - self.window.unwrap_or(0.0)).contains(*own)
        };
        let mut outside = positions.iter().filter(is_outside);
        let Some(&position) = outside.next() else { return Ok(()) };
        let is_dated = first.abs().max(last.abs()) >= LEAST_DATE;
        let lacks_start = self.calendar == Some((0.0, 1.0)) && !is_dated;
        let shown = |own: f64| if lacks_start { rounded(own) } else { self.position_text(own) };
        let others = match outside.count() {
            0 => String::new(),
            count => format!(", and so do {} more", grouped(count as u64)),
        };
        let advice = match lacks_start {
            true => {
                r#". If those are times since a date, say so in `at`: start = "2024-03-01", unit = "h""#
            }
            false if self.calendar.is_some() && (position - first).abs() > MONTHS => {
                ". If its dates have no year, give its reader one: year = 2024"
            }
            false => "",
        };
        Err(format!(
            "the {} {} lies outside the simulated span{others}: `{name}` runs from {} to {}{advice}",
            if self.window.is_some() { "period that begins at" } else { "observation at" },
            self.position_text(position),
            shown(first),
            shown(last)
        ))
    }
}

fn by_name(labels: &[String], numbers: &[f64], at: &[f64], name: &str) -> Result<Vec<f64>, String> {
    let mut rows = HashMap::new();
    for (label, &number) in at.iter().zip(numbers) {
        rows.entry(label.to_bits()).and_modify(|own| *own = None).or_insert(Some(number));
    }
    let value = |label: &String| match rows.get(&label_number(label).to_bits()) {
        Some(Some(number)) => Ok(*number),
        Some(None) => Err(format!("`{name}` has {label:?} more than once")),
        None => Err(format!("{label:?} is observed, but `{name}` does not have it")),
    };
    labels.iter().map(value).collect()
}
