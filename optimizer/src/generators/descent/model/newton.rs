//! One Newton step under linear conditions, within a trust region.

use crate::math::linear::{Columns, Condition, Factor, Matrix, add_scaled, dot, norm, scale};

/// A bound on the time of Hildreth's method.
const MOST_SWEEPS: usize = 100;

/// A way to the best step under the conditions for a Hessian and a gradient, and its multipliers.
pub(super) type Solver = fn(&Factor, &[f64], &[Condition]) -> (Vec<f64>, Vec<f64>);

/// The step d that minimises g·d + ½ dᵀ(H + νI)d under the conditions, and their multipliers.
/// The damping ν is the least of a halving series that keeps the step within `reach`.
pub(super) fn newton_step(
    gradient: &[f64],
    hessian: &Matrix,
    conditions: &[Condition],
    reach: f64,
    solve: Solver,
) -> Option<(Vec<f64>, Vec<f64>)> {
    let ample = norm(gradient) / reach + gradient.len() as f64 * hessian.amax();
    let attempt = |halvings: i32| {
        let mut damped = hessian.clone();
        damped.add_to_diagonal(libm::scalbn(2.0 * ample, -halvings).max(1e-100));
        Some(solve(&Factor::of(&damped)?, gradient, conditions))
    };
    let (mut short, mut long) = (0, 32);
    let mut best = None;
    while long - short > 1 {
        let halvings = (short + long) / 2;
        match attempt(halvings).filter(|(step, _)| norm(step) <= reach) {
            Some(found) => (short, best) = (halvings, Some(found)),
            None => long = halvings,
        }
    }
    // The conditions alone may ask for a longer step. Then go part of the way.
    let (mut step, multipliers) = best.or_else(|| attempt(0))?;
    let shortening = (reach / norm(&step)).min(1.0);
    scale(&mut step, shortening);
    Some((step, multipliers))
}

/// Hildreth's method: raises or lowers one multiplier at a time until its condition just holds.
/// It is rough, but finds a compromise between modelled conditions that contradict each other.
pub(super) fn solve_by_sweeps(
    hessian: &Factor,
    gradient: &[f64],
    conditions: &[Condition],
) -> (Vec<f64>, Vec<f64>) {
    let mut step = hessian.solve(gradient);
    scale(&mut step, -1.0);
    let mut multipliers = vec![0.0; conditions.len()];
    let mut responses: Vec<Option<Vec<f64>>> = vec![None; conditions.len()];
    for _ in 0..MOST_SWEEPS {
        let mut largest_move: f64 = 0.0;
        for (i, Condition { normal, excess }) in conditions.iter().enumerate() {
            let excess = excess + dot(normal, &step);
            if excess <= 0.0 && multipliers[i] == 0.0 {
                continue;
            }
            let response = responses[i].get_or_insert_with(|| hessian.solve(normal));
            let change = (excess / dot(normal, response)).max(-multipliers[i]);
            if change.is_finite() {
                multipliers[i] += change;
                add_scaled(&mut step, -change, response);
                largest_move = largest_move.max(change.abs() * norm(response));
            }
        }
        if largest_move < 1e-7 {
            break;
        }
    }
    (step, multipliers)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::linear::quadratic_step;

    #[test]
    fn a_step_stops_at_the_conditions_that_bind() {
        // The point nearest to (3, 3) with x ≤ 1 and x + y ≤ 3 is (1, 2).
        let conditions = [([1.0, 0.0], -1.0), ([1.0, 1.0], -3.0), ([0.0, -1.0], -5.0)]
            .map(|(normal, excess)| Condition { normal: normal.to_vec(), excess });
        for solve in [solve_by_sweeps, quadratic_step] {
            let (step, multipliers) =
                newton_step(&[-3.0, -3.0], &Matrix::identity(2, 2), &conditions, 9.0, solve)
                    .unwrap();
            let found = [step, multipliers].concat();
            for (found, expected) in found.iter().zip([1.0, 2.0, 1.0, 1.0, 0.0]) {
                assert!((found - expected).abs() < 1e-5);
            }
        }
    }

    #[test]
    fn a_step_down_a_dome_stays_within_reach() {
        let dome = Matrix::from_fn(2, 2, |j, i| -f64::from(i == j));
        let (step, _) = newton_step(&[1.0, 0.0], &dome, &[], 0.5, solve_by_sweeps).unwrap();
        assert!((-0.5..-0.1).contains(&step[0]) && step[1] == 0.0);
    }
}
