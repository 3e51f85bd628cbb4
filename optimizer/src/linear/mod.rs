//! Dense linear algebra for every algorithm.
//!
//! Libraries round differently on each processor. Here every sum has one order and no fused
//! multiply-add, whichever vector instructions are chosen, so a run can be resumed on any host.
//!
//! | Module | Job |
//! | --- | --- |
//! | `vector` | Arithmetic on slices |
//! | `matrix` | Matrices, and their products with vectors |
//! | `factor` | Cholesky factors |
//! | `in_order` | The same, rounded as the paper's algorithms need |
//! | `eigen` | Eigenvalues |
//! | `blocks` | Products of whole rounds with a matrix |
//! | `shortest` | The shortest vector that meets linear conditions |

pub(crate) mod blocks;
mod eigen;
mod factor;
mod in_order;
mod matrix;
mod shortest;
mod vector;

pub(crate) use factor::Factor;
pub(crate) use matrix::Matrix;
pub(crate) use shortest::{Condition, quadratic_step, shortest_step};
pub(crate) use vector::{add_scaled, dot, norm, scale};
