//! An even sample of the allowed points, which can be extended.

use crate::allowed::{Allowed, Repair};
use crate::math::random::{Random, sobol};
use crate::problem::{Axis, Screen};

/// After so many points in a row that the screen rules out, each is moved to the nearest allowed one.
const MOST_MISSES: usize = 2000;
/// After so many in a row that are of no use even so, there are no others.
const MOST_USELESS: usize = 5000;

/// Offers points to `take` until it has taken `count`, or no new ones are found. They are those of
/// Sobol's sequence that the screen allows.
pub fn even_sample(
    axes: &[Axis],
    screen: &dyn Screen,
    (seed, mut count): (u64, usize),
    mut take: impl FnMut(Vec<f64>) -> bool,
) {
    let random = &mut Random::new(seed, 0);
    let Some(allowed) = &Allowed::new(screen, axes, &[], random) else { return };
    let repair = Repair::diagonal(allowed, allowed.anchor(), |index| axes[index].scale());
    let (free, mut misses, mut useless) = (axes.iter().filter(|own| !own.is_fixed()).count(), 0, 0);
    for index in 0..u32::MAX {
        if count == 0 || useless == MOST_USELESS {
            return;
        }
        let mut shares = sobol(seed, 0, index, free).into_iter();
        let along = |axis: &Axis| match axis.is_fixed() {
            true => axis.lower,
            false => axis.at_share(shares.next().unwrap_or(0.5)),
        };
        let mut point = Vec::from_iter(axes.iter().map(along));
        allowed.settle(&mut point);
        if misses == MOST_MISSES {
            repair.admit(&mut point);
        } else if allowed.allows(&point) {
            misses = 0;
        } else {
            misses += 1;
            continue;
        }
        (count, useless) = if take(point) { (count - 1, 0) } else { (count, useless + 1) };
    }
}
