//! The surrogate's best point within a radius, by sequential quadratic programming.
//!
//! The constraints on outputs are *elastic*: beside the site there is an unknown t ≥ 0, by which
//! all may be broken, at a high price. So a problem that cannot be met within the radius still has
//! a best step. Excesses are divided by their slopes, which makes t a distance, in whatever units
//! they come. A loss that is the worst of several pieces is the present worst plus another such
//! unknown, s, by which any other may pass it.

use super::frame::Frame;
use super::surrogate::{Forecast, Surrogate};
use crate::allowed::Allowed;
use crate::math::linear::{Columns, Condition, Matrix, Program, add_scaled, dot, norm};

const ITERATIONS: usize = 8;
/// An iteration goes the first of these shares of its way that brings a gain.
const SHARES: [f64; 6] = [1.0, 0.5, 0.2, 0.05, 0.01, 0.001];
/// A price must exceed the multipliers, or a point beyond the constraints would be the best.
const PRICE_FACTOR: f64 = 2.0;
/// That of t, in slopes of the loss. Tuned, like the next two.
const HIGHEST_PRICE: f64 = 100.0;
/// A margin is so many standard deviations of the model, unless that costs more than the second
/// share of the step's gain.
const MARGIN: f64 = 1.0;
const MARGIN_SHARE: f64 = 0.3;
/// The same two where points are cut short. Tuned on three simple transients.
const WARY_MARGIN: [f64; 2] = [1.5, 0.7];
/// A probe is then moved inside the limits in up to so many steps.
const INWARD_STEPS: usize = 4;
/// Under constraints, so many whole numbers try both neighbours. The others are rounded.
const MOST_BRANCHED: usize = 8;
/// The radius grows to this multiple of a rounded step, so that the other axes can adjust.
const ROUNDING_ROOM: f64 = 1.1;
/// The least distance to aim inside a constraint, for each unit of the step's length.
const CLEARANCE: f64 = 0.003;
/// A step that misses the constraints by less than this share of its length meets them.
const NEGLIGIBLE: f64 = 1e-3;

pub(super) struct Step {
    pub site: Vec<f64>,
    /// The loss that a unit of violation is worth.
    pub price: f64,
    /// What the merit could gain, with no margins.
    pub gain: f64,
}

pub(super) struct Stepper<'a> {
    model: &'a Surrogate,
    frame: &'a Frame<'a>,
    allowed: &'a Allowed<'a>,
    /// The length of the loss's gradient at the centre.
    pub slope: f64,
    /// For each constraint, the longest of its elements' gradients. Infinite if it has none.
    pub units: Vec<f64>,
    /// The constraints as they are.
    exact: Limits,
    /// Whether a point beyond a limit would be cut short, and tell next to nothing.
    is_wary: bool,
}

/// Each excess must hold with its margin, but for its unit times t.
struct Limits {
    margins: Vec<f64>,
    units: Vec<f64>,
}

impl Limits {
    /// The least t.
    fn violation(&self, forecast: &Forecast) -> f64 {
        let all = forecast.excesses.iter().zip(&self.margins).zip(&self.units);
        all.map(|((excess, margin), unit)| (excess + margin) / unit).fold(0.0, f64::max)
    }
}

/// A site, and the multiplier of each condition. Those of the excesses come first.
#[derive(Clone)]
struct Iterate {
    site: Vec<f64>,
    multipliers: Vec<f64>,
}

impl<'a> Stepper<'a> {
    pub fn new(
        model: &'a Surrogate,
        frame: &'a Frame<'a>,
        allowed: &'a Allowed<'a>,
        is_wary: bool,
    ) -> Self {
        let origin = vec![0.0; frame.dimension()];
        let slopes = model.slopes(&origin);
        let slope = norm(&model.gradient(&slopes, &model.forecast(&origin)));
        let mut units = vec![0.0_f64; model.bends.len() - 1];
        for (&constraint, column) in model.constraints.iter().rev().zip((0..slopes.ncols()).rev()) {
            units[constraint] = units[constraint].max(norm(slopes.col(column)));
        }
        units.iter_mut().filter(|unit| !unit.is_normal()).for_each(|unit| *unit = f64::INFINITY);
        let exact = Limits {
            margins: vec![0.0; model.constraints.len()],
            units: model.constraints.iter().map(|&constraint| units[constraint]).collect(),
        };
        let slope = if slope.is_normal() { slope } else { 1.0 };
        Self { model, frame, allowed, slope, units, exact, is_wary }
    }

