//! The Gaussian process for the loss or its residuals, and for the excesses, on their differences
//! from a centre.

use super::curvature::Trend;
use super::outputs::{self, Bend};
use super::sample::{Breach, Sample};
use crate::math::linear::{Columns, Matrix, add_scaled, dot, norm, scale};
use crate::math::statistics::ends;
use crate::model::gaussian_process::kernel::{Cubic, NOISE, Variances};
use crate::model::gaussian_process::{GaussianProcess, Site, Sites, Terms};

/// It has neither a level of its own nor a round term.
const FIRST_VARIANCES: Variances = [0.0, 1.0, 0.0, 1e-2, 1e-2, 1e-3, 1e-7, 1e-3];
/// As shares of the largest. They keep K positive definite in floating point.
const LEAST_VARIANCES: Variances = [0.0, 1e-2, 0.0, 1e-12, 1e-12, 1e-14, 1e-16, 1e-14];
/// The steps towards the likeliest variances. The bends are chosen halfway.
const ITERATIONS: usize = 8;
/// So many more follow with the last model's curvature.
const TREND_ITERATIONS: usize = 4;

pub(super) struct Surrogate {
    process: GaussianProcess<Cubic>,
    /// The same with the breaches, if there are any.
    informed: Option<GaussianProcess<Cubic>>,
    /// The centre's residuals, in a basis that keeps lengths, or else the pieces of its loss, of which
    /// the worst is 0. Then its excesses.
    centre: Vec<f64>,
    /// How many of those are for the loss.
    residuals: usize,
    is_squares: bool,
    dimension: usize,
    /// The constraint of each excess.
    pub constraints: Vec<usize>,
    /// That of the loss, and then that of each constraint.
    pub bends: Vec<Bend>,
    /// The part of the loss's Hessian that is not in the process.
    trend: Option<Matrix>,
    /// What K is multiplied by, summed over the residuals.
    pub amplitude: f64,
    /// Minus the logarithm of the likelihood, as a mean over the loss and the constraints.
    pub surprise: f64,
}

/// What a surrogate says of one site.
pub(super) struct Forecast {
    pub loss: f64,
    pub excesses: Vec<f64>,
    residuals: Vec<f64>,
}

impl Surrogate {
    /// Each of `near` and of `breaches` has its site. The search for the bends begins at `bends`, which may be empty.
    /// `shape` is the last model's [`Self::curvature`], by these sites.
    pub fn new(
        centre: &Sample,
        near: &[(Vec<f64>, &Sample)],
        breaches: &[(Vec<f64>, &Breach)],
        bends: &[Bend],
        shape: Option<Matrix>,
    ) -> Option<Self> {
        let (dimension, is_squares) = (near.first()?.0.len(), centre.is_squares());
        let samples = Vec::from_iter([centre].into_iter().chain(near.iter().map(|(_, one)| *one)));
        let count = centre.observation.constraints.len();
        let elements = |index| {
            let own = breaches.iter().filter(|(_, breach)| breach.constraint == index);
            outputs::elements(
                &samples,
                (index, own.map(|own| own.1.worst().0).collect()),
                dimension,
            )
        };
        let (places, limits): (Vec<_>, Vec<_>) = (0..count).map(elements).unzip();
        let mut groups = vec![if is_squares { Vec::new() } else { elements(count).1 }];
        groups.extend(limits);
        let mut bends = bends.to_vec();
        bends.resize(groups.len(), Bend::default());
        let (mut at_centre, differences) = compress(centre, near);
        let (squared, residuals) = (at_centre.len(), at_centre.len() + groups[0].len());
        let targets_for = |bends: &[Bend]| {
            let of_residuals = (0..squared).flat_map(|i| differences.iter().map(move |all| all[i]));
            let bent = groups
                .iter()
                .zip(bends)
                .flat_map(|(group, bend)| group.iter().flat_map(|output| bend.differences(output)));
            let numbers = Vec::from_iter(of_residuals.chain(bent));
            Matrix::from_vec(near.len(), numbers.len() / near.len(), numbers)
        };
        let mut targets = targets_for(&bends);
        let sites = Sites::new(near.iter().map(|(site, _)| Site::plain(site.clone())).collect());
        let terms = Terms::new(Cubic, sites);
        let mut covariance = terms.factorise(FIRST_VARIANCES)?;
        // Points that only just give the slopes say nothing about the rest.
        for iteration in 0..if near.len() > dimension { ITERATIONS } else { 0 } {
            if iteration == ITERATIONS / 2 {
                let likeliest = |group: &Vec<_>| Bend::likeliest(group, &covariance.factor);
                bends = groups.iter().map(likeliest).collect();
                targets = targets_for(&bends);
            }
            // All residuals together count as much as one excess.
            let variances = terms.likelier(&covariance, &targets, residuals, &LEAST_VARIANCES);
            covariance = terms.factorise(variances)?;
        }
        let mut constraints = Vec::new();
        for (index, (group, bend)) in groups.iter().zip(&bends).enumerate() {
            at_centre.extend(group.iter().map(|output| bend.apply(output[0])));
            constraints.extend(group.iter().filter_map(|_| index.checked_sub(1)));
        }
        let surprises = groups.iter().zip(&bends);
        let surprises = surprises.map(|(group, bend)| bend.surprise(group, &covariance.factor));
        let surprises = Vec::from_iter(surprises.filter(|surprise| surprise.is_finite()));
        let surprise = surprises.iter().sum::<f64>() / surprises.len() as f64;
        let shape = shape.filter(|_| residuals == 1 && near.len() > dimension + 1);
        let mut trend =
            shape.map(|shape| Trend::new(shape, near.iter().map(|(site, _)| &site[..])));
        if let Some(trend) = &mut trend {
            for _ in 0..TREND_ITERATIONS {
                trend.absorb(targets.col_mut(0), &covariance.factor);
                let variances = terms.likelier(&covariance, &targets, residuals, &LEAST_VARIANCES);
                covariance = terms.factorise(variances)?;
            }
        }
        let process = GaussianProcess::new(terms, covariance, &targets);
        let total: f64 = process.amplitudes[..residuals].iter().sum();
        let amplitude = total / near.len().saturating_sub(dimension).max(1) as f64;
        let is_finite = amplitude.is_finite() && process.weights.iter().all(|x| x.is_finite());
        let centre = at_centre;
        let model = is_finite.then_some(Self {
            process,
            informed: None,
            centre,
            residuals,
            is_squares,
            dimension,
            constraints,
            bends,
            trend: trend.map(Trend::hessian),
            amplitude,
            surprise,
        })?;
        let informed = model.with_breaches(targets, breaches, &places.concat());
        Some(Self { informed, ..model })
    }

