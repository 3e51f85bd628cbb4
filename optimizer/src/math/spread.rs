//! A few points that cover many.

use crate::math::statistics::ends;

/// Places in `points`, each with its distance from the nearest before it. It begins with `first`,
/// and goes on with the point that is farthest from all so far, until only repeats are left. Each
/// coordinate counts in units of its range.
pub fn spread_out<'a>(
    points: &'a [Vec<f64>],
    first: &'a [usize],
) -> impl Iterator<Item = (usize, f64)> + 'a {
    let width = points.first().map_or(0, Vec::len);
    let column = |i: usize| {
        let [least, most] = ends(points.iter().map(|point| point[i]));
        let range = (0.5 * most - 0.5 * least).max(f64::MIN_POSITIVE);
        Vec::from_iter(points.iter().map(|point| (0.5 * point[i] - 0.5 * points[0][i]) / range))
    };
    let columns = Vec::from_iter((0..width).map(column));
    let (mut squares, mut first) = (vec![f64::INFINITY; points.len()], first.iter().copied());
    std::iter::from_fn(move || {
        let farthest =
            || (0..squares.len()).rev().max_by(|&a, &b| squares[a].total_cmp(&squares[b]));
        let next = first.find(|&place| squares[place] > 0.0).or_else(farthest)?;
        let distance = Some(squares[next].sqrt()).filter(|&distance| distance > 0.0)?;
        let mut sums = vec![0.0; points.len()];
        for column in &columns {
            let chosen = column[next];
            sums.iter_mut().zip(column).for_each(|(sum, x)| *sum += (x - chosen) * (x - chosen));
        }
        squares.iter_mut().zip(sums).for_each(|(square, sum)| *square = square.min(sum));
        squares[next] = 0.0;
        Some((next, distance))
    })
}

/// Keeps the items at the first `count` different places that are `wanted`, in their old order.
pub(crate) fn keep<T>(items: &mut Vec<T>, wanted: impl Iterator<Item = usize>, count: usize) {
    let mut is_kept = vec![false; items.len()];
    let new = wanted.filter(|&place| !std::mem::replace(&mut is_kept[place], true));
    new.take(count).for_each(drop);
    let mut is_kept = is_kept.into_iter();
    items.retain(|_| is_kept.next().unwrap_or(false));
}
