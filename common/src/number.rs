//! The one rule for how a real number is written for a simulator, and the one for reading it.
//!
//! | Rule | Because |
//! | --- | --- |
//! | It has a decimal point | Fortran's `F8.2` reads `24` as 0.24 |
//! | Its exponent has a sign | YAML 1.1 reads `1.0e22` as text |
//! | In a placeholder, it has at most 20 characters | CalculiX reads no more |
//! | In an argument, it has no exponent where that fits | argparse takes `-3.0e-5` for an option |

use std::io;

use serde::Serialize;
use serde_json::ser::{CompactFormatter, Formatter};

/// The most characters of a number in a placeholder without a format.
pub const LONGEST: usize = 20;

/// So many significant digits tell any two doubles apart.
const MOST_DIGITS: usize = 17;

/// The shortest text that reads back as `number`.
pub fn exact(number: f64) -> String {
    let mut text = String::new();
    push_exact(number, &mut text);
    text
}

/// Appends [`exact`]. It has an exponent below 10⁻⁴ and from 10¹⁶ on.
pub fn push_exact(number: f64, text: &mut String) {
    let mut buffer = zmij::Buffer::new();
    match number.abs() {
        0.0 | 1e-4..1e16 => text.push_str(buffer.format_finite(number)),
        // Here `zmij` would write no exponent.
        1e-5..1e-4 => text.push_str(&with_point(&format!("{number:e}"), ".0")),
        _ => match buffer.format(number) {
            short if short.contains('.') && short.contains("e-") => text.push_str(short),
            other => text.push_str(&with_point(other, ".0")),
        },
    }
}

/// `number` in at most `limit` characters, with as many digits as they hold.
pub fn fitting(number: f64, limit: usize) -> Option<String> {
    let whole = exact(number);
    if whole.len() <= limit {
        return Some(whole);
    }
    (0..MOST_DIGITS.min(limit)).rev().find_map(|decimals| {
        let rounded: f64 = format!("{number:.decimals$e}").parse().ok()?;
        let scientific = with_point(&format!("{rounded:e}"), ".0");
        [exact(rounded), scientific].into_iter().find(|text| text.len() <= limit)
    })
}

/// The nearest number that [`exact`] writes in [`LONGEST`] characters.
pub fn shortened(number: f64) -> f64 {
    fitting(number, LONGEST).and_then(|text| text.parse().ok()).unwrap_or(number)
}

/// `number` with no exponent, and with as many decimals as [`LONGEST`] characters hold.
pub fn decimal(number: f64) -> Option<String> {
    let whole = with_point(&number.to_string(), ".0");
    let decimals = LONGEST.checked_sub(whole.find('.')? + 1).filter(|&room| room > 0)?;
    if whole.len() <= LONGEST {
        return Some(whole);
    }
    let rounded: f64 = format!("{number:.decimals$}").parse().ok()?;
    Some(with_point(&(rounded + 0.0).to_string(), ".0"))
}

/// Gives a number's text the `point` if it has none, and its exponent a sign.
pub fn with_point(text: &str, point: &str) -> String {
    let (mantissa, exponent) = text.split_at(text.find(['e', 'E', 'D']).unwrap_or(text.len()));
    let needs_point = mantissa.ends_with(|last: char| last.is_ascii_digit()) && !text.contains('.');
    let (letter, power) = exponent.split_at(exponent.len().min(1));
    let needs_sign = power.starts_with(|first: char| first.is_ascii_digit());
    let (point, sign) = (if needs_point { point } else { "" }, if needs_sign { "+" } else { "" });
    [mantissa, point, letter, sign, power].concat()
}

/// A text is a number as a whole or not at all. NaN and infinity count.
pub fn read(text: &str) -> Option<f64> {
    text.parse().ok().or_else(|| {
        let standard = text.replace(['D', 'd'], "e").replace('−', "-");
        standard.parse().ok().or_else(|| without_exponent_letter(&standard))
    })
}

/// Fortran writes `1.5+100`: the letter gives way when the exponent needs three digits. Asking for
/// the point and all three digits keeps ranges and dates from passing as numbers.
fn without_exponent_letter(text: &str) -> Option<f64> {
    let (mantissa, exponent) = text.split_at_checked(text.len().checked_sub(4)?)?;
    let fits = mantissa.contains('.') && exponent.starts_with(['+', '-']);
    fits.then(|| format!("{mantissa}e{exponent}").parse().ok())?
}

/// Appends `value` as one line of JSON whose reals follow the rule, since YAML parsers read JSON too.
pub fn write_json_line(value: &impl Serialize, line: &mut Vec<u8>) -> io::Result<()> {
    value.serialize(&mut serde_json::Serializer::with_formatter(&mut *line, Reals))?;
    line.push(b'\n');
    Ok(())
}

struct Reals;

impl Formatter for Reals {
    fn write_f64<W: ?Sized + io::Write>(&mut self, writer: &mut W, value: f64) -> io::Result<()> {
        // In this range serde_json writes no exponent, and is quicker.
        if (1e-4..1e15).contains(&value.abs()) {
            return CompactFormatter.write_f64(writer, value);
        }
        writer.write_all(exact(value).as_bytes())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_real_has_a_point_and_a_signed_exponent() {
        let texts = [24.0, 1e-5, -1e22, 1.5e300, 0.0].map(exact);
        assert_eq!(texts, ["24.0", "1.0e-5", "-1.0e+22", "1.5e+300", "0.0"]);
        let mut line = Vec::new();
        write_json_line(&(1e-6, 24.0, 3, 1e22), &mut line).unwrap();
        assert_eq!(line, b"[1.0e-6,24.0,3,1.0e+22]\n");
    }

    proptest::proptest! {
        #[test]
        fn an_exact_text_reads_back_and_has_the_form_of_the_standard_library(bits: u64, digits in -1.0..1.0_f64, power in -8..19) {
            for number in [f64::from_bits(bits), digits * 10_f64.powi(power), 10_f64.powi(power), -0.0, f64::NAN, f64::NEG_INFINITY] {
                let (ours, standard) = (exact(number), with_point(&format!("{number:?}"), ".0"));
                // Two texts may be equally near, and differ in the last digit.
                let form = |text: &str| text.replace(|letter: char| letter.is_ascii_digit(), "0");
                assert_eq!(form(&ours), form(&standard));
                assert!(number.is_nan() || ours.parse() == Ok(number), "{ours}");
            }
        }
    }

    #[test]
    fn digits_give_way_to_the_length() {
        assert_eq!(fitting(8.965754194659572e-10, 20).unwrap(), "8.96575419465957e-10");
        assert_eq!(fitting(-123_456_789.5, 8).unwrap(), "-1.23e+8");
        assert_eq!(fitting(9.9999, 4).unwrap(), "10.0");
        assert_eq!(fitting(-1e-9, 6), None);
    }

    #[test]
    fn a_decimal_has_no_exponent() {
        assert_eq!(decimal(-3e-5).unwrap(), "-0.00003");
        assert_eq!(decimal(-1.2345678901234567e-5).unwrap(), "-0.00001234567890123");
        assert_eq!(decimal(-1e-30).unwrap(), "0.0");
        assert_eq!(decimal(1e17).unwrap(), "100000000000000000.0");
        assert_eq!(decimal(1e18), None);
    }
}