    /// The process with further sites, where only the start of one series is known. Its own forecast
    /// stands in for every other output, which leaves that as it is.
    fn with_breaches(
        &self,
        targets: Matrix,
        breaches: &[(Vec<f64>, &Breach)],
        places: &[Option<usize>],
    ) -> Option<GaussianProcess<Cubic>> {
        breaches.first()?;
        let (mut sites, count) = (self.process.sites.list.clone(), targets.nrows());
        let mut targets = targets.resize_vertically(count + breaches.len(), 0.0);
        for (row, (site, breach)) in (count..).zip(breaches) {
            sites.push(Site::plain(site.clone()));
            let mut values = self.process.values(&sites[row]);
            let bend = self.bends[breach.constraint + 1];
            for i in (0..places.len()).filter(|&i| self.constraints[i] == breach.constraint) {
                let column = self.residuals + i;
                let target = |excess: f64| bend.apply(excess) - self.centre[column];
                values[column] = match places[i] {
                    Some(place) => breach.at(place).map_or(values[column], target),
                    None => values[column].max(target(breach.worst().1)),
                };
            }
            targets.row_mut(row).copy_from_slice(&values);
        }
        let terms = Terms::new(Cubic, Sites::new(sites));
        let covariance = terms.factorise(self.process.variances)?;
        let process = GaussianProcess::new(terms, covariance, &targets);
        process.weights.iter().all(|x| x.is_finite()).then_some(process)
    }

    /// The one that forecasts. How sure that is, only the whole samples tell.
    fn mean(&self) -> &GaussianProcess<Cubic> {
        self.informed.as_ref().unwrap_or(&self.process)
    }

    /// The centre's residuals as they were evaluated.
    pub fn measured(&self) -> &[f64] {
        &self.centre[..self.residuals]
    }

    /// Without residuals, the loss is counted from the centre's.
    pub fn forecast(&self, site: &[f64]) -> Forecast {
        let mut residuals = self.mean().values(&Site::plain(site.to_vec()));
        add_scaled(&mut residuals, 1.0, &self.centre);
        if let Some(trend) = &self.trend {
            residuals[0] += 0.5 * dot(site, &trend.times(site));
        }
        let excesses = residuals.split_off(self.residuals);
        let loss = if self.is_squares {
            dot(&residuals, &residuals)
        } else {
            ends(residuals.iter().copied())[1]
        };
        Forecast { loss, excesses, residuals }
    }

