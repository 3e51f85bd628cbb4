//! Constrained problems with known optima, for the tests and for `examples/constraints.rs`.

use gass_optimizer::{Axis, AxisKind, Observation, Problem};

use crate::support::{Excesses, Run, cube, integers, none, squares};

/// A case is solved when a feasible loss is within this of the optimum, or this share of it.
pub const PRECISION: f64 = 1e-6;

pub struct Case {
    pub name: &'static str,
    pub problem: Problem,
    pub loss: fn(&[f64]) -> f64,
    pub inputs: Excesses,
    pub outputs: Excesses,
    /// An equality is taken as exact here. Its band allows a little less.
    pub optimum: f64,
    /// The evaluations that the tests allow.
    pub budget: usize,
}

impl Case {
    /// The evaluations to the optimum, if they are no more than `limit`.
    pub fn evaluations(&self, seed: u64, limit: usize) -> Option<usize> {
        let target = self.optimum + PRECISION * self.optimum.abs().max(1.0);
        let observe = |x: &[f64]| {
            Some(Observation { value: -(self.loss)(x), constraints: (self.outputs)(x) })
        };
        let run = Run::new(&self.problem, self.inputs, seed).until(limit, target, observe);
        (run.best <= target).then_some(run.history.len())
    }
}

/// g = target, as the caller states it.
fn band(g: f64, target: f64) -> Vec<f64> {
    let half = (1e-4 * target.abs()).max(1e-6);
    vec![target - half - g, g - target - half]
}

fn sum(x: &[f64]) -> f64 {
    x.iter().sum()
}

pub fn chain(x: &[f64]) -> Vec<f64> {
    x.windows(2).map(|pair| pair[0] - pair[1]).collect()
}

/// Zero at `centre`, and neither separable, nor well conditioned, nor quadratic.
pub fn valley(x: &[f64], centre: impl Fn(f64) -> f64) -> f64 {
    let (mut mixed, mut total, mut steepness) = (0.0, 0.0, 1.0);
    for (i, x) in x.iter().enumerate() {
        mixed = 0.6 * mixed + x - centre(i as f64);
        total += steepness * mixed * mixed * (1.0 + 0.05 * mixed * mixed);
        steepness *= 2.0;
    }
    total
}

fn distance(x: &[f64], to: &[f64]) -> f64 {
    x.iter().zip(to).map(|(x, to)| (x - to) * (x - to) * (1.0 + 0.1 * (x - to) * (x - to))).sum()
}

fn unit_cube(variables: usize) -> Problem {
    Problem::new(vec![Axis::continuous(0.0, 1.0); variables])
}