    /// The forecast of a site's merit.
    pub fn merit(&self, site: &[f64], price: f64) -> f64 {
        let forecast = self.model.forecast(site);
        forecast.loss + price * self.exact.violation(&forecast)
    }

    /// Whole numbers are first relaxed. Then each in turn is held at the better of its two
    /// neighbours, while the rest adjusts.
    pub fn within(&self, mut radius: f64, least_price: f64) -> Option<Step> {
        let (frame, mut bounds) = (self.frame, self.frame.bounds());
        let origin = vec![0.0; frame.dimension()];
        let start = |site| Iterate { site, multipliers: Vec::new() };
        let mut best = self.descend(start(origin.clone()), radius, &bounds, &self.exact);
        let is_whole = |&i: &usize| frame.axes[frame.indices[i]].least_step() > 0.0;
        let whole = Vec::from_iter((0..frame.dimension()).filter(is_whole));
        for &i in whole.iter().filter(|_| !self.units.is_empty()).take(MOST_BRANCHED) {
            let steps = best.site[i] * frame.units[i];
            let held = |steps: f64| {
                let (mut site, mut bounds) = (best.site.clone(), bounds.clone());
                site[i] = (steps / frame.units[i]).max(bounds[i][0]).min(bounds[i][1]);
                bounds[i] = [site[i]; 2];
                let radius = radius.max(ROUNDING_ROOM * norm(&site));
                let found = self.descend(start(site), radius, &bounds, &self.exact);
                (self.merit(&found.site, self.highest_price()), found, bounds)
            };
            let (below, above) = (held(steps.floor()), held(steps.ceil()));
            (_, best, bounds) = if above.0 < below.0 { above } else { below };
        }
        let rounded = frame.site(&frame.point(&best.site))?;
        if !whole.is_empty() {
            whole.into_iter().for_each(|i| bounds[i] = [rounded[i]; 2]);
            radius = radius.max(ROUNDING_ROOM * norm(&rounded));
            best = self.descend(start(rounded), radius, &bounds, &self.exact);
        }
        let pull: f64 = best.multipliers.iter().take(self.exact.units.len()).sum();
        let price = (PRICE_FACTOR * pull).min(self.highest_price()).max(least_price);
        let gain = self.merit(&origin, price) - self.merit(&best.site, price);
        if let Some(limits) = self.with_margins(&best, gain) {
            best = self.descend(best, radius, &bounds, &limits);
        }
        Some(Step { site: best.site, price, gain })
    }

    /// If it is wary, moves a probe, or its mirror image through `base`, to where it likely meets the limits.
    pub fn inside(&self, probe: Vec<f64>, base: &[f64]) -> Vec<f64> {
        let Self { model, frame, exact: Limits { units, .. }, .. } = self;
        let Some(site) = frame.site(&probe).filter(|_| self.is_wary) else { return probe };
        let worst = |site: &[f64]| {
            let all = model.forecast(site).excesses.into_iter().zip(model.errors(site)).zip(units);
            let gaps = all.map(|((excess, error), unit)| (excess + error) / unit).enumerate();
            gaps.max_by(|one, other| one.1.total_cmp(&other.1)).filter(|own| own.1 > 0.0)
        };
        let gap = |site: &[f64]| worst(site).map_or(0.0, |own| own.1);
        let offset = |site: &[f64]| Vec::from_iter(site.iter().zip(base).map(|(x, base)| x - base));
        let (mut mirrored, reach) = (base.to_vec(), norm(&offset(&site)));
        add_scaled(&mut mirrored, -1.0, &offset(&site));
        // A bound may leave too little of it.
        let mirrored = frame.site(&frame.point(&mirrored));
        let mirrored =
            mirrored.filter(|own| gap(own) < gap(&site) && norm(&offset(own)) > 0.6 * reach);
        let mut site = mirrored.unwrap_or(site);
        for _ in 0..INWARD_STEPS {
            let Some((index, gap)) = worst(&site) else { break };
            let slopes = model.slopes(&site);
            let slope = slopes.col(slopes.ncols() - units.len() + index);
            let way = (1.1 * gap * units[index] / norm(slope)).min(0.5 * reach) / norm(slope);
            add_scaled(&mut site, if way.is_finite() { -way } else { 0.0 }, slope);
        }
        frame.point(&site)
    }

