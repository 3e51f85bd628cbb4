//! Which axes matter: Sobol's total indices of a model of the history.
//!
//! A search's points crowd round its best, where any model looks good. So the model is fitted to
//! points that are spread over all that was tried, and checked on far ones that it has not seen.

use crate::allowed::Allowed;
use crate::math::random::Random;
use crate::math::statistics::ends;
use crate::model::regression::{Features, Prior, Regression, Scale};
use crate::model::warp::Bulk;
use crate::{Axis, Screen, spread_out};

const MOST_VARIABLES: usize = 60;
/// The model has so many points, and so many more for each variable.
const SIZE: [usize; 2] = [130, 6];
/// One that explains this much, but not enough, is tried again with all that it may have.
const PROMISING: f64 = 0.6;
/// A point is far if no other is nearer than this share of the ranges, as a root mean square.
const FAR: f64 = 0.05;
/// Points that are nearer to another than this add nothing.
const NEAR: f64 = 1e-3;
/// Beside one for each variable.
const LEAST_FAR: usize = 8;
/// So many of the farthest show which values are typical.
const TYPICAL: usize = 16;
/// Up to so many of the farthest are held out, one in the second number at a time.
const MOST_HELD: usize = 50;
const FOLDS: usize = 5;
/// The steps that tune a prior afresh, and from the last fit's. Few points could be fitted by the
/// prior alone, so with up to so many it must not have seen those that are held out.
const TUNING_STEPS: [usize; 2] = [25, 4];
const MOST_TUNED_AFRESH: usize = 80;
/// The model must explain this share of the variance of those. By its own account, it must leave no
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
const NEARLY_WHOLE: f64 = 0.8;
/// So many forecasts estimate the shares.
const FORECASTS: usize = 12_000;
/// The model's own doubt is looked at after one sweep over the axes in so many.
const SWEEPS_PER_CHECK: usize = 4;
/// A move along an axis is tried so often for an allowed point.
const TRIES: usize = 12;

/// Each axis's share in the variation of a value, over its range, or the part of it that was tried.
#[derive(Clone, Debug, PartialEq)]
pub struct Importance {
    /// They sum to 1. An axis's share includes what it does together with others.
    pub shares: Vec<f64>,
    /// The share of the variance of held-out values that the model forecast, and how many they were.
    pub explained: f64,
    pub held_out: usize,
    /// Whether all of this is about the logarithm of the value, because that alone could be modelled.
    pub is_logarithmic: bool,
    /// The axes whose share is over much less than their range.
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
    let plain = match of_values(axes, history, size, screen) {
        Err(Unclear::PoorFit(PROMISING..) | Unclear::Uncovered)
            if history.len().min(most) > size + size / 2 =>
        {
            of_values(axes, history, most, screen)
        }
        found => found,
    };
    let [least, most] = ends(history.iter().map(|(_, value)| *value));
    let is_wide =
        (least > 0.0 && most > LOG_RATIO * least) || (most < 0.0 && least < LOG_RATIO * most);
    if !(is_wide && matches!(plain, Err(Unclear::PoorFit(_) | Unclear::Uncovered))) {
        return plain;
    }
    let logarithms = history.iter().map(|(point, value)| (point.clone(), libm::log(value.abs())));
    let found = of_values(axes, &Vec::from_iter(logarithms), size, screen);
    found.map(|importance| Importance { is_logarithmic: true, ..importance }).or(plain)
}

