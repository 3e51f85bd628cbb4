//! Dense linear algebra, on nalgebra's matrices. A set of vectors is a matrix with a column for each.
//!
//! nalgebra is built without `std`, which would bring in a product that rounds differently on each
//! processor. So every sum has one order and no fused multiply-add, and a run can be resumed on any
//! host.
//!
//! | Module | Job |
//! | --- | --- |
//! | `vector` | Arithmetic on slices |
//! | `matrix` | Matrices together with slices |
//! | `factor` | Cholesky factors |
//! | `kernels` | The few loops that are much quicker than nalgebra's |
//! | `shortest` | The shortest vector that meets linear conditions |
//! | `program` | A quadratic programme within a radius |

mod factor;
mod kernels;
mod matrix;
mod program;
mod shortest;
mod vector;

pub(crate) use factor::Factor;
pub(crate) use matrix::{Columns, Matrix, square};
pub(crate) use program::Program;
pub(crate) use shortest::{Condition, quadratic_step, shortest_step};
pub(crate) use vector::{add_scaled, dot, norm, scale};
