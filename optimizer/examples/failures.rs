//! Prints how `auto` does where only a small region round `start` works, with 150 evaluations per
//! variable. The gap is the best loss as a share of the start's. The arguments are the numbers of
//! variables, by default 4, 8 and 12, which take about 4 minutes.

#[path = "../tests/auto/islands.rs"]
mod islands;

use islands::{Island, Optimum, Shape, Tally};

/// Others than those that the constants were tuned on, which were 100 to 109.
const SEEDS: std::ops::Range<u64> = 1000..1020;

fn main() -> Result<(), std::num::ParseIntError> {
    let mut sizes = std::env::args().skip(1).map(|n| n.parse()).collect::<Result<Vec<_>, _>>()?;
    if sizes.is_empty() {
        sizes = vec![4, 8, 12];
    }
    println!("variables, optimum, population: gap (median, worst), failed (mean, worst)");
    for n in sizes {
        for place in
            [Optimum::Inside, Optimum::OnFaces(1), Optimum::OnFaces(3), Optimum::OnFaces(n)]
        {
            for population in [None, Some(32)] {
                let tallies = SEEDS.map(|seed| {
                    let shape = shape(place, seed);
                    Island::new(n, shape, place, seed).search(population, 150 * n, seed)
                });
                println!("{n} {place:?} {population:?}: {}", summary(tallies.collect()));
            }
        }
    }
    Ok(())
}

/// A ball has no corners.
fn shape(place: Optimum, seed: u64) -> Shape {
    match seed % 5 {
        0 | 1 => Shape::Box,
        2 if matches!(place, Optimum::Inside | Optimum::OnFaces(1)) => Shape::Ball,
        _ => Shape::RotatedBox,
    }
}

fn summary(mut tallies: Vec<Tally>) -> String {
    tallies.sort_by(|a, b| a.best.total_cmp(&b.best));
    let [median, worst] = [tallies.len() / 2, tallies.len() - 1].map(|rank| tallies[rank].best);
    let failed = || tallies.iter().map(|tally| 100.0 * tally.failed_share);
    let (mean, most) = (failed().sum::<f64>() / tallies.len() as f64, failed().fold(0.0, f64::max));
    let streak = tallies.iter().map(|tally| tally.longest_streak).max().unwrap_or(0);
    format!(
        "{median:.0e} {worst:.0e}, {mean:.0}% {most:.0}%, at most {streak} in failed rounds in a row"
    )
}
