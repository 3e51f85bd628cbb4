//! A fit that waits for results to be held against. Only what it was made from is saved, since the
//! model's archive stays the same meanwhile.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::frame::Frame;
use super::{Fit, Model};
use crate::generators::descent::{Gaussian, Point, Space};
use crate::model::gaussian_process::kernel::Variances;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct KeptFit {
    centre: Point,
    gaussian: Gaussian,
    size: usize,
    variances: Variances,
    /// `None` after loading.
    #[serde(skip)]
    fit: Option<Arc<Fit>>,
}

impl KeptFit {
    pub fn new(fit: Fit) -> Self {
        let (centre, gaussian) = (fit.frame.centre.clone(), fit.frame.gaussian.clone());
        Self { centre, gaussian, size: fit.size, variances: fit.variances, fit: Some(fit.into()) }
    }

    pub fn into_fit(self, model: &mut Model, space: &Space) -> Option<Arc<Fit>> {
        let Self { centre, gaussian, size, mut variances, fit } = self;
        fit.or_else(|| {
            let (frame, archive) = (Frame::new(centre, &gaussian, space), &mut model.archive);
            Fit::new(frame, archive.make_contiguous(), size, &mut variances).map(Arc::new)
        })
    }
}
