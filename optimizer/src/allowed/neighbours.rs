//! Lowers a violation by moves to the next integer, grid point or label, where slopes cannot.

use super::{Allowed, Metric};
use crate::problem::{AxisKind, Standing};

/// How often all the moves are weighed afresh.
const SWEEPS: usize = 6;
/// Of a choice, so many labels on each side are tried.
const LABEL_REACH: usize = 32;
/// The finest grid that is looked for is 2⁻ᴺ of the axis.
const GRID_DOUBLINGS: i32 = 30;

/// Changes one of the `discrete` axes at a time. Of equally good moves it takes the one that stays
/// nearest to `drawn`. The point must be settled, and stays so.
pub(super) fn improve(
    allowed: &Allowed,
    metric: &Metric,
    discrete: &[usize],
    drawn: &[f64],
    point: &mut [f64],
) {
    let mut spreads = vec![1.0; point.len()];
    metric.indices.iter().zip(&metric.spreads).for_each(|(&i, &spread)| spreads[i] = spread);
    let standing = |point: &[f64]| {
        let offsets = discrete.iter().map(|&i| (point[i] - drawn[i]) / spreads[i]);
        let distance: f64 = offsets.map(|offset| offset * offset).sum();
        Standing::new(-distance, allowed.excesses(point).into_iter().map(|excess| (excess, 1.0)))
    };
    let mut present = standing(point);
    let may_go_on = allowed.stage();
    for _ in 0..SWEEPS {
        let mut moves = Vec::new();
        for &index in discrete.iter().take_while(|_| may_go_on()) {
            let here = point[index];
            for there in neighbours(allowed, point, index) {
                point[index] = there;
                moves.push((standing(point), index, there));
            }
            point[index] = here;
        }
        moves.retain(|(standing, ..)| standing.violation < present.violation);
        if moves.is_empty() {
            return;
        }
        moves.sort_by_key(|(standing, ..)| standing.key());
        for (_, index, there) in moves {
            let here = std::mem::replace(&mut point[index], there);
            match standing(point) {
                next if next.is_feasible() => return,
                next if next.violation < present.violation => present = next,
                _ => point[index] = here,
            }
        }
    }
}

fn neighbours(allowed: &Allowed, point: &[f64], index: usize) -> Vec<f64> {
    let (axis, here) = (&allowed.axes[index], point[index]);
    let mut probe = point.to_vec();
    let mut settled = |offset: f64| {
        allowed.charge(point.len());
        probe[index] = axis.nearest(here + offset);
        allowed.settle(&mut probe);
        Some(probe[index]).filter(|&there| there != here)
    };
    let mut found = Vec::new();
    for sign in [-1.0, 1.0] {
        if axis.kind == AxisKind::Choice {
            let reach = LABEL_REACH.min(axis.width() as usize);
            found.extend((1..=reach).filter_map(|labels| settled(sign * labels as f64)));
        } else {
            let finest = match axis.kind {
                AxisKind::Continuous => libm::scalbn(axis.width(), -GRID_DOUBLINGS),
                _ => 1.0,
            };
            found
                .extend((0..=GRID_DOUBLINGS).find_map(|k| settled(libm::scalbn(sign * finest, k))));
        }
    }
    found.dedup();
    found
}
