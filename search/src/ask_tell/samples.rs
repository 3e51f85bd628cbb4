//! The simulations that a calibration's intervals come from, for a search without a store.

use std::collections::BTreeMap;
use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use gass_common::evaluation::DesignId;
use gass_common::outputs::Outputs;
use gass_common::study::Study;
use serde::{Deserialize, Serialize};

use crate::analysis::fit::Fit;
use crate::answer::best::Best;
use crate::score::Simulated;

/// Beyond either, those go whose ids are farthest from the answer's.
const MOST_SAMPLES: usize = 5000;
const MOST_BYTES: usize = 48 << 20;

/// By id. Its fields are part of the stored format.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Samples(BTreeMap<u64, Sample>);

#[derive(Clone, Serialize, Deserialize)]
struct Sample {
    point: Vec<f64>,
    value: Option<f64>,
    /// Packed, in base 64.
    outputs: String,
}

impl Sample {
    fn bytes(&self) -> usize {
        size_of_val(&self.point[..]) + self.outputs.len()
    }

    fn outputs(&self) -> Option<Outputs> {
        Outputs::unpack(self.value, &STANDARD.decode(&self.outputs).ok()?)
    }
}

impl Samples {
    pub fn points(&self) -> impl Iterator<Item = &[f64]> {
        self.0.values().map(|own| &own.point[..])
    }

    pub fn add(&mut self, id: DesignId, point: &[f64], outputs: &Outputs, best: Option<u64>) {
        let (point, value) = (point.to_vec(), outputs.value);
        let sample = Sample { point, value, outputs: STANDARD.encode(outputs.pack()) };
        let (room, best) =
            ((MOST_BYTES / sample.bytes()).clamp(2, MOST_SAMPLES), best.unwrap_or(id.0));
        self.0.insert(id.0, sample);
        while self.0.len() > room {
            let ends = [self.0.keys().next(), self.0.keys().next_back()].into_iter().flatten();
            let Some(&farthest) = ends.max_by_key(|own| own.abs_diff(best)) else { return };
            self.0.remove(&farthest);
        }
    }

    /// Under noise, the answer's outputs are the mean of those at its point.
    pub fn fit(&self, study: &Arc<Study>, best: &Best) -> Option<Fit> {
        let same = self.0.values().filter(|own| own.point == best.point);
        let mut same = same.filter_map(Sample::outputs);
        let first = same.next()?;
        let answer = same.zip(2..).fold(first, |mean, (own, count)| mean.mean_with(&own, count));
        let all = Vec::from_iter(self.0.values());
        let points = Vec::from_iter(all.iter().map(|own| own.point.clone()));
        let outputs_at = |index: usize| Some(Simulated::single(Some(all[index].outputs()?)));
        Fit::at(study, (&best.point, &Simulated::single(Some(answer))), &points, outputs_at)
    }
}
