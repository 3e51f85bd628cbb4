//! Which axes matter: Sobol's total indices of a model of the history.

use libm::log;

use super::atlas::{Atlas, MOST_VARIABLES};
use crate::allowed::Allowed;
use crate::math::random::{Random, sobol};
use crate::math::statistics::{ends, variance};
use crate::{Axis, AxisKind, Screen};

/// The model has so many points, and so many more for each variable.
const SIZE: [usize; 2] = [140, 6];
/// One that explains this much, but not enough, is tried again with all that it may have.
const PROMISING: f64 = 0.6;
/// So many far points are needed, beside one for each variable.
const LEAST_FAR: usize = 8;
/// The model must explain this share of their variance. By its own account, it must leave no
/// more than the second unexplained all over the ranges.
const LEAST_EXPLAINED: f64 = 0.75;
const MOST_DOUBT: f64 = 0.18;
/// If it has understated its doubt about those by more than this factor, it has missed something in
/// the shape. Then it may leave no more than the second share.
const MOST_BOLDNESS: f64 = 9.0;
const MOST_DOUBT_IF_BOLD: f64 = 0.002;
/// Values that span more than this factor may be ruled by a few corners. Their logarithms are not.
const LOG_RATIO: f64 = 100.0;
/// If this share of an axis's range was tried, and the model is sure enough, all of it counts. A
/// search leaves one side early where that side is much worse, which would hide just that effect.
const WIDE: f64 = 0.4;
/// Otherwise every axis is narrowed to the same share of its range, unless that is under the first
/// number. From the second on, it is as good as whole.
const NARROWEST: f64 = 0.01;
const NEARLY_WHOLE: f64 = 0.8;
/// So many forecasts estimate the shares.
const FORECASTS: usize = 12_000;
/// The model's own doubt is looked at after one sweep over the axes in so many.
const SWEEPS_PER_CHECK: usize = 4;
/// A move along an axis is tried so often for an allowed point.
const TRIES: usize = 12;

/// Each axis's share in the variation of a value, over the ranges, or over the same part of each.
#[derive(Clone, Debug, PartialEq)]
pub struct Importance {
    /// They sum to 1. An axis's share includes what it does together with others.
    pub shares: Vec<f64>,
    /// The share of the variance of held-out values that the model forecast, and how many they were.
    pub explained: f64,
    pub held_out: usize,
    /// Whether all of this is about the logarithm of the value, because that alone could be modelled.
    pub is_logarithmic: bool,
    /// The axes of which much less than the range was tried. If there are any, all were narrowed as much.
    pub narrowed: Vec<usize>,
    /// How many absurd values, such as 1e30 for "did not converge", were left out.
    pub left_out: usize,
}

/// Why a history cannot tell.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum Unclear {
    #[error("there are more than {MOST_VARIABLES} variables")]
    TooManyAxes,
    #[error("too few simulations lie far enough apart")]
    TooFewPoints,
    #[error("every simulation has given the same value")]
    Constant,
    #[error("a model explains only about {:.0}% of the variation among simulations that it had not seen", 100.0 * .0.max(0.0))]
    PoorFit(f64),
    #[error("the simulations cover too little of the ranges")]
    Uncovered,
    #[error("constraints tie the inputs together, so that some cannot vary alone")]
    Tied,
}

/// `history` has points within the bounds, each with its finite value. A few thousand are enough.
/// The model gets up to `most` of them, and its time grows with the cube of that: 300 take a second.
pub fn importance(
    axes: &[Axis],
    history: &[(Vec<f64>, f64)],
    most: usize,
    screen: &dyn Screen,
) -> Result<Importance, Unclear> {
    let dimension = axes.iter().filter(|axis| !axis.is_fixed()).count();
    let size = (SIZE[0] + SIZE[1] * dimension).min(most);
    let with = |size| Atlas::new(axes, history, size)?.importance(axes, screen);
    match with(size) {
        Err(Unclear::PoorFit(PROMISING..) | Unclear::Uncovered)
            if history.len().min(most) > size + size / 2 =>
        {
            with(most)
        }
        found => found,
    }
}

impl Atlas {
    fn importance(&self, axes: &[Axis], screen: &dyn Screen) -> Result<Importance, Unclear> {
        let dimension = axes.iter().filter(|axis| !axis.is_fixed()).count();
        let is_untried = |(tried, axis): (&Axis, &Axis)| tried.is_fixed() && !axis.is_fixed();
        if self.far < dimension + LEAST_FAR || self.tried.iter().zip(axes).any(is_untried) {
            return Err(Unclear::TooFewPoints);
        }
        let [least, most] = ends(self.sample.iter().map(|(_, value)| *value));
        let is_wide =
            (least > 0.0 && most > LOG_RATIO * least) || (most < 0.0 && least < LOG_RATIO * most);
        match self.on_scale(false, axes, screen) {
            Err(plain @ (Unclear::PoorFit(_) | Unclear::Uncovered)) if is_wide => {
                self.on_scale(true, axes, screen).or(Err(plain))
            }
            found => found,
        }
    }

