//! The words, numbers and signs of a formula.

use std::fmt;

use crate::limits;

/// Those of two letters first.
const SIGNS: [&str; 18] =
    ["**", "<=", ">=", "==", "!=", "+", "-", "*", "/", "^", "<", ">", "(", ")", "[", "]", ",", ":"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Token<'a> {
    Number(&'a str),
    Name(&'a str),
    Sign(&'static str),
}

impl fmt::Display for Token<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self::Number(text) | Self::Name(text) | Self::Sign(text)) = self;
        write!(formatter, "`{}`", crate::text::shorten(text, 60))
    }
}

pub(super) fn split(text: &str) -> Result<Vec<Token<'_>>, String> {
    if text.len() > limits::FORMULA_BYTES {
        return Err(format!("a formula is over the limit of {} bytes", limits::FORMULA_BYTES));
    }
    let (mut tokens, mut rest) = (Vec::new(), text.trim_start());
    while let Some(first) = rest.chars().next() {
        let (token, length) = if first.is_ascii_digit() || first == '.' {
            let length = number_length(rest);
            (Token::Number(&rest[..length]), length)
        } else if first.is_alphabetic() || first == '_' {
            let is_inner = |letter: char| letter.is_alphanumeric() || letter == '_';
            let length = rest.len() - rest.trim_start_matches(is_inner).len();
            (Token::Name(&rest[..length]), length)
        } else if first == '`' {
            let length = rest[1..].find('`').ok_or("a ` is never closed")?;
            (Token::Name(&rest[1..=length]), length + 2)
        } else {
            let sign = SIGNS
                .into_iter()
                .find(|sign| rest.starts_with(sign))
                .ok_or_else(|| stray(first))?;
            (Token::Sign(sign), sign.len())
        };
        tokens.push(token);
        rest = rest[length..].trim_start();
    }
    Ok(tokens)
}

fn number_length(text: &str) -> usize {
    let skip = |text: &str, letters: &str| {
        text.len()
            - text
                .trim_start_matches(|letter: char| {
                    letter.is_ascii_digit() || letters.contains(letter)
                })
                .len()
    };
    let mantissa = skip(text, "._");
    let Some(power) = text[mantissa..].strip_prefix(['e', 'E']) else {
        return mantissa;
    };
    let digits = power.strip_prefix(['+', '-']).unwrap_or(power);
    if skip(digits, "") == 0 { mantissa } else { text.len() - digits.len() + skip(digits, "") }
}

fn stray(letter: char) -> String {
    let advice = match letter {
        '=' => "; to compare, write <=, >= or ==",
        '≤' | '≥' => "; write <= or >=",
        '−' | '–' => "; use the keyboard's minus sign",
        '×' | '·' => "; write *",
        '{' | '}' => "; write a name without braces",
        '&' | '|' => "; write each condition as a constraint of its own",
        '"' | '\'' => "; a formula works on numbers, and a name with spaces goes between ` and `",
        _ => "",
    };
    format!("{letter:?} has no meaning in a formula{advice}")
}
