//! Linear equalities of inputs. Each is solved for one input, which then follows from the others,
//! so the optimiser searches only where they all hold.

use gass_common::formula::Formula;
use gass_common::study::{Quantity, Study};
use gass_common::variables::Variable;

/// A coefficient this small beside its row's largest is rounding, left by an equality that repeats others.
const NEGLIGIBLE: f64 = 1e-9;
/// The first step solves the equalities. The others remove its rounding, where doubles can.
const STEPS: usize = 4;
/// Where inputs have gaps between their values, rounding can force a dependent one past its bound.
const BOUND_SLACK: f64 = 1e-14;

#[derive(Default)]
pub(crate) struct Equalities {
    /// Each formula, and the value that all its elements must have.
    formulas: Vec<(Formula, f64)>,
    pub dependents: Vec<Dependent>,
    /// For each element of a point, if there is any.
    is_dependent: Vec<bool>,
    /// A dependent input may be put back within its bounds by this share of its size.
    pub bound_slack: f64,
}

/// An element of a point that follows from the others.
pub(crate) struct Dependent {
    pub element: usize,
    pub min: f64,
    pub max: f64,
    /// Its change, as a share of its range, is minus the sum of these times the equalities' misses.
    weights: Vec<f64>,
}

impl Equalities {
    /// Gauss–Jordan elimination on the coefficients, with an identity matrix beside them. An element
    /// that `is_set` follows from others only if no other can.
    pub fn of(study: &Study, is_set: impl Fn(usize) -> bool) -> Self {
        let (mut equalities, mut rows) = (Self::default(), Vec::new());
        for constraint in &study.constraints {
            if let (Some(slopes), Quantity::Formula(formula), Some(target)) =
                (&constraint.slopes, &constraint.quantity, constraint.bounds.target())
            {
                equalities.formulas.push((formula.clone(), target));
                rows.extend(slopes.rows.iter().cloned());
            }
        }
        if rows.is_empty() {
            return equalities;
        }
        let (count, dimension) = (rows.len(), study.variables.dimension());
        let sizes: Vec<f64> = rows
            .iter()
            .map(|row| row.iter().fold(0.0, |most: f64, slope| slope.abs().max(most)))
            .collect();
        for (index, row) in rows.iter_mut().enumerate() {
            row.extend((0..count).map(|column| f64::from(column == index)));
        }
        let elements = elements(study);
        if elements.iter().any(|&(min, max, gap)| gap > 0.0 || min == max) {
            equalities.bound_slack = BOUND_SLACK;
        }
        let mut pivots = Vec::new();
        for index in 0..count {
            // The input that can make up for the finest miss, and of those the one with most reach.
            let merit = |element: usize| {
                let reach = rows[index][element].abs();
                (!is_set(element), -reach * elements[element].2, reach)
            };
            let candidates = (0..dimension)
                .filter(|&element| rows[index][element].abs() > NEGLIGIBLE * sizes[index]);
            let better = |left: &usize, right: &usize| {
                merit(*left).partial_cmp(&merit(*right)).unwrap_or(std::cmp::Ordering::Equal)
            };
            let Some(element) = candidates.max_by(better) else { continue };
            let pivot: Vec<f64> =
                rows[index].iter().map(|entry| entry / rows[index][element]).collect();
            for row in rows.iter_mut().filter(|row| row[element] != 0.0) {
                let factor = row[element];
                row.iter_mut().zip(&pivot).for_each(|(entry, part)| *entry -= factor * part);
            }
            rows[index] = pivot;
            pivots.push((index, element));
        }
        let dependent = |(index, element): (usize, usize)| {
            let (min, max, _) = elements[element];
            Dependent { element, min, max, weights: rows[index][dimension..].to_vec() }
        };
        equalities.is_dependent = vec![false; dimension];
        pivots.iter().for_each(|&(_, element)| equalities.is_dependent[element] = true);
        equalities.dependents = pivots.into_iter().map(dependent).collect();
        equalities
    }

    pub fn is_dependent(&self, element: usize) -> bool {
        self.is_dependent.get(element) == Some(&true)
    }

    /// Sets the dependent elements, whatever they were. They may end beyond their bounds.
    pub fn solve(&self, study: &Study, point: &mut [f64]) {
        self.dependents.iter().for_each(|dependent| point[dependent.element] = dependent.min);
        for _ in 0..if self.dependents.is_empty() { 0 } else { STEPS } {
            let params = study.variables.params(&*point);
            let mut misses = Vec::new();
            for (formula, target) in &self.formulas {
                let Ok(value) = formula.evaluate(&|name| params.get(name)) else { return };
                misses.extend(value.numbers().iter().map(|number| number - target));
            }
            if misses.iter().all(|&miss| miss == 0.0) {
                return;
            }
            for Dependent { element, min, max, weights } in &self.dependents {
                point[*element] -= (max - min)
                    * weights.iter().zip(&misses).map(|(weight, miss)| weight * miss).sum::<f64>();
            }
        }
    }
}

/// Each element's bounds, and the gap between its values as a share of its range.
fn elements(study: &Study) -> Vec<(f64, f64, f64)> {
    let describe = |(variable, index, element): (&Variable, usize, usize)| {
        let (min, max) = variable.bounds(index);
        let probe = min + (max - min) * std::f64::consts::FRAC_1_PI;
        let rounded =
            study.rounding.grid(element).and_then(|grid| grid.nearest(probe)).unwrap_or(probe);
        let gap = variable.step.unwrap_or(if variable.domain.is_discrete() {
            1.0
        } else {
            (rounded - probe).abs()
        });
        let share = gap / (max - min);
        (min, max, if share > 1e-13 { share } else { 0.0 })
    };
    study.variables.elements().map(describe).collect()
}
