//! The surrogate's best point within a radius, under its constraints. Each iteration takes the better
//! of a Gauss–Newton step, which suits small residuals, and a Newton step, which large ones need.

use super::frame::Frame;
use super::surrogate::Surrogate;
use crate::allowed::Allowed;
use crate::math::linear::{
    Columns, Condition, Factor, Matrix, add_scaled, dot, norm, quadratic_step, scale,
};

const ITERATIONS: usize = 8;
/// An iteration goes the first of these shares of its way that brings a gain.
const SHARES: [f64; 6] = [1.0, 0.5, 0.2, 0.05, 0.01, 0.001];
/// The damping is found by so many bisections of its logarithm.
const BISECTIONS: usize = 12;
const LEAST_DAMPING: f64 = 1e-14;
/// How far inside a constraint to aim, for each unit of the step's length. In the band of an
/// equality, that is at most the second share of its width.
const CLEARANCE: f64 = 0.003;
const BAND_CLEARANCE: f64 = 0.49;
/// A penalty must exceed its multiplier, or a point beyond the constraint would be the best.
const PENALTY_FACTOR: f64 = 2.0;

pub(super) struct Step {
    pub site: Vec<f64>,
    pub misfit: f64,
    pub excesses: Vec<f64>,
    /// For each constraint on outputs, the misfit that a unit of its excess is worth.
    pub penalties: Vec<f64>,
}

/// Less is better.
pub(super) fn merit(misfit: f64, excesses: &[f64], penalties: &[f64]) -> f64 {
    misfit
        + excesses.iter().zip(penalties).map(|(excess, price)| price * excess.max(0.0)).sum::<f64>()
}

pub(super) struct Stepper<'a> {
    pub model: &'a Surrogate,
    pub frame: &'a Frame<'a>,
    pub allowed: &'a Allowed<'a>,
}

impl Stepper<'_> {
    /// Whole numbers are first relaxed, then rounded and held while the rest adjusts.
    pub fn within(&self, radius: f64) -> Option<Step> {
        let (frame, mut bounds) = (self.frame, self.frame.bounds());
        let relaxed = self.descend(vec![0.0; frame.dimension()], radius, &bounds);
        let rounded = frame.site(&frame.point(&relaxed.site))?;
        let is_whole = |&i: &usize| frame.axes[frame.indices[i]].least_step() > 0.0;
        let whole = Vec::from_iter((0..frame.dimension()).filter(is_whole));
        if whole.is_empty() {
            return Some(relaxed);
        }
        whole.into_iter().for_each(|i| bounds[i] = [rounded[i]; 2]);
        let radius = radius.max(1.1 * norm(&rounded));
        Some(self.descend(rounded, radius, &bounds))
    }

    fn descend(&self, mut site: Vec<f64>, radius: f64, bounds: &[[f64; 2]]) -> Step {
        let (mut residuals, mut excesses) = self.model.values(&site);
        let mut penalties = vec![0.0; excesses.len()];
        for _ in 0..ITERATIONS {
            let slopes = self.model.slopes(&site);
            let (normal, gradient) = Surrogate::normal_equations(&slopes, &residuals);
            let whole = self.model.bends(&site, &residuals) + &normal;
            let mut conditions = on_outputs(&excesses, &slopes, &site);
            let (on_inputs, is_allowed) = self.on_inputs(&site);
            conditions.extend(on_inputs.into_iter().chain(on_bounds(bounds, radius)));
            let goals = [normal, whole].map(|hessian| {
                // The unknown is the next site, not the way there, so that the radius is its length.
                let mut gradient = gradient.clone();
                add_scaled(&mut gradient, -1.0, &hessian.symmetric().transposed_times(&site));
                damped(&hessian, &gradient, &conditions, radius)
            });
            // The multipliers are those of half the misfit.
            let multipliers =
                goals.iter().flatten().take(1).flat_map(|(_, multipliers)| multipliers);
            for (penalty, multiplier) in penalties.iter_mut().zip(multipliers) {
                *penalty = (2.0 * PENALTY_FACTOR * multiplier).min(f64::MAX).max(*penalty);
            }
            let before = merit(dot(&residuals, &residuals), &excesses, &penalties);
            let towards = |goal: &[f64], share: f64| {
                let along = |i: usize| {
                    (site[i] + share * (goal[i] - site[i])).max(bounds[i][0]).min(bounds[i][1])
                };
                let next = Vec::from_iter((0..site.len()).map(along));
                let (residuals, excesses) = self.model.values(&next);
                let after = merit(dot(&residuals, &residuals), &excesses, &penalties);
                (after < before || !is_allowed).then_some((after, next, residuals, excesses))
            };
            let gains = (goals.iter().flatten())
                .filter_map(|(goal, _)| SHARES.into_iter().find_map(|share| towards(goal, share)));
            let gain = gains.min_by(|left, right| left.0.total_cmp(&right.0));
            let Some((_, next, next_residuals, next_excesses)) = gain else { break };
            add_scaled(&mut site, -1.0, &next);
            let has_settled = norm(&site) < 1e-3 * norm(&next);
            (site, residuals, excesses) = (next, next_residuals, next_excesses);
            if has_settled {
                break;
            }
        }
        Step { site, misfit: dot(&residuals, &residuals), excesses, penalties }
    }

    /// The tangents of the constraints on inputs, and whether the site meets them but for rounding.
    fn on_inputs(&self, site: &[f64]) -> (Vec<Condition>, bool) {
        let Self { frame, allowed, .. } = self;
        if !allowed.has_constraints() {
            return (Vec::new(), true);
        }
        let point = frame.point(site);
        let (excesses, slopes) = allowed.tangents(&point, &frame.indices);
        let at = frame.site(&point).unwrap_or_else(|| site.to_vec());
        let mut is_allowed = true;
        let tangent = |(column, excess): (usize, f64)| {
            let normal =
                Vec::from_iter(slopes.col(column).iter().zip(&frame.units).map(|(a, b)| a * b));
            is_allowed &= excess <= 1e-6 * norm(&normal);
            Condition { excess: excess - dot(&normal, &at), normal }
        };
        (excesses.into_iter().enumerate().map(tangent).collect(), is_allowed)
    }
}

