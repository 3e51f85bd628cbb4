//! A quadratic programme, solved exactly within a radius.

use super::{Columns, Condition, Factor, Matrix, add_scaled, dot, norm, quadratic_step, scale};

/// The damping is found by so many bisections of its logarithm.
const BISECTIONS: usize = 12;
/// As a share of the Hessian; and with constraints of the gradient, since the Hessian may be 0.
const LEAST_DAMPING: [f64; 2] = [1e-14, 1e-6];
/// The price of a slack rises by this share over its range, since the solver needs some curvature.
const RISING_PRICE: f64 = 0.05;
/// The stiffness that is added across a binding condition, in that of the Hessian's largest entry.
const STIFFENING: f64 = 10.0;

/// Minimise g·x + ½ xᵀHx under the conditions. The site is the first so many numbers of x.
pub(crate) struct Program<'a> {
    pub hessian: Matrix,
    pub gradient: Vec<f64>,
    pub conditions: &'a [Condition],
    pub dimension: usize,
}

impl Program<'_> {
    /// Adds an unknown that has this price, and the value `now`.
    pub fn add_slack(&mut self, price: f64, now: f64) {
        let (place, rise) = (self.gradient.len(), RISING_PRICE * price / now.max(1.0));
        self.hessian.resize_mut(place + 1, place + 1, 0.0);
        self.hessian[(place, place)] = rise;
        self.gradient.push(price - rise * now);
    }

    /// Adds ρ/2 · (excess + normal · x)² for each condition that has a multiplier. That is zero while it
    /// binds, but spares the damping that a Hessian of this `size` needs if it curves down across it.
    pub fn stiffen(&mut self, size: f64, multipliers: &[f64]) {
        let Self { hessian, gradient, conditions, .. } = self;
        for (Condition { normal, excess }, &multiplier) in conditions.iter().zip(multipliers) {
            let weight = STIFFENING * size / dot(normal, normal);
            if multiplier > 0.0 && (weight * excess).is_finite() {
                add_scaled(gradient, weight * excess, normal);
                for (i, slope) in normal.iter().enumerate() {
                    add_scaled(&mut hessian.col_mut(i)[i..], weight * slope, &normal[i..]);
                }
            }
        }
    }

    /// The site and the multipliers, for the least damping that keeps the site within the radius.
    pub fn within(&self, radius: f64, slope: f64) -> Option<(Vec<f64>, Vec<f64>)> {
        let Self { hessian, gradient, conditions, dimension } = self;
        let attempt = |damping: f64| {
            let mut damped = hessian.clone();
            (0..*dimension).for_each(|i| damped[(i, i)] += damping);
            let (mut site, multipliers) =
                quadratic_step(&Factor::of(&damped)?, gradient, conditions);
            site.truncate(*dimension);
            Some((site, multipliers))
        };
        let fits = |(step, _): &(Vec<f64>, _)| norm(step) <= radius;
        let size = hessian.amax().max(1e-100);
        let ample = norm(gradient) / radius + gradient.len() as f64 * size;
        let pull = if gradient.len() > *dimension { slope / radius } else { 0.0 };
        let (mut low, mut high) = (LEAST_DAMPING[0] * size + LEAST_DAMPING[1] * pull, 2.0 * ample);
        if let Some(undamped) = attempt(low).filter(fits) {
            return Some(undamped);
        }
        let mut best = attempt(high)?;
        if !fits(&best) {
            // The conditions on inputs alone ask for a longer step. Then go part of the way.
            let shortening = radius / norm(&best.0);
            scale(&mut best.0, shortening);
            return Some(best);
        }
        for _ in 0..BISECTIONS {
            let middle = low.sqrt() * high.sqrt();
            match attempt(middle).filter(fits) {
                Some(found) => (high, best) = (middle, found),
                None => low = middle,
            }
        }
        Some(best)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_step_stops_at_the_conditions_that_bind() {
        // The point nearest to (3, 3) with x ≤ 1 and x + y ≤ 3 is (1, 2).
        let conditions = &[([1.0, 0.0], -1.0), ([1.0, 1.0], -3.0), ([0.0, -1.0], -5.0)]
            .map(|(normal, excess)| Condition { normal: normal.to_vec(), excess });
        let (hessian, gradient) = (Matrix::identity(2, 2), vec![-3.0; 2]);
        let found =
            Program { hessian, gradient, conditions, dimension: 2 }.within(9.0, 1.0).unwrap();
        for (found, expected) in [found.0, found.1].concat().iter().zip([1.0, 2.0, 1.0, 1.0, 0.0]) {
            assert!((found - expected).abs() < 1e-5);
        }
    }

    #[test]
    fn a_step_down_a_dome_stays_within_the_radius() {
        let (hessian, gradient) = (-Matrix::identity(2, 2), vec![1.0, 0.0]);
        let program = Program { hessian, gradient, conditions: &[], dimension: 2 };
        let (step, _) = program.within(0.5, 1.0).unwrap();
        assert!((-0.5..-0.49).contains(&step[0]) && step[1] == 0.0);
    }
}
