//! An informed result in the coordinates of `auto`.

use crate::allowed::Allowed;
use crate::generators::descent::model::Evaluation;
use crate::generators::descent::space::DEFAULT_SPREAD;
use crate::generators::descent::{Cost, Point, Space};
use crate::generators::history::{Entry, History};

/// A point that is more widths than this beyond a bound says nothing about the box.
const FARTHEST: f64 = 1e6;

pub(super) struct Informed {
    /// Its place in the history.
    pub number: u64,
    /// It may lie beyond the bounds.
    pub point: Point,
    /// See [`Evaluation::beside`].
    pub beside: Vec<f64>,
    pub cost: Option<Cost>,
    pub is_allowed: bool,
}

impl Informed {
    pub fn evaluation(&self) -> Option<Evaluation> {
        let cost = self.cost.clone()?;
        Some(Evaluation { point: self.point.clone(), cost, beside: self.beside.clone() })
    }
}

/// The best first, and failures last.
pub(super) fn all(history: &History, space: &Space, allowed: &Allowed) -> Vec<Informed> {
    // The axes that `Point` cannot express for some entries: fixed ones, and lost labels.
    let mut strayed = Vec::new();
    for (index, (axis, &[least, most])) in space.axes.iter().zip(&history.extents).enumerate() {
        let is_ordered = space.ordered.iter().any(|ordered| ordered.index == index);
        let is_inside = axis.contains(least) && axis.contains(most);
        if !is_ordered && !is_inside {
            // An axis that never varied has no known range, so its size stands in.
            let range = most.max(axis.upper) - least.min(axis.lower);
            let size = if least < most { range } else { range.max(least.abs()) };
            strayed.push((index, DEFAULT_SPREAD * size.min(f64::MAX)));
        }
    }
    let result = |entry: &Entry| {
        let point = space.encode(&entry.point);
        let mut axes = space.ordered.iter().zip(&point.coordinates);
        let offset = |&(index, unit): &(usize, f64)| {
            let (axis, x) = (&space.axes[index], entry.point[index]);
            (x - x.max(axis.lower).min(axis.upper)) / unit
        };
        let mut beside: Vec<f64> = strayed.iter().map(offset).collect();
        if beside.iter().all(|&offset| offset == 0.0) {
            beside.clear();
        }
        let is_near = axes.all(|(axis, x)| (x - axis.lower).abs() <= FARTHEST * axis.span());
        (is_near && beside.iter().all(|offset| offset.is_finite())).then(|| Informed {
            number: entry.number,
            point,
            beside,
            cost: entry.observation.as_ref().map(Cost::new),
            is_allowed: entry.is_allowed(&space.axes, allowed),
        })
    };
    history.ranked().into_iter().filter_map(result).collect()
}