/// The last columns of `slopes` are those of the excesses.
fn on_outputs(excesses: &[f64], slopes: &Matrix, site: &[f64]) -> Vec<Condition> {
    let normal = |index: usize| slopes.col(slopes.ncols() - excesses.len() + index);
    let tangent = |index: usize| {
        let gradient = normal(index);
        let is_opposite = |other: &usize| {
            *other < excesses.len()
                && dot(gradient, normal(*other)) < -0.999_999 * dot(gradient, gradient)
        };
        let partner = [index.wrapping_sub(1), index + 1].into_iter().find(is_opposite);
        let width = partner.map_or(f64::INFINITY, |other| -excesses[index] - excesses[other]);
        let clearance = CLEARANCE * norm(gradient) * norm(site).max(1e-3);
        let clearance = clearance.min(BAND_CLEARANCE * width.max(0.0));
        Condition {
            excess: excesses[index] + clearance - dot(gradient, site),
            normal: gradient.to_vec(),
        }
    };
    (0..excesses.len()).map(tangent).collect()
}

/// Those that lie within the radius.
fn on_bounds(bounds: &[[f64; 2]], radius: f64) -> Vec<Condition> {
    let mut conditions = Vec::new();
    for (axis, &[lower, upper]) in bounds.iter().enumerate() {
        for (sign, excess) in [(-1.0, lower), (1.0, -upper)] {
            if excess > -radius {
                let normal = (0..bounds.len()).map(|i| if i == axis { sign } else { 0.0 });
                conditions.push(Condition { normal: normal.collect(), excess });
            }
        }
    }
    conditions
}

/// The d that minimises g·d + ½ dᵀ(H + νI)d under the conditions, and their multipliers, for the
/// least damping ν that keeps it within the radius.
fn damped(
    hessian: &Matrix,
    gradient: &[f64],
    conditions: &[Condition],
    radius: f64,
) -> Option<(Vec<f64>, Vec<f64>)> {
    let attempt = |damping: f64| {
        let mut damped = hessian.clone();
        damped.add_to_diagonal(damping);
        Some(quadratic_step(&Factor::of(&damped)?, gradient, conditions))
    };
    let fits = |(step, _): &(Vec<f64>, _)| norm(step) <= radius;
    let size = hessian.amax().max(1e-100);
    let ample = norm(gradient) / radius + gradient.len() as f64 * size;
    let (mut low, mut high) = (LEAST_DAMPING * size, 2.0 * ample);
    if let Some(undamped) = attempt(low).filter(fits) {
        return Some(undamped);
    }
    let mut best = attempt(high)?;
    if !fits(&best) {
        // The conditions alone ask for a longer step. Then go part of the way.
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
