//! A fit that waits for results to be held against. Only what it was made from is saved, since the
//! model's archive stays the same meanwhile.

use std::sync::Arc;

use super::frame::Frame;
use super::kernel::Variances;
use super::{Fit, Model};
use crate::auto::gaussian::Gaussian;
use crate::auto::space::{Point, Space};
use crate::saved::{self, Stored};

#[derive(Clone)]
pub(in crate::auto) struct KeptFit {
    centre: Point,
    gaussian: Gaussian,
    size: usize,
    variances: Variances,
    /// `None` after loading.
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

impl Stored for KeptFit {
    type Form = saved::asynchronous::KeptFit;

    fn store(&self) -> Self::Form {
        let (centre, gaussian) = (self.centre.store(), self.gaussian.store());
        Self::Form { centre, gaussian, size: self.size, variances: self.variances }
    }

    fn restore(Self::Form { centre, gaussian, size, variances }: Self::Form) -> Self {
        let (centre, gaussian) = (Point::restore(centre), Gaussian::restore(gaussian));
        Self { centre, gaussian, size, variances, fit: None }
    }
}
