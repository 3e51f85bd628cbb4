//! The keys of an entry of `[observations]` that are about time.

use super::StudyError;
use super::node::{Node, Table};
use super::reader::parse_notation;
use crate::table::{Notation, read_date};

const DAY: f64 = 86_400.0;
const UNITS: [(&str, f64); 9] = [
    ("s", 1.0),
    ("min", 60.0),
    ("h", 3600.0),
    ("d", DAY),
    ("ms", 0.001),
    ("seconds", 1.0),
    ("minutes", 60.0),
    ("hours", 3600.0),
    ("days", DAY),
];

/// How observed times become simulated positions.
#[derive(Clone, Copy, Debug, Default)]
pub struct Calendar {
    /// The date at which those are 0, in seconds since 1970, and whether it has a zone.
    pub start: Option<(f64, bool)>,
    /// Their unit, in seconds.
    pub unit: Option<f64>,
    /// If the study lists the positions as dates, whether they have a zone.
    pub is_zoned: Option<bool>,
    /// The first observed position that counts and the last, each with whether it is a date.
    pub period: [Option<(f64, bool)>; 2],
    /// Each observation is a mean over this length, and whether that is in seconds.
    pub mean_over: Option<(f64, bool)>,
}

pub(super) fn parse(entry: &Table<'_>, at: Option<&Table<'_>>) -> Result<Calendar, StudyError> {
    let notation = parse_notation(entry)?;
    let Some(at) = at else {
        return entry.forbid(&["from", "to"], "needs `at`").map(|()| Calendar::default());
    };
    let start = at.optional("start", |node| parse_date(node, notation))?;
    if start.is_some() {
        at.require(
            "unit",
            r#"say what the simulated times count: `unit = "s"`, "min", "h" or "d""#,
        )?;
    }
    let end = |node: &Node<'_>, rest: f64| match node.date() {
        Ok(text)
            if rest > 0.0
                && text.split(|own: char| !own.is_alphanumeric()).count() == 2
                && text.len() > 6 =>
        {
            Err(node.error("may be a month; name its last day, as in 2024-03-31"))
        }
        Ok(text) => {
            Ok((parse_date(node, notation)?.0 + if text.contains(':') { 0.0 } else { rest }, true))
        }
        Err(_) => Ok((node.number()?, false)),
    };
    let period = [
        entry.optional("from", |own| end(own, 0.0))?,
        entry.optional("to", |own| end(own, DAY - 1e-4))?,
    ];
    let mean_over = at.optional("mean_over", |node| match node.number() {
        Ok(length) if length > 0.0 => Ok((length, false)),
        _ if node.text().is_ok_and(has_unclear_unit) => Err(node
            .error("months and years differ in length, and `m` may be taken for a month")
            .with_help(r#"write "min" for minutes. For calendar months, have the simulator print their means"#)),
        _ => Ok((node.duration()?.as_secs_f64(), true)),
    })?;
    let unit = at.optional("unit", |node| node.keyword(&UNITS))?;
    Ok(Calendar { start, unit, is_zoned: None, period, mean_over })
}

fn has_unclear_unit(text: &str) -> bool {
    let is_unclear = |unit: &str| unit == "m" || unit.starts_with("mo") || unit.starts_with('y');
    text.to_lowercase().split(|own: char| !own.is_alphabetic()).any(is_unclear)
}

pub(super) fn parse_date(node: &Node<'_>, notation: Notation) -> Result<(f64, bool), StudyError> {
    read_date(&node.date()?, notation).map_err(|cause| node.error(cause))
}

impl Calendar {
    /// Whether a position, as it was observed, lies from `from` to `to`.
    pub(super) fn includes(&self, position: f64) -> bool {
        let [from, to] = self.period;
        from.is_none_or(|own| own.0 <= position) && to.is_none_or(|own| position <= own.0)
    }

    /// In the simulated positions' terms.
    pub(super) fn window(&self) -> Option<f64> {
        let (length, is_time) = self.mean_over?;
        Some(if is_time { length / self.unit.unwrap_or(1.0) } else { length })
    }
}
