//! Where fits begin, and when they leave the slots to `auto`.
//!
//! The first fit begins at `start`, or at the best that the search was informed of. Later ones begin
//! at the best of `auto`'s latest results, at `start` with a smaller radius, at the best point if that
//! is not known to be a minimum or has other labels, or at the best of some random points.

use serde::{Deserialize, Serialize};

use super::fit::{Ending, LocalFit, PlanContext, model_size};
use super::frame::{Frame, has_labels, is_ordered, is_positive, trust_region, unit};
use super::sample::{Intake, Sample};
use crate::allowed::Repair;
use crate::analysis::posterior::Checker;
use crate::generators::Context;
use crate::math::random::Random;
use crate::problem::{Axis, Marginal, Setup, Standing, Trial};

/// A fit that leads has all the slots that it can use for so many plans, and one more for each axis.
const UNSHARED_PLANS: usize = 20;
/// Informed samples are kept if they lie this far apart.
const LEAST_GAP: f64 = 1e-3;
/// A fit this near to where an earlier one ended, and no better, is going the same way.
const SAME_BASIN: f64 = 0.3;
/// Where the ranges are far too wide, the first steps leap out of the basin that `start` lies in.
const RETURN_RADII: [f64; 2] = [0.05, 0.003];
const MOST_ENDS: usize = 100;
/// With more, a design's plan would take seconds. It is both bounds of as many as a study may have.
const MOST_CONSTRAINTS: usize = 2000;
/// A new record is tried with so many other labels at most.
const MOST_LABELS: usize = 16;
/// A gain of less than this share of the misfit is not worth a fit.
const LEAST_GAIN: f64 = 1e-9;
/// After a fit that stalled without a gain, `auto` gets as many evaluations as that took, and so many
/// times as many after so many.
const MOST_REST: u64 = 4;
/// Without residuals a fit has less of an edge. So every one is followed by a rest, which doubles
/// while they bring no gain, up to so many times their evaluations.
const MOST_PLAIN_REST: u64 = 64;
/// `auto` hears of a minimum after so many results of its own. Sooner, it would begin there.
const COLD_RESULTS: u64 = 40;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Solver {
    axes: Vec<Axis>,
    is_noisy: bool,
    pub intake: Intake,
    /// For each axis, whether it is positive, and no logarithm already.
    magnitudes: Vec<bool>,
    fit: Option<LocalFit>,
    /// Before the first fit, the informed samples. Later, the best random start.
    seeds: Vec<Sample>,
    is_sampling: bool,
    /// Whether the record is new, and has not been tried with other labels.
    tries_labels: bool,
    /// The user's `start`, and how often a fit has begun there again.
    origin: Option<Sample>,
    returns: usize,
    /// The best of `auto`'s results since a fit last began from one.
    offered: Option<Sample>,
    /// The best at which a fit has ended, and whether that converged.
    record: Option<Sample>,
    is_minimum: bool,
    ends: Vec<(Vec<f64>, Standing)>,
    fits: u64,
    /// The plans and the results of the present fit.
    plans: usize,
    spent: u64,
    stalls: u64,
    /// How many results `auto` has had, and how many it must have before the next fit.
    other_results: u64,
    rest_until: u64,
    /// What `auto` is yet to observe.
    shared: Vec<Trial>,
    /// The points that check the record's intervals, until they have results.
    checker: Option<Checker>,
    checks: Vec<Vec<f64>>,
}

