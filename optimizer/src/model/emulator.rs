//! A regression that is shown to users, and so has been checked on results that it had not seen.
//! Its intervals are as wide as those showed that they must be.

use libm::{exp, log};

use super::regression::{Belief, Features, Prior, Regression, Scale};
use crate::math::statistics::{ends, sorted};
use crate::problem::Axis;

const TUNING_STEPS: usize = 25;
/// Few points could be fitted by the prior alone. So with up to so many it is tuned again without
/// those that are held out, in as many folds as have the second number of points in all.
const MOST_TUNED_AFRESH: usize = 60;
const FOLDED_POINTS: usize = 300;
/// Values of one sign that span this factor may be likelier as logarithms.
const LOG_RATIO: f64 = 2.0;
/// The share of the results that an interval holds, and that many deviations of a normal distribution.
const LEVEL: f64 = 0.95;
const DEVIATIONS: f64 = 1.96;
/// That takes 19 checks, and a few more since the same results chose the model.
const ENOUGH_CHECKS: f64 = 24.0;

pub(crate) type Valued<'a> = (&'a [f64], f64);

pub(crate) struct Emulator {
    features: Features,
    regression: Regression,
    /// That of all values, if it models their logarithms.
    sign: Option<f64>,
    is_analytic: bool,
    /// No forecast goes beyond these: the range of the data, and three times that on each side.
    limits: [f64; 2],
    /// One for each point.
    pub checks: Vec<Check>,
}

/// What was forecast of a point that was held out.
#[derive(Clone, Copy)]
pub(crate) struct Check {
    pub forecast: f64,
    /// Half the width of its interval of one deviation.
    pub doubt: f64,
    /// By how many deviations it missed.
    pub surprise: f64,
}

impl Emulator {
    /// The values are finite, and no difference of two overflows. The first so many choose its scale.
    pub fn fit(axes: &[Axis], sample: &[Valued], judges: usize) -> Option<Self> {
        let [least, most] = ends(sample.iter().map(|(_, value)| *value));
        let is_wide = least.abs().max(most.abs()) > LOG_RATIO * least.abs().min(most.abs());
        let sign = (is_wide && (least > 0.0 || most < 0.0)).then_some(most.signum());
        let on_scale = |sign, is_analytic| -> Option<Self> {
            let mut model = Self::unchecked(axes, sample, sign, is_analytic)?;
            let pairs = sample.iter().zip(model.regression.left_out());
            let check = |((_, value), [miss, deviation]): (&Valued, [f64; 2])| {
                model.check(*value, model.warp(*value) - miss, deviation)
            };
            model.checks = pairs.map(check).collect();
            Some(model)
        };
        let cost = |model: &Self| -> f64 {
            // That of Student's distribution, so that no single miss decides.
            let each = |own: &Check| log(own.doubt) + 2.5 * log(4.0 + own.surprise * own.surprise);
            model.checks.iter().take(judges).map(each).sum()
        };
        let (plain, logarithmic) =
            (on_scale(None, false)?, sign.and_then(|_| on_scale(sign, false)));
        let rough = logarithmic.filter(|own| cost(own) < cost(&plain)).unwrap_or(plain);
        let is_likelier = |own: &Self| own.regression.surprise() < rough.regression.surprise();
        let mut model = on_scale(rough.sign, true).filter(is_likelier).unwrap_or(rough);
        let folds = (FOLDED_POINTS / sample.len()).min(sample.len());
        for fold in (0..folds).filter(|_| sample.len() <= MOST_TUNED_AFRESH) {
            let given = (0..sample.len()).filter(|index| index % folds != fold);
            let part = Self::unchecked(
                axes,
                &Vec::from_iter(given.map(|i| sample[i])),
                model.sign,
                model.is_analytic,
            )?;
            for (index, (point, value)) in sample.iter().enumerate().skip(fold).step_by(folds) {
                let belief = part.belief(point);
                model.checks[index] = part.check(*value, belief.mean, part.deviation(&belief));
            }
        }
        Some(model)
    }