    fn highest_price(&self) -> f64 {
        HIGHEST_PRICE * self.slope
    }

    /// A point that misses a constraint by a hair is worth nothing. So a step that meets them keeps
    /// clear of each by the model's error, as far as a share of its gain pays for that. Where the
    /// margins leave no room, as in the band of an equality, t takes the same share off each.
    fn with_margins(&self, best: &Iterate, gain: f64) -> Option<Limits> {
        let (units, length) = (&self.exact.units, norm(&best.site).max(1e-3));
        if units.is_empty()
            || self.exact.violation(&self.model.forecast(&best.site)) > NEGLIGIBLE * length
        {
            return None;
        }
        let errors = self.model.errors(&best.site).into_iter().zip(units);
        let errors = Vec::from_iter(errors.map(|(error, unit)| error / unit));
        let cost: f64 =
            errors.iter().zip(&best.multipliers).map(|(error, price)| error * price).sum();
        let [margin, share] = if self.is_wary { WARY_MARGIN } else { [MARGIN, MARGIN_SHARE] };
        let deviations = margin.min(share * gain / cost);
        let distance = |error: &f64| (deviations * error).min(length).max(CLEARANCE * length);
        let distances = Vec::from_iter(errors.iter().map(distance));
        let longest = distances.iter().copied().fold(0.0, f64::max);
        let units =
            Vec::from_iter(distances.iter().zip(units).map(|(way, unit)| way * unit / longest));
        let margin = |unit: &f64| if unit.is_finite() { longest * unit } else { 0.0 };
        Some(Limits { margins: units.iter().map(margin).collect(), units })
    }