impl Solver {
    /// `None` if there is noise and no residual, a front without constraints, no axis to fit along, or too many.
    pub fn new(setup: &Setup) -> Option<Self> {
        let Setup { problem, goals, squares, logarithms, .. } = setup;
        let (axes, is_noisy) = (super::axes(&problem.axes, squares.as_ref())?, problem.noisy);
        let is_of_use = match squares {
            Some(squares) => squares.residuals > 0,
            None => {
                (usize::from(*goals > 1)..=MOST_CONSTRAINTS).contains(&problem.constraints)
                    && !is_noisy
            }
        };
        let is_magnitude = |i: usize| is_positive(&axes[i]) && logarithms.get(i) != Some(&true);
        let magnitudes = (0..axes.len()).map(is_magnitude).collect();
        let intake = Intake::new(squares.is_some());
        (is_of_use && axes.iter().any(is_ordered)).then(|| Self {
            axes,
            is_noisy,
            intake,
            magnitudes,
            checker: Checker::new(setup),
            ..Self::default()
        })
    }

    fn dimension(&self) -> usize {
        self.axes.iter().filter(|axis| is_ordered(axis)).count()
    }

    /// How many points a plan has by default. Few plans would be spared by more, short of the next.
    pub fn least_count(&self) -> usize {
        3 + self.dimension() / 4
    }

    /// With so many, each plan has all the slopes at its step afresh.
    pub fn useful_count(&self) -> usize {
        self.dimension() + 3
    }

    pub fn has_begun(&self) -> bool {
        self.fits > 0
    }

    /// Whether it should have all the slots that it can use.
    pub fn leads(&self) -> bool {
        let Some(fit) = &self.fit else { return self.fits == 0 };
        let rivals = self.record.iter().chain(&self.offered).map(Sample::standing);
        let standing = fit.best().map_or(Standing::FAILED, Sample::standing);
        let is_best = self.fits == 1 || rivals.into_iter().all(|rival| standing <= rival);
        let plans = self.plans.min(self.spent as usize / self.least_count());
        self.holds_answer_back()
            || (is_best && plans < UNSHARED_PLANS + self.dimension() && !fit.is_polishing)
    }

    /// Whether nothing has worked yet. Its first points lie close together, and may all fail alike.
    pub fn is_blind(&self) -> bool {
        self.record.is_none()
            && self.seeds.is_empty()
            && self.fit.as_ref().is_none_or(|fit| fit.best().is_none())
    }

    /// The answer to a noisy problem is the centre of `auto`, which means nothing until the first fit
    /// has ended and `auto` has heard of it.
    pub fn holds_answer_back(&self) -> bool {
        self.is_noisy && (self.fits == 0 || (self.fits == 1 && self.fit.is_some()))
    }

    /// Where the fit looks, while it leads.
    pub fn marginals(&self) -> Option<Vec<Marginal>> {
        let fit = self.fit.as_ref().filter(|_| self.leads())?;
        Some(trust_region(&self.axes, &fit.centre, fit.radius))
    }

    /// Takes the result of a point that it planned.
    pub fn learn(&mut self, trial: &Trial) {
        let sample = self.intake.sample(trial);
        if self.checks.extract_if(.., |own| *own == trial.point).count() > 0 {
            return self.offer(sample.filter(|own| self.is_gain(own)));
        }
        self.spent += 1;
        let mut coordinates = self.axes.iter().zip(&trial.point);
        if self.origin.is_none() && coordinates.all(|(axis, &x)| x == axis.first_guess()) {
            self.origin = sample.clone().filter(|_| self.axes.iter().any(|a| a.start.is_some()));
        }
        match &mut self.fit {
            Some(fit) => {
                fit.learn(&trial.point, sample);
                self.intake.breach(trial).into_iter().for_each(|own| fit.learn_breach(own));
            }
            None if self.is_sampling => {
                self.seeds.extend(sample);
                self.seeds.sort_by_key(|sample| sample.standing().key());
                self.seeds.truncate(1);
            }
            None => self.offer(sample),
        }
    }

    /// Takes a result of `auto`.
    pub fn observe_other(&mut self, trial: &Trial) {
        self.other_results += 1;
        let sample = self.intake.sample(trial);
        self.offer(sample);
    }

    fn offer(&mut self, sample: Option<Sample>) {
        let both = [self.offered.take(), sample].into_iter().flatten();
        self.offered = both.min_by_key(|sample| sample.standing().key());
    }

