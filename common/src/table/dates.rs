//! Dates and times of day in their usual spellings, as seconds since 1970. Whether the day or the
//! month comes first is decided for a whole column, and never guessed.

use std::sync::LazyLock;

use regex::Regex;
use time::{Date, Month};

use super::Notation;
use super::zones::read_zone;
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

/// Dates without a year begin in the first of these in which all of them exist.
const SOME_YEARS: [i32; 4] = [2001, 2000, 1999, 1998];

/// Hours, minutes, seconds, a half of the day, and what follows.
static CLOCK: LazyLock<Option<Regex>> = LazyLock::new(|| {
    let clock = r"(?:^|[\sT_,]+)([0-9]{1,6}):([0-5][0-9])(?::([0-5][0-9](?:[.,][0-9]+)?))?";
    Regex::new(&format!(r"(?i){clock}\s*(?:([ap])\.?m\b\.?)?\s*([-+–A-Z][-+:A-Z0-9 ]*)?$")).ok()
});

/// Which comes first in a date such as 01/02/24.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DateOrder {
    DayFirst,
    MonthFirst,
    YearFirst,
}

impl DateOrder {
    pub const WORDS: [(&str, Self); 3] = [
        ("day-first", Self::DayFirst),
        ("month-first", Self::MonthFirst),
        ("year-first", Self::YearFirst),
    ];
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Day {
    year: Option<i32>,
    month: Month,
    day: u8,
}

impl Day {
    fn new(year: Option<i32>, month: u32, day: u32) -> Option<Self> {
        let month = Month::try_from(u8::try_from(month).ok()?).ok()?;
        let own = Self { year, month, day: day.try_into().ok()? };
        // A leap year has them all.
        own.since_1970(2000).map(|_| own)
    }

    /// `year` serves if it has none.
    fn since_1970(self, year: i32) -> Option<i32> {
        let date = Date::from_calendar_date(self.year.unwrap_or(year), self.month, self.day);
        Some(date.ok()?.to_julian_day() - EPOCH)
    }
}

/// A date in each [`DateOrder`]. At least one is set.
type Readings = [Option<Day>; 3];

/// A date, a time of day, or both.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Moment {
    date: Option<Readings>,
    clock: Option<f64>,
    pub zone: Option<f64>,
    /// As 08:00-09:00 does, it may be an interval of so many seconds and have no zone.
    interval: Option<f64>,
    /// As 24-03-21 does, it leaves open whether the year comes first or last.
    is_vague: bool,
}

