//! The part of a placeholder after the colon: `[0][width][.precision][type]`, as in C's printf.

use crate::variables::{Domain, Scalar};

const WIDEST: usize = 200;

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum FillError {
    /// Writing it anyway would shift the columns after it.
    #[error("{text} does not fit the {width} columns of {{{{{placeholder}}}}}")]
    TooWide { text: String, width: usize, placeholder: String },
    #[error("{{{{{0}}}}} has too few digits for any value within the bounds")]
    TooCoarse(String),
}

#[derive(Clone, Debug)]
pub(super) struct Format {
    zeros: bool,
    width: Option<usize>,
    precision: usize,
    style: Style,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Style {
    /// The shortest text that reads back as the same value.
    Exact,
    Fixed,
    /// With this letter before the exponent.
    Scientific(char),
    General,
    Whole,
}

impl Format {
    pub fn parse(format: &str, domain: &Domain) -> Result<Self, String> {
        let invalid =
            || format!("{format:?} is not a format; write one like 12.5e, 10.3f, .6g or 5d");
        let digits = format.trim_end_matches(char::is_alphabetic);
        let (width, precision) = digits
            .split_once('.')
            .map_or((digits, None), |(width, precision)| (width, Some(precision)));
        let number = |text: &str| {
            let plain = text.bytes().all(|byte| byte.is_ascii_digit());
            text.parse::<usize>()
                .ok()
                .filter(|&number| plain && number <= WIDEST)
                .ok_or_else(invalid)
        };
        let style = match (&format[digits.len()..], precision) {
            ("" | "s", None) => Style::Exact,
            ("f" | "F", _) => Style::Fixed,
            ("e", _) => Style::Scientific('e'),
            ("E", _) => Style::Scientific('E'),
            ("D", _) => Style::Scientific('D'),
            ("g", _) | ("", Some(_)) => Style::General,
            ("d", None) => Style::Whole,
            _ => return Err(invalid()),
        };
        style.check(domain)?;
        Ok(Self {
            zeros: width.starts_with('0'),
            width: (!width.is_empty())
                .then(|| number(width))
                .transpose()?
                .filter(|&width| width > 0),
            precision: precision.map(number).transpose()?.unwrap_or(6),
            style,
        })
    }

    pub fn has_width(&self) -> bool {
        self.width.is_some()
    }

    pub fn apply(&self, value: &Scalar, placeholder: &str) -> Result<String, FillError> {
        let number = match *value {
            Scalar::Real(number) => Some(number),
            Scalar::Integer(number) => Some(number as f64),
            Scalar::Boolean(_) | Scalar::Text(_) => None,
        };
        let precision = self.precision;
        let text = match (self.style, number) {
            (Style::Fixed, Some(number)) => format!("{number:.precision$}"),
            (Style::Scientific(letter), Some(number)) => {
                let (mantissa, exponent) = scientific(number, precision);
                format!("{mantissa}{letter}{exponent:+03}")
            }
            (Style::General, Some(number)) => general(number, precision.max(1)),
            _ => value.to_string(),
        };
        let Some(width) = self.width else {
            return Ok(text);
        };
        let Some(spare) = width.checked_sub(text.chars().count()) else {
            return Err(FillError::TooWide { text, width, placeholder: placeholder.to_owned() });
        };
        Ok(match number {
            None => format!("{text:<width$}"),
            Some(_) if self.zeros => {
                let (sign, digits) = text.split_at(usize::from(text.starts_with('-')));
                format!("{sign}{}{digits}", "0".repeat(spare))
            }
            Some(_) => format!("{text:>width$}"),
        })
    }
}

impl Style {
    fn check(self, domain: &Domain) -> Result<(), String> {
        let all = |accepts: fn(&Scalar) -> bool| match domain {
            Domain::Choices(choices) => choices.iter().all(accepts),
            range => accepts(&range.scalar(0.0)),
        };
        match self {
            Self::Exact => Ok(()),
            Self::Whole if !all(|value| matches!(value, Scalar::Integer(_))) => {
                Err(r#"the format `d` needs `type = "integer"`"#.to_owned())
            }
            _ if !all(|value| matches!(value, Scalar::Integer(_) | Scalar::Real(_))) => {
                Err("the format is for numbers, but a choice is not one".to_owned())
            }
            _ => Ok(()),
        }
    }
}

fn scientific(number: f64, decimals: usize) -> (String, i32) {
    let text = format!("{number:.decimals$e}");
    let (mantissa, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    (mantissa.to_owned(), exponent.parse().unwrap_or(0))
}

/// printf's `%g`: so many significant digits, with no trailing zeros.
fn general(number: f64, digits: usize) -> String {
    let trim = |text: &str| {
        if text.contains('.') {
            text.trim_end_matches('0').trim_end_matches('.').to_owned()
        } else {
            text.to_owned()
        }
    };
    let (mantissa, exponent) = scientific(number, digits - 1);
    if (-4..digits as i32).contains(&exponent) {
        let decimals = (digits as i32 - 1 - exponent) as usize;
        trim(&format!("{number:.decimals$}"))
    } else {
        format!("{}e{exponent:+03}", trim(&mantissa))
    }
}