    /// Takes a result that nobody proposed.
    pub fn inform(&mut self, trial: &Trial) {
        let is_inside = self.axes.iter().zip(&trial.point).all(|(a, &x)| a.nearest(x) == x);
        let Some(sample) = self.intake.sample(trial).filter(|_| is_inside) else { return };
        if let Some(fit) = &mut self.fit
            && fit.frame(&self.axes, &fit.centre).distance(&sample.point) < 10.0
        {
            return fit.learn(&trial.point, Some(sample));
        }
        if self.fits > 0 {
            return self.offer(Some(sample));
        }
        let frame = Frame::with_all(&self.axes, &trial.point, 1.0);
        let is_twin = |seed: &Sample| frame.distance(&seed.point) < LEAST_GAP;
        let place = self.seeds.partition_point(|seed| seed.standing() <= sample.standing());
        if !self.seeds[..place].iter().any(is_twin) {
            let worse = self.seeds.split_off(place);
            self.seeds.push(sample);
            self.seeds.extend(worse.into_iter().filter(|seed| !is_twin(seed)));
            self.seeds.truncate(model_size(self.dimension()) + 1);
        }
    }

    /// What `auto` should be informed of now.
    pub fn take_shared(&mut self) -> Vec<Trial> {
        let is_due = !self.is_minimum || self.other_results >= COLD_RESULTS;
        if is_due { std::mem::take(&mut self.shared) } else { Vec::new() }
    }

    /// Whether `results` of the last plan's `size` points are enough for the next.
    pub fn is_ready(&self, results: usize, size: usize) -> bool {
        match self.fit.as_ref().filter(|fit| !fit.is_probing()).map(LocalFit::has_gained) {
            Some(gained) => gained.is_some_and(|gained| gained || results >= self.least_count()),
            None => 8 * results >= 7 * size,
        }
    }

    /// About `count` points, or none while it rests.
    pub fn plan(&mut self, count: usize, context: &mut Context) -> Vec<Vec<f64>> {
        let running = &Vec::from_iter(context.running.values().cloned());
        // A fit may end before its first point. The one after it then has its turn.
        for _ in 0..2 {
            if self.fit.is_none() && !self.begin(context.random) {
                return match std::mem::take(&mut self.tries_labels) {
                    true => self.other_labels(context),
                    false => self.random_starts(count, context),
                };
            }
            let rival = self.record.as_ref().map(Sample::standing);
            let is_retracing = self.is_retracing();
            let Some(fit) = &mut self.fit else { break };
            let (allowed, random) = (context.allowed, &mut *context.random);
            let context =
                &mut PlanContext { axes: &self.axes, allowed, random, count, running, rival };
            match if is_retracing { Err(Ending::Outclassed) } else { fit.plan(context) } {
                Ok(points) => {
                    self.plans += 1;
                    return points;
                }
                Err(ending) => {
                    let checks = self.checks(context);
                    self.end(ending);
                    if !checks.is_empty() {
                        self.checks.clone_from(&checks);
                        return checks;
                    }
                }
            }
        }
        Vec::new()
    }

    /// Those of a fit that has ended, if it has beaten the record by more than the noise in the data.
    fn checks(&self, PlanContext { allowed, random, .. }: &mut PlanContext) -> Vec<Vec<f64>> {
        let is_news = |best: &&Sample| {
            let noise = best.loss() / best.residuals().len() as f64;
            self.is_gain(best) && self.record.iter().all(|own| own.loss() - best.loss() > noise)
        };
        let Some((fit, checker)) = self.fit.as_ref().zip(self.checker.as_ref()) else {
            return Vec::new();
        };
        let Some(best) = fit.best().filter(is_news) else { return Vec::new() };
        let known =
            [best].into_iter().chain(&fit.samples).map(|own| (&own.point[..], own.residuals()));
        let mut points = checker.points(&Vec::from_iter(known), &best.point, random);
        let repair = Repair::diagonal(allowed, &best.point, |index| unit(&self.axes[index]));
        points.retain_mut(|point| {
            repair.admit(point);
            !allowed.is_known(point)
        });
        points
    }

