//! What a regression controls for.

use crate::problem::{Axis, AxisKind};

/// A function of the offsets from the best point, by the indices of their axes.
#[derive(Clone, Copy)]
enum Term {
    Slope(usize),
    Kink(usize),
    Product(usize, usize),
}

pub(super) struct Terms(Vec<Term>);

impl Terms {
    pub fn linear(axes: &[usize]) -> Self {
        Self(axes.iter().copied().map(Term::Slope).collect())
    }

    /// The regressions with at most `most` terms. Each begins with the slopes of the `tested` axes,
    /// which are in order. Plain ones need few evaluations, and rich ones see weak slopes.
    pub fn models(axes: &[Axis], tested: &[usize], most: usize) -> Vec<Self> {
        if tested.len() > most {
            return Vec::new();
        }
        let is_other = |index: &usize| {
            axes[*index].lower < axes[*index].upper && tested.binary_search(index).is_err()
        };
        let others: Vec<usize> = (0..axes.len()).filter(is_other).collect();
        let all = [tested, &others].concat();
        let beside_slopes = |terms: Vec<Term>| Self([Self::linear(&all).0, terms].concat());
        let mut models = vec![Self::linear(tested)];
        if !others.is_empty() {
            let squares = || others.iter().map(|&axis| Term::Product(axis, axis));
            let kinks = others.iter().copied().map(Term::Kink);
            let affordable = all.len() + others.len() <= most;
            models.push(beside_slopes(squares().filter(|_| affordable).collect()));
            if 2 * (all.len() + 2 * others.len()) <= most {
                models.push(beside_slopes(squares().chain(kinks).collect()));
            }
        }
        if all.len() * (all.len() + 3) / 2 <= most {
            let products =
                |(i, &a): (usize, &usize)| all[..=i].iter().map(move |&b| Term::Product(a, b));
            models.push(beside_slopes(all.iter().enumerate().flat_map(products).collect()));
        }
        models.retain(|terms| terms.len() <= most);
        models
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// The value of each term at a point. A choice's offset is 1 for any label but the best one.
    pub fn at(&self, point: &[f64], axes: &[Axis], best: &[f64]) -> Vec<f64> {
        let offset = |index: usize| {
            // Halves, so that no difference overflows.
            let (axis, offset) = (&axes[index], 0.5 * point[index] - 0.5 * best[index]);
            match 0.5 * axis.upper - 0.5 * axis.lower {
                _ if axis.kind == AxisKind::Choice => f64::from(offset != 0.0),
                range if range.is_finite() => offset / range,
                _ => offset,
            }
        };
        let value = |term: &Term| match *term {
            Term::Slope(axis) => offset(axis),
            Term::Kink(axis) => offset(axis).abs(),
            Term::Product(first, second) => offset(first) * offset(second),
        };
        self.0.iter().map(value).map(|x| if x.is_finite() { x } else { 0.0 }).collect()
    }
}