/// With a model of so many points at most.
fn of_values(
    axes: &[Axis],
    history: &[(Vec<f64>, f64)],
    size: usize,
    screen: &dyn Screen,
) -> Result<Importance, Unclear> {
    let dimension = axes.iter().filter(|axis| !axis.is_fixed()).count();
    if dimension > MOST_VARIABLES {
        return Err(Unclear::TooManyAxes);
    }
    let sound = standardised(history);
    let ((sample, far), left_out) =
        (spread_sample(&sound, dimension, size), history.len() - sound.len());
    let tried = Vec::from_iter(axes.iter().enumerate().map(|(index, axis)| {
        let [lower, upper] = ends(sample.iter().map(|(point, _)| point[index]));
        Axis { lower, upper, start: None, spread: None, ..*axis }
    }));
    let is_untried = |(tried, axis): (&Axis, &Axis)| tried.is_fixed() && !axis.is_fixed();
    if far < dimension + LEAST_FAR || tried.iter().zip(axes).any(is_untried) {
        return Err(Unclear::TooFewPoints);
    }
    if sample.iter().all(|(_, value)| *value == sample[0].1) {
        return Err(Unclear::Constant);
    }
    let mut prior = Prior::new(axes.len());
    let held_out = far.min(MOST_HELD);
    let (explained, boldness) = check(&tried, &sample, held_out, &mut prior);
    let fit = || Model::fit(&tried, sample.iter(), &mut prior, TUNING_STEPS[1]);
    let model =
        (explained >= LEAST_EXPLAINED).then(fit).flatten().ok_or(Unclear::PoorFit(explained))?;
    let over =
        |ranges: Vec<Axis>| Ok((shares((&model, boldness), &ranges, sample[0].0, screen)?, ranges));
    let widen = |(tried, axis): (&Axis, &Axis)| {
        if tried.width() >= WIDE * axis.width() { *axis } else { *tried }
    };
    let (shares, ranges) =
        over(tried.iter().zip(axes).map(widen).collect()).or_else(|_: Unclear| over(tried))?;
    let narrowed = (0..axes.len()).filter(|&i| ranges[i].width() < NEARLY_WHOLE * axes[i].width());
    Ok(Importance {
        shares,
        explained,
        held_out,
        is_logarithmic: false,
        narrowed: narrowed.collect(),
        left_out,
    })
}

type Valued<'a> = (&'a [f64], f64);

/// Without values such as 1e30 for "did not converge".
fn standardised(history: &[(Vec<f64>, f64)]) -> Vec<Valued<'_>> {
    let points = Vec::from_iter(history.iter().map(|(point, _)| point.clone()));
    let typical = spread_out(&points, &[]).take(TYPICAL).map(|(place, _)| 0.25 * history[place].1);
    let typical = Vec::from_iter(typical);
    if typical.is_empty() {
        return Vec::new();
    }
    let bulk = Bulk::for_fence(&typical, history.iter().map(|(_, value)| 0.25 * value));
    let sound = history.iter().filter(|(_, value)| !bulk.is_absurd(0.25 * value));
    sound.map(|(point, value)| (&point[..], (0.25 * value - bulk.middle) / bulk.unit)).collect()
}

/// Up to `size` points to fit, and how many of the first are far.
fn spread_sample<'a>(
    sound: &[Valued<'a>],
    dimension: usize,
    size: usize,
) -> (Vec<Valued<'a>>, usize) {
    // The value counts as half of the axes, since points may differ in none but idle ones.
    let copies = dimension.div_ceil(2);
    let places = Vec::from_iter(
        sound.iter().map(|(point, value)| [point, &vec![*value; copies][..]].concat()),
    );
    let diagonal = (dimension as f64).sqrt();
    let apart = spread_out(&places, &[]).take(size).take_while(|(_, gap)| *gap > NEAR * diagonal);
    let apart = Vec::from_iter(apart);
    let far = apart.iter().filter(|(_, gap)| *gap > FAR * diagonal).count();
    (apart.into_iter().map(|(place, _)| sound[place]).collect(), far)
}

/// The share of the variance of the first `held` points that is forecast while each is held out,
/// and the factor by which the model has understated its doubt about them.
fn check(axes: &[Axis], sample: &[Valued], held: usize, prior: &mut Prior) -> (f64, f64) {
    let variance = variance(&Vec::from_iter(sample[..held].iter().map(|(_, value)| *value)));
    let (mut misses, mut expected_misses, mut count) = (0.0, 0.0, 0.0);
    for fold in 0..FOLDS {
        let is_held = |(index, _): &(usize, &Valued)| *index < held && index % FOLDS == fold;
        let given =
            sample.iter().enumerate().filter(|entry| !is_held(entry)).map(|(_, entry)| entry);
        let is_afresh = fold == 0 || sample.len() <= MOST_TUNED_AFRESH;
        if is_afresh {
            *prior = Prior::new(axes.len());
        }
        let steps = TUNING_STEPS[usize::from(!is_afresh)];
        let Some(model) = Model::fit(axes, given, prior, steps) else { return (0.0, 1.0) };
        for (_, (point, value)) in sample.iter().enumerate().filter(is_held) {
            let miss = model.forecast(point) - value;
            (misses, count) = (misses + miss * miss, count + 1.0);
            expected_misses += model.doubt(point);
        }
        // The other folds could not make up for this.
        if misses > (1.0 - PROMISING) * variance * held as f64 {
            break;
        }
    }
    let explained = Some(1.0 - misses / count / variance).filter(|share| share.is_finite());
    (explained.unwrap_or(0.0), (misses / expected_misses).max(1.0))
}

