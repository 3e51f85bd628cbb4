//! Prints the table of docs/methods/auto.md on constraints: the evaluations that `auto` needs to reach the
//! optimum of each case, as the median and the worst of the seeds.

#[path = "../tests/constraints/cases.rs"]
mod cases;
#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../tests/support/mod.rs"]
mod support;

const SEEDS: usize = 9;

fn main() {
    let filter = std::env::args().nth(1).unwrap_or_default();
    for (kind, cases) in [("inputs", cases::on_inputs()), ("outputs", cases::on_outputs())] {
        for case in cases.iter().filter(|case| kind == filter || case.name.contains(&filter)) {
            let limit = 3 * case.budget;
            let mut counts: Vec<_> =
                (0..SEEDS as u64).map(|seed| case.evaluations(100 + seed, limit)).collect();
            counts.sort_by_key(|count| count.unwrap_or(usize::MAX));
            let [median, worst] = [SEEDS / 2, SEEDS - 1].map(|rank| {
                counts[rank].map_or(format!("over {limit}"), |count| count.to_string())
            });
            println!("| {kind} | {} | {median} | {worst} |", case.name);
        }
    }
}
