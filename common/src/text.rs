//! Helpers for messages.

/// The candidate that `word` most likely misspells, if any is close.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = shorten(word, 100).to_lowercase();
    candidates
        .into_iter()
        .map(|candidate| {
            let lower = candidate.to_lowercase();
            let edits = strsim::normalized_damerau_levenshtein(&word, &lower);
            let contains = word.len().min(lower.len()) >= 3
                && (word.contains(&lower) || lower.contains(&word));
            (if contains { edits.max(0.6) } else { edits }, candidate)
        })
        .filter(|(similarity, _)| *similarity >= 0.5)
        .max_by(|left, right| left.0.total_cmp(&right.0))
        .map(|(_, candidate)| candidate)
}

/// At most `bytes` bytes from the start of `text`, with an ellipsis if it was cut.
pub fn shorten(text: &str, bytes: usize) -> String {
    if text.len() <= bytes {
        return text.to_owned();
    }
    format!("{}…", &text[..text.floor_char_boundary(bytes)])
}

/// `text` with nothing left that a terminal would act on, apart from line ends and tabs.
pub fn printable(text: &str) -> String {
    text.replace(|letter: char| letter.is_control() && !matches!(letter, '\n' | '\t'), "\u{FFFD}")
}

/// An error with its causes, which libraries often hide behind words like "transport error".
pub fn with_causes(error: &dyn std::error::Error) -> String {
    let mut text = error.to_string();
    for cause in std::iter::successors(error.source(), |cause| cause.source()) {
        let cause = cause.to_string();
        if !text.contains(&cause) {
            text = format!("{text}: {cause}");
        }
    }
    // How rustls and h2 say that the peer has gone.
    if text.contains("close_notify") { "the connection was closed".to_owned() } else { text }
}

/// A mean and its standard error, with no more digits than the error warrants.
pub fn with_error(mean: f64, error: f64) -> String {
    let error: f64 = format!("{error:.1e}").parse().unwrap_or(error);
    let digits =
        (mean.abs().log10().floor() - error.log10().floor() + 1.0).clamp(0.0, 6.0) as usize;
    format!("{} ± {}", rounded(format!("{mean:.digits$e}").parse().unwrap_or(mean)), rounded(error))
}

/// A number to seven digits, for reading rather than reuse.
pub fn rounded(number: f64) -> String {
    to_digits(number, 7)
}

/// A number to five digits, for a table.
pub fn brief(number: f64) -> String {
    to_digits(number, 5)
}

/// A number as `digits` writes it, with its unit. A bare SI unit gets the prefix that suits it.
pub fn with_unit(number: f64, unit: &str, digits: fn(f64) -> String) -> String {
    const BARE: [&str; 16] =
        ["A", "F", "H", "Hz", "J", "N", "Pa", "S", "T", "V", "W", "Wh", "m", "ohm", "s", "Ω"];
    const PREFIXES: [&str; 10] = ["f", "p", "n", "µ", "m", "", "k", "M", "G", "T"];
    // Rounding may carry it into the next thousand.
    let shown: f64 = digits(number).parse().unwrap_or(number);
    let thousands = (shown.abs().log10() / 3.0 + 1e-12).floor();
    let is_usual = BARE.contains(&unit) && (thousands < 0.0 || !["m", "s"].contains(&unit));
    match PREFIXES.get((thousands + 5.0) as usize).filter(|_| is_usual && thousands >= -5.0) {
        Some(prefix) => format!("{} {prefix}{unit}", digits(number / 1e3f64.powf(thousands))),
        None => format!("{} {unit}", digits(number)).trim_end().to_owned(),
    }
}

fn to_digits(number: f64, digits: usize) -> String {
    let rounded: f64 = format!("{number:.*e}", digits - 1).parse().unwrap_or(number);
    format!("{rounded:?}").trim_end_matches(".0").to_owned()
}

/// A count with commas between its thousands.
pub fn grouped(count: u64) -> String {
    match count {
        ..1000 => count.to_string(),
        _ => format!("{},{:03}", grouped(count / 1000), count % 1000),
    }
}

/// Such as "1 round" or "1,200 rounds".
pub fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", grouped(count), if count == 1 { "" } else { "s" })
}

/// A number of bytes to about two figures.
pub fn rough_size(bytes: u64) -> String {
    match bytes {
        ..1_000_000 => format!("{} kB", bytes.div_ceil(1000)),
        1_000_000..1_000_000_000 => format!("{} MB", (bytes + 500_000) / 1_000_000),
        _ => format!("{:.1} GB", bytes as f64 / 1e9),
    }
}

/// A duration to about two figures.
pub fn rough_duration(duration: std::time::Duration) -> String {
    let (seconds, whole) = (duration.as_secs_f64(), duration.as_secs());
    match seconds {
        ..0.001 => format!("{} µs", duration.as_micros()),
        ..1.0 => format!("{} ms", duration.as_millis()),
        ..10.0 => format!("{seconds:.1} s"),
        ..120.0 => format!("{whole} s"),
        ..3600.0 => format!("{} min", (whole + 30) / 60),
        ..172_800.0 => format!("{} h {} min", whole / 3600, whole % 3600 / 60),
        _ => format!("{} days {} h", grouped(whole / 86_400), whole % 86_400 / 3600),
    }
}

/// Whether `text` means itself in any place in a shell script, as numbers and plain words do.
pub(crate) fn is_inert(text: &str) -> bool {
    !text.is_empty()
        && text.chars().all(|letter| letter.is_alphanumeric() || "+-._/".contains(letter))
}

/// Whether a text fits a pattern in which `*` stands for any letters.
pub fn fits(pattern: &str, text: &str) -> bool {
    let Some((start, rest)) = pattern.split_once('*') else { return pattern == text };
    let (middle, end) = rest.rsplit_once('*').unwrap_or(("", rest));
    let inner = text.strip_prefix(start).and_then(|own| own.strip_suffix(end));
    let after =
        |own| middle.split('*').try_fold(own, |own: &str, part| Some(own.split_once(part)?.1));
    inner.and_then(after).is_some()
}
