//! The numbered parts of a design. A *site* has each scattered input in its standard deviations.

use libm::exp;

use crate::math::linear::dot;
use crate::math::random::sobol;
use crate::math::statistics::{normal_quantile, normal_share};

/// The wide draws have these multiples of the scatter in turn.
pub(super) const WIDTHS: [f64; 4] = [2.0, 1.5, 1.0, 2.5];
/// No coordinate of one is more than this. Beyond, simulators fail more often than parts do.
const FARTHEST: f64 = 5.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Law {
    Normal,
    Uniform,
}

/// Draw 0 is the design itself. The odd ones are *plain*: any start of them is a fair sample, and can be
/// counted. The even ones are *wide*, and a model picks among them.
#[derive(Clone)]
pub struct Draws {
    pub laws: Vec<Law>,
    pub seed: u64,
}

pub(super) fn plain(index: u32) -> u32 {
    2 * index + 1
}

pub(super) fn wide(index: u32) -> u32 {
    2 * index + 2
}

pub(super) fn is_plain(draw: u32) -> bool {
    draw % 2 == 1
}

impl Draws {
    pub fn site(&self, draw: u32) -> Vec<f64> {
        match draw {
            0 => vec![0.0; self.laws.len()],
            _ if is_plain(draw) => self.fair(0, draw / 2),
            _ => self.weighted(draw / 2 - 1).0,
        }
    }

    /// One of a fair sample. The plain draws are the stream 0, and a model is asked about another.
    pub(super) fn fair(&self, stream: u64, index: u32) -> Vec<f64> {
        let mut site = sobol(self.seed, stream, index, self.laws.len());
        for (x, law) in site.iter_mut().zip(&self.laws) {
            *x = if *law == Law::Normal { normal_quantile(*x) } else { evenly(*x) };
        }
        site
    }

    /// The wide draw with this index, and how much likelier it is among parts than among such draws.
    pub(super) fn weighted(&self, index: u32) -> (Vec<f64>, f64) {
        let (turn, count) = (index as usize % WIDTHS.len(), self.laws.len());
        let shares = sobol(self.seed, 2 + turn as u64, index / WIDTHS.len() as u32, count);
        let normals = Vec::from_iter(shares.iter().map(|&own| WIDTHS[turn] * normal_quantile(own)));
        let square = dot(&normals, &normals);
        let rarity = |width: &f64| {
            exp(0.5 * square * (1.0 - 1.0 / (width * width)) - count as f64 * libm::log(*width))
        };
        let site = normals.iter().zip(&self.laws).map(|(&x, law)| match law {
            Law::Normal => x.clamp(-FARTHEST, FARTHEST),
            Law::Uniform => evenly(normal_share(x)),
        });
        (site.collect(), WIDTHS.len() as f64 / WIDTHS.iter().map(rarity).sum::<f64>())
    }
}

fn evenly(share: f64) -> f64 {
    (2.0 * share - 1.0) * 3_f64.sqrt()
}