    /// The standard deviation of each excess.
    pub fn errors(&self, site: &[f64]) -> Vec<f64> {
        let variance = self.process.belief(Site::plain(site.to_vec())).variance;
        let (amplitudes, count) = (&self.process.amplitudes, self.process.sites.list.len() as f64);
        amplitudes[self.residuals..].iter().map(|sum| (variance * sum / count).sqrt()).collect()
    }

    /// The gradient of the loss, from [`Self::slopes`].
    pub fn gradient(&self, slopes: &Matrix, forecast: &Forecast) -> Vec<f64> {
        let mut gradient = vec![0.0; slopes.nrows()];
        let weights = self.weights(forecast);
        slopes.add_columns(&mut gradient, 0..weights.len(), |column| weights[column]);
        gradient
    }

    /// Lower triangles of the Hessian of the loss plus Σ multiplier · excess. For a sum of squares
    /// the first is Gauss and Newton's, which suits small residuals, and the second is whole. The
    /// pieces of a loss count by their own multipliers, if they have any.
    pub fn hessians(
        &self,
        site: &[f64],
        (slopes, forecast): (&Matrix, &Forecast),
        [of_pieces, multipliers]: [&[f64]; 2],
    ) -> Vec<Matrix> {
        let hessian = |of_loss: &[f64]| self.hessian(site, &[of_loss, multipliers].concat());
        if of_pieces.iter().any(|&share| share > 0.0) {
            return vec![hessian(of_pieces)];
        }
        let whole = hessian(&self.weights(forecast));
        if !self.is_squares {
            return vec![whole];
        }
        let normal = Self::normal_equations(slopes, &forecast.residuals).0.scale(2.0);
        let whole = whole + &normal;
        let binds = multipliers.iter().any(|&multiplier| multiplier > 0.0);
        vec![if binds { hessian(&vec![0.0; self.residuals]) + normal } else { normal }, whole]
    }

    /// The lower triangle for a weighted sum of the outputs. A loss with a trend has the weight 1.
    fn hessian(&self, site: &[f64], weights: &[f64]) -> Matrix {
        let own = self.mean().hessian(&Site::plain(site.to_vec()), weights, None);
        self.trend.iter().fold(own, |sum, trend| sum + trend)
    }

    /// The loss's Hessian at this site, unless it is made of residuals or of pieces.
    pub fn curvature(&self, site: &[f64]) -> Option<Matrix> {
        let weights = Vec::from_iter((0..self.centre.len()).map(|output| f64::from(output == 0)));
        (!self.is_squares && self.residuals == 1).then(|| self.hessian(site, &weights).symmetric())
    }

    /// The derivative of the loss by each of its outputs.
    fn weights(&self, forecast: &Forecast) -> Vec<f64> {
        let worst = forecast.residuals.iter().position(|&piece| piece == forecast.loss);
        let weight = |(index, residual): (usize, &f64)| match self.is_squares {
            true => 2.0 * residual,
            false => f64::from(Some(index) == worst),
        };
        forecast.residuals.iter().enumerate().map(weight).collect()
    }

    /// The pieces of a loss that is the worst of several.
    pub fn pieces<'a>(&self, forecast: &'a Forecast) -> &'a [f64] {
        if self.is_squares || self.residuals == 1 { &[] } else { &forecast.residuals }
    }

    /// A column for the loss or for each residual, and then for each excess.
    pub fn slopes(&self, site: &[f64]) -> Matrix {
        let mut slopes = self.mean().gradients(&Site::plain(site.to_vec()), None);
        if let Some(trend) = &self.trend {
            add_scaled(slopes.col_mut(0), 1.0, &trend.times(site));
        }
        slopes
    }

    /// The weight of each sample in the slopes at the centre, of any output that is as smooth. It has a column for each.
    pub fn slope_weights(&self) -> Option<Matrix> {
        let sites = self.process.sites.list.clone();
        let (count, dimension) = (sites.len(), self.dimension);
        let terms = Terms::new(Cubic, Sites::new(sites));
        let covariance = terms.factorise(self.process.variances)?;
        let process = GaussianProcess::new(terms, covariance, &Matrix::identity(count, count));
        Some(process.gradients(&Site::plain(vec![0.0; dimension]), None))
    }

    /// The lower triangle of JᵀJ, and Jᵀr, from [`Self::slopes`] and the residuals.
    pub fn normal_equations(slopes: &Matrix, residuals: &[f64]) -> (Matrix, Vec<f64>) {
        let of_residuals = slopes.columns(0, residuals.len()).into_owned();
        (of_residuals.outer_sum(&vec![1.0; residuals.len()]), of_residuals.times(residuals))
    }

    /// The length of the residuals' noise in one evaluation.
    pub fn noise(&self) -> f64 {
        (self.amplitude * self.process.variances[NOISE]).sqrt()
    }

    /// The covariance of the slopes at a site, but for `amplitude`, once the `planned` sites have
    /// been evaluated too.
    pub fn doubt(&self, site: &[f64], planned: &[Vec<f64>]) -> Option<Matrix> {
        let planned = Vec::from_iter(planned.iter().cloned().map(Site::plain));
        Some(self.process.gradient_covariance(&Site::plain(site.to_vec()), &planned)?.symmetric())
    }
}

