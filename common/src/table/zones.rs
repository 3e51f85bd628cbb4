//! Time zones, as seconds east of Greenwich.

/// In hours. Of the names that several countries use, only those of RFC 822 are here, as it has them.
const NAMED: [(&str, f64); 30] = [
    ("Z", 0.0),
    ("UT", 0.0),
    ("UTC", 0.0),
    ("GMT", 0.0),
    ("WET", 0.0),
    ("WEST", 1.0),
    ("CET", 1.0),
    ("MEZ", 1.0),
    ("CEST", 2.0),
    ("MESZ", 2.0),
    ("EET", 2.0),
    ("EEST", 3.0),
    ("AWST", 8.0),
    ("JST", 9.0),
    ("KST", 9.0),
    ("AEST", 10.0),
    ("AEDT", 11.0),
    ("NZST", 12.0),
    ("NZDT", 13.0),
    ("EST", -5.0),
    ("EDT", -4.0),
    ("CST", -6.0),
    ("CDT", -5.0),
    ("MST", -7.0),
    ("MDT", -6.0),
    ("PST", -8.0),
    ("PDT", -7.0),
    ("AKST", -9.0),
    ("AKDT", -8.0),
    ("HST", -10.0),
];

/// `Z`, `EST`, `+02:00`, `-0500`, `+01` or `UTC+2`.
pub fn read_zone(text: &str) -> Option<f64> {
    if let Some((_, hours)) = NAMED.iter().find(|(name, _)| name.eq_ignore_ascii_case(text)) {
        return Some(3600.0 * hours);
    }
    let offset =
        ["UTC", "GMT"].iter().find_map(|name| text.strip_prefix(name)).map(str::trim_start);
    let (sign, digits) = offset.unwrap_or(text).split_at_checked(1)?;
    let (hours, minutes) = match (digits.split_once(':'), digits.len()) {
        (Some(parts), _) => parts,
        (None, 4) => digits.split_at_checked(2)?,
        (None, 2) => (digits, "00"),
        (None, 1) if offset.is_some() => (digits, "00"),
        _ => return None,
    };
    let hours = hours.parse::<u8>().ok().filter(|&own| own <= 14 && !hours.starts_with('+'))?;
    let minutes =
        [("00", 0.0), ("30", 30.0), ("45", 45.0)].iter().find(|(own, _)| *own == minutes)?.1;
    let seconds = 3600.0 * f64::from(hours) + 60.0 * minutes;
    [("+", seconds), ("-", -seconds)].iter().find(|(own, _)| *own == sign).map(|own| own.1)
}

/// Whether a cell after a time is its zone. `-1000` and `+12` are more likely numbers, and `Z` a flag.
pub(super) fn is_zone(cell: &str) -> bool {
    let is_written_so = cell.parse::<i32>().is_err()
        || cell.starts_with("-0")
        || (cell.starts_with('+') && cell.len() == 5);
    read_zone(cell).is_some()
        && is_written_so
        && cell.len() > 1
        && !cell.contains(char::is_lowercase)
}

/// The zone that a heading such as `Date Time, GMT-07:00` or `time_utc` names.
pub(super) fn in_heading(heading: &str) -> Option<f64> {
    let upper = heading.to_uppercase().replace(" +", "+").replace(" -", "-");
    let mut words = upper.split(|own: char| !own.is_alphanumeric() && !"+-:".contains(own));
    // These are also ordinary words, or the `mm-dd` of a format.
    words.find_map(|word| {
        read_zone(word).filter(|_| !["Z", "WET", "WEST"].contains(&word) || word == heading)
    })
}
