//! Table 1 of the paper, from 100 runs for each cell.

use gass_common::builtin::Builtin;
use gass_optimizer::Algorithm;

use super::experiment::Cell;

/// The table's columns.
pub const ALGORITHMS: [Algorithm; 4] =
    [Algorithm::Gass, Algorithm::GassAvg, Algorithm::Ce, Algorithm::Mras];

/// The mean best value, its standard error, and the number of ε-optimal runs.
pub fn figures(cell: Cell) -> Option<(f64, f64, u32)> {
    let column = ALGORITHMS.iter().position(|&known| known == cell.algorithm)?;
    #[rustfmt::skip]
    let row = match cell.problem {
        Builtin::Dejong5 => [(-0.998, 4.79e-7, 100), (-0.998, 8.97e-7, 100), (-1.02, 0.014, 95), (-0.9981, 6.63e-4, 98)],
        Builtin::Shekel => [(9.92, 0.114, 96), (9.91, 0.106, 95), (10.153, 1.09e-7, 79), (9.9, 0.126, 96)],
        Builtin::Powell => [(-1.0, 1.48e-6, 100), (-1.0, 1.89e-6, 100), (-1.0, 8.87e-9, 100), (-1.5, 0.433, 95)],
        Builtin::Rosenbrock => [(-1.03, 1.40e-4, 0), (-1.09, 0.0301, 46), (-1.91, 0.016, 0), (-7.1, 0.629, 0)],
        Builtin::Griewank => [(0.0, 8.45e-15, 100), (0.0, 7.30e-15, 100), (0.0, 3.02e-16, 100), (-0.14, 0.017, 57)],
        Builtin::Trigonometric => [(-1.0, 9.72e-13, 100), (-1.0, 1.08e-12, 100), (-1.0, 2.23e-18, 100), (-1.0, 4.69e-7, 100)],
        Builtin::Rastrigin => [(-1.15, 0.0357, 85), (-1.19, 0.044, 83), (-1.01, 0.0099, 99), (-83.45, 0.634, 0)],
        Builtin::Pinter => [(-1.007, 0.0034, 93), (-1.04, 0.0104, 63), (-6.08, 0.0254, 0), (-530.4, 48.64, 2)],
        Builtin::Levy => [(-1.0, 9.56e-13, 100), (-1.0, 1.29e-7, 100), (-1.063, 3.87e-18, 100), (-1.0, 1.42e-10, 100)],
        Builtin::Sphere => [(-1.0, 1.79e-11, 100), (-1.0, 1.42e-11, 100), (-1.0, 2.23e-18, 100), (-1.0, 9.95e-9, 100)],
    };
    Some(row[column])
}
