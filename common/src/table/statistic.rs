//! The words that name a row which sums up the others.

const SUMS: [&str; 9] =
    ["total", "totals", "subtotal", "sum", "summe", "gesamt", "totale", "suma", "totaal"];

const WITHIN: [&str; 11] = [
    "mean",
    "average",
    "avg",
    "median",
    "min",
    "max",
    "minimum",
    "maximum",
    "mittel",
    "mittelwert",
    "moyenne",
];

const OTHERS: [&str; 9] =
    ["std", "stdev", "stddev", "sd", "variance", "count", "rms", "range", "deviation"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Statistic {
    Sum,
    /// It lies within the range of the rows.
    Within,
    Other,
}

impl Statistic {
    /// By a label's first or last word, as in `Total flow` and `Grand total`.
    pub fn of(label: &str) -> Option<Self> {
        if !label.starts_with(char::is_alphabetic) {
            return None;
        }
        let words = || label.split([' ', ':', '.']).filter(|word| !word.is_empty());
        let is_among = |list: &[&str]| {
            let ends = [words().next(), words().next_back()];
            ends.into_iter()
                .flatten()
                .any(|word| list.iter().any(|text| text.eq_ignore_ascii_case(word)))
        };
        let lists = [(&SUMS[..], Self::Sum), (&WITHIN, Self::Within), (&OTHERS, Self::Other)];
        lists.into_iter().find_map(|(list, own)| is_among(list).then_some(own))
    }
}
