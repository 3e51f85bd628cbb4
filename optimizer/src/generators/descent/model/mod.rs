//! A model of the objective near the search, which saves simulations where it proves itself.
//!
//! | Module | Job |
//! | --- | --- |
//! | `frame` | The coordinates that the model is fitted in |
//! | `fit` | The regression |
//! | `kept` | A fit that waits for results to be held against |
//! | `inputs` | The constraints on inputs, which are known exactly |
//! | `optimum` | The model's best point |

mod fit;
mod frame;
mod inputs;
mod kept;
mod optimum;

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use self::fit::FIRST_VARIANCES;
pub(super) use self::fit::Fit;
use self::frame::Frame;
pub(super) use self::kept::KeptFit;
use super::ranking::Ranking;
use super::{Cost, Distribution, Draw, Faces, Gaussian, Point, Space};
use crate::math::statistics::kendall_tau;
use crate::model::gaussian_process::kernel::Variances;

/// With more variables, a fit on enough points to be of use would take seconds.
const MOST_VARIABLES: usize = 250;

/// The forecasts are checked on this many candidates of a round at most.
const MOST_CHECKED: usize = 128;

const POINTS_PER_COEFFICIENT: f64 = 2.0;

const FIRST_TRUST: f64 = 0.5;
const TRUST_RATE: f64 = 0.5;
/// Below this trust, fits become rare.
const USEFUL_TRUST: f64 = 0.3;
/// Above this trust, steps are taken on forecasts: so many, at full trust and a population of 10.
const STEPPING_TRUST: f64 = 0.45;
const MOST_STEPS: f64 = 10.0;
const ROUND_EXPONENT: f64 = 0.3;

/// A warm start tests the model on one point in so many, if that makes at least so many.
const HELD_BACK: usize = 5;
const LEAST_HELD: usize = 6;
/// It fits so often before that, because each fit moves the variances by a limited factor.
const FIRST_FITS: usize = 4;

/// A quick fit uses this share of a fit's points, and so stays nearer to its centre. Tuned on bbob in
/// 5 variables, on one slot.
const QUICK_FIT_SHARE: f64 = 0.4;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Evaluation {
    pub point: Point,
    pub cost: Cost,
    /// For an informed point that differs on axes which are fixed now: by how much on each, in the
    /// default spreads that those axes had. Otherwise empty.
    pub beside: Vec<f64>,
}

impl Evaluation {
    pub fn new(point: &Point, cost: &Cost) -> Self {
        Self { point: point.clone(), cost: cost.clone(), beside: Vec::new() }
    }
}

