//! Reads one number as simulators print it. A text is a number as a whole or not at all.

use gass_common::text::shorten;

use super::ReadError;

const LONGEST_QUOTE: usize = 120;

pub(super) fn parse(text: &str) -> Result<f64, ReadError> {
    let text = text.trim();
    let quote = || shorten(text, LONGEST_QUOTE);
    let standard = text.replace(['D', 'd'], "e").replace('−', "-");
    match standard
        .parse::<f64>()
        .ok()
        .or_else(|| without_exponent_letter(&standard))
    {
        Some(number) if number.is_finite() => Ok(number),
        Some(_) => Err(ReadError::NotFinite(quote())),
        None => Err(ReadError::NotANumber(quote())),
    }
}

/// Fortran writes `1.5+100`: the letter gives way when the exponent needs three digits. Asking for
/// the point and all three digits keeps ranges and dates from passing as numbers.
fn without_exponent_letter(text: &str) -> Option<f64> {
    let (mantissa, exponent) = text.split_at_checked(text.len().checked_sub(4)?)?;
    let fits = mantissa.contains('.') && exponent.starts_with(['+', '-']);
    fits.then(|| format!("{mantissa}e{exponent}").parse().ok())?
}

/// The word at the start of `text`, without punctuation that only parts it from what follows.
/// A comma before a digit stays, since `1,5` is a number that we must not read as 1.
pub(super) fn first_word(text: &str) -> &str {
    let text = text.trim_start();
    let ends_word = |&(index, letter): &(usize, char)| match letter {
        ',' => index > 0 && !text[index + 1..].starts_with(|next: char| next.is_ascii_digit()),
        ';' | ')' | ']' | '}' | '|' | '<' | '"' | '\'' => index > 0,
        _ => letter.is_whitespace(),
    };
    &text[..text
        .char_indices()
        .find(ends_word)
        .map_or(text.len(), |(index, _)| index)]
}