impl Moment {
    pub fn parse(cell: &str) -> Option<Self> {
        let cell = Some(cell.trim()).filter(|own| (4..80).contains(&own.len()))?;
        let parts = cell.split([' ', 'T']).next()?.split('-');
        let is_vague =
            parts.filter(|part| part.len() == 2 && part.parse::<u8>().is_ok()).count() == 3;
        let found = cell.contains(':').then(|| CLOCK.as_ref()?.captures(cell)).flatten();
        let Some(found) = found else {
            let bare = cell.trim_end_matches('Z');
            return match bare.split_at_checked(8) {
                Some((date, rest)) if rest.starts_with(['T', '_']) => {
                    let own = Self::compact(&[date, &rest[1..]].concat())?;
                    Some(Self { zone: (bare != cell).then_some(0.0), ..own })
                }
                _ => Some(Self { date: Some(readings(cell)?), is_vague, ..Self::default() }),
            };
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
        let clock = 3600.0 * hours + 60.0 * number(2)? + number(3)?;
        let rest = found.get(5).map(|own| own.as_str().trim());
        let end = rest.and_then(|rest| Self::parse(rest.strip_prefix(['-', '–'])?.trim())?.clock);
        let interval = end.map(|end| (end - clock).rem_euclid(DAY)).filter(|_| !cell.contains('T'));
        let zone = rest.and_then(read_zone).filter(|own| *own >= -12.0 * 3600.0);
        let date = match &cell[..found.get(0)?.start()] {
            _ if rest.is_some() && zone.or(interval).is_none() => return None,
            "" => None,
            _ if hours > 24.0 => return None,
            date => Some(readings(date).or_else(|| Self::compact(date)?.date)?),
        };
        Some(Self { date, clock: Some(clock), zone, interval, is_vague })
    }

    /// 20240321, with any of its hour, minute and second.
    fn compact(digits: &str) -> Option<Self> {
        let part = |range: std::ops::Range<usize>| {
            digits.get(range).map_or(Some(0), |own| own.parse::<u32>().ok())
        };
        let is_sound = [8, 10, 12, 14].contains(&digits.len())
            && digits.bytes().all(|letter| letter.is_ascii_digit());
        let year = part(0..4).filter(|year| is_sound && (1800..2200).contains(year))?;
        let day = Day::new(Some(year as i32), part(4..6)?, part(6..8)?)?;
        let (hours, minutes, seconds) = (part(8..10)?, part(10..12)?, part(12..14)?);
        let clock = Some(f64::from(3600 * hours + 60 * minutes + seconds));
        let own = Self { date: Some([Some(day); 3]), clock, ..Self::default() };
        (clock <= Some(DAY) && minutes < 60 && seconds < 60).then_some(own)
    }

    pub fn has_date(self) -> bool {
        self.date.is_some()
    }

    /// A spreadsheet gives every date a time.
    pub fn lacks_time(self) -> bool {
        self.has_date() && self.clock.is_none_or(|clock| clock == 0.0)
    }

    /// This date at the time of day of `other`.
    pub fn at(self, other: Self) -> Self {
        Self { date: self.date, is_vague: self.is_vague, ..other }
    }

    /// Its seconds under the first reading that is possible, for comparing it with its neighbours.
    pub fn roughly(self) -> Option<f64> {
        let day =
            self.date.map_or(Some(0), |own| own.into_iter().flatten().next()?.since_1970(2000))?;
        Some(DAY * f64::from(day) + self.clock.unwrap_or(0.0))
    }
}

fn readings(date: &str) -> Option<Readings> {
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
        (4, year) => Some(year as i32),
        (2, year) => Some(year as i32 + if year < CENTURY_PIVOT { 2000 } else { 1900 }),
        _ => None,
    };
    let day = |own_year: &str, month: Option<u32>, day: &str| {
        Day::new(Some(year(own_year)?), month?, number(day)?)
    };
    let marks = ['-', '/', '.', '年'].iter().filter(|&&mark| date.contains(mark)).count();
    let is_marked = marks == 1 && date.starts_with(char::is_alphanumeric);
    let certain = |own: Option<Day>| [own; 3];
    let all = match words[..] {
        [first, name, last] if month(name).is_some() && first.len() == 4 && number(last)? <= 31 => {
            certain(day(first, month(name), last))
        }
        [first, name, last] if month(name).is_some() => certain(day(last, month(name), first)),
        [name, own, last] if month(name).is_some() => certain(day(last, month(name), own)),
        [name, last] if month(name).is_some() && last.len() == 4 => {
            certain(day(last, month(name), "1"))
        }
        [first, second, last] if is_marked && first.len() == 4 => {
            certain(day(first, number(second), last))
        }
        [first, second, last] if is_marked => {
            let day_first = day(last, number(second), first);
            // No country writes the month first between points.
            let month_first =
                if date.contains('.') { day_first } else { day(last, number(first), second) };
            [day_first, month_first, day(first, number(second), last)]
        }
        [first, second]
            if date.contains('-') && is_marked && [first.len(), second.len()] == [4, 2] =>
        {
            certain(day(first, number(second), "1"))
        }
        [first, second] if date.contains('/') && date.len() == 5 && first.len() == 2 => {
            let (first, second) = (number(first)?, number(second)?);
            [Day::new(None, second, first), Day::new(None, first, second), None]
        }
        _ => return None,
    };
    (all != [None; 3]).then_some(all)
}

pub(super) fn is_half_of_day(cell: &str) -> bool {
    ["am", "pm", "a.m.", "p.m."].iter().any(|half| half.eq_ignore_ascii_case(cell))
}

