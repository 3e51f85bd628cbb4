//! Axes: where a value lies on a chart, and which values get a tick.

use gass_common::table::date_text;
use gass_common::text::shorten;
use gass_common::variables::{Domain, Scalar};

/// Values that span more than this factor get a logarithmic axis.
const LOG_RATIO: f64 = 20.0;

/// Maps a range of values onto 0 to 1. Values outside it land on its ends.
#[derive(Clone, Copy)]
pub(super) struct Scale {
    low: f64,
    high: f64,
    /// By the logarithm of the magnitude; both ends then have one sign.
    pub is_log: bool,
}

impl Scale {
    pub fn linear(low: f64, high: f64) -> Self {
        let (low, high) = (low.clamp(-1e300, 1e300), high.clamp(-1e300, 1e300));
        let room = if high > low { 0.0 } else { low.abs().max(1.0) * 0.1 };
        Self { low: low - room, high: high + room, is_log: false }
    }

    pub fn log(low: f64, high: f64) -> Self {
        Self { low, high, is_log: true }
    }

    /// From `low` to `high`, with these shares of that to spare below and above. It is logarithmic
    /// where they are far apart and have one sign.
    pub fn spanning(low: f64, high: f64, [below, above]: [f64; 2]) -> Self {
        let (nearest, farthest) = (low.abs().min(high.abs()), low.abs().max(high.abs()));
        if (low > 0.0 || high < 0.0) && farthest > LOG_RATIO * nearest {
            let decades = (high.abs().log10() - low.abs().log10()).clamp(-6.0, 6.0);
            let beyond = |end: f64, share: f64| {
                (end.abs() * 10f64.powf(share * decades))
                    .clamp(f64::MIN_POSITIVE, f64::MAX)
                    .copysign(end)
            };
            return Self::log(beyond(low, -below), beyond(high, above));
        }
        Self::linear(low - (below * high - below * low), high + (above * high - above * low))
    }

    /// A linear one round the numbers, with this share of their range to spare on each side.
    pub fn padded(numbers: impl Iterator<Item = f64>, share: f64) -> Self {
        let (low, high) = ends(numbers).unwrap_or_default();
        let room = share * high - share * low;
        Self::linear(low - room, high + room)
    }

    pub fn contains(self, value: f64) -> bool {
        (self.low..=self.high).contains(&value)
    }

    fn stretch(self, value: f64) -> f64 {
        if self.is_log { value.abs().log10() } else { value }
    }

    pub fn share(self, value: f64) -> f64 {
        let value = value.max(self.low).min(self.high);
        let share = (self.stretch(value) - self.stretch(self.low))
            / (self.stretch(self.high) - self.stretch(self.low));
        if share.is_finite() { share } else { 0.5 }
    }

    /// At most about `count` round values within it.
    pub fn ticks(self, count: f64) -> Vec<(f64, String)> {
        let (from, to) = (self.stretch(self.low), self.stretch(self.high));
        let (from, to) = (from.min(to), from.max(to));
        if self.is_log && to - from < 2.0 {
            let round = (0..3).flat_map(|decade| {
                [1.0, 2.0, 5.0].map(|digit| digit * 10f64.powf(from.floor() + f64::from(decade)))
            });
            let within: Vec<f64> = round
                .map(|value| value.copysign(self.low))
                .filter(|&value| self.contains(value))
                .collect();
            if within.len() < 2 {
                return Self::linear(self.low, self.high).ticks(2.0);
            }
            let stride = (within.len() as f64 / count).ceil() as usize;
            return within
                .into_iter()
                .step_by(stride)
                .map(|value| (value, tick_label(value)))
                .collect();
        }
        let rough = (to - from) / count;
        let magnitude = 10f64.powf(rough.log10().floor());
        let step = [1.0, 2.0, 5.0, 10.0]
            .map(|factor| factor * magnitude)
            .into_iter()
            .find(|step| *step >= rough)
            .unwrap_or(rough);
        let step = if self.is_log { step.max(1.0) } else { step };
        let positions = (0..20)
            .map(|index| ((from / step - 1e-9).ceil() + f64::from(index)) * step)
            .take_while(|position| *position <= to + step * 1e-9);
        let values = positions.map(|position| {
            if self.is_log { 10f64.powf(position).copysign(self.low) } else { position }
        });
        values.map(|value| (value, tick_label(value))).collect()
    }
}

