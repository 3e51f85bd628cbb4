//! Gaussian-process regression of the loss and the constraints on the nearest evaluations.

use super::Evaluation;
use super::frame::{Frame, Site};
use super::kernel::{Expansion, NOISE, Sites, Variances};
use crate::auto::bands::{self, Band};
use crate::auto::ranking::Cost;
use crate::auto::space::Point;
use crate::linear::{Factor, Matrix};
use crate::linear::{add_scaled, dot};
use crate::statistics::{order, quantile};
use crate::warp::{Bulk, Warp};

/// The least variances, as shares of the largest. They let a term come back when the landscape
/// changes, and keep K positive definite in floating point.
const LEAST_VARIANCE: f64 = 1e-8;
const LEAST_NOISE: f64 = 1e-12;
/// The largest factor by which a variance changes in one round.
const FASTEST_CHANGE: f64 = 30.0;

pub(in crate::auto) struct Fit {
    pub(super) frame: Frame,
    sites: Sites,
    /// What it was made with.
    pub(super) size: usize,
    pub(super) variances: Variances,
    /// The outputs: an increasing transform of the loss, then each excess. Each is an offset plus
    /// a function, in a unit of its own.
    functions: Vec<Expansion>,
    offsets: Vec<f64>,
    /// For each excess that is one side of an equality, the width of the band in its unit.
    pub(super) widths: Vec<Option<f64>>,
}

impl Fit {
    /// Fits on the `size` evaluations nearest to the centre, and improves the variances for the
    /// next fit. All outputs share them, and so one factorisation.
    pub(super) fn new(
        mut frame: Frame,
        archive: &[Evaluation],
        size: usize,
        variances: &mut Variances,
    ) -> Option<Self> {
        let (sites, costs) = nearest(&mut frame, archive, size)?;
        let terms: Vec<Matrix> = (0..costs.len()).map(|i| sites.terms(i)).collect();
        let covariance = factorise(&sites, &terms, variances)?;
        let (mut targets, mut offsets) = targets(&costs, &covariance);
        let widths = mirror_bands(&costs, &mut targets[1..], &mut offsets[1..]);
        let functions = targets.iter().map(|y| sites.expand(covariance.solve(y)));
        let fit = Self {
            functions: functions.collect(),
            variances: *variances,
            frame,
            sites,
            size,
            offsets,
            widths,
        };
        *variances = fit.likelier_variances(&targets, &terms, &covariance);
        Some(fit)
    }

    pub fn forecast(&self, point: &Point) -> Option<Cost> {
        self.forecast_at(&self.frame.site(point))
    }

    pub(super) fn forecast_at(&self, site: &Site) -> Option<Cost> {
        let mut values = self.values(site);
        values
            .iter()
            .all(|x| x.is_finite())
            .then(|| Cost { loss: values.remove(0), excesses: values })
    }

    /// The Hessian of the loss at the centre, in terms of z and but for a factor.
    pub fn curvature(&self) -> Matrix {
        self.hessian(&self.frame.site(&self.frame.centre), &[])
    }

    /// The value of each output.
    pub(super) fn values(&self, site: &Site) -> Vec<f64> {
        let mut values = self.sites.values(site, &self.functions, &self.variances);
        add_scaled(&mut values, 1.0, &self.offsets);
        values
    }

    /// The gradient of each output.
    pub(super) fn gradients(&self, site: &Site) -> Vec<Vec<f64>> {
        let gradient = |f| self.sites.gradient(site, f, &self.variances, &self.frame);
        self.functions.iter().map(gradient).collect()
    }

    /// The Hessian of the Lagrangian, loss + Σ multiplier · excess.
    pub(super) fn hessian(&self, site: &Site, multipliers: &[f64]) -> Matrix {
        let mut weights = self.functions[0].weights.clone();
        for (excess, &multiplier) in self.functions[1..].iter().zip(multipliers) {
            add_scaled(&mut weights, multiplier, &excess.weights);
        }
        let lagrangian = self.sites.expand(weights);
        (self.sites).hessian(site, &lagrangian, &self.variances, &self.frame)
    }