    fn is_known_basin(&self, sample: &Sample) -> bool {
        let frame = Frame::with_all(&self.axes, &sample.point, 1.0);
        (self.ends.iter()).any(|(end, standing)| {
            *standing < sample.standing() && frame.distance(end) < SAME_BASIN
        })
    }

    fn is_retracing(&self) -> bool {
        self.fit.as_ref().and_then(LocalFit::best).is_some_and(|best| self.is_known_basin(best))
    }

    fn is_gain(&self, sample: &Sample) -> bool {
        self.record.as_ref().is_none_or(|record| {
            let is_slight = record.loss() - sample.loss() <= LEAST_GAIN * record.loss().abs();
            sample.standing() < record.standing() && !(is_slight && record.standing().is_feasible())
        })
    }

    /// Begins a fit if there is a place for one, and says whether it did.
    fn begin(&mut self, random: &mut Random) -> bool {
        let is_resting = self.other_results < self.rest_until;
        let offered = self.offered.as_ref();
        let has_gain = offered.is_some_and(|sample| self.is_gain(sample));
        let is_new = offered.is_some_and(|sample| !self.is_known_basin(sample));
        // Where a fit has converged, the goal is smooth, and a gain shows another basin.
        let ends_rest = has_gain && self.is_minimum && !self.intake.is_squares;
        let (mut radius, turn) = (1.0, self.fits % 3);
        let samples = if self.fits == 0 || !self.seeds.is_empty() {
            std::mem::take(&mut self.seeds)
        } else if self.tries_labels || (is_resting && !ends_rest) {
            return false;
        } else if has_gain || (is_new && turn == 0) {
            Vec::from_iter(self.offered.take())
        } else if let Some(origin) = self.origin.as_ref().filter(|_| turn == 1)
            && let Some(&narrower) = RETURN_RADII.get(self.returns)
        {
            (radius, self.returns) = (narrower, self.returns + 1);
            vec![origin.clone()]
        } else if let Some(record) = self.record.as_ref().filter(|_| !self.is_minimum && turn == 2)
        {
            radius = libm::pow(10.0, 0.5 - 2.0 * random.uniform());
            vec![record.clone()]
        } else {
            self.offered.take_if(|_| turn == 0);
            return false;
        };
        let start = self.axes.iter().map(Axis::first_guess).collect();
        let fit = LocalFit::new(start, radius, samples);
        self.fit = Some(match self.intake.is_squares {
            true => fit,
            false => fit.for_design(self.dimension(), self.magnitudes.clone()),
        });
        (self.fits, self.plans, self.spent, self.is_sampling) = (self.fits + 1, 0, 0, false);
        true
    }

    /// A fit holds its labels. These points are the record with one of them changed.
    fn other_labels(&mut self, Context { allowed, random, .. }: &mut Context) -> Vec<Vec<f64>> {
        let Some(record) = &self.record else { return Vec::new() };
        let repair = Repair::diagonal(allowed, &record.point, |index| unit(&self.axes[index]));
        let choices = self.axes.iter().enumerate().filter(|(_, axis)| has_labels(axis));
        let changes = choices.flat_map(|(index, axis)| {
            let labels = (0..=axis.width() as usize).take(MOST_LABELS);
            labels.map(move |label| (index, axis.lower + label as f64))
        });
        let mut changes = Vec::from_iter(changes.filter(|&(i, label)| record.point[i] != label));
        let count = changes.len().min(MOST_LABELS);
        let changed = |_| {
            let (index, label) = changes.swap_remove(random.below(changes.len()));
            let mut point = record.point.clone();
            point[index] = label;
            repair.admit(&mut point);
            point
        };
        let points = (0..count).map(changed).filter(|point| !allowed.is_known(point)).collect();
        self.is_sampling = true;
        points
    }