pub fn on_inputs() -> Vec<Case> {
    let case = |name, problem, loss, inputs, optimum, budget| Case {
        name,
        problem,
        loss,
        inputs,
        outputs: none,
        optimum,
        budget,
    };
    let backwards =
        |i: usize| Axis { start: Some(4.0 - i as f64), spread: Some(0.1), ..cube(1).axes[0] };
    let mut mixed = cube(3);
    mixed.axes.extend(integers(3, 0.0, 20.0).axes);
    let mut labelled = cube(3);
    labelled.axes.push(Axis { kind: AxisKind::Choice, ..Axis::continuous(0.0, 4.0) });
    vec![
        case("none, 8 variables", cube(8), |x| valley(x, |i| i - 3.0), none, 0.0, 800),
        case("chain of 8, inside", cube(8), |x| valley(x, |i| i - 3.0), chain, 0.0, 800),
        case(
            "chain of 8, four bind",
            cube(8),
            |x| distance(x, &[-2.0, -4.0, 0.0, -2.0, 2.0, 0.0, 4.0, 2.0]),
            chain,
            8.8,
            800,
        ),
        case(
            "chain of 8, start backwards",
            Problem::new((0..8).map(backwards).collect()),
            |x| valley(x, |i| i - 3.0),
            chain,
            0.0,
            900,
        ),
        case(
            "small ball in 8, inside",
            cube(8),
            |x| valley(x, |_| 3.01),
            |x| vec![squares(x, 3.0) - 0.01],
            0.0,
            800,
        ),
        case("small ball in 9, on it", cube(9), sum, |x| vec![squares(x, 3.0) - 0.01], 26.7, 500),
        case(
            "thin slab in 8",
            cube(8),
            |x| valley(x, |i| i - 3.0),
            |x| vec![3.999 - sum(x), sum(x) - 4.001],
            0.0,
            800,
        ),
        case(
            "simplex in 10, inside",
            unit_cube(10),
            |x| valley(x, |_| 0.05),
            |x| vec![sum(x) - 1.0],
            0.0,
            800,
        ),
        case(
            "simplex in 10, on an edge",
            unit_cube(10),
            |x| distance(&x[..2], &[1.0; 2]) + sum(&x[2..]),
            |x| vec![sum(x) - 1.0],
            0.5125,
            800,
        ),
        case(
            "curved equality in 4",
            cube(4),
            |x| distance(x, &[2.0; 4]),
            |x| band(squares(x, 0.0), 4.0),
            4.4,
            400,
        ),
        case(
            "product equality in 5",
            Problem::new(vec![Axis::continuous(0.1, 10.0); 5]),
            sum,
            |x| band(x.iter().product(), 32.0),
            10.0,
            500,
        ),
        case(
            "outside a ball in 4",
            cube(4),
            |x| squares(x, 0.5),
            |x| vec![36.0 - squares(x, 0.0)],
            25.0,
            400,
        ),
        case(
            "undefined outside a corner",
            cube(4),
            |x| valley(x, |_| 4.0),
            |x| vec![x.iter().map(|x| -(x - 3.5).sqrt()).sum::<f64>() + 2.0],
            0.0,
            500,
        ),
        case(
            "integers, rising and a sum",
            integers(8, 0.0, 50.0),
            |x| distance(x, &[2.0, 3.0, 5.0, 8.0, 9.0, 10.0, 14.0, 20.0]),
            |x| chain(x).iter().map(|x| x + 1.0).chain([sum(x) - 71.0]).collect(),
            0.0,
            500,
        ),
        case(
            "integers and reals, a sum",
            mixed,
            |x| distance(x, &[1.0, 1.0, 1.0, 3.0, 4.0, 5.0]),
            |x| vec![sum(x) - 9.0],
            6.6,
            800,
        ),
        case(
            "a choice sets the limit",
            labelled,
            |x| squares(&x[..3], 4.0),
            |x| vec![sum(&x[..3]) - [0.0, 3.0, -20.0, 6.0, 1.0][x[3] as usize]],
            12.0,
            1000,
        ),
    ]
}

pub fn on_outputs() -> Vec<Case> {
    let case = |name, variables, loss, outputs: Excesses, optimum, budget| {
        let constraints = outputs(&vec![1.0; variables]).len();
        let problem = Problem { constraints, ..cube(variables) };
        Case { name, problem, loss, inputs: none, outputs, optimum, budget }
    };
    vec![
        case("line in 2", 2, |x| distance(x, &[2.0; 2]), |x| band(sum(x), 2.0), 2.2, 300),
        case("circle in 2", 2, sum, |x| band(squares(x, 0.0), 2.0), -2.0, 300),
        case(
            "parabola in 2, absolute",
            2,
            |x| (1.0 - x[0]) * (1.0 - x[0]),
            |x| band(10.0 * (x[1] - x[0] * x[0]), 0.0),
            0.0,
            300,
        ),
        case("plane in 8", 8, |x| distance(x, &[2.0; 8]), |x| band(sum(x), 8.0), 8.8, 600),
        case(
            "plane in 8, absolute",
            8,
            |x| distance(x, &[1.0; 8]),
            |x| band(sum(x), 0.0),
            8.8,
            600,
        ),
        case("sphere in 8", 8, sum, |x| band(squares(x, 0.0), 8.0), -8.0, 600),
        case(
            "quartic in 4",
            4,
            sum,
            |x| band(x.iter().map(|x| x * x * x * x).sum(), 4.0),
            -4.0,
            600,
        ),
        case(
            "plane and sphere in 5",
            5,
            |x| x[0] + x[1],
            |x| [band(sum(&x[2..]), 3.0), band(squares(x, 0.0), 5.0)].concat(),
            -2.0,
            600,
        ),
        case(
            "two curved in 4",
            4,
            |x| -x[0],
            |x| {
                [
                    band(x[1] - x[0] * x[0] * x[0] - x[2] * x[2], 0.0),
                    band(x[0] * x[0] - x[1] - x[3] * x[3], 0.0),
                ]
                .concat()
            },
            -1.0,
            800,
        ),
        case(
            "two planes in 8, a valley",
            8,
            |x| valley(x, |i| i - 3.0),
            |x| [band(sum(x), 4.0), band(x[0] - x[5], -5.0)].concat(),
            0.0,
            900,
        ),
    ]
}
