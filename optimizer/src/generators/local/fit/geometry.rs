//! Which samples a fit keeps and uses, and the shape of its region.

use libm::{exp, log};

use super::{LocalFit, PlanContext, Sample, Surrogate, model_size, probes};
use crate::allowed::Repair;
use crate::generators::local::frame::{self, Frame};
use crate::math::linear::norm;
use crate::math::statistics::{order, quantile, sorted};
use crate::problem::Axis;

/// Samples from beyond so many radii are left out, and those whose misfit is so many times the usual.
pub(super) const FARTHEST: f64 = 30.0;
const WILD: f64 = 1e4;
/// The same for a point that was cut short, whose other outputs are only forecasts. Tuned on three
/// simple transients.
const FARTHEST_BREACH: f64 = 1.5;
/// So are those with another output that changes so many times as much as usual, such as 1e30 for
/// "did not converge".
const ABSURD: f64 = 1e7;
/// Samples within the root of this share of the radius count as far away, since they may show only noise.
const NEAREST: f64 = 0.01;
/// Slopes within this factor of their geometric mean stretch nothing. Beyond it, a stretch follows
/// this power of the slope. Tuned on ten common curves in badly scaled boxes.
const USUAL_SLOPES: f64 = 3.0;
const STRETCH_POWER: f64 = 0.6;
const LEAST_STRETCH: f64 = 1e-4;
const MOST_STRETCH: f64 = 10.0;

impl LocalFit {
    /// Moves the centre to the best merit, and forgets the samples that are of least use there.
    pub(super) fn recentre(&mut self, axes: &[Axis]) {
        // The merit changes from plan to plan, and going back to an older sample could be a cycle.
        let merit = |(index, sample)| match (1..self.compared).contains(&index) {
            true => f64::INFINITY,
            false => self.merit(sample),
        };
        let merits = Vec::from_iter(self.samples.iter().enumerate().map(merit));
        let Some(&first) = order(&merits).first() else { return };
        self.samples.swap(0, first);
        self.centre.clone_from(&self.samples[0].point);
        let frame = self.frame(axes, &self.centre);
        let dimension = axes.iter().filter(|axis| frame::is_ordered(axis)).count();
        let room = model_size(dimension) + dimension + 4;
        let record = self.best().map(|best| best.point.clone());
        let key = |(index, sample): (usize, &Sample)| match index {
            _ if index == 0 || Some(&sample.point) == record.as_ref() => -1.0,
            // The latest are the probes of a measurement, whatever their length.
            _ if self.measuring > 0 => (self.samples.len() - index) as f64,
            _ => remoteness(frame.distance(&sample.point)),
        };
        let mut kept = order(&Vec::from_iter(self.samples.iter().enumerate().map(key)));
        kept.truncate(room);
        kept.sort_unstable();
        self.samples = kept.into_iter().map(|index| self.samples[index].clone()).collect();
        self.compared = if self.centres.is_empty() { 0 } else { self.samples.len() };
    }

