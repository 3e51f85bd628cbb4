//! A chart, as SVG.

use std::fmt::Write;

use maud::{Markup, html};

use super::scale::Axis;

const LEFT: f64 = 46.0;
const RIGHT: f64 = 12.0;
const TOP: f64 = 8.0;
const BOTTOM: f64 = 20.0;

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

    /// In pixels.
    pub fn place(&self, (x, y): (f64, f64)) -> (f64, f64) {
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

    pub fn dots(&mut self, class: &'static str, points: impl IntoIterator<Item = (f64, f64)>) {
        self.marks(class, "h0", points);
    }

    /// Draws the path `shape` from each point. Those that fall on one pixel are drawn once.
    pub fn marks(
        &mut self,
        class: &'static str,
        shape: &str,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) {
        let pixels: std::collections::BTreeSet<_> = points
            .into_iter()
            .map(|point| self.place(point))
            .map(|(x, y)| (x.round() as i32, y.round() as i32))
            .collect();
        self.paths
            .push((class, pixels.into_iter().map(|(x, y)| format!("M{x} {y}{shape}")).collect()));
    }

    pub fn render(&self, description: &str) -> Markup {
        let (width, height) = self.size;
        html! { svg viewBox={ "0 0 " (width) " " (height) } role="img" aria-label=(description) { (self.draw()) } }
    }

    /// Without the `svg` element round it.
    pub fn draw(&self) -> Markup {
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
