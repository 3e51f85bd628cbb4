//! The part of a placeholder after the colon: `[0][width][.precision][type]`, as in C's printf.

use crate::formula::Undefined;
use crate::number;
use crate::variables::{Domain, Scalar, Values};

const WIDEST: usize = 200;
/// Written without an exponent in 20 characters, a number of this size still has 10 digits.
const SMALLEST_DECIMAL: f64 = 1e-9;
/// And a range of this width still has 100,000 values.
const NARROWEST_DECIMAL_RANGE: f64 = 1e-12;
/// At these sizes, 20 characters hold a sign and all 17 digits, so the text need not be made.
const WRITTEN_EXACTLY: std::ops::Range<f64> = 0.1..1e15;

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum FillError {
    /// Writing it anyway would shift the columns after it.
    #[error("{text} does not fit the {width} columns of {{{{{placeholder}}}}}")]
    TooWide { text: String, width: usize, placeholder: String },
    #[error("{{{{{0}}}}} has too few digits for any value within the bounds")]
    TooCoarse(String),
    #[error("{{{{{placeholder}}}}} is undefined: {cause}")]
    Undefined { placeholder: String, cause: Undefined },
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Format {
    zeros: bool,
    width: Option<usize>,
    precision: usize,
    style: Style,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Style {
    /// As many digits as fit.
    Plain,
    /// The same, but with no exponent where that fits: the form for an argument.
    Decimal {
        /// Even a tiny negative number does without.
        all_negatives: bool,
    },
    Fixed,
    /// With this letter before the exponent.
    Scientific(char),
    General,
    Whole,
}

impl Format {
    pub fn parse(format: &str, values: &Values) -> Result<Self, String> {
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
            ("" | "s", None) => Style::Plain,
            ("f" | "F", _) => Style::Fixed,
            ("e", _) => Style::Scientific('e'),
            ("E", _) => Style::Scientific('E'),
            ("D", _) => Style::Scientific('D'),
            ("g", _) | ("", Some(_)) => Style::General,
            ("d", None) => Style::Whole,
            _ => return Err(invalid()),
        };
        style.check(values)?;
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

    /// Makes a placeholder without a format avoid exponents.
    pub fn prefer_decimals(&mut self, domain: &Domain) {
        if self.style == Style::Plain && self.width.is_none() {
            let all_negatives = matches!(domain, Domain::Range { min, max, .. } if max - min >= NARROWEST_DECIMAL_RANGE);
            self.style = Style::Decimal { all_negatives };
        }
    }

    pub fn has_width(&self) -> bool {
        self.width.is_some()
    }

    /// Whether an integer comes out with a decimal point too.
    pub fn is_for_reals(&self) -> bool {
        matches!(self.style, Style::Fixed | Style::Scientific(_))
    }

    /// The number that a simulator reads from the text of `value`.
    pub fn shown(&self, value: &Scalar) -> Option<f64> {
        let number = value.number()?;
        let is_unlimited =
            self.width.is_none() && matches!(self.style, Style::Plain | Style::Decimal { .. });
        if is_unlimited && (number == 0.0 || WRITTEN_EXACTLY.contains(&number.abs())) {
            return Some(number);
        }
        self.unpadded(value).replace('D', "e").parse().ok()
    }

    fn unpadded(&self, value: &Scalar) -> String {
        let precision = self.precision;
        let printed = match (self.style, value, value.number()) {
            (Style::Fixed, _, Some(number)) => format!("{number:.precision$}"),
            (Style::Scientific(letter), _, Some(number)) => {
                let (mantissa, exponent) = scientific(number, precision);
                format!("{mantissa}{letter}{exponent:+03}")
            }
            (Style::General, &Scalar::Real(number), _) => general(number, precision.max(1)),
            (_, &Scalar::Real(number), _) => return self.plain(number),
            _ => return value.to_string(),
        };
        if !matches!(value, Scalar::Real(_)) {
            return printed;
        }
        Some(number::with_point(&printed, ".0"))
            .filter(|text| self.width.is_none_or(|width| text.len() <= width))
            .unwrap_or_else(|| number::with_point(&printed, "."))
    }

    fn plain(&self, number: f64) -> String {
        let decimal = match self.style {
            Style::Decimal { all_negatives } => number::decimal(number).filter(|text| {
                number.abs() >= SMALLEST_DECIMAL
                    || (all_negatives && number < 0.0)
                    || text.parse() == Ok(number)
            }),
            _ => None,
        };
        decimal
            .or_else(|| number::fitting(number, self.width.unwrap_or(number::LONGEST)))
            .unwrap_or_else(|| number::exact(number))
    }

    pub fn apply(&self, value: &Scalar, placeholder: &str) -> Result<String, FillError> {
        let text = self.unpadded(value);
        let Some(width) = self.width else {
            return Ok(text);
        };
        let Some(spare) = width.checked_sub(text.chars().count()) else {
            return Err(FillError::TooWide { text, width, placeholder: placeholder.to_owned() });
        };
        Ok(match value.number() {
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
    fn check(self, values: &Values) -> Result<(), String> {
        let is_numeric = values.texts.is_empty() && !values.has_boolean;
        match self {
            Self::Plain => Ok(()),
            Self::Whole if !is_numeric || values.has_real => {
                Err(r#"the format `d` needs `type = "integer"`"#.to_owned())
            }
            _ if !is_numeric => {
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
