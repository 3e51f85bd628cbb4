//! A simulated series at the observed rows or positions.

use super::Measurements;
use crate::outputs::Value;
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
    /// The simulated value for each observation. The error says why the two cannot be compared.
    pub fn simulated(
        &self,
        observed: &Observed,
        series: &Value<'_>,
        at: Option<&Value<'_>>,
    ) -> Result<Vec<f64>, String> {
        let (name, numbers) = (&observed.output, series.numbers());
        match (observed.at.as_ref().zip(at), series) {
            (Some((at_name, at)), _) if at.numbers().len() != numbers.len() => Err(format!(
                "`{name}` has {} numbers, but `{at_name}` has {}",
                grouped(numbers.len() as u64),
                grouped(at.numbers().len() as u64)
            )),
            (Some((at_name, at)), _) => {
                let dates = self.compact_dates(at.numbers());
                self.interpolated(numbers, dates.as_deref().unwrap_or(at.numbers()), at_name)
            }
            (None, Value::Number(number)) => Ok(vec![*number; self.values.len()]),
            (None, _) if numbers.len() != self.rows => Err(format!(
                "`{name}` has {} numbers, but {} has {}{}; to match them by time or place, add `at`",
                grouped(numbers.len() as u64),
                observed.path().unwrap_or("`value`"),
                grouped(self.rows as u64),
                self.gaps_text()
            )),
            (None, _) => {
                let row = |&row: &f64| numbers.get(row as usize).copied().unwrap_or(f64::NAN);
                Ok(self.positions.iter().map(row).collect())
            }
        }
    }

    /// (simulated − observed) / sigma for each observation.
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
        simulated.iter().zip(&self.values).enumerate().map(residual).collect()
    }

    /// Simulated positions such as 202403211430, if the observed ones are dates that they do not span.
    fn compact_dates(&self, at: &[f64]) -> Option<Vec<f64>> {
        let (start, unit) = self.calendar?;
        let seconds =
            self.check_span(*at.first()?, *at.last()?, "").err().and_then(|_| read_compact(at))?;
        Some(seconds.into_iter().map(|second| (second - start) / unit).collect())
    }

    /// Along straight lines. Where a position repeats, as at a jump, the last value counts.
    fn interpolated(&self, numbers: &[f64], at: &[f64], name: &str) -> Result<Vec<f64>, String> {
        let (&first, &last) =
            at.first().zip(at.last()).ok_or_else(|| format!("`{name}` is empty"))?;
        if last < first {
            let [numbers, at] = [numbers, at].map(|own| Vec::from_iter(own.iter().rev().copied()));
            return self.interpolated(&numbers, &at, name);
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
        self.check_span(first, last, name)?;
        let mut next = 0;
        let value = |&position: &f64| {
            while at.get(next).is_some_and(|&own| own <= position) {
                next += 1;
            }
            let before = next.saturating_sub(1);
            if next == 0 || next == at.len() || at[before] == position {
                return numbers[before];
            }
            let share = (position - at[before]) / (at[next] - at[before]);
            numbers[before] + share * (numbers[next] - numbers[before])
        };
        Ok(self.positions.iter().map(value).collect())
    }

    fn check_span(&self, first: f64, last: f64, name: &str) -> Result<(), String> {
        let slack = OVERHANG * (last - first);
        let is_outside = |own: &&f64| !(first - slack..=last + slack).contains(*own);
        let mut outside = self.positions.iter().filter(is_outside);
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
            "the observation at {} lies outside the simulated span{others}: `{name}` runs from {} to {}{advice}",
            self.position_text(position),
            shown(first),
            shown(last)
        ))
    }
}
