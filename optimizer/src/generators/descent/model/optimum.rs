//! The model's best point near the centre, by sequential quadratic programming.

use super::fit::Fit;
use super::frame::Site;
use super::inputs;
use crate::generators::descent::{Faces, Point, Repairer};
use crate::math::linear::{Condition, Program, add_scaled, norm, scale};

const NEWTON_STEPS: usize = 4;
/// With an equality or a constraint on inputs, the optimum must be met exactly to be of use.
const EXACT_NEWTON_STEPS: usize = 8;
/// The factor from the longest length of one step to that of the next.
const REACH_DECAY: f64 = 0.7;
/// How far inside the constraints to aim: a point that misses one by a hair is worth nothing.
const CLEARANCE: f64 = 0.003;
/// In the band of an equality, that is at most this share of its width: nearly the middle.
const BAND_CLEARANCE: f64 = 0.49;
/// How far inside a face of the working region to aim: 1 − logistic(−2) = 88% of such points work.
const FACE_SCORE: f64 = -2.0;

impl Fit {
    /// The best point that satisfies the bounds, the modelled constraints and the faces, with the
    /// centre's labels. Integers are first relaxed, then rounded and held while the rest adjusts.
    /// `reach` is the longest first step, in the typical distance of the data.
    pub fn optimum(&self, reach: f64, repairer: &Repairer, faces: Option<&Faces>) -> Option<Point> {
        let (frame, space) = (&self.frame, repairer.space);
        let offset = |i: usize, x: f64| (x - frame.centre.coordinates[i]) / frame.length(i);
        let mut bounds: Vec<[f64; 2]> = (space.ordered.iter().enumerate())
            .map(|(i, axis)| [axis.lower, axis.upper].map(|x| offset(i, x)))
            .collect();
        let mut site = descend(self, frame.site(&frame.centre), &bounds, reach, repairer, faces)?;
        if !space.is_discrete() && space.ordered.iter().any(|axis| axis.integer) {
            for (i, x) in frame.nearest_point(&site, space).coordinates.into_iter().enumerate() {
                if space.ordered[i].integer {
                    bounds[i] = [offset(i, x); 2];
                }
            }
            site = descend(self, site, &bounds, reach, repairer, faces)?;
        }
        Some(frame.nearest_point(&site, space))
    }
}

fn descend(
    fit: &Fit,
    mut site: Site,
    bounds: &[[f64; 2]],
    mut reach: f64,
    repairer: &Repairer,
    faces: Option<&Faces>,
) -> Option<Site> {
    let is_exact = repairer.allowed.has_constraints() || fit.widths.iter().any(Option::is_some);
    let mut multipliers = Vec::new();
    for _ in 0..if is_exact { EXACT_NEWTON_STEPS } else { NEWTON_STEPS } {
        let (values, mut gradients) = (fit.values(&site), fit.gradients(&site));
        let tangent = |(index, normal): (usize, Vec<f64>)| {
            let room = fit.widths[index].map_or(f64::INFINITY, |width| BAND_CLEARANCE * width);
            Condition { excess: values[index + 1] + (CLEARANCE * norm(&normal)).min(room), normal }
        };
        // Those of the model and of the screen come first, and so keep their places.
        let mut conditions: Vec<_> = gradients.drain(1..).enumerate().map(tangent).collect();
        let modelled = conditions.len();
        conditions.extend(inputs::conditions(repairer, &fit.frame, &site));
        let lasting = conditions.len();
        conditions.extend(bound_conditions(fit, &site, bounds, reach));
        conditions.extend(faces.into_iter().flat_map(|faces| face_conditions(fit, &site, faces)));
        multipliers.resize(lasting, 0.0);
        let mut hessian = fit.hessian(&site, &multipliers);
        inputs::add_curvature(&mut hessian, repairer, &fit.frame, &site, &multipliers[modelled..]);
        let (gradient, size, dimension) = (gradients.remove(0), hessian.amax(), site.white.len());
        let mut program = Program { hessian, gradient, conditions: &conditions, dimension };
        program.stiffen(size, &multipliers);
        let mut step;
        (step, multipliers) = program.within(reach, 0.0)?;
        let length = norm(&step);
        add_scaled(&mut step, 1.0, &site.white);
        let next = fit.frame.site_at(&step);
        let was_feasible = conditions.iter().all(|condition| condition.excess <= 0.0);
        if was_feasible && fit.values(&next)[0] > values[0] {
            reach = 0.3 * length;
        } else {
            (site, reach) = (next, REACH_DECAY * reach);
        }
        if length < 1e-6 {
            break;
        }
    }
    site.white.iter().all(|u| u.is_finite()).then_some(site)
}

/// Each face of the working region keeps its score at `FACE_SCORE` or less.
fn face_conditions(fit: &Fit, site: &Site, faces: &Faces) -> Vec<Condition> {
    let frame = &fit.frame;
    let condition = |(score, slopes): (f64, Vec<f64>)| {
        let mut condition =
            Condition { normal: vec![0.0; slopes.len()], excess: score - FACE_SCORE };
        for (axis, slope) in slopes.iter().enumerate() {
            let slope = slope * frame.length(axis);
            condition.excess += slope * site.offsets[axis];
            add_scaled(&mut condition.normal, slope, &frame.offset_slope(axis));
        }
        condition
    };
    faces.tangents(&frame.centre.coordinates).into_iter().map(condition).collect()
}

/// The bounds on the offsets that a step of length `reach` could cross.
fn bound_conditions(fit: &Fit, site: &Site, bounds: &[[f64; 2]], reach: f64) -> Vec<Condition> {
    let mut conditions = Vec::new();
    for (axis, (&[lower, upper], offset)) in bounds.iter().zip(&site.offsets).enumerate() {
        for (sign, excess) in [(-1.0, lower - offset), (1.0, offset - upper)] {
            if excess > -reach {
                let mut normal = fit.frame.offset_slope(axis);
                scale(&mut normal, sign);
                conditions.push(Condition { normal, excess });
            }
        }
    }
    conditions
}
