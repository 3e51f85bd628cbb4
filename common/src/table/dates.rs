//! Dates and times of day in their usual spellings, as seconds since 1970. Whether the day or the
//! month comes first is decided for a whole column, and never guessed.

use std::sync::LazyLock;

use regex::Regex;
use time::{Date, Month};

use crate::text::shorten;

const DAY: f64 = 86_400.0;
/// The Julian day of 1970-01-01.
const EPOCH: i32 = 2_440_588;
/// A year of two digits below this lies after 2000, as in POSIX.
const CENTURY_PIVOT: u32 = 69;
const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

/// Hours, minutes, seconds, a half of the day, and the sign, hours and minutes of a zone.
static CLOCK: LazyLock<Option<Regex>> = LazyLock::new(|| {
    Regex::new(concat!(
        r"(?i)(?:^|[\sT_,]+)([0-9]{1,6}):([0-5][0-9])(?::([0-5][0-9](?:[.,][0-9]+)?))?\s*(?:([ap])\.?m\.?)?",
        r"\s*(?:Z|UTC|GMT)?\s*(?:([+-])([0-9]{1,2}?):?([0-5][0-9])?)?$"
    ))
    .ok()
});

/// Which comes first in a date such as 01/02/2024.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DateOrder {
    DayFirst,
    MonthFirst,
}

impl DateOrder {
    pub const WORDS: [(&str, Self); 2] =
        [("day-first", Self::DayFirst), ("month-first", Self::MonthFirst)];
}

/// A date, a time of day, or both.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Moment {
    /// The day since 1970 if the day comes first, and if the month does. At least one is set.
    days: Option<[Option<i32>; 2]>,
    clock: Option<f64>,
    /// As 24-03-21 does, it leaves open whether the year comes first or last.
    is_vague: bool,
}

impl Moment {
    pub fn parse(cell: &str) -> Option<Self> {
        let cell = Some(cell.trim()).filter(|own| (4..60).contains(&own.len()))?;
        let parts = cell.split([' ', 'T']).next()?.split('-');
        let is_vague = parts.filter(|own| own.len() == 2 && own.parse::<u8>().is_ok()).count() == 3;
        let found = cell.contains(':').then(|| CLOCK.as_ref()?.captures(cell)).flatten();
        let Some(found) = found else {
            return Some(Self { days: Some(days(cell)?), clock: None, is_vague });
        };
        let number = |group: usize| {
            found.get(group).map_or(Some(0.0), |own| own.as_str().replace(',', ".").parse().ok())
        };
        let hours: f64 = match (number(1)?, found.get(4)) {
            (hours, None) => hours,
            (13.0.., Some(_)) => return None,
            (hours, Some(half)) => {
                hours % 12.0 + if "pP".contains(half.as_str()) { 12.0 } else { 0.0 }
            }
        };
        let zone = 3600.0 * number(6)? + 60.0 * number(7)?;
        let zone = if found.get(5).is_some_and(|sign| sign.as_str() == "-") { -zone } else { zone };
        let clock = Some(3600.0 * hours + 60.0 * number(2)? + number(3)? - zone);
        match &cell[..found.get(0)?.start()] {
            "" => Some(Self { days: None, clock, is_vague }),
            date => (hours <= 24.0).then_some(Self { days: Some(days(date)?), clock, is_vague }),
        }
    }

    pub fn has_date(self) -> bool {
        self.days.is_some()
    }

    /// A date, with the time of day that stands in the next cell.
    pub fn joined(self, next: &str) -> Option<Self> {
        let clock = Self::parse(next).filter(|own| !own.has_date())?.clock;
        // A spreadsheet gives every date a time.
        (self.has_date() && self.clock.is_none_or(|own| own == 0.0))
            .then_some(Self { clock, ..self })
    }
}

