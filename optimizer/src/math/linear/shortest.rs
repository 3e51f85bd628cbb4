//! The shortest vector that meets linear conditions, by the dual active-set method of Goldfarb and
//! Idnani. Unlike a method that sweeps, it is exact for long chains and for narrow bands.

use super::{Factor, add_scaled, dot, norm, scale};

/// A unit normal that is this near to the span of the active ones counts as lying in it. Slopes
/// from finite differences are no more exact than that.
const DEPENDENT: f64 = 1e-7;
/// A condition that is missed by this share of the step's length holds, but for rounding.
const TOLERANCE: f64 = 1e-13;
/// The method ends after about one pivot for each active condition. This guards against cycling.
const PIVOTS_PER_CONDITION: usize = 4;
/// It stops early after so many products, or 0.1 s: with some 600 active conditions and axes.
const MOST_PRODUCTS: usize = 200_000_000;

/// A condition on a step d: excess + normal · d ≤ 0.
#[derive(Clone)]
pub(crate) struct Condition {
    pub normal: Vec<f64>,
    pub excess: f64,
}

/// The d of least length that meets the conditions, and the multipliers μ in d = −Σ μ · normal.
/// A condition that contradicts those that were met before it is left out.
pub(crate) fn shortest_step(conditions: &[Condition], size: usize) -> (Vec<f64>, Vec<f64>) {
    let lengths: Vec<f64> = conditions.iter().map(|condition| norm(&condition.normal)).collect();
    let mut open: Vec<bool> = lengths.iter().map(|length| length.is_normal()).collect();
    let mut active = ActiveSet::default();
    let mut step = vec![0.0; size];
    let affordable = MOST_PRODUCTS / (conditions.len() * size).max(1);
    for _ in 0..affordable.min(PIVOTS_PER_CONDITION * conditions.len()) {
        let mut worst = (None, TOLERANCE * norm(&step));
        for (index, Condition { normal, excess }) in conditions.iter().enumerate() {
            let distance = (excess + dot(normal, &step)) / lengths[index];
            if open[index] && distance > worst.1 && distance.is_finite() {
                worst = (Some(index), distance);
            }
        }
        let (Some(index), distance) = worst else { break };
        let mut normal = conditions[index].normal.clone();
        scale(&mut normal, 1.0 / lengths[index]);
        open[index] = false;
        for released in active.meet(index, normal, distance, &mut step) {
            open[released] = true;
        }
    }
    let mut multipliers = vec![0.0; conditions.len()];
    for member in active.members {
        multipliers[member.index] = member.multiplier / lengths[member.index];
    }
    (step, multipliers)
}

/// The d that minimises g·d + ½ dᵀHd under the conditions, and their multipliers. With H = LLᵀ and
/// d = L⁻ᵀw − H⁻¹g, it is that of the shortest w.
pub(crate) fn quadratic_step(
    hessian: &Factor,
    gradient: &[f64],
    conditions: &[Condition],
) -> (Vec<f64>, Vec<f64>) {
    let pull = hessian.whiten(gradient);
    let whiten = |Condition { normal, excess }: &Condition| {
        let normal = hessian.whiten(normal);
        Condition { excess: excess - dot(&normal, &pull), normal }
    };
    let conditions: Vec<_> = conditions.iter().map(whiten).collect();
    let (mut white, multipliers) = shortest_step(&conditions, gradient.len());
    add_scaled(&mut white, -1.0, &pull);
    (hessian.back_substitute(white), multipliers)
}

/// The conditions that hold with equality, and the QR factors of their unit normals.
#[derive(Default)]
struct ActiveSet {
    members: Vec<Member>,
}

struct Member {
    index: usize,
    multiplier: f64,
    normal: Vec<f64>,
    /// Its column of Q, and its column of R down to the diagonal.
    direction: Vec<f64>,
    overlaps: Vec<f64>,
}

impl ActiveSet {
    /// Moves the step by `distance` onto a new condition. Returns the conditions that let go.
    fn meet(
        &mut self,
        index: usize,
        normal: Vec<f64>,
        mut distance: f64,
        step: &mut [f64],
    ) -> Vec<usize> {
        let (mut released, mut multiplier) = (Vec::new(), 0.0);
        loop {
            let (free, mut rates) = self.split(&normal);
            // How fast each multiplier falls as the new one grows: R⁻¹Qᵀ · normal.
            for (i, member) in self.members.iter().enumerate().rev() {
                rates[i] /= member.overlaps[i];
                let rate = rates[i];
                add_scaled(&mut rates[..i], -rate, &member.overlaps);
            }
            let room = dot(&free, &free);
            let full = if room > DEPENDENT * DEPENDENT { distance / room } else { f64::INFINITY };
            let mut blocked = (None, full);
            for (i, (member, &rate)) in self.members.iter().zip(&rates).enumerate() {
                if rate > DEPENDENT && member.multiplier / rate < blocked.1 {
                    blocked = (Some(i), member.multiplier / rate);
                }
            }
            let (blocker, growth) = blocked;
            if !growth.is_finite() {
                return released;
            }
            add_scaled(step, -growth, &free);
            distance -= growth * room;
            multiplier += growth;
            for (member, rate) in self.members.iter_mut().zip(rates) {
                member.multiplier = (member.multiplier - growth * rate).max(0.0);
            }
            let Some(blocker) = blocker else {
                self.push(index, multiplier, normal);
                return released;
            };
            let mut later = self.members.split_off(blocker).into_iter();
            released.extend(later.next().map(|member| member.index));
            later.for_each(|member| self.push(member.index, member.multiplier, member.normal));
        }
    }

    /// The part of a normal that is orthogonal to the members, and its overlap with each.
    fn split(&self, normal: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let mut free = normal.to_vec();
        let remove = |member: &Member| {
            let overlap = dot(&free, &member.direction);
            add_scaled(&mut free, -overlap, &member.direction);
            overlap
        };
        let overlaps = self.members.iter().map(remove).collect();
        (free, overlaps)
    }

    fn push(&mut self, index: usize, multiplier: f64, normal: Vec<f64>) {
        let (mut direction, mut overlaps) = self.split(&normal);
        let length = norm(&direction);
        scale(&mut direction, 1.0 / length);
        overlaps.push(length);
        self.members.push(Member { index, multiplier, normal, direction, overlaps });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::random::Random;

    #[test]
    fn a_step_meets_the_conditions_of_optimality() {
        let mut random = Random::new(1, 0);
        for size in (1..8).cycle().take(200) {
            let inside: Vec<f64> = (0..size).map(|_| 3.0 * random.normal()).collect();
            let condition = |_| {
                let normal: Vec<f64> = (0..size).map(|_| random.normal()).collect();
                Condition { excess: -dot(&normal, &inside) - random.uniform(), normal }
            };
            let conditions: Vec<_> = (0..12).map(condition).collect();
            let (step, multipliers) = shortest_step(&conditions, size);
            let mut residual = step.clone();
            for (Condition { normal, excess }, multiplier) in conditions.iter().zip(multipliers) {
                let excess = excess + dot(normal, &step);
                assert!(excess < 1e-9 && multiplier >= 0.0 && (multiplier * excess).abs() < 1e-7);
                add_scaled(&mut residual, multiplier, normal);
            }
            assert!(norm(&residual) < 1e-8);
        }
    }

    #[test]
    fn a_contradiction_is_left_out() {
        let conditions = [(1.0, 2.0), (-1.0, 1.0), (0.0, 1.0)]
            .map(|(slope, excess)| Condition { normal: vec![slope], excess });
        assert_eq!(shortest_step(&conditions, 1).0, [-2.0]);
    }
}
