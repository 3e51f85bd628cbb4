//! Finds a first allowed point: repairs the first guess, and then points all over the box and
//! round the least violation so far.

use super::{Allowed, Repair};
use crate::math::random::Random;
use crate::problem::{Axis, Standing};

/// When to give up, in the units of `Allowed::work`: some 500,000 calls of the screen in ten
/// variables, or about a second.
const MOST_WORK: usize = 30_000_000;
/// Trials near a point lie from 1 down to 10⁻ᴺ of the axis away from it, evenly in the logarithm.
const DECADES: f64 = 6.0;
/// After so many trials without a gain, the search round the least violation begins afresh.
const PATIENCE: usize = 200;

pub(super) fn find(allowed: &Allowed, guess: Vec<f64>, random: &mut Random) -> Option<Vec<f64>> {
    let axes = &allowed.axes;
    let mut point = guess.clone();
    allowed.settle(&mut point);
    if allowed.allows(&point) {
        return Some(point);
    }
    let repair = Repair::diagonal(allowed, &point, |i| axes[i].scale());
    // Their cost is no part of the first repair's.
    repair.slopes();
    let (mut least, mut least_standing, mut stalled) = (point.clone(), Standing::FAILED, 0);
    // Repairs and bare trials share the work: where the excesses are flat or undefined, only the
    // number of trials helps.
    let mut repair_work = 0;
    while allowed.work.get() < MOST_WORK {
        let before = allowed.work.get();
        if repair_work <= before / 4 * 3 {
            repair.mend(&mut point);
            repair_work += allowed.work.get() - before;
        }
        let excesses = allowed.excesses(&point).into_iter();
        let standing = Standing::new(0.0, excesses.map(|excess| (excess, 1.0)));
        if standing.is_feasible() {
            return Some(point);
        }
        let repaired = usize::from(allowed.work.get() - before > 2 * allowed.call_work());
        stalled = if standing < least_standing { 0 } else { stalled + repaired };
        // Equals are taken too, so that it can cross a plateau.
        if standing <= least_standing || stalled > PATIENCE {
            (least, least_standing, stalled) = (point, standing, stalled % (PATIENCE + 1));
        }
        point = trial(axes, &guess, &least, random);
        allowed.settle(&mut point);
        allowed.charge(allowed.call_work());
    }
    None
}

fn trial(axes: &[Axis], guess: &[f64], least: &[f64], random: &mut Random) -> Vec<f64> {
    let kind = random.below(8);
    let reach = libm::exp10(-DECADES * random.uniform());
    // About two axes change in a sparse move.
    let sparse = 2.0 / axes.iter().filter(|axis| !axis.is_fixed()).count().max(2) as f64;
    let coordinate = |(i, axis): (usize, &Axis)| {
        if axis.is_fixed() {
            return axis.lower;
        }
        let (share, normal) = (random.uniform(), random.normal());
        let anywhere = (1.0 - share) * axis.lower + share * axis.upper;
        let step = reach * axis.width() * normal;
        axis.nearest(match kind {
            0 | 1 => anywhere,
            2 => guess[i] + step,
            // The corners hold what the middle rarely does, such as a small sum.
            3 if normal > 0.0 => axis.upper - share * reach * axis.width(),
            3 => axis.lower + share * reach * axis.width(),
            4 => least[i] + step,
            _ if random.uniform() >= sparse => least[i],
            5 => anywhere,
            _ => least[i] + step + normal * axis.least_step(),
        })
    };
    axes.iter().enumerate().map(coordinate).collect()
}
