//! A few points that cover many.

use crate::statistics::ends;

/// Places in `points`, each with its distance from the nearest before it. It begins with `first`,
/// and goes on with the point that is farthest from all so far, until only repeats are left. Each
/// coordinate counts in units of its range.
pub fn spread_out<'a>(
    points: &'a [Vec<f64>],
    first: &'a [usize],
) -> impl Iterator<Item = (usize, f64)> + 'a {
    let width = points.first().map_or(0, Vec::len);
    let range = |i: usize| {
        let [least, most] = ends(points.iter().map(|own| own[i]));
        (0.5 * most - 0.5 * least).max(f64::MIN_POSITIVE)
    };
    let ranges = Vec::from_iter((0..width).map(range));
    let scaled = points.iter().flat_map(|own| own.iter().zip(&ranges).zip(&points[0]));
    let scaled =
        Vec::from_iter(scaled.map(|((x, range), origin)| (0.5 * x - 0.5 * origin) / range));
    let (mut squares, mut first) = (vec![f64::INFINITY; points.len()], first.iter().copied());
    std::iter::from_fn(move || {
        let farthest =
            || (0..squares.len()).rev().max_by(|&a, &b| squares[a].total_cmp(&squares[b]));
        let next = first.find(|&own| squares[own] > 0.0).or_else(farthest)?;
        let distance = Some(squares[next].sqrt()).filter(|&own| own > 0.0)?;
        let chosen = &scaled[next * width..][..width];
        for (square, own) in squares.iter_mut().zip(scaled.chunks(width.max(1))) {
            *square = square.min(own.iter().zip(chosen).map(|(a, b)| (a - b) * (a - b)).sum());
        }
        squares[next] = 0.0;
        Some((next, distance))
    })
}
