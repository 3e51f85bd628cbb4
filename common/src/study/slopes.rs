//! The coefficients of a linear formula of the inputs.

use crate::formula::Formula;
use crate::variables::{Domain, Variables};

/// A larger system is not solved, and holds to a tolerance like any other equality.
const MOST_COEFFICIENTS: usize = 1 << 20;

#[derive(Clone, Debug)]
pub struct Slopes {
    /// For each element of the formula's value, its change as each element of a point crosses its
    /// whole range. Zero for choices.
    pub rows: Vec<Vec<f64>>,
    /// The largest sum of a row's terms, whatever their signs.
    pub size: f64,
}

impl Slopes {
    pub(super) fn of(formula: &Formula, variables: &Variables) -> Option<Self> {
        let at = |point: &[f64]| {
            let params = variables.params(point);
            formula.evaluate(&|name| params.get(name)).ok().map(|value| value.numbers().to_vec())
        };
        let mut point = variables.lowest().to_vec();
        let base = at(&point).filter(|base| base.len() * point.len() <= MOST_COEFFICIENTS)?;
        let (mut rows, mut sizes) =
            (vec![vec![0.0; point.len()]; base.len()], vec![0.0; base.len()]);
        for variable in variables.iter() {
            let Domain::Range { min, max, .. } = variable.domain else { continue };
            for element in variable.elements.clone().filter(|_| min < max) {
                point[element] = max;
                for (row, moved) in at(&point)?.into_iter().enumerate().take(base.len()) {
                    rows[row][element] = moved - base[row];
                    sizes[row] +=
                        (moved - base[row]).abs() / (max - min) * min.abs().max(max.abs());
                }
                point[element] = min;
            }
        }
        Some(Self {
            rows,
            size: sizes.into_iter().chain(base).fold(0.0, |most, size| size.abs().max(most)),
        })
    }
}
