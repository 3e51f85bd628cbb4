//! Gaussian-process regression of the loss and the constraints on the nearest evaluations.

use super::Evaluation;
use super::frame::{Frame, Site};
use crate::generators::descent::ranking::{Band, bands};
use crate::generators::descent::{Cost, Point};
use crate::math::linear::{Columns, Factor, Matrix, add_scaled};
use crate::math::statistics::{order, quantile};
use crate::model::gaussian_process::kernel::{InverseMultiquadric, Variances};
use crate::model::gaussian_process::{GaussianProcess, Sites, Terms};
use crate::model::warp::{Bulk, Warp};

/// The model has neither a level of its own nor a far term.
pub(super) const FIRST_VARIANCES: Variances = [0.0, 1.0, 1.0, 0.3, 0.3, 0.3, 1e-3, 0.0];
/// As shares of the largest. They let a term come back when the landscape changes, and keep K
/// positive definite in floating point.
const LEAST_VARIANCES: Variances = [0.0, 1e-8, 1e-8, 1e-8, 1e-8, 1e-8, 1e-12, 0.0];

pub(crate) struct Fit {
    pub(super) frame: Frame,
    /// What it was made with.
    pub(super) size: usize,
    pub(super) variances: Variances,
    /// The outputs: an increasing transform of the loss, then each excess. Each is an offset plus
    /// a function, in a unit of its own.
    process: GaussianProcess<InverseMultiquadric>,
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
        let (terms, given) = (Terms::new(InverseMultiquadric, sites), *variances);
        let covariance = terms.factorise(given)?;
        let (mut targets, mut offsets) = targets(&costs, &covariance.factor);
        let widths = mirror_bands(&costs, &mut targets[1..], &mut offsets[1..]);
        let targets = Matrix::from_vec(costs.len(), targets.len(), targets.concat());
        *variances = terms.likelier(&covariance, &targets, 1, &LEAST_VARIANCES);
        let process = GaussianProcess::new(terms, covariance, &targets);
        Some(Self { frame, size, variances: given, process, offsets, widths })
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
        let mut values = self.process.values(site);
        add_scaled(&mut values, 1.0, &self.offsets);
        values
    }

    /// The gradient of each output.
    pub(super) fn gradients(&self, site: &Site) -> Vec<Vec<f64>> {
        let gradients = self.process.gradients(site, self.frame.gaussian.correlation.as_ref());
        (0..gradients.ncols()).map(|output| gradients.col(output).to_vec()).collect()
    }

    /// The lower triangle of the Hessian of the Lagrangian, loss + Σ multiplier · excess.
    pub(super) fn hessian(&self, site: &Site, multipliers: &[f64]) -> Matrix {
        let all = Vec::from_iter([1.0].iter().chain(multipliers).copied().take(self.offsets.len()));
        self.process.hessian(site, &all, self.frame.gaussian.correlation.as_ref())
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
    for Band { first, width, .. } in bands(costs) {
        let width = width / Bulk::of(costs.iter().map(|cost| cost.excesses[first])).unit;
        targets[first + 1] = targets[first].iter().map(|target| -target).collect();
        offsets[first + 1] = -offsets[first] - width;
        widths[first..][..2].fill(Some(width));
    }
    widths
}