    /// The surrogate, and its frame. Magnitudes get the scale on which the same samples are likelier.
    pub(super) fn model<'a>(
        &mut self,
        axes: &'a [Axis],
        centre: &'a Sample,
    ) -> (Frame<'a>, Option<Surrogate>) {
        let frame = self.frame(axes, &centre.point);
        let near = self.near(&frame);
        let fit = |near: &[_], frame: &Frame| {
            let breaches =
                self.breaches.iter().filter_map(|own| Some((frame.site(&own.point)?, own)));
            let breaches =
                Vec::from_iter(breaches.filter(|(site, _)| norm(site) < FARTHEST_BREACH));
            Surrogate::new(centre, near, &breaches, &self.merit.bends, self.curvature.within(frame))
        };
        let model = fit(&near, &frame);
        if near.len() <= frame.dimension() + 1 || !self.magnitudes.contains(&true) {
            return (frame, model);
        }
        let other = self.frame_with(axes, &centre.point, !self.is_relative);
        let moved = near.iter().map(|(_, sample)| Some((other.site(&sample.point)?, *sample)));
        let moved = moved.collect::<Option<Vec<_>>>();
        let rival = moved.and_then(|near| fit(&near, &other));
        let surprise =
            |model: &Option<Surrogate>| model.as_ref().map_or(f64::MAX, |one| one.surprise);
        if surprise(&rival) < surprise(&model) {
            self.is_relative = !self.is_relative;
            return (other, rival);
        }
        (frame, model)
    }

    /// The samples that a surrogate is fitted on, with their sites.
    pub(super) fn near(&self, frame: &Frame) -> Vec<(Vec<f64>, &Sample)> {
        let others = self.samples.iter().skip(1);
        let mut near =
            Vec::from_iter(others.filter_map(|sample| Some((frame.site(&sample.point)?, sample))));
        near.retain(|(site, _)| norm(site) > 0.0);
        near.sort_by(|(a, _), (b, _)| remoteness(norm(a)).total_cmp(&remoteness(norm(b))));
        near.truncate(model_size(frame.dimension()));
        let Some((typical, _)) = near.get(frame.dimension()).or(near.last()) else { return near };
        let farthest = FARTHEST * norm(typical).clamp(1.0, 3.0);
        let limits = self.wildest(&near);
        let is_tame = |sample: &Sample| {
            self.changes(sample)
                .zip(&limits)
                .all(|(change, &limit)| change <= limit || limit == 0.0)
        };
        near.retain(|(site, sample)| norm(site) < farthest && is_tame(sample));
        near
    }

    /// How far a sample's loss, and then each of its excesses, is from the centre's. A misfit
    /// counts from zero.
    fn changes(&self, sample: &Sample) -> impl Iterator<Item = f64> {
        let centre = &self.samples[0];
        let base = if centre.is_squares() { 0.0 } else { centre.loss() };
        let excesses = sample.observation.constraints.iter().zip(&centre.observation.constraints);
        let changes = excesses.map(|(there, here)| there - here);
        std::iter::once(sample.loss() - base).chain(changes).map(f64::abs)
    }

    /// The most that each of those may be, or 0 if that cannot be told.
    fn wildest(&self, near: &[(Vec<f64>, &Sample)]) -> Vec<f64> {
        let centre = &self.samples[0];
        let all = Vec::from_iter(near.iter().map(|(_, one)| Vec::from_iter(self.changes(one))));
        let values = std::iter::once(centre.loss()).chain(centre.observation.constraints.clone());
        let limit = |(output, value): (usize, f64)| {
            let changes = sorted(all.iter().map(|changes| changes[output]));
            match output == 0 && centre.is_squares() {
                true => WILD * quantile(&changes, 0.3).max(value),
                false => ABSURD * quantile(&changes, 0.5).max(value.abs()),
            }
        };
        values.enumerate().map(limit).collect()
    }

    /// The start, and a probe in each direction that no sample covers. A second try goes the other
    /// way, and less far.
    pub(super) fn open(&self, context: &PlanContext) -> Vec<Vec<f64>> {
        if self.samples.is_empty() && self.openings > 0 {
            return Vec::new();
        }
        let mut start = self.centre.clone();
        self.repair(context).admit(&mut start);
        let frame = self.frame(context.axes, &start);
        let running = context.running.iter().filter_map(|point| frame.site(point));
        let sites = self.near(&frame).into_iter().map(|(site, _)| site).chain(running);
        let sites = Vec::from_iter(sites.filter(|site| (1e-4..10.0).contains(&norm(site))));
        let length = self.opening * if self.openings == 0 { 1.0 } else { -0.5 };
        let origin = vec![0.0; frame.dimension()];
        let directions = probes::uncovered(sites.iter().map(Vec::as_slice), frame.dimension());
        let probes = directions.iter().map(|along| probes::beside(&frame, &origin, along, length));
        let start = self.samples.is_empty().then(|| start.clone());
        self.admit(start.into_iter().chain(probes), context)
    }

    /// An axis along which the residuals change far faster than along the others mostly bends sooner
    /// too, as MINPACK's scaling supposes. So its radius shrinks, and that of a slow one grows.
    pub(super) fn stretch(&mut self, model: &Surrogate, frame: &Frame) {
        let slopes = model.slopes(&vec![0.0; frame.dimension()]);
        let (normal, _) = Surrogate::normal_equations(&slopes, model.measured());
        let places = frame.indices.iter().enumerate();
        let sizes =
            Vec::from_iter(places.map(|(i, &index)| normal[(i, i)].sqrt() / self.stretches[index]));
        let least = (1e-3 * quantile(&sorted(sizes.iter().copied()), 0.5)).max(f64::MIN_POSITIVE);
        let logs = Vec::from_iter(sizes.iter().map(|size| log(size.max(least).min(f64::MAX))));
        let (mean, slack) = (logs.iter().sum::<f64>() / logs.len() as f64, log(USUAL_SLOPES));
        for (&index, log_slope) in frame.indices.iter().zip(logs) {
            let beyond = (log_slope - mean) - (log_slope - mean).clamp(-slack, slack);
            let wanted = exp(-STRETCH_POWER * beyond).clamp(LEAST_STRETCH, MOST_STRETCH);
            self.stretches[index] = (self.stretches[index] * wanted).sqrt();
        }
    }

    fn repair<'a>(&self, context: &PlanContext<'a>) -> Repair<'a> {
        let PlanContext { axes, allowed, .. } = *context;
        Repair::diagonal(allowed, &self.centre, |index| {
            self.radius * self.stretches[index] * frame::unit(&axes[index])
        })
    }

    /// Makes the points allowed, and leaves out those that are known.
    pub(super) fn admit(
        &self,
        points: impl Iterator<Item = Vec<f64>>,
        context: &PlanContext,
    ) -> Vec<Vec<f64>> {
        let (repair, mut fresh) = (self.repair(context), Vec::new());
        for mut point in points {
            repair.admit(&mut point);
            let mut known = self.samples.iter().map(|sample| &sample.point).chain(&self.failures);
            if !known.any(|other| *other == point)
                && !fresh.contains(&point)
                && !context.allowed.is_known(&point)
            {
                fresh.push(point);
            }
        }
        fresh
    }
}

fn remoteness(distance: f64) -> f64 {
    distance.max(NEAREST / distance)
}