    fn unchecked(
        axes: &[Axis],
        sample: &[Valued],
        sign: Option<f64>,
        is_analytic: bool,
    ) -> Option<Self> {
        let (points, values): (Vec<_>, Vec<_>) = sample.iter().copied().unzip();
        let [least, most] = ends(values.iter().copied());
        let values = Vec::from_iter(values.iter().map(|&own| sign.map_or(own, |_| log(own.abs()))));
        let (features, prior) = (Features::new(axes, &points), &mut Prior::exact(axes.len()));
        prior.is_analytic = is_analytic;
        let regression = Regression::fit(&features, &values, prior, TUNING_STEPS, Scale::Plain)?;
        let limits = [least - 3.0 * (most - least), most + 3.0 * (most - least)];
        Some(Self { features, regression, sign, is_analytic, limits, checks: Vec::new() })
    }

    fn check(&self, value: f64, mean: f64, deviation: f64) -> Check {
        let [low, high] = self.span(mean, deviation);
        let surprise = (self.warp(value) - mean).abs() / deviation.max(f64::MIN_POSITIVE);
        Check { forecast: self.unwarp(mean), doubt: 0.5 * (high - low), surprise }
    }

    /// A value on the model's own scale, which rises with it.
    pub fn warp(&self, value: f64) -> f64 {
        match self.sign {
            Some(sign) if value * sign <= 0.0 => -sign * f64::INFINITY,
            Some(sign) => sign * self.regression.warp(log(value.abs())),
            None => self.regression.warp(value),
        }
    }

    fn natural(&self, warped: f64) -> f64 {
        match self.sign {
            Some(sign) => sign * exp(self.regression.unwarp(sign * warped)),
            None => self.regression.unwarp(warped),
        }
    }

    pub fn unwarp(&self, warped: f64) -> f64 {
        self.natural(warped).max(self.limits[0]).min(self.limits[1])
    }

    /// On the model's own scale, like the next three.
    pub fn mean(&self, point: &[f64]) -> f64 {
        self.sign.unwrap_or(1.0) * self.regression.mean(&self.features.of(point))
    }

    pub fn belief(&self, point: &[f64]) -> Belief {
        let mut belief = self.regression.belief(&self.features.of(point));
        belief.mean *= self.sign.unwrap_or(1.0);
        belief
    }

    /// As the model sees it. [`Self::stretch`] says how many make an interval.
    pub fn deviation(&self, belief: &Belief) -> f64 {
        self.regression.deviation(belief)
    }

    pub fn noise(&self) -> f64 {
        self.regression.noise()
    }

    /// Narrows `belief` by what the result at `other` will tell.
    pub fn condition(&self, belief: &mut Belief, other: &Belief) {
        self.regression.condition(belief, other);
    }

    pub fn forecast(&self, point: &[f64]) -> f64 {
        self.unwarp(self.mean(point))
    }

    fn span(&self, mean: f64, reach: f64) -> [f64; 2] {
        [mean - reach, mean + reach].map(|end| self.unwarp(end))
    }

    /// The variance of the value at a point, as the model sees it.
    pub fn doubt(&self, point: &[f64]) -> f64 {
        let belief = self.belief(point);
        let [low, high] = self.span(belief.mean, self.deviation(&belief));
        0.25 * (high - low) * (high - low)
    }

    /// The least likely value, the likeliest and the greatest, so many deviations apart.
    pub fn interval(&self, point: &[f64], stretch: f64) -> [f64; 3] {
        let belief = self.belief(point);
        let reach = stretch * self.deviation(&belief);
        [-reach, 0.0, reach].map(|miss| self.natural(belief.mean + miss))
    }

    /// How many deviations hold 95% of the results like the first `count`, by conformal prediction.
    /// With too few for that, the greatest miss is stretched.
    pub fn stretch(&self, count: usize) -> f64 {
        let surprises = sorted(self.checks.iter().take(count).map(|own| own.surprise));
        let rank = (LEVEL * (surprises.len() + 1) as f64).ceil() as usize;
        let greatest = || Some(surprises.last()? * ENOUGH_CHECKS / surprises.len() as f64);
        surprises
            .get(rank - 1)
            .copied()
            .filter(|_| surprises.len() as f64 >= ENOUGH_CHECKS)
            .or_else(greatest)
            .unwrap_or(0.0)
            .max(DEVIATIONS)
    }
}