/// Jansen's winding stairs: a walk that draws one axis anew at a time, among the allowed points.
/// Half the mean square of an axis's steps is its total effect.
fn shares(
    (model, boldness): (&Model, f64),
    axes: &[Axis],
    start: &[f64],
    screen: &dyn Screen,
) -> Result<Vec<f64>, Unclear> {
    let random = &mut Random::new(0, 0);
    let allowed = Allowed::new(screen, axes, start, random).ok_or(Unclear::Tied)?;
    let mut point = if allowed.has_constraints() { allowed.anchor() } else { start }.to_vec();
    let free = Vec::from_iter((0..axes.len()).filter(|&index| !axes[index].is_fixed()));
    let sweeps = FORECASTS / free.len().max(SWEEPS_PER_CHECK);
    let (mut effects, mut moves) = (vec![0.0; axes.len()], vec![0; axes.len()]);
    let (mut value, mut values, mut doubt) = (model.forecast(&point), Vec::new(), 0.0);
    for sweep in 0..sweeps {
        for &index in &free {
            let before = point[index];
            let has_moved = (0..TRIES).any(|_| {
                point[index] = axes[index].at_share(random.uniform());
                allowed.allows(&point)
            });
            point[index] = if has_moved { point[index] } else { before };
            let step = std::mem::replace(&mut value, model.forecast(&point)) - value;
            effects[index] += step * step;
            moves[index] += usize::from(point[index] != before);
        }
        if sweep % SWEEPS_PER_CHECK == 0 {
            values.push(value);
            doubt += boldness * model.doubt(&point);
        }
    }
    let total: f64 = effects.iter().sum();
    let most_doubt = if boldness > MOST_BOLDNESS { MOST_DOUBT_IF_BOLD } else { MOST_DOUBT };
    if free.iter().any(|&index| 5 * moves[index] < sweeps) {
        Err(Unclear::Tied)
    } else if total > 0.0 && doubt / values.len() as f64 <= most_doubt * variance(&values) {
        Ok(effects.into_iter().map(|effect| effect / total).collect())
    } else {
        Err(Unclear::Uncovered)
    }
}

fn variance(values: &[f64]) -> f64 {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    values.iter().map(|value| (value - mean) * (value - mean)).sum::<f64>() / values.len() as f64
}

struct Model {
    features: Features,
    regression: Regression,
    /// No forecast goes beyond these: the range of the data, and three times that on each side.
    limits: [f64; 2],
}

impl Model {
    fn fit<'a>(
        axes: &[Axis],
        sample: impl Iterator<Item = &'a Valued<'a>>,
        prior: &mut Prior,
        steps: usize,
    ) -> Option<Self> {
        let (points, values): (Vec<_>, Vec<_>) = sample.copied().unzip();
        let features = Features::new(axes, &points);
        let regression = Regression::fit(&features, &values, prior, steps, Scale::Plain)?;
        let [least, most] = ends(values);
        Some(Self {
            features,
            regression,
            limits: [4.0 * least - 3.0 * most, 4.0 * most - 3.0 * least],
        })
    }

    fn forecast(&self, point: &[f64]) -> f64 {
        self.bounded(self.regression.forecast(&self.features.of(point)))
    }

    fn bounded(&self, value: f64) -> f64 {
        value.max(self.limits[0]).min(self.limits[1])
    }

    /// The variance of the value at a point, as the model sees it.
    fn doubt(&self, point: &[f64]) -> f64 {
        let belief = self.regression.belief(&self.features.of(point));
        let deviation = self.regression.deviation(&belief);
        let [low, high] = [-deviation, deviation]
            .map(|miss| self.bounded(self.regression.unwarp(belief.mean + miss)));
        0.25 * (high - low) * (high - low)
    }
}
