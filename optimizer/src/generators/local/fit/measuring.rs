//! The evaluations that the standard errors need.

use super::{LocalFit, MOST_MISSES, PlanContext, ROUGH_MISSES, Sample};
use crate::generators::local::frame::{is_ordered, unit};
use crate::generators::local::jacobian::{Jacobian, is_on_bound};
use crate::problem::{Axis, Standing};

/// They take up to so many plans. The probes of the later ones have these lengths.
const MEASURING_PLANS: u32 = 3;
const WIDER_PROBES: [f64; 2] = [0.3, 1.5];
const SURROUNDING: f64 = 0.05;
/// The slopes are measured when a step expects less than this share of the variance of one residual.
const MEASURING_TOLERANCE: f64 = 1e-3;

impl LocalFit {
    /// Whether a step of this gain and length shows that the minimum is near. Misses there come
    /// from a rough simulator, and a smaller radius would not help.
    pub(super) fn is_close(&self, gain: f64, length: f64) -> bool {
        let is_rough = self.misses >= ROUGH_MISSES;
        let tolerance = if is_rough { 1.0 } else { MEASURING_TOLERANCE };
        gain < tolerance * variance(&self.samples[0])
            && (length < 0.9 || is_rough)
            && self.centres.len() > 1
    }

    /// Only a fit that leads does so, and again only once it has moved by a standard error.
    pub(super) fn begin_measuring(&mut self, rival: Option<Standing>) -> bool {
        let Some(best) = self.best() else { return false };
        let has_moved = |before: f64| before - best.loss() > variance(best).max(0.1 * before);
        let is_clear_lead = |rival: Standing| {
            best.standing() < rival && (!rival.is_feasible() || has_moved(rival.loss))
        };
        let is_due = best.standing().is_feasible()
            && best.residuals().len() > 1
            && rival.is_none_or(is_clear_lead)
            && self.measured_at.is_none_or(has_moved);
        if is_due {
            (self.measured_at, self.measuring) = (Some(best.loss()), MEASURING_PLANS);
            self.misses = self.misses.min(MOST_MISSES - 2);
        }
        is_due
    }

    /// Central differences for the standard errors, and wider ones where those were not clear.
    pub(super) fn measure(&mut self, context: &PlanContext) -> Vec<Vec<f64>> {
        let (axes, done) = (context.axes, MEASURING_PLANS.saturating_sub(self.measuring));
        let Some(best) = self.best().filter(|_| self.measuring > 0) else { return Vec::new() };
        let held = Vec::from_iter(axes.iter().zip(&best.point).map(|(a, &x)| is_on_bound(a, x)));
        let points = Vec::from_iter(self.samples.iter().map(|sample| &sample.point[..]));
        let jacobian =
            Jacobian::at(best, axes, &held, &points, &mut |i| self.samples.get(i).cloned());
        let (centre, deviation) = (best.point.clone(), variance(best).sqrt());
        if jacobian.is_none() && !std::mem::replace(&mut self.has_surrounded, true) {
            let points = self.admit(surrounding(axes, &centre).into_iter(), context);
            self.measuring *= u32::from(!points.is_empty());
            return points;
        }
        let stencil = jacobian.map(|jacobian| match done {
            0 => jacobian.stencil(axes, &centre, deviation),
            _ => jacobian.wider_stencil(axes, &centre, WIDER_PROBES[done as usize - 1]),
        });
        let points = self.admit(stencil.into_iter().flatten(), context);
        self.measuring = if points.is_empty() { 0 } else { self.measuring - 1 };
        points
    }
}

/// Two points along each axis, for an answer that was reached in a leap and has too few near it.
fn surrounding(axes: &[Axis], centre: &[f64]) -> Vec<Vec<f64>> {
    let ordered = axes.iter().enumerate().filter(|own| is_ordered(own.1));
    let pairs = ordered.flat_map(|(index, axis)| {
        let step = (SURROUNDING * unit(axis)).max(axis.least_step());
        [step, -step].map(|step| {
            let mut point = centre.to_vec();
            point[index] = axis.nearest(point[index] + step);
            point
        })
    });
    pairs.collect()
}

/// About that of one residual.
fn variance(sample: &Sample) -> f64 {
    sample.loss() / sample.residuals().len() as f64
}