    /// They are anywhere in the box, or else round the user's first guess. Where nothing has worked,
    /// or none of these has, `auto` does better.
    fn random_starts(&mut self, count: usize, context: &mut Context) -> Vec<Vec<f64>> {
        let Context { allowed, random, .. } = context;
        if std::mem::take(&mut self.is_sampling) {
            self.stalls = MOST_REST.min(self.stalls + 1);
            self.rest_until = self.other_results + self.stalls * self.useful_count() as u64;
            self.fits += 1;
        }
        if self.other_results < self.rest_until || self.record.is_none() {
            return Vec::new();
        }
        let start = Vec::from_iter(self.axes.iter().map(Axis::first_guess));
        let repair = Repair::diagonal(allowed, &start, |index| unit(&self.axes[index]));
        let widening = libm::pow(10.0, 2.0 * random.uniform() - 0.5);
        let is_anywhere = random.uniform() < 0.5;
        let mut draw = || {
            let coordinate = |axis: &Axis| match is_anywhere || !is_ordered(axis) {
                true => {
                    let margin = 0.5 * axis.least_step();
                    axis.lower - margin + random.uniform() * (axis.width() + 2.0 * margin)
                }
                false => axis.first_guess() + widening * unit(axis) * random.normal(),
            };
            let drawn = self.axes.iter().map(coordinate).zip(&self.axes);
            let mut point = Vec::from_iter(drawn.map(|(x, axis)| axis.nearest(x)));
            repair.admit(&mut point);
            point
        };
        let starts = (0..count.max(self.useful_count())).map(|_| draw());
        let starts = starts.filter(|point| !allowed.is_known(point)).collect();
        self.is_sampling = true;
        starts
    }

    fn end(&mut self, ending: Ending) {
        let Some(fit) = self.fit.take() else { return };
        let ending = if self.is_noisy { Ending::Stalled } else { ending };
        let best = fit.best().cloned();
        let is_gain = best.as_ref().is_some_and(|best| self.is_gain(best));
        if !self.intake.is_squares {
            self.stalls = if is_gain { 1 } else { MOST_PLAIN_REST.min(2 * self.stalls.max(1)) };
            self.rest_until = self.other_results + self.stalls * self.spent;
        } else if ending == Ending::Stalled && (self.is_noisy || !is_gain || self.fits > 1) {
            self.stalls =
                if is_gain && !self.is_noisy { 1 } else { MOST_REST.min(self.stalls + 1) };
            self.rest_until = self.other_results + self.stalls * self.spent;
        }
        // Even a fit that needed no evaluation lets `auto` have one.
        self.rest_until = self.rest_until.max(self.other_results + u64::from(self.spent == 0));
        let Some(best) = best else { return };
        self.ends.push((best.point.clone(), best.standing()));
        self.ends.sort_by_key(|(_, standing)| standing.key());
        self.ends.truncate(MOST_ENDS);
        let record = self.record.as_ref().map_or(Standing::FAILED, Sample::standing);
        if is_gain {
            self.tries_labels = !self.is_noisy && self.axes.iter().any(has_labels);
            let told = |sample: &Sample| {
                Trial::new(sample.point.clone(), Some(sample.observation.without_details()))
            };
            let failed = |point: &Vec<f64>| Trial::new(point.clone(), None);
            let failures = fit.failures.iter().map(failed);
            self.shared = match ending {
                Ending::Converged => vec![told(&best)],
                _ if self.intake.is_squares => {
                    fit.samples.iter().map(told).chain(failures).collect()
                }
                // A design's fit mostly stalls on the simulator's last digit. From its samples,
                // `auto` would begin just as narrow.
                _ => failures.chain([told(&best)]).collect(),
            };
        }
        if best.standing() <= record {
            self.is_minimum = ending == Ending::Converged || (self.is_minimum && !is_gain);
            self.record = Some(best);
        }
    }
}