    /// One step of MacKay's iteration towards the likeliest variances. With a = K⁻¹y, a term's is
    /// multiplied by (aᵀKₜa / aᵀy) / tr(K⁻¹Kₜ): what it explains, over what it would by chance.
    fn likelier_variances(
        &self,
        targets: &[Vec<f64>],
        terms: &[Matrix],
        covariance: &Factor,
    ) -> Variances {
        let weights = |output: usize| &self.functions[output].weights;
        let share = |output: usize| match dot(weights(output), &targets[output]) {
            total if total > 0.0 => 1.0 / total,
            _ => 0.0,
        };
        let shares: Vec<f64> = (0..targets.len()).map(share).collect();
        let weights = Matrix::from_fn(targets.len(), terms.len(), |output, j| weights(output)[j]);
        let explained = self.traces(&weights.outer_sum(&shares), terms);
        let expected = self.traces(&covariance.inverse(), terms);
        let varying = shares.iter().filter(|&&share| share > 0.0).count();
        let mut variances = self.variances;
        for (term, variance) in variances.iter_mut().enumerate() {
            let ratio = explained[term] / expected[term] * terms.len() as f64 / varying as f64;
            if ratio.is_finite() && expected[term] > 0.0 {
                *variance *= ratio.clamp(1.0 / FASTEST_CHANGE, FASTEST_CHANGE);
            }
        }
        let largest = variances.into_iter().fold(0.0, f64::max);
        std::array::from_fn(|term| {
            let least = if term == NOISE { LEAST_NOISE } else { LEAST_VARIANCE };
            (variances[term] / largest).max(least)
        })
    }

    /// tr(M Kₜ) for each term, from the upper triangle of a symmetric M.
    fn traces(&self, matrix: &Matrix, terms: &[Matrix]) -> Variances {
        let mut traces = Variances::default();
        for (i, terms) in terms.iter().enumerate() {
            let row = &matrix[i][i..];
            for term in 0..NOISE {
                traces[term] += 2.0 * dot(row, &terms[term]) - row[0] * terms[term][0];
            }
            traces[NOISE] += row[0] * self.sites.noise(i);
        }
        traces
    }
}

/// The `size` evaluations nearest to the centre, less the wild and the very remote ones. The frame
/// is zoomed so that half of them lie within 1.
fn nearest<'a>(
    frame: &mut Frame,
    archive: &'a [Evaluation],
    size: usize,
) -> Option<(Sites, Vec<&'a Cost>)> {
    let remoteness: Vec<f64> = archive.iter().map(|e| frame.remoteness(e)).collect();
    let mut chosen = order(&remoteness);
    chosen.truncate(size);
    let bulk = Bulk::of(chosen.iter().map(|&i| archive[i].cost.loss));
    chosen.retain(|&i| !bulk.is_wild(archive[i].cost.loss));
    let typical = remoteness[quantile(&chosen, 0.5)].max(1.0);
    chosen.retain(|&i| remoteness[i] < 1e4 * typical);
    frame.radius = typical.sqrt();
    let sites = chosen.iter().map(|&i| frame.site_of(&archive[i]));
    let costs = chosen.iter().map(|&i| &archive[i].cost);
    (chosen.len() > 2).then(|| (Sites::new(sites.collect()), costs.collect()))
}

/// The factor of K = Σ varianceₜ · Kₜ, with more noise if rounding has left it without one.
fn factorise(sites: &Sites, terms: &[Matrix], variances: &mut Variances) -> Option<Factor> {
    let mut covariance = Matrix::zeros(terms.len(), terms.len());
    for _ in 0..3 {
        for (i, terms) in terms.iter().enumerate() {
            let row = &mut covariance[i][i..];
            row.fill(0.0);
            terms.add_rows(row, 0..NOISE, |term| variances[term]);
            row[0] += variances[NOISE] * sites.noise(i);
        }
        if let Some(factor) = covariance.cholesky() {
            return Some(factor);
        }
        variances[NOISE] = (1e3 * variances[NOISE]).min(1.0);
    }
    None
}

/// The numbers that each output is fitted to, and the offset that was taken from them.
fn targets(costs: &[&Cost], covariance: &Factor) -> (Vec<Vec<f64>>, Vec<f64>) {
    let standardise = |values: Vec<f64>| {
        let bulk = Bulk::of(values.iter().copied());
        let tamed: Vec<f64> = values.into_iter().map(|value| bulk.tame(value)).collect();
        (tamed, bulk.middle / bulk.unit)
    };
    let (losses, _) = standardise(costs.iter().map(|cost| cost.loss).collect());
    let excesses = (0..costs[0].excesses.len())
        .map(|index| standardise(costs.iter().map(|o| o.excesses[index]).collect()));
    let loss = (Warp::likeliest(&losses, covariance, None).1, 0.0);
    std::iter::once(loss).chain(excesses).unzip()
}

/// Makes the second side of each equality the exact mirror image of the first: fitted apart, their
/// errors would close the band. Returns the width of the band that each excess belongs to.
fn mirror_bands(
    costs: &[&Cost],
    targets: &mut [Vec<f64>],
    offsets: &mut [f64],
) -> Vec<Option<f64>> {
    let mut widths = vec![None; targets.len()];
    for Band { first, width, .. } in bands::find(costs) {
        let width = width / Bulk::of(costs.iter().map(|cost| cost.excesses[first])).unit;
        targets[first + 1] = targets[first].iter().map(|target| -target).collect();
        offsets[first + 1] = -offsets[first] - width;
        widths[first..][..2].fill(Some(width));
    }
    widths
}
