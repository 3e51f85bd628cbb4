//! Moves a point onto the constraints by Newton's method: each step is the shortest that would
//! meet them if they were linear.

use super::{Allowed, Metric, holds};
use crate::math::linear::{Columns, Condition, Matrix, dot, norm, shortest_step};
use crate::problem::Standing;

/// Far from a small ball each step halves the distance, so this reaches one a billionth as wide.
const MOST_STEPS: usize = 40;
/// How often a step that does not lower the violation is halved.
const HALVINGS: i32 = 6;
/// Slopes are used again while each step leaves less than this share of the violation. Those of
/// linear constraints are thus taken once for a whole round.
const REUSE: f64 = 0.02;
/// How often a step is worked out again with more axes held at their bounds.
const MOST_HOLDS: usize = 8;
/// A step aims this far inside, in spreads and in roundings of the excess, because Newton's method
/// would otherwise approach a convex region from outside for ever.
const CLEARANCE: f64 = 1e-10;
const ROUNDINGS: f64 = 4.0;

pub(super) struct Projection<'a> {
    pub allowed: &'a Allowed<'a>,
    pub metric: &'a Metric,
    /// Those of the metric, or zero for an axis that is held.
    pub spreads: &'a [f64],
}

impl Projection<'_> {
    /// Lowers the violation as far as it can. `nearby` are the slopes at another point.
    pub fn run(&self, point: &mut [f64], nearby: Option<&Matrix>) {
        let mut excesses = self.allowed.excesses(point);
        let mut old_slopes = nearby.cloned();
        let may_go_on = self.allowed.stage();
        for _ in 0..MOST_STEPS {
            if holds(&excesses) || !may_go_on() {
                return;
            }
            let fresh = old_slopes.is_none();
            let slopes = (old_slopes.take())
                .unwrap_or_else(|| self.allowed.slopes(point, &excesses, &self.metric.indices));
            let (moves, units) = self.step(point, &excesses, &slopes);
            let violation = |excesses: &[f64]| {
                Standing::new(0.0, excesses.iter().copied().zip(units.iter().copied())).violation
            };
            let before = violation(&excesses);
            let attempt = |halvings: i32| {
                let next = self.moved(point, &moves, libm::scalbn(1.0, -halvings));
                let excesses = self.allowed.excesses(&next);
                let left = violation(&excesses) / before;
                (left < if fresh { 1.0 } else { REUSE }).then_some((next, excesses, left))
            };
            match (0..=if fresh { HALVINGS } else { 0 }).find_map(attempt) {
                Some((next, next_excesses, left)) => {
                    point.copy_from_slice(&next);
                    (excesses, old_slopes) = (next_excesses, (left < REUSE).then_some(slopes));
                }
                None if fresh => return,
                None => {}
            }
        }
    }

    /// The move along each axis of the metric, and how much each excess changes over one spread.
    fn step(&self, point: &[f64], excesses: &[f64], slopes: &Matrix) -> (Vec<f64>, Vec<f64>) {
        let Metric { indices, .. } = self.metric;
        let size = indices.len();
        let mut spreads = self.spreads.to_vec();
        let (mut held, mut moves, mut units) = (vec![0.0; size], vec![0.0; size], Vec::new());
        let may_go_on = self.allowed.stage();
        for _ in (0..MOST_HOLDS).take_while(|_| may_go_on()) {
            let condition = |(column, excess): (usize, &f64)| {
                let normal = self.metric.normal(slopes.col(column), &spreads);
                let terms =
                    slopes.col(column).iter().zip(indices).map(|(g, &i)| (g * point[i]).abs());
                let rounding = ROUNDINGS * f64::EPSILON * terms.sum::<f64>();
                let clearance = CLEARANCE * norm(&normal) + rounding;
                Condition { normal, excess: excess + dot(slopes.col(column), &held) + clearance }
            };
            let conditions: Vec<_> = excesses.iter().enumerate().map(condition).collect();
            if units.is_empty() {
                units = conditions.iter().map(|condition| norm(&condition.normal)).collect();
            }
            let (step, multipliers) = shortest_step(&conditions, size);
            let active = multipliers.iter().filter(|&&multiplier| multiplier > 0.0).count();
            // A vectorised product is about eight times as fast as a term of a formula.
            self.allowed.charge((active + 8) * conditions.len() * (size + 16) / 8);
            let mut inside = true;
            for (i, offset) in self.metric.colour(step).into_iter().enumerate() {
                let (axis, x) = (&self.allowed.axes[indices[i]], point[indices[i]]);
                moves[i] = held[i] + spreads[i] * offset;
                if spreads[i] > 0.0 && !axis.contains(x + moves[i]) {
                    moves[i] = axis.nearest(x + moves[i]) - x;
                    (held[i], spreads[i], inside) = (moves[i], 0.0, false);
                }
            }
            if inside {
                break;
            }
        }
        (moves, units)
    }

    fn moved(&self, point: &[f64], moves: &[f64], share: f64) -> Vec<f64> {
        let mut moved = point.to_vec();
        for (&index, change) in self.metric.indices.iter().zip(moves) {
            moved[index] = self.allowed.axes[index].nearest(point[index] + share * change);
        }
        moved
    }
}