    fn descend(
        &self,
        start: Iterate,
        radius: f64,
        bounds: &[[f64; 2]],
        limits: &Limits,
    ) -> Iterate {
        let Iterate { mut site, mut multipliers } = start;
        let (count, mut forecast) = (limits.units.len(), self.model.forecast(&site));
        let (mut price, mut last) = (0.0_f64, None);
        for _ in 0..ITERATIONS {
            let (slopes, violation) = (self.model.slopes(&site), limits.violation(&forecast));
            let (gradient, pieces) =
                (self.model.gradient(&slopes, &forecast), self.model.pieces(&forecast));
            let mut conditions = on_outputs(&forecast, &slopes, &site, limits);
            let (first_piece, place) = (conditions.len(), site.len() + usize::from(count > 0));
            conditions.extend(pieces.iter().enumerate().map(|(index, piece)| {
                let pairs = slopes.col(index).iter().zip(&gradient);
                let mut normal =
                    Vec::from_iter(pairs.map(|(own, worst)| (own - worst) / self.slope));
                let excess = (piece - forecast.loss) / self.slope - dot(&normal, &site);
                normal.resize(place, 0.0);
                normal.push(-1.0);
                Condition { normal, excess }
            }));
            let (on_inputs, is_allowed) = self.on_inputs(&site);
            conditions.extend(on_inputs.into_iter().chain(on_bounds(bounds, radius)));
            let size = place + usize::from(!pieces.is_empty());
            conditions.iter_mut().for_each(|condition| condition.normal.resize(size, 0.0));
            let by_excess = multipliers.iter().zip(&limits.units).map(|(price, unit)| price / unit);
            let by_piece = multipliers.iter().skip(first_piece).take(pieces.len());
            let by_piece = Vec::from_iter(by_piece.map(|price| price / self.slope));
            let hessians = self.model.hessians(
                &site,
                (&slopes, &forecast),
                [&by_piece, &Vec::from_iter(by_excess)],
            );
            let solve = |hessian: Matrix| {
                // The unknown is the next site, not the way there, so that the radius is its length.
                let mut gradient = gradient.clone();
                add_scaled(&mut gradient, -1.0, &hessian.symmetric().transposed_times(&site));
                let (stiffness, dimension) = (hessian.amax(), site.len());
                let mut program = Program { hessian, gradient, conditions: &conditions, dimension };
                if count > 0 {
                    program.add_slack(self.highest_price(), violation);
                }
                if !pieces.is_empty() {
                    program.add_slack(self.slope, 0.0);
                }
                if size > dimension {
                    program.stiffen(stiffness, &multipliers);
                }
                program.within(radius, self.slope)
            };
            let goals = Vec::from_iter(hessians.into_iter().filter_map(solve));
            let Some((_, newest)) = goals.first() else { break };
            multipliers.clone_from(newest);
            price = price.max(PRICE_FACTOR * multipliers[..count].iter().sum::<f64>());
            // Along a curved constraint a good step may first lose, so it need only beat the last but one.
            let merit = |(loss, violation): (f64, f64)| loss + price * violation;
            let now = (forecast.loss, violation);
            let before = merit(now).max(last.filter(|_| size > site.len()).map_or(f64::MIN, merit));
            let towards = |goal: &[f64], share: f64| {
                let along = |i: usize| {
                    (site[i] + share * (goal[i] - site[i])).max(bounds[i][0]).min(bounds[i][1])
                };
                let next = Vec::from_iter((0..site.len()).map(along));
                let forecast = self.model.forecast(&next);
                let after = merit((forecast.loss, limits.violation(&forecast)));
                (after < before || !is_allowed).then_some((after, next, forecast))
            };
            let gains = (goals.iter())
                .filter_map(|(goal, _)| SHARES.into_iter().find_map(|share| towards(goal, share)));
            let gain = gains.min_by(|left, right| left.0.total_cmp(&right.0));
            let Some((_, next, next_forecast)) = gain else { break };
            add_scaled(&mut site, -1.0, &next);
            let has_settled = norm(&site) < 1e-3 * norm(&next);
            (site, forecast, last) = (next, next_forecast, Some(now));
            if has_settled {
                break;
            }
        }
        Iterate { site, multipliers }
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
        let (mut is_allowed, rates) = (true, frame.rates(&point));
        let tangent = |(column, excess): (usize, f64)| {
            let normal = Vec::from_iter(slopes.col(column).iter().zip(&rates).map(|(a, b)| a * b));
            is_allowed &= excess <= 1e-6 * norm(&normal);
            Condition { excess: excess - dot(&normal, &at), normal }
        };
        (excesses.into_iter().enumerate().map(tangent).collect(), is_allowed)
    }
}

/// The tangents of the limits, and then t ≥ 0. The last columns of `slopes` are those of the excesses.
fn on_outputs(
    forecast: &Forecast,
    slopes: &Matrix,
    site: &[f64],
    limits: &Limits,
) -> Vec<Condition> {
    let count = limits.units.len();
    let tangent = |index: usize| {
        let (gradient, unit) = (slopes.col(slopes.ncols() - count + index), limits.units[index]);
        let excess = forecast.excesses[index] + limits.margins[index] - dot(gradient, site);
        let give = if unit.is_finite() { -1.0 } else { 0.0 };
        let normal = gradient.iter().map(|slope| slope / unit).chain([give]).collect();
        Condition { normal, excess: excess / unit }
    };
    let normal = site.iter().map(|_| 0.0).chain([-1.0]).collect();
    (0..count)
        .map(tangent)
        .chain((count > 0).then_some(Condition { normal, excess: 0.0 }))
        .collect()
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
