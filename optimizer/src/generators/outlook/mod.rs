//! What the front and the whole-box model share: a regression of every output over a part of the box.
//!
//! | Module | Job |
//! | --- | --- |
//! | `outcome` | A result as one row of numbers |
//! | `variation` | New points from old ones, with no model |

mod outcome;
pub(super) mod variation;

pub(super) use self::outcome::{Outcome, loss, tame, violations};
use self::variation::Variation;
use crate::math::statistics::spread;
use crate::model::regression::{Features, Prior, Regression, Scale};
use crate::problem::{Axis, Standing};

/// So many constraints get a model: those that are broken most often.
const MOST_LIMITS: usize = 12;
/// No chance is less, so that long shots can still be told apart by their gains.
const LEAST_CHANCE: f64 = 1e-20;
/// A forecast of failure above this counts as a violation.
const MOST_FAILURE: f64 = 0.3;

/// No draw would hit a band that is narrower than this share of its output's spread. A forecast
/// takes it to be that wide, and so many Newton steps then lead to its middle.
const NARROW: f64 = 0.03;
const NEWTON_STEPS: usize = 4;

pub(super) struct Outlook {
    pub features: Features,
    pub goals: Vec<Regression>,
    limits: Vec<Limit>,
    /// A model of 1 for a failure and 0 for a success, if there are both.
    failures: Option<(Features, Regression)>,
}

/// A constraint that some result breaks.
struct Limit {
    model: Regression,
    /// Its excess holds from here to zero. An equality has two excesses, which share this model.
    least: f64,
    unit: f64,
}

impl Limit {
    fn is_narrow(&self) -> bool {
        -self.least < NARROW * self.unit
    }
}

impl Outlook {
    /// Fits the outputs on those that `worked`, which must not be empty, and failures on all that
    /// were `tried`. `priors` has one for each goal and constraint, and one for failures. Each first
    /// takes so many `steps` towards the likeliest.
    pub fn fit(
        [worked, tried]: [&[&Outcome]; 2],
        axes: &[Axis],
        goals: usize,
        priors: &mut [Prior],
        steps: usize,
    ) -> Option<Self> {
        let features_of = |trials: &[&Outcome]| {
            Features::new(axes, &Vec::from_iter(trials.iter().map(|outcome| &outcome.point[..])))
        };
        let features = features_of(worked);
        let column =
            |index: usize| Vec::from_iter(worked.iter().map(|outcome| outcome.numbers[index]));
        let mut fit = |index| {
            Regression::fit(&features, &column(index), &mut priors[index], steps, Scale::Warped)
        };
        let models = (0..goals).map(&mut fit).collect::<Option<_>>()?;
        let limits = broken(worked, goals).into_iter().map(|(index, least)| {
            Some(Limit { model: fit(index)?, least, unit: spread(column(index)).unwrap_or(1.0) })
        });
        let limits = limits.collect::<Option<_>>()?;
        let failed =
            Vec::from_iter(tried.iter().map(|outcome| f64::from(outcome.numbers.is_empty())));
        let failures = failed.contains(&1.0).then(|| features_of(tried)).and_then(|features| {
            let model =
                Regression::fit(&features, &failed, priors.last_mut()?, steps, Scale::Plain)?;
            Some((features, model))
        });
        Some(Self { features, goals: models, limits, failures })
    }

    /// The chance that a point works and is feasible.
    pub fn chance(&self, point: &[f64], features: &[f64]) -> f64 {
        let limits =
            self.limits.iter().map(|limit| limit.model.chance(features, [limit.least, 0.0]));
        limits.chain([self.chance_to_work(point)]).map(|chance| chance.max(LEAST_CHANCE)).product()
    }

    /// It counts four times: a smooth model of a sharp edge leaves some chance far beyond it, where
    /// the forecast gains are greatest.
    pub fn chance_to_work(&self, point: &[f64]) -> f64 {
        let Some((inputs, model)) = &self.failures else { return 1.0 };
        let works = model.chance(&inputs.of(point), [f64::NEG_INFINITY, 0.5]);
        (works * works) * (works * works)
    }

    /// The forecast violation, and the losses.
    pub fn forecast(&self, point: &[f64]) -> (f64, Vec<f64>) {
        let features = self.features.of(point);
        let limits = self.limits.iter().map(|limit @ Limit { model, least, unit }| {
            let slack = if limit.is_narrow() { NARROW * unit } else { 0.0 };
            let excess = model.forecast(&features);
            (excess.max(least - excess) - slack, *unit)
        });
        let failures = self
            .failures
            .iter()
            .map(|(inputs, model)| (model.forecast(&inputs.of(point)) - MOST_FAILURE, 1.0));
        let violation = Standing::new(0.0, limits.chain(failures)).violation;
        (violation, self.goals.iter().map(|model| model.forecast(&features)).collect())
    }

    pub fn onto_bands(&self, mut point: Vec<f64>, variation: &Variation) -> Vec<f64> {
        let bands = self.limits.iter().filter(|limit| limit.is_narrow());
        for Limit { model, least, .. } in (0..NEWTON_STEPS).flat_map(|_| bands.clone()) {
            point = variation
                .towards_zero(point, |at| model.forecast(&self.features.of(at)) - 0.5 * least);
        }
        point
    }
}

/// The places of the excesses that need a model, each with the least value at which it holds.
fn broken(trials: &[&Outcome], goals: usize) -> Vec<(usize, f64)> {
    let (count, mut index, mut found) = (trials[0].numbers.len(), goals, Vec::new());
    while index < count {
        // The two sides of a band always add up to minus its width.
        let sums =
            || trials.iter().map(|outcome| outcome.numbers[index] + outcome.numbers[index + 1]);
        let size = |outcome: &&Outcome| outcome.numbers[index].abs();
        let rounding = 1e-12 * trials.iter().map(size).fold(0.0, f64::max);
        let band = (index + 1 < count).then(|| sums().next()).flatten().filter(|&first| {
            first <= 0.0 && sums().all(|sum| (sum - first).abs() <= rounding - 1e-9 * first)
        });
        let least = band.unwrap_or(f64::NEG_INFINITY);
        let breaks =
            trials.iter().filter(|outcome| !(least..=0.0).contains(&outcome.numbers[index]));
        found.push((breaks.count(), index, least));
        index += 1 + usize::from(band.is_some());
    }
    found.retain(|(breaks, ..)| *breaks > 0);
    found.sort_by_key(|(breaks, ..)| std::cmp::Reverse(*breaks));
    found.into_iter().take(MOST_LIMITS).map(|(_, index, least)| (index, least)).collect()
}
