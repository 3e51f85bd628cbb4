//! A point as the kernel sees it: its offset from the data's mean along each ordered axis, and a
//! column for each label. The data's root mean square distance from their mean is 1.

use crate::problem::{Axis, AxisKind};

struct Column {
    axis: usize,
    /// The label that makes it 1, on a choice axis.
    label: Option<f64>,
    centre: f64,
    length: f64,
}

pub(crate) struct Features {
    columns: Vec<Column>,
    /// Those of each point.
    pub(super) data: Vec<Vec<f64>>,
}

impl Features {
    /// `points` must not be empty. Earlier simulations may differ on an axis that is now fixed.
    pub fn new(axes: &[Axis], points: &[&[f64]]) -> Self {
        let (count, mut columns, mut spread) = (points.len() as f64, Vec::new(), 0.0);
        for (index, axis) in axes.iter().enumerate() {
            let along = || points.iter().map(move |point| point[index]);
            if axis.kind == AxisKind::Choice {
                let mut labels = crate::math::statistics::sorted(along());
                labels.dedup();
                let column = |label| Column { axis: index, label, centre: 0.0, length: 1.0 };
                columns.extend(labels.into_iter().map(Some).map(column));
                continue;
            }
            let farthest = along().fold(0.0, |most: f64, x| most.max((x - axis.lower).abs()));
            let length = if axis.is_fixed() { farthest.min(f64::MAX) } else { axis.scale() };
            if length > 0.0 {
                let centre: f64 = along().map(|x| x / count).sum();
                let offsets = along().map(|x| (x - centre) / length);
                spread += offsets.map(|offset| offset * offset / count).sum::<f64>();
                columns.push(Column { axis: index, label: None, centre, length });
            }
        }
        let radius = if spread.is_normal() { spread.sqrt() } else { 1.0 };
        // Another label is about as far away as another draw on an ordered axis.
        let label_length = (axes.iter().filter(|axis| !axis.is_fixed()).count() as f64).sqrt();
        for column in &mut columns {
            column.length *= if column.label.is_some() { label_length.max(1.0) } else { radius };
        }
        let data =
            points.iter().map(|point| columns.iter().map(|column| column.of(point)).collect());
        let data = data.collect();
        Self { columns, data }
    }

    pub fn of(&self, point: &[f64]) -> Vec<f64> {
        self.columns.iter().map(|column| column.of(point)).collect()
    }

    /// The axis of each column.
    pub(super) fn axes(&self) -> impl Iterator<Item = usize> {
        self.columns.iter().map(|column| column.axis)
    }
}

impl Column {
    fn of(&self, point: &[f64]) -> f64 {
        let x = point[self.axis];
        self.label.map_or(x - self.centre, |label| f64::from(x == label)) / self.length
    }
}
