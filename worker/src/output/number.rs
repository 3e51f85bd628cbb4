//! Reads one number as simulators print it. A text is a number as a whole or not at all.

use gass_common::text::shorten;

use super::ReadError;

const LONGEST_QUOTE: usize = 120;

pub(super) fn parse(text: &str) -> Result<f64, ReadError> {
    let text = text.trim();
    let quote = || shorten(text, LONGEST_QUOTE);
    match gass_common::number::read(text) {
        Some(number) if number.is_finite() => Ok(number),
        Some(_) => Err(ReadError::NotFinite(quote())),
        None => Err(ReadError::NotANumber(quote())),
    }
}

/// The word at the start of `text`, without punctuation that only parts it from what follows.
/// A comma or apostrophe before a digit stays: `1,5` and `1'234` must not be read as 1. A word on
/// a later line comes with all of that line, so it is a number only if it stands alone.
pub(super) fn first_word(text: &str) -> &str {
    let (space, text) = text.split_at(text.len() - text.trim_start().len());
    if space.contains('\n') {
        return text.lines().next().unwrap_or_default();
    }
    let is_numeric =
        text.starts_with(|first: char| first.is_ascii_digit() || "+-.−".contains(first));
    let ends_word = |&(index, letter): &(usize, char)| match letter {
        ',' | '\'' => {
            is_numeric && !text[index + 1..].starts_with(|next: char| next.is_ascii_digit())
        }
        ';' | ')' | ']' | '}' | '|' | '<' | '"' => is_numeric,
        _ => letter.is_whitespace(),
    };
    &text[..text.char_indices().find(ends_word).map_or(text.len(), |(index, _)| index)]
}

/// The word at the start of `rest`, which follows a number, if it could be that number's unit.
pub(super) fn unit(rest: &str) -> String {
    let rest = rest.trim_start_matches([' ', '\t', '[', '(']);
    let letters =
        rest.chars().take_while(|&letter| letter.is_alphabetic() || "%°/".contains(letter));
    letters.take(8).collect()
}
