//! The map between a problem's axes and the coordinates that `auto` searches.
//!
//! Continuous and integer axes are *ordered*: a Gaussian draws an unbounded *position* on each,
//! which *settles* on a coordinate that may be evaluated. Choice axes take *labels*. An axis with
//! a single value is left out.

use serde::{Deserialize, Serialize};

use crate::problem::{Axis, AxisKind};

/// The first spread as a share of an axis's range, unless the user gives one.
pub(super) const DEFAULT_SPREAD: f64 = 0.3;

/// A choice with more labels than this is searched as an integer: no run could try them all.
const MOST_LABELS: f64 = 10_000.0;

/// About how many discrete axes of a candidate at least leave their favoured value, if there are
/// continuous axes too. Most candidates must keep them all, so that those can converge.
const MIXED_MUTATIONS: f64 = 0.4;

/// A candidate: settled coordinates on the ordered axes, and labels on the choice axes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Point {
    pub coordinates: Vec<f64>,
    pub labels: Vec<usize>,
}

impl Point {
    /// A hash that tells points apart, the same on every host.
    pub fn fingerprint(&self) -> u64 {
        let labels = self.labels.iter().map(|&label| label as f64);
        crate::problem::fingerprint(self.coordinates.iter().copied().chain(labels))
    }
}

/// A continuous or integer axis, measured in a `unit` that keeps every square finite.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct OrderedAxis {
    pub index: usize,
    pub integer: bool,
    pub unit: f64,
    pub lower: f64,
    pub upper: f64,
    pub first_spread: f64,
    /// How far beyond each bound the mirror stands that reflects positions.
    pub margin: f64,
}

impl OrderedAxis {
    fn new(index: usize, axis: &Axis) -> Self {
        // A power of two, so that the change of unit is exact.
        let magnitude = axis.lower.abs().max(axis.upper.abs());
        let unit = libm::scalbn(1.0, libm::ilogb(magnitude).max(-1000));
        let (lower, upper) = (axis.lower / unit, axis.upper / unit);
        let integer = axis.kind != AxisKind::Continuous;
        let width = upper - lower + if integer { 1.0 / unit } else { 0.0 };
        let spread = axis.spread.map_or(DEFAULT_SPREAD * width, |s| s / unit);
        let first_spread = spread.min(0.5 * width).max(1e-100 * width);
        let axis = Self { index, integer, unit, lower, upper, first_spread, margin: 0.0 };
        Self { margin: axis.first_margin(), ..axis }
    }

    pub fn first_margin(&self) -> f64 {
        match self.integer {
            true => 0.5 / self.unit,
            false => self.first_spread.min(DEFAULT_SPREAD * (self.upper - self.lower)) / 6.0,
        }
    }

    /// Returns what `position` has become.
    pub fn change_margin(&mut self, margin: f64, position: f64) -> f64 {
        let old = std::mem::replace(&mut self.margin, margin);
        self.carry_over(position, old)
    }

    /// The position that settles now as this one did with another `margin`, on the same side of the mirrors.
    pub fn carry_over(&self, position: f64, margin: f64) -> f64 {
        if margin == self.margin {
            return position;
        }
        let inside = self.position(Self { margin, ..self.clone() }.settle(position));
        if position < self.lower - margin {
            2.0 * (self.lower - self.margin) - inside
        } else if position > self.upper + margin {
            2.0 * (self.upper + self.margin) - inside
        } else {
            inside
        }
    }

    /// The distance between the two mirrors.
    pub fn span(&self) -> f64 {
        self.upper - self.lower + 2.0 * self.margin
    }

    /// The position between the mirrors that settles alike, and whether it is a mirror image.
    pub fn fold(&self, position: f64) -> (f64, bool) {
        let (mirror, span) = (self.lower - self.margin, self.span());
        if (mirror..=self.upper + self.margin).contains(&position) {
            return (position, false);
        }
        let phase = (position - mirror).rem_euclid(2.0 * span);
        if phase > span { (mirror + (2.0 * span - phase), true) } else { (mirror + phase, false) }
    }

    /// Near a mirror a parabola joins the bound to the identity, so that an optimum on the bound
    /// is a smooth one in positions, which the Gaussian converges on as on any other.
    pub fn settle(&self, position: f64) -> f64 {
        let (position, _) = self.fold(position);
        let bend = |depth: f64| depth * depth / (4.0 * self.margin);
        let coordinate = if self.integer {
            position
        } else if position < self.lower + self.margin {
            self.lower + bend(position - (self.lower - self.margin))
        } else if position > self.upper - self.margin {
            self.upper - bend(self.upper + self.margin - position)
        } else {
            position
        };
        self.nearest(coordinate)
    }

    /// The nearest coordinate that may be evaluated. Even NaN has one.
    pub fn nearest(&self, coordinate: f64) -> f64 {
        let coordinate = match self.integer {
            true => (coordinate * self.unit).round() / self.unit,
            false => coordinate,
        };
        coordinate.max(self.lower).min(self.upper)
    }