    fn on_scale(
        &self,
        is_logarithmic: bool,
        axes: &[Axis],
        screen: &dyn Screen,
    ) -> Result<Importance, Unclear> {
        let scale = |value: f64| if is_logarithmic { log(value.abs()) } else { value };
        let explained = self.explained(scale);
        if explained < LEAST_EXPLAINED {
            return Err(Unclear::PoorFit(explained));
        }
        let checks = self.sample.iter().zip(&self.model.checks).take(self.far);
        let (misses, expected) =
            checks.fold((0.0, 0.0), |(misses, expected), ((_, value), check)| {
                let unit = if is_logarithmic { check.forecast } else { 1.0 };
                let (miss, doubt) = (scale(*value) - scale(check.forecast), check.doubt / unit);
                (misses + miss * miss, expected + doubt * doubt)
            });
        let view = View { atlas: self, is_logarithmic, boldness: f64::max(misses / expected, 1.0) };
        let parts = axes.iter().zip(&self.tried).map(|(axis, tried)| tried.width() / axis.width());
        let parts = Vec::from_iter(parts.map(|part| part.min(1.0)));
        let [least, _] = ends(parts.iter().copied());
        let over = |part: f64| shares(&view, &narrowed(axes, &self.tried, part)?, screen);
        let whole = if least >= WIDE { over(1.0) } else { Err(Unclear::Uncovered) };
        let is_narrowed = |&axis: &usize| whole.is_err() && parts[axis] < NEARLY_WHOLE;
        Ok(Importance {
            narrowed: (0..axes.len()).filter(is_narrowed).collect(),
            shares: whole.or_else(|cause| if least < 1.0 { over(least) } else { Err(cause) })?,
            explained,
            held_out: self.far,
            is_logarithmic,
            left_out: self.left_out,
        })
    }
}

/// The same part of every range, in the middle of what was tried. A whole range beside a part of another
/// would seem to matter far more than it does.
fn narrowed(axes: &[Axis], tried: &[Axis], part: f64) -> Result<Vec<Axis>, Unclear> {
    let narrow = |(axis, tried): (&Axis, &Axis)| {
        let (middle, reach) = (tried.lower.midpoint(tried.upper), 0.5 * part * axis.width());
        let [lower, upper] = [-reach, reach].map(|way| tried.nearest(middle + way));
        let is_too_coarse = axis.kind == AxisKind::Choice || lower == upper || part < NARROWEST;
        match axis {
            _ if part == 1.0 || axis.is_fixed() => Ok(*axis),
            _ if is_too_coarse => {
                (part >= NEARLY_WHOLE).then_some(*tried).ok_or(Unclear::Uncovered)
            }
            _ => Ok(Axis { lower, upper, ..*tried }),
        }
    };
    axes.iter().zip(tried).map(narrow).collect()
}

/// A model on the scale of the shares.
struct View<'a> {
    atlas: &'a Atlas,
    is_logarithmic: bool,
    /// The factor by which it has understated its variance at the points that were held out.
    boldness: f64,
}

impl View<'_> {
    fn forecast(&self, point: &[f64]) -> f64 {
        let value = self.atlas.model.forecast(point);
        if self.is_logarithmic { log(value.abs()) } else { value }
    }

    fn doubt(&self, point: &[f64]) -> f64 {
        let unit = if self.is_logarithmic { self.atlas.model.forecast(point) } else { 1.0 };
        self.boldness * self.atlas.model.doubt(point) / (unit * unit)
    }
}

/// Jansen's winding stairs: a walk that draws one axis anew at a time, among the allowed points.
/// Half the mean square of an axis's steps is its total effect.
fn shares(model: &View, axes: &[Axis], screen: &dyn Screen) -> Result<Vec<f64>, Unclear> {
    let start = &Vec::from_iter(
        axes.iter().zip(&model.atlas.sample[0].0).map(|(axis, &x)| axis.nearest(x)),
    );
    let random = &mut Random::new(0, 0);
    let allowed = Allowed::new(screen, axes, start, random).ok_or(Unclear::Tied)?;
    let mut point = if allowed.has_constraints() { allowed.anchor() } else { start }.to_vec();
    let free = Vec::from_iter((0..axes.len()).filter(|&index| !axes[index].is_fixed()));
    let sweeps = FORECASTS / free.len().max(SWEEPS_PER_CHECK);
    let (mut effects, mut moves) = (vec![0.0; axes.len()], vec![0; axes.len()]);
    let (mut values, mut doubt) = (Vec::new(), 0.0);
    for sweep in 0..sweeps {
        let even = sobol(0, 0, sweep as u32, 2 * axes.len());
        // Without constraints, an even sample of starts gives far more digits than one long walk.
        for &index in free.iter().filter(|_| !allowed.has_constraints()) {
            point[index] = axes[index].at_share(even[axes.len() + index]);
        }
        let mut value = model.forecast(&point);
        for &index in &free {
            let before = point[index];
            let has_moved = (0..TRIES).any(|tries| {
                let share = if tries == 0 && !allowed.has_constraints() {
                    even[index]
                } else {
                    random.uniform()
                };
                point[index] = axes[index].at_share(share);
                allowed.allows(&point)
            });
            point[index] = if has_moved { point[index] } else { before };
            let step = std::mem::replace(&mut value, model.forecast(&point)) - value;
            effects[index] += step * step;
            moves[index] += usize::from(point[index] != before);
        }
        if sweep % SWEEPS_PER_CHECK == 0 {
            values.push(value);
            doubt += model.doubt(&point);
        }
    }
    let total: f64 = effects.iter().sum();
    let most_doubt = if model.boldness > MOST_BOLDNESS { MOST_DOUBT_IF_BOLD } else { MOST_DOUBT };
    if free.iter().any(|&index| 5 * moves[index] < sweeps) {
        Err(Unclear::Tied)
    } else if total > 0.0 && doubt / values.len() as f64 <= most_doubt * variance(&values) {
        Ok(effects.into_iter().map(|effect| effect / total).collect())
    } else {
        Err(Unclear::Uncovered)
    }
}
