//! A correlation that falls as exp(−distance), in Vecchia's form (1988): each element follows from its
//! nearest among those before it, and a draw of its own. That is exact for a few elements and along a
//! line. It takes memory and time in proportion to their number, where the whole matrix takes its square.

use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};

const NEIGHBOURS: usize = 30;
/// This share of the variance is each element's own, so that two may lie at one place.
const NUGGET: f64 = 1e-6;

/// An element: the weight of each neighbour, and that of its own draw.
pub type Row = (Vec<(u32, f64)>, f64);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Correlation {
    /// In units of the range.
    places: Vec<Vec<f64>>,
    #[serde(skip)]
    rows: Arc<OnceLock<Vec<Row>>>,
}

impl PartialEq for Correlation {
    fn eq(&self, other: &Self) -> bool {
        self.places == other.places
    }
}

impl Correlation {
    pub(super) fn new(places: Vec<Vec<f64>>) -> Self {
        Self { places, rows: Arc::default() }
    }

    pub(super) fn len(&self) -> usize {
        self.places.len()
    }

    pub fn rows(&self) -> &[Row] {
        self.rows.get_or_init(|| (0..self.len()).map(|element| self.row(element)).collect())
    }

    /// The independent draws that give these numbers.
    pub(super) fn whiten(&self, numbers: &[f64]) -> Vec<f64> {
        let draw = |((neighbours, own), number): (&Row, &f64)| {
            (number
                - neighbours
                    .iter()
                    .map(|&(other, weight)| weight * numbers[other as usize])
                    .sum::<f64>())
                / own
        };
        self.rows().iter().zip(numbers).map(draw).collect()
    }

    fn distance(&self, one: usize, other: usize) -> f64 {
        self.places[one]
            .iter()
            .zip(&self.places[other])
            .map(|(a, b)| (a - b) * (a - b))
            .sum::<f64>()
            .sqrt()
    }

    fn row(&self, element: usize) -> Row {
        let mut near =
            Vec::from_iter((0..element).map(|other| (self.distance(element, other), other)));
        let order = |one: &(f64, usize), other: &(f64, usize)| {
            one.0.total_cmp(&other.0).then(one.1.cmp(&other.1))
        };
        if near.len() > NEIGHBOURS {
            near.select_nth_unstable_by(NEIGHBOURS, order);
            near.truncate(NEIGHBOURS);
        }
        near.sort_by(order);
        let all = Vec::from_iter(near.iter().map(|own| own.1).chain([element]));
        // The Cholesky factor of their correlations. Its last row gives the weights.
        let mut lower = Vec::<Vec<f64>>::new();
        for &one in &all {
            let mut row = Vec::new();
            for (above, &other) in lower.iter().zip(&all) {
                let known: f64 = row.iter().zip(above).map(|(a, b)| a * b).sum();
                let whole = (1.0 - NUGGET) * libm::exp(-self.distance(one, other));
                row.push((whole - known) / above[row.len()]);
            }
            row.push((1.0 - row.iter().map(|own| own * own).sum::<f64>()).max(NUGGET).sqrt());
            lower.push(row);
        }
        let mut weights = lower.pop().unwrap_or_default();
        let own = weights.pop().unwrap_or(1.0);
        for (place, row) in lower.iter().enumerate().rev() {
            let weight = weights[place] / row[place];
            weights.iter_mut().zip(row).for_each(|(own, entry)| *own -= weight * entry);
            weights[place] = weight;
        }
        (all.iter().map(|&other| other as u32).zip(weights).collect(), own)
    }
}

#[cfg(test)]
mod tests {
    use super::Correlation;

    #[test]
    fn a_grid_has_the_correlations_that_were_asked_for() {
        let places = (0..400).map(|own| vec![f64::from(own % 20) / 6.0, f64::from(own / 20) / 6.0]);
        let field = Correlation::new(places.collect());
        // Each element as a sum over the draws.
        let mut sums = Vec::<Vec<f64>>::new();
        for (neighbours, own) in field.rows() {
            let part = |draw: usize| {
                neighbours.iter().map(|&(at, weight)| weight * sums[at as usize][draw]).sum()
            };
            let mut sum: Vec<f64> = (0..400).map(part).collect();
            sum[sums.len()] = *own;
            sums.push(sum);
        }
        for (one, other) in
            [0, 37, 210, 399].into_iter().flat_map(|one| (0..400).map(move |other| (one, other)))
        {
            let found: f64 = sums[one].iter().zip(&sums[other]).map(|(a, b)| a * b).sum();
            assert!(
                (found - libm::exp(-field.distance(one, other))).abs() < 0.06,
                "{one} {other} {found}"
            );
        }
        let draws = field.whiten(&Vec::from_iter(sums.iter().map(|sum| sum[7])));
        assert!(draws.iter().enumerate().all(|(at, own)| (own - f64::from(at == 7)).abs() < 1e-9));
    }
}