fn days(date: &str) -> Option<[Option<i32>; 2]> {
    let lower = date.to_lowercase();
    let is_named = |names: &[&str], word: &str| {
        names.iter().position(|name| word.len() >= 3 && name.starts_with(word))
    };
    let words = lower.split(['-', '/', '.', ',', ' ', '年', '月', '日']);
    let mut words = Vec::from_iter(words.filter(|word| !word.is_empty()));
    if words.first().is_some_and(|word| is_named(&WEEKDAYS, word).is_some()) {
        words.remove(0);
    }
    let number = |word: &str| {
        let digits = ["st", "nd", "rd", "th"].iter().find_map(|ending| word.strip_suffix(ending));
        digits.unwrap_or(word).parse::<u32>().ok().filter(|_| !word.starts_with('+'))
    };
    let month = |word: &str| Some(is_named(&MONTHS, word)? as u32 + 1);
    let year = |word: &str| match (word.len(), number(word)?) {
        (4, year) => Some(year),
        (2, year) => Some(year + if year < CENTURY_PIVOT { 2000 } else { 1900 }),
        _ => None,
    };
    let day = |year: u32, month: u32, day: u32| {
        let month = Month::try_from(u8::try_from(month).ok()?).ok()?;
        let date = Date::from_calendar_date(year as i32, month, day.try_into().ok()?).ok()?;
        Some(date.to_julian_day() - EPOCH)
    };
    let marks = ['-', '/', '.', '年'].iter().filter(|&&mark| date.contains(mark)).count();
    let is_marked = marks == 1 && date.starts_with(char::is_alphanumeric);
    let certain = match words[..] {
        [first, name, last] if month(name).is_some() && first.len() == 4 && number(last)? <= 31 => {
            day(year(first)?, month(name)?, number(last)?)
        }
        [first, name, last] if month(name).is_some() => {
            day(year(last)?, month(name)?, number(first)?)
        }
        [name, own, last] if month(name).is_some() => day(year(last)?, month(name)?, number(own)?),
        [name, last] if month(name).is_some() && last.len() == 4 => {
            day(year(last)?, month(name)?, 1)
        }
        [first, second, last] if is_marked && first.len() == 4 => {
            day(year(first)?, number(second)?, number(last)?)
        }
        // No country writes the month first between points.
        [first, second, last] if is_marked && date.contains('.') => {
            day(year(last)?, number(second)?, number(first)?)
        }
        [first, second, last] if is_marked => {
            let (first, second, year) = (number(first)?, number(second)?, year(last)?);
            let both = [day(year, second, first), day(year, first, second)];
            return (both != [None; 2]).then_some(both);
        }
        [first, second]
            if date.contains('-') && is_marked && [first.len(), second.len()] == [4, 2] =>
        {
            day(year(first)?, number(second)?, 1)
        }
        _ => None,
    };
    certain.map(|own| [Some(own); 2])
}

pub(super) fn is_half_of_day(cell: &str) -> bool {
    ["am", "pm", "a.m.", "p.m."].iter().any(|half| half.eq_ignore_ascii_case(cell))
}

/// The moments of cells that each may have their time of day in the cell beside them. If one does,
/// all must, unless that cell is empty. With `has_clock` it is known that they do.
pub(crate) fn moments<'a>(
    cells: impl Iterator<Item = (&'a str, &'a str)> + Clone,
    has_clock: bool,
) -> Result<Vec<Moment>, (usize, &'static str)> {
    let whole = |(cell, beside): (&str, &str)| Moment::parse(cell)?.joined(beside);
    let has_clock = has_clock || cells.clone().any(|pair| whole(pair).is_some());
    let moment = |(row, (cell, beside)): (usize, (&str, &str))| match Moment::parse(cell) {
        None => Err((row, "is no date or time")),
        Some(own) if !has_clock || beside.is_empty() => Ok(own),
        Some(own) => own.joined(beside).ok_or((row, "has no time such as 14:30 to go with it")),
    };
    cells.enumerate().map(moment).collect()
}

/// The seconds of a column's moments. An error has the place of the one at fault, and the cause.
pub(crate) fn seconds(
    moments: &[Moment],
    order: Option<DateOrder>,
) -> Result<Vec<f64>, (usize, &'static str)> {
    let find = |test: &dyn Fn([Option<i32>; 2]) -> bool| {
        moments.iter().position(|moment| moment.days.is_some_and(test))
    };
    if let Some(place) = moments.iter().position(|own| own.is_vague).filter(|_| order.is_none()) {
        let cause = "is ambiguous, since its year may come first or last; write that with four digits, \
                     or if it comes last add `dates = \"day-first\"` or `dates = \"month-first\"`";
        return Err((place, cause));
    }
    let lacking = [0, 1].map(|side| find(&|days| days[side].is_none()));
    let side = match (order, lacking) {
        (Some(DateOrder::DayFirst), [Some(place), _]) => {
            return Err((place, "has the month first, but `dates` says \"day-first\""));
        }
        (Some(DateOrder::MonthFirst), [_, Some(place)]) => {
            return Err((place, "has the day first, but `dates` says \"month-first\""));
        }
        (None, [Some(one), Some(other)]) => {
            return Err((
                one.max(other),
                "has its day and month in another order than an earlier date",
            ));
        }
        (Some(DateOrder::MonthFirst), _) | (None, [Some(_), None]) => 1,
        (Some(DateOrder::DayFirst), _) | (None, [None, Some(_)]) => 0,
        (None, [None, None]) => match find(&|[one, other]| one != other) {
            None => 0,
            Some(place) => {
                let cause = "is ambiguous, since no date there shows whether the day or the month comes first; \
                             add `dates = \"day-first\"` or `dates = \"month-first\"`";
                return Err((place, cause));
            }
        },
    };
    if let Some(place) = moments.iter().position(|own| own.has_date() != moments[0].has_date()) {
        return Err((place, "is unlike the first: only one of them has a date"));
    }
    let seconds = |Moment { days, clock, .. }: &Moment| {
        DAY * f64::from(days.and_then(|days| days[side]).unwrap_or(0)) + clock.unwrap_or(0.0)
    };
    Ok(moments.iter().map(seconds).collect())
}