    /// A position that settles on this coordinate.
    pub fn position(&self, coordinate: f64) -> f64 {
        let unbend = |gap: f64| (4.0 * self.margin * gap.max(0.0)).sqrt() - self.margin;
        if self.integer {
            coordinate
        } else if coordinate < self.lower + self.margin {
            self.lower + unbend(coordinate - self.lower)
        } else if coordinate > self.upper - self.margin {
            self.upper - unbend(self.upper - coordinate)
        } else {
            coordinate
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct ChoiceAxis {
    pub index: usize,
    pub labels: usize,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Space {
    pub axes: Vec<Axis>,
    pub ordered: Vec<OrderedAxis>,
    pub choices: Vec<ChoiceAxis>,
}

impl Space {
    pub fn new(axes: &[Axis]) -> Self {
        let axes: Vec<Axis> = axes.iter().map(Axis::bounded).collect();
        let (mut ordered, mut choices) = (Vec::new(), Vec::new());
        for (index, axis) in axes.iter().enumerate() {
            let width = axis.upper - axis.lower;
            if width > 0.0 && axis.kind == AxisKind::Choice && width < MOST_LABELS {
                let labels = width as usize + 1;
                choices.push(ChoiceAxis { index, labels });
            } else if width > 0.0 {
                ordered.push(OrderedAxis::new(index, axis));
            }
        }
        Self { axes, ordered, choices }
    }

    /// That of each ordered axis. Empty while all have their first.
    pub fn margins(&self) -> Vec<f64> {
        let has_changed = self.ordered.iter().any(|axis| axis.margin != axis.first_margin());
        self.ordered.iter().filter(|_| has_changed).map(|axis| axis.margin).collect()
    }

    /// How many axes have more than one value.
    pub fn dimension(&self) -> usize {
        self.ordered.len() + self.choices.len()
    }

    /// Where each ordered axis is among the problem's.
    pub fn indices(&self) -> Vec<usize> {
        self.ordered.iter().map(|axis| axis.index).collect()
    }

    pub fn is_discrete(&self) -> bool {
        self.ordered.iter().all(|axis| axis.integer)
    }

    /// The least chance that a candidate leaves the favoured value of a discrete axis.
    pub fn least_mutation(&self) -> f64 {
        let integers = self.ordered.iter().filter(|axis| axis.integer).count();
        let per_candidate = if self.is_discrete() { 1.0 } else { MIXED_MUTATIONS };
        per_candidate / (integers + self.choices.len() + 2) as f64
    }

    pub fn has_start(&self) -> bool {
        self.axes.iter().any(|axis| axis.start.is_some())
    }

    /// The user's first guess, and the middle of the range where there is none.
    pub fn start(&self) -> Point {
        let coordinate = |axis: &OrderedAxis| {
            let middle = 0.5 * (axis.lower + axis.upper);
            let start = self.axes[axis.index].start;
            axis.nearest(start.map_or(middle, |start| start / axis.unit))
        };
        let label = |choice: &ChoiceAxis| {
            let axis = &self.axes[choice.index];
            let middle = 0.5 * (axis.upper - axis.lower);
            let label = axis.start.map_or(middle, |start| start - axis.lower);
            (label.round() as usize).min(choice.labels - 1)
        };
        Point {
            coordinates: self.ordered.iter().map(coordinate).collect(),
            labels: self.choices.iter().map(label).collect(),
        }
    }

    /// Positions that settle on a point's coordinates.
    pub fn positions(&self, point: &Point) -> Vec<f64> {
        self.ordered.iter().zip(&point.coordinates).map(|(axis, &x)| axis.position(x)).collect()
    }

    pub fn settle(&self, positions: &[f64]) -> Vec<f64> {
        self.ordered.iter().zip(positions).map(|(axis, &at)| axis.settle(at)).collect()
    }

    /// The inverse of [`Self::decode`]. Coordinates beyond the bounds stay there.
    pub fn encode(&self, row: &[f64]) -> Point {
        let label = |choice: &ChoiceAxis| {
            let label = row[choice.index] - self.axes[choice.index].lower;
            (label.round() as usize).min(choice.labels - 1)
        };
        Point {
            coordinates: self.ordered.iter().map(|axis| row[axis.index] / axis.unit).collect(),
            labels: self.choices.iter().map(label).collect(),
        }
    }

    /// The point on the problem's own axes.
    pub fn decode(&self, point: &Point) -> Vec<f64> {
        let mut row: Vec<f64> = self.axes.iter().map(|axis| axis.lower).collect();
        for (axis, coordinate) in self.ordered.iter().zip(&point.coordinates) {
            // A bound or a start far smaller than the unit loses digits on the way there and back.
            let Axis { lower, upper, start, .. } = self.axes[axis.index];
            let start = start.filter(|start| start / axis.unit == *coordinate);
            row[axis.index] = start.unwrap_or((coordinate * axis.unit + 0.0).max(lower).min(upper));
        }
        for (choice, &label) in self.choices.iter().zip(&point.labels) {
            row[choice.index] += label as f64;
        }
        row
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_coordinate_has_a_position_that_settles_on_it() {
        let axis = OrderedAxis::new(0, &Axis::continuous(-3.0, 7.0));
        for step in 0..=100 {
            let coordinate = (-3.0 + 0.1 * f64::from(step)) / axis.unit;
            assert!((axis.settle(axis.position(coordinate)) - coordinate).abs() < 1e-12);
        }
    }

    #[test]
    fn a_position_settles_alike_after_a_change_of_the_margin() {
        let old = OrderedAxis::new(0, &Axis::continuous(0.0, 1.0));
        for position in (-40..140).map(|step| f64::from(step) / 100.0) {
            let mut new = old.clone();
            let carried = new.change_margin(old.margin / 50.0, position);
            assert!((new.settle(carried) - old.settle(position)).abs() < 1e-12, "{position}");
        }
    }

    #[test]
    fn settling_is_continuous_across_the_mirrors() {
        let axis = OrderedAxis::new(0, &Axis::continuous(0.0, 1.0));
        for step in -4000..4000 {
            let [here, next] = [step, step + 1].map(|step| axis.settle(f64::from(step) / 1e3));
            assert!((here - next).abs() < 1.001e-3, "a jump at {step}");
        }
    }
}
