//! Fills a round with points that have not been evaluated, so that no slot idles.

use std::collections::HashSet;

use super::distribution::Draw;
use super::repairer::Repairer;
use crate::math::random::Random;

/// A repeat is drawn again this often, each time wider, before it is accepted.
const ATTEMPTS: usize = 24;
const WIDENING: f64 = 1.2;

/// Replaces the draws that are known or earlier in the round, and returns those that it replaced.
pub(super) fn replace(draws: &mut [Draw], repairer: &Repairer, random: &mut Random) -> Vec<Draw> {
    let mut in_round = HashSet::new();
    let mut is_new =
        |draw: &Draw| in_round.insert(draw.point.fingerprint()) && !repairer.is_known(&draw.point);
    let mut repeats = Vec::new();
    for draw in draws {
        if is_new(draw) {
            continue;
        }
        // The space is exhausted here, so the other repeats would fare no better.
        let Some(replacement) = another(repairer, &mut is_new, random) else { break };
        repeats.push(std::mem::replace(draw, replacement));
    }
    repeats
}

/// A draw in place of a repeat.
pub(super) fn another(
    repairer: &Repairer,
    is_new: impl FnMut(&Draw) -> bool,
    random: &mut Random,
) -> Option<Draw> {
    let widenings = std::iter::successors(Some(1.0), |w| Some(w * WIDENING));
    let draw = |widening| {
        let mut draw = repairer.distribution.sample_wider(repairer.space, widening, random);
        draw.repair = repairer.admit(&mut draw.point);
        draw
    };
    widenings.take(ATTEMPTS).map(draw).find(is_new)
}
