//! A column of dates or times, with the times of day and the zones that stand beside it.

use super::Notation;
use super::dates::{Moment, is_half_of_day, seconds};
use super::heading::names_a_time_of_day;
use super::rows::Table;
use super::zones::{in_heading, is_zone, read_zone};
use crate::text::shorten;

const ZONE_HEADINGS: [&str; 8] =
    ["tz", "tz_cd", "zone", "timezone", "time zone", "time_zone", "utc_offset", "zeitzone"];

pub struct Times {
    /// Since 1970, or without dates since midnight.
    pub seconds: Vec<f64>,
    pub has_date: bool,
    pub is_zoned: bool,
    pub doubt: Option<String>,
}

impl Table {
    /// Of those `rows`, or `None` if the column holds no times. `clock` is the column with the time
    /// of day, if the study names one.
    pub fn times(
        &self,
        rows: &[usize],
        column: usize,
        clock: Option<usize>,
        notation: Notation,
    ) -> Result<Option<Times>, String> {
        let Some(&first) = rows.first() else { return Ok(None) };
        let given = clock.filter(|clock| !(column..self.after(column)).contains(clock));
        let beside = given.unwrap_or(self.after(column));
        let time_of_day =
            |row: usize| Moment::parse(&self.with_half(row, beside)).filter(|own| !own.has_date());
        let date = |row: usize| {
            let cell = self.with_half(row, column);
            Moment::parse(&cell).or_else(|| {
                Moment::parse(&format!("{cell} 0:00"))
                    .filter(|own| own.has_date() && time_of_day(row).is_some())
            })
        };
        if clock.is_none() && date(first).is_none() {
            return Ok(None);
        }
        let error = |(place, cause): (usize, &str)| {
            let cells = Vec::from_iter(
                [column].into_iter().chain(given).map(|own| self.cell(rows[place], own)),
            );
            format!(
                "in line {}, {:?} {cause}",
                self.line(rows[place]),
                shorten(&cells.join(" "), 60)
            )
        };
        let is_parted =
            |&row: &usize| date(row).is_some_and(Moment::lacks_time) && time_of_day(row).is_some();
        let has_clock = given.is_some() || rows.iter().any(is_parted);
        let mut moments: Vec<Moment> = Vec::with_capacity(rows.len());
        for (place, &row) in rows.iter().enumerate() {
            let has_own_clock = has_clock && !self.raw(row, beside).is_empty();
            // A date may be written only once for all its times.
            let above =
                || (0..row).rev().take(100_000).find(|&own| !self.raw(own, column).is_empty());
            let own = match moments.last() {
                _ if !has_own_clock || !self.raw(row, column).is_empty() => date(row),
                Some(last) if rows[place - 1] + 1 == row => Some(last.at(Moment::default())),
                _ => above().and_then(date),
            };
            let own = own.ok_or((place, "is no date or time")).map_err(error)?;
            let time = has_own_clock.then(|| {
                time_of_day(row)
                    .filter(|_| own.lacks_time())
                    .ok_or((place, "has no time such as 14:30 to go with it"))
            });
            moments.push(time.transpose().map_err(error)?.map_or(own, |time| own.at(time)));
        }
        let last = if has_clock { beside } else { column };
        let zones = self
            .zone_column(rows, last)
            .filter(|_| notation.zone.is_none() && moments[0].has_date());
        for (place, moment) in moments.iter_mut().enumerate() {
            if let Some(zones) = zones.filter(|_| moment.zone.is_none()) {
                let cause = "has a zone beside it that is not known; add its offset, as in `zone = \"+05:30\"`";
                moment.zone = Some(
                    read_zone(self.raw(rows[place], zones)).ok_or((place, cause)).map_err(error)?,
                );
            }
        }
        let name = |column: usize| self.names().get(column).map_or("", String::as_str);
        let zone =
            notation.zone.or_else(|| in_heading(name(column))).or_else(|| in_heading(name(last)));
        let (seconds, is_zoned) =
            seconds(&moments, Notation { zone, ..notation }).map_err(error)?;
        let is_odd = |column: usize| !name(column).is_empty() && !names_a_time_of_day(name(column));
        let follows_date = column > 0
            && Moment::parse(self.raw(first, column - 1)).is_some_and(Moment::lacks_time);
        let doubt = match moments[0].has_date() {
            true => (has_clock && given.is_none() && is_odd(beside)).then_some(beside),
            false => (follows_date && is_odd(column)).then_some(column),
        };
        let doubt = doubt.map(|column| {
            format!(
                "the column {:?} is read as the time of day of the date before it",
                name(column)
            )
        });
        Ok(Some(Times { seconds, has_date: moments[0].has_date(), is_zoned, doubt }))
    }

    /// The cell, with the `PM` that spaces may have set apart from it.
    fn with_half(&self, row: usize, column: usize) -> std::borrow::Cow<'_, str> {
        match self.raw(row, self.after(column)) {
            half if is_half_of_day(half) => format!("{} {half}", self.cell(row, column)).into(),
            _ => self.cell(row, column),
        }
    }

    /// The column that gives the zones of the times in `column`: the next, or one that its heading shows.
    fn zone_column(&self, rows: &[usize], column: usize) -> Option<usize> {
        let next =
            self.after(column) + usize::from(is_half_of_day(self.raw(rows[0], self.after(column))));
        let is_named = |own: &usize| {
            self.names()
                .get(*own)
                .is_some_and(|name| ZONE_HEADINGS.contains(&name.to_lowercase().as_str()))
        };
        // A building's zones have other names.
        let has_zones = |own: &usize| {
            !self.names()[*own].eq_ignore_ascii_case("zone") || is_zone(self.raw(rows[0], *own))
        };
        let named = (0..self.width()).filter(is_named).find(has_zones);
        named.or_else(|| rows.iter().all(|&row| is_zone(self.raw(row, next))).then_some(next))
    }

    /// Whether all that a column holds is `AM` or `PM`, which spaces have set apart from a time.
    pub fn is_half_of_day(&self, column: usize) -> bool {
        !self.is_empty()
            && is_half_of_day(self.raw(0, column))
            && self.layout.separator == super::separator::Separator::Spaces
    }
}
