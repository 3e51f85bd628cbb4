//! Axes and marks, as SVG.

use std::fmt::Write;

use gass_common::table::date_text;
use gass_common::text::shorten;
use maud::{Markup, html};

const LEFT: f64 = 46.0;
const RIGHT: f64 = 12.0;
const TOP: f64 = 8.0;
const BOTTOM: f64 = 20.0;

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

    pub fn contains(self, value: f64) -> bool {
        (self.low..=self.high).contains(&value)
    }

    fn stretch(self, value: f64) -> f64 {
        if self.is_log { value.abs().log10() } else { value }
    }

    fn share(self, value: f64) -> f64 {
        let value = value.max(self.low).min(self.high);
        let share = (self.stretch(value) - self.stretch(self.low))
            / (self.stretch(self.high) - self.stretch(self.low));
        if share.is_finite() { share } else { 0.5 }
    }

    /// At most about `count` round values within it.
    fn ticks(self, count: f64) -> Vec<(f64, String)> {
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

/// At whole minutes, hours or days.
fn date_ticks(Scale { low, high, .. }: Scale, count: f64) -> Vec<(f64, String)> {
    const MINUTES: [f64; 10] = [1.0, 2.0, 5.0, 15.0, 30.0, 60.0, 120.0, 180.0, 360.0, 720.0];
    let rough = (high - low) / count.max(2.0);
    let step = MINUTES.map(|own| 60.0 * own).into_iter().find(|own| *own >= rough);
    let step = step.unwrap_or((rough / 86_400.0).ceil() * 86_400.0);
    let times = (0..20).map(|index| ((low / step).ceil() + f64::from(index)) * step);
    times.take_while(|own| *own <= high).map(|own| (own, date_text(own))).collect()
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
    fn scale(&self) -> Scale {
        match self {
            Self::Numbers(scale) | Self::Dates(scale) => *scale,
            Self::Names(names) => Scale::linear(-0.5, names.len() as f64 - 0.5),
        }
    }

    fn ticks(&self, count: f64) -> Vec<(f64, String)> {
        match self {
            Self::Numbers(scale) => scale.ticks(count),
            Self::Dates(scale) => date_ticks(*scale, count / 2.0),
            Self::Names(names) => {
                let names =
                    names.iter().enumerate().step_by((names.len() as f64 / count).ceil() as usize);
                names.map(|(index, name)| (index as f64, shorten(name, 7))).collect()
            }
        }
    }
}

pub(super) struct Chart {
    size: (f64, f64),
    x: Axis,
    y: Axis,
    left: f64,
    /// The class and the data of each path.
    paths: Vec<(&'static str, String)>,
}

impl Chart {
    pub fn new(size: (f64, f64), x: Axis, y: Axis) -> Self {
        let longest = y
            .ticks(size.1 / 30.0)
            .iter()
            .map(|(_, label)| label.chars().count())
            .max()
            .unwrap_or(0);
        Self { size, x, y, left: LEFT.max(6.5 * longest as f64 + 6.0), paths: Vec::new() }
    }

    fn place(&self, (x, y): (f64, f64)) -> (f64, f64) {
        let (width, height) = self.size;
        (
            self.left + self.x.scale().share(x) * (width - self.left - RIGHT),
            height - BOTTOM - self.y.scale().share(y) * (height - TOP - BOTTOM),
        )
    }

    /// A line through the points or, with a class that has a fill, the area within them.
    pub fn line(&mut self, class: &'static str, points: impl IntoIterator<Item = (f64, f64)>) {
        let mut data = String::new();
        for (x, y) in points.into_iter().map(|point| self.place(point)) {
            let _ = if data.is_empty() {
                write!(data, "M{x:.1} {y:.1}h0")
            } else {
                write!(data, "L{x:.1} {y:.1}")
            };
        }
        self.paths.push((class, data));
    }

    /// A line through points in order of x. Of those in one column of pixels, only the extremes are drawn.
    pub fn curve(&mut self, class: &'static str, points: &[(f64, f64)]) {
        let column = |point: &(f64, f64)| self.place(*point).0.round();
        let extremes = points.chunk_by(|a, b| column(a) == column(b)).flat_map(|chunk| {
            let by_height = |a: &usize, b: &usize| chunk[*a].1.total_cmp(&chunk[*b].1);
            let ends = [(0..chunk.len()).min_by(by_height), (0..chunk.len()).max_by(by_height)];
            [ends[0].min(ends[1]), ends[0].max(ends[1])].into_iter().flatten().map(|own| chunk[own])
        });
        self.line(class, Vec::from_iter(extremes));
    }

    /// Dots that fall on one pixel are drawn once.
    pub fn dots(&mut self, class: &'static str, points: impl IntoIterator<Item = (f64, f64)>) {
        let pixels: std::collections::BTreeSet<_> = points
            .into_iter()
            .map(|point| self.place(point))
            .map(|(x, y)| (x.round() as i32, y.round() as i32))
            .collect();
        self.paths.push((class, pixels.into_iter().map(|(x, y)| format!("M{x} {y}h0")).collect()));
    }

    pub fn render(&self, description: &str) -> Markup {
        let (width, height) = self.size;
        let across = self
            .x
            .ticks((width - self.left) / 55.0)
            .into_iter()
            .map(|(value, label)| (self.place((value, 0.0)).0.round(), label));
        let up = self
            .y
            .ticks(height / 30.0)
            .into_iter()
            .map(|(value, label)| (self.place((0.0, value)).1.round(), label));
        html! {
            svg viewBox={ "0 0 " (width) " " (height) } role="img" aria-label=(description) {
                path.grid d={ "M" (self.left) " " (TOP) "V" (height - BOTTOM) "H" (width - RIGHT) "V" (TOP) "z" } {}
                @for (x, label) in across {
                    path.grid d={ "M" (x) " " (height - BOTTOM) "v4" } {}
                    text x=(x) y=(height - 5.0) text-anchor=(if x + 3.0 * label.len() as f64 > width { "end" } else { "middle" }) { (label) }
                }
                @for (y, label) in up {
                    path.grid d={ "M" (self.left) " " (y) "H" (width - RIGHT) } {}
                    text x=(self.left - 4.0) y=(y + 4.0) text-anchor="end" { (label) }
                }
                @for (class, data) in self.paths.iter().filter(|(_, data)| !data.is_empty()) { path class=(class) d=(data) {} }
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
