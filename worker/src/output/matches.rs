//! All the places where a pattern matches. Only the last counts, so the others show whether it is
//! the one that was meant.

use std::ops::Range;

use gass_common::text::{grouped, rounded, shorten};

/// How far from a match its line is followed.
const REACH: usize = 120;

#[derive(Clone, Debug, Default)]
pub(super) struct Matches {
    /// How many held a number, and the least and the greatest of those.
    count: u64,
    range: Option<(f64, f64)>,
    /// The label and the line of the last match.
    last: Option<(String, String)>,
    /// The line of the latest match with another label than the last.
    other: Option<String>,
}

impl Matches {
    /// Takes note of a match at `place` in `text`.
    pub fn add(&mut self, text: &str, place: Range<usize>, number: Option<f64>) {
        let Some(number) = number else { return };
        self.count += 1;
        let (least, greatest) = self.range.unwrap_or((number, number));
        self.range = Some((least.min(number), greatest.max(number)));

        let before = &text[text.ceil_char_boundary(place.start.saturating_sub(REACH))..place.start];
        let before = before.rsplit('\n').next().unwrap_or_default();
        let from = &text[place.start..text.floor_char_boundary(place.end + REACH)];
        let line = [before, from.lines().next().unwrap_or_default()].concat();
        let (matched, after) = (&text[place.clone()], &text[place.end..]);
        let label = [words_before(before), glued_digits(matched, after)].join("|");
        if let Some((earlier, line)) = self.last.replace((label.clone(), line))
            && earlier != label
        {
            self.other = Some(line);
        }
    }

    /// Says that the matches have different labels, as `loss:` and `val_loss:` do.
    pub fn confusion(&self, all_count: bool) -> Option<String> {
        let ((label, last), other) = (self.last.as_ref()?, self.other.as_ref()?);
        if all_count {
            return Some(format!(
                "is part of more than one label, and all are read. If that is wrong, give more of the text.\n  {}\n  {}",
                other.trim(),
                last.trim()
            ));
        }
        let label = label.trim_matches(['|', ' ']);
        let part = if label.is_empty() { String::new() } else { format!(" (with {label:?})") };
        Some(format!(
            "is part of more than one label, and the last match counts{part}. If that is the wrong one, give more of the text.\n  read:     {}\n  not read: {}",
            shorten(last.trim(), 2 * REACH),
            shorten(other.trim(), 2 * REACH)
        ))
    }

    /// Says how many different numbers lost to the `last`.
    pub fn spread(&self, last: f64) -> Option<String> {
        let (least, greatest) = self.range.filter(|(least, greatest)| least < greatest)?;
        Some(format!(
            "matches {} times, with numbers from {} to {}. Only the last counts: {}. `all = true` reads them all, for a formula such as max()",
            grouped(self.count),
            rounded(least),
            rounded(greatest),
            rounded(last)
        ))
    }
}

/// The word that a match continues or follows, such as `val_` or `total`.
fn words_before(before: &str) -> &str {
    let is_letter = |letter: char| letter.is_alphanumeric() || "_./-".contains(letter);
    let word = before.strip_suffix(' ').unwrap_or(before);
    let word = &word[word.trim_end_matches(is_letter).len()..];
    let is_glued = !before.ends_with(' ');
    // A number or its unit in front is a step or a time, not a label.
    let is_word = word.starts_with(char::is_alphabetic)
        && (is_glued || !word.contains(|letter: char| letter.is_ascii_digit()));
    if is_word { word } else { "" }
}

/// Where the marker `x1` has matched in `x10`, the `0`.
fn glued_digits<'a>(matched: &str, after: &'a str) -> &'a str {
    let is_digit = |letter: char| letter.is_ascii_digit();
    let rest = if matched.ends_with(is_digit) { after.trim_start_matches(is_digit) } else { after };
    &after[..after.len() - rest.len()]
}
