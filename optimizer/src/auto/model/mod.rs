//! A model of the objective near the search, which saves simulations where it proves itself.
//!
//! | Module | Job |
//! | --- | --- |
//! | `frame` | The coordinates that the model is fitted in |
//! | `kernel` | Its prior: a quadratic, a smooth remainder and noise |
//! | `warp` | Transforms of the loss, and the fence against wild values |
//! | `fit` | The regression |
//! | `optimum`, `newton` | The model's best point |

mod fit;
mod frame;
mod kernel;
mod newton;
mod optimum;
mod warp;

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

pub(super) use self::fit::Fit;
use self::frame::Frame;
use self::kernel::{FIRST_VARIANCES, Variances};
use super::distribution::{Distribution, Sample};
use super::failures::Faces;
use super::ranking::{Outcome, Ranking};
use super::space::{Point, Space};
use super::statistics::kendall_tau;

/// With more variables, a fit on enough points to be of use would take seconds.
const MOST_VARIABLES: usize = 250;

/// The forecasts are checked on this many candidates of a round at most.
const MOST_CHECKED: usize = 128;

const POINTS_PER_COEFFICIENT: f64 = 1.6;

const FIRST_TRUST: f64 = 0.5;
const TRUST_RATE: f64 = 0.5;
/// Below this trust, fits become rare.
const USEFUL_TRUST: f64 = 0.3;
/// Above this trust, steps are taken on forecasts: so many, at full trust and a population of 10.
const STEPPING_TRUST: f64 = 0.45;
const MOST_STEPS: f64 = 10.0;
const NEWS_EXPONENT: f64 = 0.3;

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Evaluation {
    point: Point,
    outcome: Outcome,
}

/// What is kept between rounds. The fit itself is made afresh for each.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Model {
    /// The latest successes, oldest first; twice as many as a fit uses.
    archive: VecDeque<Evaluation>,
    variances: Variances,
    /// A running mean of Kendall's τ between forecasts and what the simulator then said.
    trust: f64,
    /// The forecasts for the round that is out.
    forecasts: Vec<Option<Outcome>>,
    /// How many fits in a row were of no use, and the rounds to sit out because of it.
    useless_fits: u32,
    resting: u32,
}

impl Model {
    pub fn new() -> Self {
        Self {
            archive: VecDeque::new(),
            variances: FIRST_VARIANCES,
            trust: FIRST_TRUST,
            forecasts: Vec::new(),
            useless_fits: 0,
            resting: 0,
        }
    }

    /// The outcome of a point that is still in the archive.
    pub fn recall(&self, point: &Point) -> Option<Outcome> {
        let known = self.archive.iter().find(|known| known.point == *point);
        known.map(|known| known.outcome.clone())
    }

    pub fn fit(&mut self, distribution: &Distribution, space: &Space) -> Option<Fit> {
        let dimension = space.dimension();
        if dimension > MOST_VARIABLES || self.archive.len() < dimension + 3 {
            return None;
        }
        if self.resting > 0 {
            self.resting -= 1;
            return None;
        }
        let archive = self.archive.make_contiguous();
        let frame = Frame::new(distribution, space);
        Fit::new(frame, archive, fit_size(dimension), &mut self.variances)
    }

    /// How many steps may be taken on forecasts. Steps lead away from the data and so lower the
    /// next τ: the number settles where the model is just still of use.
    pub fn earned_steps(&self, population: usize) -> usize {
        let merit = ((self.trust - STEPPING_TRUST) / (1.0 - STEPPING_TRUST)).max(0.0);
        // A larger round brings more news, up to the point where it alone fills the fit.
        let news = libm::pow(population.min(100) as f64 / 10.0, NEWS_EXPONENT);
        (MOST_STEPS * merit * news).round() as usize
    }

    /// Notes the forecasts for a round, to be held against its outcomes.
    pub fn commit(&mut self, fit: &Fit, faces: Option<&Faces>, samples: &[Sample]) {
        let checked = samples.iter().take(MOST_CHECKED);
        let works = |point: &Point| faces.is_none_or(|faces| faces.chance(point) > 0.5);
        self.forecasts =
            checked.map(|s| fit.forecast(&s.point).filter(|_| works(&s.point))).collect();
    }

    pub fn learn(
        &mut self,
        samples: &[Sample],
        outcomes: &[Option<Outcome>],
        ranking: &Ranking,
        space: &Space,
    ) {
        let mut forecasts = std::mem::take(&mut self.forecasts);
        forecasts.truncate(outcomes.len());
        if !forecasts.is_empty() {
            let truth = ranking.merits(&outcomes[..forecasts.len()]);
            self.judge(kendall_tau(&ranking.merits(&forecasts), &truth));
        }
        let capacity = match space.dimension() {
            dimension @ ..=MOST_VARIABLES => 2 * fit_size(dimension),
            _ => 0,
        };
        for (sample, outcome) in samples.iter().zip(outcomes).take(capacity) {
            self.archive.extend(
                outcome.clone().map(|outcome| Evaluation { point: sample.point.clone(), outcome }),
            );
        }
        let surplus = self.archive.len().saturating_sub(capacity);
        self.archive.drain(..surplus);
    }

    /// A model that keeps failing is fitted ever more rarely, down to one round in nine.
    fn judge(&mut self, tau: f64) {
        self.trust += TRUST_RATE * (tau - self.trust);
        self.useless_fits = match self.trust < USEFUL_TRUST {
            true => self.useless_fits.saturating_add(1),
            false => 0,
        };
        self.resting = self.useless_fits.saturating_sub(3).min(8);
    }
}

/// How many points a fit uses: enough for a whole quadratic, or, where that is out of reach, twice
/// as many as a separable one has coefficients.
fn fit_size(dimension: usize) -> usize {
    match dimension {
        ..=24 => {
            (POINTS_PER_COEFFICIENT * ((dimension + 1) * (dimension + 2) / 2) as f64) as usize + 20
        }
        _ => (4 * dimension).clamp(200, 750),
    }
}
