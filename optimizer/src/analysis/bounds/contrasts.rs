//! Turns a history into differences between evaluations that follow each other.

use super::Evaluation;
use super::terms::Terms;
use crate::math::linear::{Columns, Matrix, add_scaled, norm, scale};
use crate::math::statistics::{quantile, sorted};
use crate::problem::Axis;

/// So many evaluations in a row are compared. It is less than the smallest default round.
const GROUP: usize = 4;
/// A group's unit is at least the median of so many groups on each side, so that values that are
/// close by chance do not get a huge weight.
const NEIGHBOURS: usize = 2;

/// Helmert contrasts within each group: they are orthonormal, and blind to the group's mean. Each
/// group is measured in the spread of its values, so that a wild value counts for no more than
/// any other, and late rounds as much as early ones.
pub(super) struct Contrasts<'a> {
    /// Each with the inverse of its unit. Groups amid a plateau are left out.
    groups: Vec<(&'a [&'a Evaluation], f64)>,
    pub values: Vec<f64>,
}

impl<'a> Contrasts<'a> {
    pub fn new(history: &'a [&'a Evaluation], values: &[f64]) -> Self {
        let differences = |group: &[f64]| helmert(group.iter().map(|&value| vec![value])).concat();
        let differences: Vec<Vec<f64>> = values.chunks(GROUP).map(differences).collect();
        let sizes: Vec<f64> = differences.iter().map(|d| size(d)).collect();
        let mut contrasts = Self { groups: Vec::new(), values: Vec::new() };
        for (index, group) in history.chunks(GROUP).enumerate() {
            let around =
                sizes.iter().take(index + NEIGHBOURS + 1).skip(index.saturating_sub(NEIGHBOURS));
            let weight = 1.0 / sizes[index].max(quantile(&sorted(around.copied()), 0.5));
            if weight.is_finite() {
                contrasts.groups.push((group, weight));
                contrasts.values.extend(differences[index].iter().map(|d| d * weight));
            }
        }
        contrasts
    }

    /// The same contrasts of each term, a column for each value.
    pub fn matrix(&self, terms: &Terms, axes: &[Axis], best: &[f64]) -> Matrix {
        // Only the ratios of the weights matter here, and their squares must stay finite.
        let heaviest = self.groups.iter().fold(0.0, |most: f64, group| most.max(group.1));
        let (mut contrasts, mut j) = (Matrix::zeros(terms.len(), self.values.len()), 0);
        for (group, weight) in &self.groups {
            for contrast in helmert(group.iter().map(|(point, _)| terms.at(point, axes, best))) {
                add_scaled(contrasts.col_mut(j), weight / heaviest, &contrast);
                j += 1;
            }
        }
        contrasts
    }
}

/// √(k / (k + 1)) · (vector k − the mean of the k before it), for each k from 1.
fn helmert(mut vectors: impl Iterator<Item = Vec<f64>>) -> Vec<Vec<f64>> {
    let mut mean = vectors.next().unwrap_or_default();
    let contrast = |(index, mut vector): (usize, Vec<f64>)| {
        let count = (index + 1) as f64;
        add_scaled(&mut vector, -1.0, &mean);
        add_scaled(&mut mean, 1.0 / (count + 1.0), &vector);
        scale(&mut vector, (count / (count + 1.0)).sqrt());
        vector
    };
    vectors.enumerate().map(contrast).collect()
}

/// The norm, without overflow or underflow.
fn size(vector: &[f64]) -> f64 {
    let largest = vector.iter().fold(f64::MIN_POSITIVE, |most, x| x.abs().max(most));
    largest * norm(&vector.iter().map(|x| x / largest).collect::<Vec<_>>())
}