/// One date with an optional time. The error says what is wrong with it.
pub fn read_date(text: &str, order: Option<DateOrder>) -> Result<f64, String> {
    let moment = Moment::parse(text).filter(|own| own.has_date());
    let found = moment.ok_or((0, "is no date such as 2024-03-01 14:30"));
    let found = found.and_then(|moment| seconds(&[moment], order));
    found.map(|own| own[0]).map_err(|(_, cause)| format!("{:?} {cause}", shorten(text, 60)))
}

/// As in 2024-03-01 14:30, with seconds if there are any, and without the time at midnight.
pub fn date_text(seconds: f64) -> String {
    let (days, clock) = (seconds.round().div_euclid(DAY), seconds.round().rem_euclid(DAY) as u32);
    let Ok(date) = Date::from_julian_day((days as i32).saturating_add(EPOCH)) else {
        return crate::text::rounded(seconds);
    };
    let date = format!("{:04}-{:02}-{:02}", date.year(), u8::from(date.month()), date.day());
    match (clock / 3600, clock / 60 % 60, clock % 60) {
        (0, 0, 0) => date,
        (hours, minutes, 0) => format!("{date} {hours:02}:{minutes:02}"),
        (hours, minutes, rest) => format!("{date} {hours:02}:{minutes:02}:{rest:02}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_usual_spellings_are_read() {
        assert_eq!(read_date("2024-03-21 14:30", None), Ok(1_711_031_400.0));
        let alike = [
            "2024-03-21T14:30:00Z",
            "2024-03-21T16:30:00.000+02:00",
            "2024-03-21 09:30:00 -0500",
            "2024-03-21 15:30+01",
            "2024/3/21 14:30",
            "21.03.2024 14:30:00",
            "21.3.24, 14:30",
            "21/03/2024 14:30",
            "3/21/24 2:30 PM",
            "21-Mar-2024 14:30",
            "MAR-21-2024 14:30:00",
            "Thursday, March 21st, 2024 2:30 p.m.",
            "21st March 2024 14:30 UTC",
            "2024年3月21日 14:30",
        ];
        for text in alike {
            assert_eq!(read_date(text, None).map(date_text).as_deref(), Ok("2024-03-21 14:30"));
        }
        for (text, meant) in [
            ("2024-02-29 24:00", "2024-03-01"),
            ("1/1/1969 12:00:05 AM", "1969-01-01 00:00:05"),
            ("2024-03", "2024-03-01"),
        ] {
            assert_eq!(read_date(text, None).map(date_text).as_deref(), Ok(meant));
        }
        for text in
            ["2023-02-29", "13/13/2024", "1.2.3", "1.5-2.03", "12:30", "2024.03", "1 2 2024"]
        {
            assert!(read_date(text, None).is_err(), "{text}");
        }
    }

    #[test]
    fn the_order_of_day_and_month_is_shown_or_given() {
        let read = |cells: &[&str], order| {
            let moments = Vec::from_iter(cells.iter().map(|cell| Moment::parse(cell).unwrap()));
            seconds(&moments, order).map(|all| date_text(all[0]))
        };
        assert_eq!(read(&["01/02/2024", "13/02/2024"], None).unwrap(), "2024-02-01");
        assert_eq!(read(&["01/02/2024", "01/13/2024"], None).unwrap(), "2024-01-02");
        assert_eq!(read(&["01/02/2024"], Some(DateOrder::MonthFirst)).unwrap(), "2024-01-02");
        assert!(read(&["01/01/2024", "01/02/2024"], None).unwrap_err().1.contains("ambiguous"));
        assert!(read(&["24-03-21"], None).unwrap_err().1.contains("year may come first"));
        assert_eq!(read(&["13/01/2024", "01/13/2024"], None).unwrap_err().0, 1);
        assert!(read(&["13/01/2024"], Some(DateOrder::MonthFirst)).is_err());
    }
}