/// The centre's residuals, and each sample's difference from them. More numbers than vectors are
/// needless, so those are given in an orthonormal basis of their span, by Gram and Schmidt.
fn compress(centre: &Sample, near: &[(Vec<f64>, &Sample)]) -> (Vec<f64>, Vec<Vec<f64>>) {
    let at_centre = centre.residuals();
    let difference = |(_, sample): &(_, &Sample)| {
        Vec::from_iter(sample.residuals().iter().zip(at_centre).map(|(there, here)| there - here))
    };
    let mut vectors = Vec::from_iter(near.iter().map(difference));
    vectors.push(at_centre.to_vec());
    let count = vectors.len();
    if at_centre.len() > count {
        let mut basis: Vec<Vec<f64>> = Vec::new();
        for vector in &mut vectors {
            let mut rest = std::mem::replace(vector, vec![0.0; count]);
            for (coordinate, direction) in vector.iter_mut().zip(&basis) {
                *coordinate = dot(&rest, direction);
                add_scaled(&mut rest, -*coordinate, direction);
            }
            let length = norm(&rest);
            if length.is_normal() {
                vector[basis.len()] = length;
                scale(&mut rest, 1.0 / length);
                basis.push(rest);
            }
        }
    }
    (vectors.pop().unwrap_or_default(), vectors)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::generators::local::sample::Intake;
    use crate::math::random::Random;
    use crate::problem::{Observation, Trial};

    /// Forty residuals, so that they are compressed, and one excess.
    fn sample(x: &[f64]) -> Sample {
        let residual = |k: i32| f64::from(k) * x[0] * x[1] + libm::sin(f64::from(k)) * x[0] - 0.5;
        let residuals = Vec::from_iter((0..40).map(residual));
        let constraints = vec![x[0] * x[0] - x[1]];
        let observation = Observation {
            goals: vec![-dot(&residuals, &residuals)],
            constraints,
            residuals: residuals.into(),
            ..Observation::default()
        };
        let trial = Trial::new(x.to_vec(), Some(observation));
        Intake::new(true).sample(&trial).unwrap()
    }

    #[test]
    fn quadratic_residuals_are_learnt_with_their_slopes() {
        let mut random = Random::new(1, 0);
        let samples = Vec::from_iter((0..10).map(|_| sample(&[random.normal(), random.normal()])));
        let near = Vec::from_iter(samples.iter().map(|sample| (sample.point.clone(), sample)));
        let model = Surrogate::new(&sample(&[0.0, 0.0]), &near, &[], &[], None).unwrap();
        let (site, truth) = ([0.3, -0.8], sample(&[0.3, -0.8]));
        let (forecast, slopes) = (model.forecast(&site), model.slopes(&site));
        assert!((forecast.loss / truth.loss() - 1.0).abs() < 1e-4);
        assert!((forecast.excesses[0] - truth.observation.constraints[0]).abs() < 1e-4);
        let rise = (sample(&[0.3 + 1e-6, -0.8]).loss() - truth.loss()) / 1e-6;
        assert!((model.gradient(&slopes, &forecast)[0] / rise - 1.0).abs() < 1e-3);
        let whole = &model.hessians(&site, (&slopes, &forecast), [&[], &[0.0]])[1];
        let at = |x: f64, y: f64| sample(&[0.3 + x, -0.8 + y]).loss();
        let mixed = (at(1e-4, 1e-4) - at(1e-4, 0.0) - at(0.0, 1e-4) + at(0.0, 0.0)) / 1e-8;
        assert!((whole[(1, 0)] / mixed - 1.0).abs() < 1e-2);
        assert!((slopes[(0, slopes.ncols() - 1)] - 0.6).abs() < 1e-3);
    }
}
