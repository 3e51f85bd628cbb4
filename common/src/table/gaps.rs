//! Numbers that stand for no reading, such as a logger's −7999.
//!
//! Such a mark lies far from all real values, and it repeats exactly or has digits that nature
//! seldom gives.

/// How many times the size of all real values a mark has: if it is all nines and repeats or is
/// long, and otherwise.
const FAR_FOR_NINES: f64 = 2.0;
const FAR: f64 = 10.0;
/// A single value of ordinary digits may be a flood, and is doubted only at so many times their size.
const FAR_FOR_ONE: f64 = 100.0;
/// Programs fill with numbers from this size on: 1e20, 1e30, −3.4e38.
const HUGE: f64 = 1e20;

#[derive(Default)]
pub struct GapMarks {
    /// Values that are taken for marks.
    pub sure: Vec<f64>,
    /// Values that may be.
    pub possible: Vec<f64>,
}

/// A value, and how often it occurs.
type Distinct = (f64, usize);

impl GapMarks {
    /// Among measurements, in which no real value repeats far from the others.
    pub fn in_measurements(numbers: &[f64]) -> Self {
        let (sure, mut rest) = by_digits(numbers);
        let mut marks = Self { sure, possible: Vec::new() };
        for _ in 0..2 {
            let [(value, count), others @ ..] = &rest[..] else { break };
            if let [(near, _), _, .., (far, _)] = others {
                let size = near.abs().max(far.abs());
                let is_apart = (value - near).abs() > FAR * (far - near).abs();
                if *count > 1 && value.abs() > 2.0 * FAR * size {
                    marks.sure.push(*value);
                } else if is_apart && (*count > 1 || value.abs() > FAR_FOR_ONE * size) {
                    marks.possible.push(*value);
                }
            }
            rest.retain(|(own, _)| !marks.sure.contains(own));
            rest.reverse();
        }
        marks
    }

    /// A simulator may well hold a value at a limit, so only the digits count there.
    pub fn in_output(numbers: &[f64]) -> Vec<f64> {
        by_digits(numbers).0
    }
}

/// The marks, and all other values in order.
fn by_digits(numbers: &[f64]) -> (Vec<f64>, Vec<Distinct>) {
    let mut sorted = numbers.to_vec();
    sorted.sort_unstable_by(f64::total_cmp);
    let mut all = Vec::from_iter(sorted.chunk_by(f64::eq).map(|equal| (equal[0], equal.len())));
    let is_plain = |own: &&Distinct| least_factor(**own).is_none();
    let Some(((least, _), (most, _))) =
        all.iter().find(is_plain).copied().zip(all.iter().rfind(is_plain).copied())
    else {
        // With no other value to be far from, only the plainest marks count.
        let marks = all.extract_if(.., |own| own.0 <= -999.0).map(|(value, _)| value).collect();
        return (marks, all);
    };
    let is_mark = |own: &mut Distinct| {
        let nearest = if own.0 < 0.0 { -least } else { most };
        let size = if own.0.abs() >= HUGE { least.abs().max(most.abs()) } else { nearest };
        (own.0 < least || own.0 > most)
            && least_factor(*own).is_some_and(|factor| own.0.abs() > factor * size)
    };
    let marks = all.extract_if(.., is_mark).map(|(value, _)| value).collect();
    (marks, all)
}

/// `None` for ordinary digits.
fn least_factor((value, count): Distinct) -> Option<f64> {
    match value.abs() {
        ..99.0 => return None,
        HUGE.. => return Some(1e6),
        _ => {}
    }
    let digits = value.abs().to_string().replace('.', "");
    let nines = digits.matches('9').count();
    let is_one_digit = digits.len() > 3 && digits.bytes().all(|own| own == digits.as_bytes()[0]);
    // The ends of an integer's range.
    let is_limit = [15, 16, 31, 32]
        .iter()
        .any(|bits| (0.0..=2.0).contains(&((1_u64 << bits) as f64 - value.abs())));
    match () {
        _ if nines == digits.len() && (count > 1 || nines > 2) => Some(FAR_FOR_NINES),
        _ if nines == digits.len() || is_one_digit || is_limit => Some(FAR),
        _ if digits.len() <= 6 && (digits.starts_with("999") || digits[1..] == *"999") => {
            Some(FAR_FOR_NINES.max(FAR * f64::from(value > 0.0)))
        }
        _ => None,
    }
}
