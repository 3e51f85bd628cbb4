//! The coefficients of a linear formula of the inputs.

use crate::formula::Formula;
use crate::variables::{Domain, Variable, Variables};

/// A larger system is not solved, and holds to a tolerance like any other equality.
const MOST_COEFFICIENTS: usize = 1 << 20;

#[derive(Clone, Debug)]
pub struct Slopes {
    /// For each element of the formula's value, its change as each element of a point crosses its
    /// whole range. Zero for choices.
    pub rows: Vec<Vec<f64>>,
    /// The largest sum of a row's terms, whatever their signs.
    pub size: f64,
    /// The least and the greatest of each element within the bounds. Empty if a choice has a part.
    pub(super) ranges: Vec<(f64, f64)>,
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
        let used = variables.behind([formula]);
        for variable in &used {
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
        let range = |(row, &base): (&Vec<f64>, &f64)| {
            let add = |(least, most), slope: &f64| (least + slope.min(0.0), most + slope.max(0.0));
            row.iter().fold((base, base), add)
        };
        let is_covered =
            |own: &&Variable| matches!(own.domain, Domain::Range { .. }) || own.domain.is_fixed();
        let is_complete = used.iter().all(is_covered);
        Some(Self {
            ranges: rows.iter().zip(&base).filter(|_| is_complete).map(range).collect(),
            rows,
            size: sizes.into_iter().chain(base).fold(0.0, |most, size| size.abs().max(most)),
        })
    }
}