/// What is kept between rounds. The fit itself is made afresh for each.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Model {
    /// The latest successes, oldest first; twice as many as a fit uses.
    archive: VecDeque<Evaluation>,
    variances: Variances,
    /// A running mean of Kendall's τ between forecasts and what the simulator then said.
    pub trust: f64,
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
            useless_fits: 0,
            resting: 0,
        }
    }

    /// The cost of a point that is still in the archive.
    pub fn recall(&self, point: &Point) -> Option<Cost> {
        let known =
            self.archive.iter().find(|known| known.point == *point && known.beside.is_empty());
        known.map(|known| known.cost.clone())
    }

    /// Fits on a share of the usual number of points.
    pub fn fit(
        &mut self,
        centre: Point,
        gaussian: &Gaussian,
        space: &Space,
        share: f64,
    ) -> Option<Fit> {
        let dimension = space.dimension();
        if dimension > MOST_VARIABLES || self.archive.len() < dimension + 3 {
            return None;
        }
        if self.resting > 0 {
            self.resting -= 1;
            return None;
        }
        let archive = self.archive.make_contiguous();
        let frame = Frame::new(centre, gaussian, space);
        Fit::new(frame, archive, (share * fit_size(dimension) as f64) as usize, &mut self.variances)
    }

    /// A small fit that also knows the `latest` evaluations, and leaves the model as it is.
    pub fn quick_fit(
        &self,
        latest: impl Iterator<Item = Evaluation>,
        centre: &Point,
        gaussian: &Gaussian,
        space: &Space,
    ) -> Option<Fit> {
        let dimension = space.dimension();
        if dimension > MOST_VARIABLES || self.resting > 0 {
            return None;
        }
        let archive: Vec<_> = self.archive.iter().cloned().chain(latest).collect();
        let size = ((QUICK_FIT_SHARE * fit_size(dimension) as f64) as usize).max(3 * dimension);
        let mut variances = self.variances;
        let mut fit = || {
            Fit::new(Frame::new(centre.clone(), gaussian, space), &archive, size, &mut variances)
        };
        // The first only adapts the variances.
        (archive.len() > dimension).then(|| fit().and_then(|_| fit()))?
    }

    /// Whether it is trusted enough for steps on its forecasts.
    pub fn leads(&self) -> bool {
        self.trust >= STEPPING_TRUST
    }

    /// How many steps may be taken on forecasts. Steps lead away from the data and so lower the
    /// next τ: the number settles where the model is just still of use.
    pub fn earned_steps(&self, population: usize, effort: f64) -> usize {
        let merit = ((self.trust - STEPPING_TRUST) / (1.0 - STEPPING_TRUST)).max(0.0);
        // A larger round brings more new data, up to the point where it alone fills the fit.
        let novelty = libm::pow(population.min(100) as f64 / 10.0, ROUND_EXPONENT);
        (MOST_STEPS * merit * novelty * effort).round() as usize
    }

    /// Holds a fit's forecasts against results that it has not seen.
    pub fn check(
        &mut self,
        fit: &Fit,
        faces: Option<&Faces>,
        (draws, costs): (&[Draw], &[Option<Cost>]),
        ranking: &Ranking,
    ) {
        let works = |point: &Point| faces.is_none_or(|faces| faces.chance(point) > 0.5);
        let forecast = |Draw { point, .. }: &Draw| fit.forecast(point).filter(|_| works(point));
        let forecasts = Vec::from_iter(draws.iter().take(MOST_CHECKED).map(forecast));
        let truth = ranking.merits(&costs[..forecasts.len()]);
        self.judge(kendall_tau(&ranking.merits(&forecasts), &truth));
    }

    pub fn learn(&mut self, draws: &[Draw], costs: &[Option<Cost>], space: &Space) {
        let results = draws.iter().zip(costs).take(capacity(space));
        let successes = results.filter_map(|(draw, cost)| Some((&draw.point, cost.as_ref()?)));
        self.store(successes.map(|(point, cost)| Evaluation::new(point, cost)), space);
    }

    /// Adds informed evaluations, the nearest first. They displace no more than half the archive.
    pub fn take_in(&mut self, mut evaluations: Vec<Evaluation>, space: &Space) {
        evaluations.truncate(capacity(space) / 2);
        self.store(evaluations.into_iter().rev(), space);
    }

    /// Begins with informed evaluations, the nearest first. Some are held back at first, so that
    /// the model earns its trust on points that it has not seen, as always.
    pub fn start_from(
        &mut self,
        mut evaluations: Vec<Evaluation>,
        distribution: &Distribution,
        ranking: &Ranking,
        space: &Space,
    ) {
        evaluations.truncate(capacity(space));
        let tested = evaluations.len().min(fit_size(space.dimension()));
        let is_held = |index: usize| index < tested && index % HELD_BACK == HELD_BACK - 1;
        let (held, given): (Vec<_>, Vec<_>) =
            evaluations.iter().enumerate().partition(|(index, _)| is_held(*index));
        self.archive = given.into_iter().map(|(_, evaluation)| evaluation.clone()).collect();
        let centre = distribution.centre(space);
        let fits =
            (0..FIRST_FITS).map(|_| self.fit(centre.clone(), &distribution.gaussian, space, 1.0));
        if let Some(fit) = fits.fold(None, |_, fit| fit).filter(|_| held.len() >= LEAST_HELD) {
            let (forecasts, truth): (Vec<_>, Vec<_>) = (held.iter())
                .map(|(_, held)| {
                    (fit.forecast_at(&fit.frame.site_of(held)), Some(held.cost.clone()))
                })
                .unzip();
            self.trust = kendall_tau(&ranking.merits(&forecasts), &ranking.merits(&truth));
        }
        // The farthest are the first to be dropped.
        self.archive = evaluations.into_iter().rev().collect();
    }

    fn store(&mut self, evaluations: impl Iterator<Item = Evaluation>, space: &Space) {
        self.archive.extend(evaluations);
        self.archive.drain(..self.archive.len().saturating_sub(capacity(space)));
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

fn capacity(space: &Space) -> usize {
    match space.dimension() {
        dimension @ ..=MOST_VARIABLES => 2 * fit_size(dimension),
        _ => 0,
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