/// The least and the greatest.
pub(super) fn ends(numbers: impl IntoIterator<Item = f64>) -> Option<(f64, f64)> {
    numbers.into_iter().map(|number| (number, number)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
}

/// At whole minutes, hours or days.
fn date_ticks(Scale { low, high, .. }: Scale, count: f64) -> Vec<(f64, String)> {
    const MINUTES: [f64; 10] = [1.0, 2.0, 5.0, 15.0, 30.0, 60.0, 120.0, 180.0, 360.0, 720.0];
    let rough = (high - low) / count.max(2.0);
    let step = MINUTES.map(|own| 60.0 * own).into_iter().find(|own| *own >= rough);
    let step = step.unwrap_or((rough / 86_400.0).ceil() * 86_400.0);
    let times = (0..20).map(|index| ((low / step).ceil() + f64::from(index)) * step);
    times.take_while(|time| *time <= high).map(|time| (time, date_text(time))).collect()
}

fn tick_label(value: f64) -> String {
    let value: f64 = format!("{:.11e}", value + 0.0).parse().unwrap_or(value);
    match value.abs() {
        0.0 | 0.001..10_000.0 => value.to_string(),
        10_000.0..1e6 => format!("{}k", value / 1e3),
        1e6..1e9 => format!("{}M", value / 1e6),
        _ => format!("{value:e}"),
    }
}

/// A scale with its ticks.
pub(super) enum Axis {
    Numbers(Scale),
    /// In seconds since 1970.
    Dates(Scale),
    /// At 0, 1, 2 and so on.
    Names(Vec<String>),
}

impl Axis {
    /// Of a variable, from bound to bound.
    pub fn of(domain: &Domain) -> Self {
        match domain {
            Domain::Choices(choices) => {
                Self::Names(choices.iter().map(Scalar::to_string).collect())
            }
            Domain::Range { min, max, log: true, .. } => Self::Numbers(Scale::log(*min, *max)),
            Domain::Range { min, max, .. } => Self::Numbers(Scale::linear(*min, *max)),
        }
    }

    pub fn scale(&self) -> Scale {
        match self {
            Self::Numbers(scale) | Self::Dates(scale) => *scale,
            Self::Names(names) => Scale::linear(-0.5, names.len() as f64 - 0.5),
        }
    }

    pub fn ticks(&self, count: f64) -> Vec<(f64, String)> {
        match self {
            Self::Numbers(scale) => scale.ticks(count),
            Self::Dates(scale) => date_ticks(*scale, count / 2.0),
            Self::Names(names) => {
                let names_are_few = (names.len() as f64) < count;
                let names =
                    names.iter().enumerate().step_by((names.len() as f64 / count).ceil() as usize);
                names
                    .map(|(index, name)| {
                        (index as f64, shorten(name, if names_are_few { 10 } else { 7 }))
                    })
                    .collect()
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(scale: Scale) -> Vec<String> {
        scale.ticks(5.0).into_iter().map(|(_, label)| label).collect()
    }

    #[test]
    fn ticks_are_round() {
        assert_eq!(labels(Scale::linear(-0.05, 0.31)), ["0", "0.1", "0.2", "0.3"]);
        assert_eq!(labels(Scale::linear(0.0, 1e6)), ["0", "200k", "400k", "600k", "800k", "1M"]);
        assert_eq!(labels(Scale::log(-2e3, -1.0)), ["-1", "-10", "-100", "-1000"]);
    }

    #[test]
    fn extreme_values_stay_on_the_chart() {
        for scale in [
            Scale::linear(f64::MIN, f64::MAX),
            Scale::linear(3.0, 3.0),
            Scale::log(5e-324, f64::MAX),
            Scale::linear(1.0, 1.0 + 1e-15),
        ] {
            for value in [f64::NEG_INFINITY, f64::MIN, 0.0, 3.0, f64::MAX, f64::NAN] {
                assert!((0.0..=1.0).contains(&scale.share(value)));
            }
            assert!(scale.ticks(5.0).len() <= 20);
        }
    }
}
