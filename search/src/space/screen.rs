//! What the optimiser can learn about a point without a simulation.

use gass_common::evaluation::Fingerprint;
use gass_optimizer::Screen;

use super::Space;
use super::visited::Visited;

pub(crate) struct SpaceScreen<'a> {
    pub space: &'a Space,
    pub known: Option<&'a Visited>,
}

impl Screen for SpaceScreen<'_> {
    fn settle(&self, point: &mut [f64]) {
        self.space.settle(point);
    }

    fn excesses(&self, point: &[f64], excesses: &mut Vec<f64>) {
        self.space.input_excesses(point, excesses);
    }

    fn is_known(&self, point: &[f64]) -> bool {
        let mut point = point.to_vec();
        self.space.decode(&mut point);
        self.known.is_some_and(|known| known.id(Fingerprint::of(&point)).is_some())
    }
}
