//! The model's best point near the centre, by sequential quadratic programming.

use super::fit::Fit;
use super::frame::Site;
use super::newton::{Condition, newton_step};
use crate::auto::failures::Faces;
use crate::auto::space::{Point, Space};
use crate::vector::{add_scaled, norm, scale};

const NEWTON_STEPS: usize = 4;
/// The longest first step, in the typical distance of the data, and the factor to each next one.
const FIRST_REACH: f64 = 0.5;
const REACH_DECAY: f64 = 0.7;
/// How far inside the constraints to aim: a point that misses one by a hair is worth nothing.
const CLEARANCE: f64 = 0.003;
/// How far inside a face of the working region to aim: 1 − logistic(−2) = 88% of such points work.
const FACE_SCORE: f64 = -2.0;

impl Fit {
    /// The best point that satisfies the bounds, the modelled constraints and the faces, with the
    /// centre's labels. Integers are first relaxed, then rounded and held while the rest adjusts.
    pub fn optimum(&self, space: &Space, faces: Option<&Faces>) -> Option<Point> {
        let (frame, axes) = (&self.frame, space.ordered.iter().enumerate());
        let offset = |i: usize, x: f64| (x - frame.centre.coordinates[i]) / frame.length(i);
        let coordinates = |site: &Site| -> Vec<f64> {
            let at = |i: usize| frame.centre.coordinates[i] + frame.length(i) * site.offsets[i];
            axes.clone().map(|(i, axis)| axis.nearest(at(i))).collect()
        };
        let mut bounds: Vec<[f64; 2]> = (axes.clone())
            .map(|(i, axis)| [axis.lower, axis.upper].map(|x| offset(i, x)))
            .collect();
        let mut site = descend(self, frame.site(&frame.centre), &bounds, faces)?;
        if !space.is_discrete() && space.ordered.iter().any(|axis| axis.integer) {
            for (i, x) in coordinates(&site).into_iter().enumerate() {
                if space.ordered[i].integer {
                    bounds[i] = [offset(i, x); 2];
                }
            }
            site = descend(self, site, &bounds, faces)?;
        }
        Some(Point { coordinates: coordinates(&site), labels: site.labels })
    }
}

fn descend(fit: &Fit, mut site: Site, bounds: &[[f64; 2]], faces: Option<&Faces>) -> Option<Site> {
    let mut multipliers = Vec::new();
    let mut reach = FIRST_REACH;
    for _ in 0..NEWTON_STEPS {
        let (values, mut gradients) = (fit.values(&site), fit.gradients(&site));
        let tangent = |(normal, value): (Vec<f64>, &f64)| Condition {
            excess: value + CLEARANCE * norm(&normal),
            normal,
        };
        let mut conditions: Vec<_> = gradients.drain(1..).zip(&values[1..]).map(tangent).collect();
        conditions.extend(bound_conditions(fit, &site, bounds, reach));
        conditions.extend(faces.into_iter().flat_map(|faces| face_conditions(fit, &site, faces)));
        let hessian = fit.hessian(&site, &multipliers);
        let mut step;
        (step, multipliers) = newton_step(&gradients[0], &hessian, &conditions, reach)?;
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