/// The place of the moment at fault, and the cause.
type Fault = (usize, &'static str);

/// The order in which a column's dates are read.
fn order(moments: &[Moment], given: Option<DateOrder>) -> Result<DateOrder, Fault> {
    let find = |test: &dyn Fn(Readings) -> bool| {
        moments.iter().position(|moment| moment.date.is_some_and(test))
    };
    let lacking = |order: DateOrder| find(&|date| date[order as usize].is_none());
    if let Some(order) = given {
        return lacking(order)
            .map_or(Ok(order), |place| Err((place, "is not in the order that `dates` says")));
    }
    if let Some(place) = moments.iter().position(|moment| moment.is_vague) {
        let cause = "is ambiguous, since its year may come first or last; add `dates = \"year-first\"`, \
                     \"day-first\" or \"month-first\"";
        return Err((place, cause));
    }
    match [DateOrder::DayFirst, DateOrder::MonthFirst].map(lacking) {
        [Some(one), Some(other)] => Err((one.max(other), "has its day and month in another order than an earlier date")),
        [Some(_), None] => Ok(DateOrder::MonthFirst),
        [None, Some(_)] => Ok(DateOrder::DayFirst),
        [None, None] => find(&|date| date[0] != date[1]).map_or(Ok(DateOrder::DayFirst), |place| {
            let cause = "is ambiguous, since no date there shows whether the day or the month comes first; \
                         add `dates = \"day-first\"` or `dates = \"month-first\"`";
            Err((place, cause))
        }),
    }
}

/// Each moment's day since 1970. Without years, January after December begins the next.
fn days(moments: &[Moment], order: DateOrder, mut year: i32) -> Result<Vec<i32>, Fault> {
    let mut last = Month::January;
    let day = |(place, moment): (usize, &Moment)| {
        let Some(day) = moment.date.and_then(|date| date[order as usize]) else { return Ok(0) };
        year +=
            i32::from(u8::from(day.month) + 6 < u8::from(std::mem::replace(&mut last, day.month)));
        day.since_1970(year).ok_or((place, "does not exist in that year"))
    };
    moments.iter().enumerate().map(day).collect()
}

/// The seconds of a column's moments, and whether any has a zone. An interval counts at its start.
pub(super) fn seconds(moments: &[Moment], notation: Notation) -> Result<(Vec<f64>, bool), Fault> {
    if let Some(place) =
        moments.iter().position(|moment| moment.has_date() != moments[0].has_date())
    {
        return Err((place, "is unlike the first: only one of them has a date"));
    }
    let order = order(moments, notation.dates)?;
    let years = notation.year.map_or(SOME_YEARS, |year| [year; 4]);
    let days = years[1..].iter().fold(days(moments, order, years[0]), |found, &year| {
        found.or_else(|_| days(moments, order, year))
    })?;
    // A zone stays the same from one row to the next, and an interval's length does.
    let are_intervals = moments.iter().all(|moment| moment.interval.is_some())
        && (moments.iter().any(|moment| moment.zone.is_none())
            || moments.windows(2).all(|pair| pair[0].interval == pair[1].interval)
                && moments.iter().any(|moment| moment.zone != moments[0].zone));
    let zone = |own: &Moment| own.zone.filter(|_| !are_intervals).or(notation.zone);
    let seconds = moments.iter().zip(days).map(|(own, day)| {
        DAY * f64::from(day) + own.clock.unwrap_or(0.0)
            - zone(own).filter(|_| own.has_date() || own.zone.is_some()).unwrap_or(0.0)
    });
    Ok((seconds.collect(), moments.iter().any(|moment| zone(moment).is_some())))
}

/// The seconds since 1970 of numbers such as 202403211430, if they all are such.
pub fn read_compact(numbers: &[f64]) -> Option<Vec<f64>> {
    numbers.iter().map(|number| Moment::compact(&number.to_string())?.roughly()).collect()
}

/// One date with an optional time, and whether it has a zone. The error says what is wrong with it.
pub fn read_date(text: &str, notation: Notation) -> Result<(f64, bool), String> {
    let moment = Moment::parse(text).filter(|own| own.has_date());
    let found = moment.ok_or((0, "is no date such as 2024-03-01 14:30"));
    let found = found.and_then(|moment| seconds(&[moment], notation));
    found
        .map(|(own, is_zoned)| (own[0], is_zoned))
        .map_err(|(_, cause)| format!("{:?} {cause}", shorten(text, 60)))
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

    fn read_date(text: &str, dates: Option<DateOrder>) -> Result<f64, String> {
        super::read_date(text, Notation { dates, ..Notation::default() }).map(|(own, _)| own)
    }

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
            "2024-03-21 10:30 EDT",
            "2024-03-21 20:00 GMT+05:30",
            "2024-03-21 14:30-15:30",
            "20240321T1430Z",
            "20240321 14:30",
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
        let read = |cells: &[&str], dates| {
            let moments = Vec::from_iter(cells.iter().map(|cell| Moment::parse(cell).unwrap()));
            seconds(&moments, Notation { dates, ..Notation::default() })
                .map(|(all, _)| date_text(all[0]))
        };
        assert_eq!(read(&["01/02/2024", "13/02/2024"], None).unwrap(), "2024-02-01");
        assert_eq!(read(&["01/02/2024", "01/13/2024"], None).unwrap(), "2024-01-02");
        assert_eq!(read(&["01/02/2024"], Some(DateOrder::MonthFirst)).unwrap(), "2024-01-02");
        assert!(read(&["01/01/2024", "01/02/2024"], None).unwrap_err().1.contains("ambiguous"));
        assert!(read(&["24-03-21"], None).unwrap_err().1.contains("year may come first"));
        assert_eq!(read(&["24-03-21"], Some(DateOrder::YearFirst)).unwrap(), "2024-03-21");
        assert_eq!(read(&["13/01/2024", "01/13/2024"], None).unwrap_err().0, 1);
        assert!(read(&["13/01/2024"], Some(DateOrder::MonthFirst)).is_err());
    }
}
