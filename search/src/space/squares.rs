//! A calibration as the optimiser sees it.

use gass_common::study::{Measurements, Observed};
use gass_common::variables::Variable;
use gass_optimizer::SumOfSquares;
use gass_optimizer::portfolio::Field;

use super::{Space, is_log};

/// The elements of a shorter vector are probed one by one, whatever its prior.
const LEAST_FIELD: usize = 17;

impl Space {
    fn fitted(&self) -> impl Iterator<Item = (&Observed, &Measurements)> {
        self.study.observations.iter().zip(&*self.study.measurements).filter(|own| own.0.is_fitted)
    }

    /// `None` unless the goal is a sum of squares. Only on a plain axis does the size of a start mean anything.
    pub fn squares(&self) -> Option<SumOfSquares> {
        let size = |(variable, index, _): (&Variable, usize, usize)| {
            let is_plain = !is_log(variable) && variable.step.is_none();
            variable.start.as_ref().filter(|_| is_plain).map(|start| start[index].abs())
        };
        self.study.is_least_squares().then(|| SumOfSquares {
            residuals: self.fitted().map(|own| own.1.values.len()).sum(),
            sizes: self.study.variables.elements().map(size).collect(),
        })
    }

    /// Each long vector's first prior. One on another scale than its axes is taken as it is at its centre.
    pub fn fields(&self) -> Vec<Field> {
        let (mut fields, mut first_residual) = (Vec::<Field>::new(), 0);
        for (observed, measured) in self.fitted().filter(|_| self.study.minimises_misfit()) {
            let (size, variable) =
                (measured.values.len(), self.study.variables.get(&observed.output));
            let is_field = |own: &&Variable| {
                own.size == Some(size)
                    && size >= LEAST_FIELD
                    && observed.at.is_none()
                    && !own.domain.is_discrete()
                    && own.step.is_none()
                    && fields.iter().all(|field| field.first_axis != own.elements.start)
            };
            if let Some(variable) = variable.filter(is_field) {
                let deviation =
                    |(index, centre): (usize, &f64)| match (observed.is_log, is_log(variable)) {
                        (true, false) => measured.sigma(index) * centre,
                        (false, true) => measured.sigma(index) / centre,
                        _ => measured.sigma(index),
                    };
                let deviations = Vec::from_iter(measured.values.iter().enumerate().map(deviation));
                let rows = measured
                    .correlation
                    .as_ref()
                    .map_or(vec![(Vec::new(), 1.0); size], |own| own.rows().to_vec());
                if deviations.iter().all(|own| own.is_normal()) {
                    fields.push(Field {
                        first_axis: variable.elements.start,
                        first_residual,
                        deviations,
                        rows,
                    });
                }
            }
            first_residual += size;
        }
        fields
    }
}
