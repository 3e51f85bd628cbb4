//! What `auto` finds, and how it re-evaluates a noisy problem.

mod convergence;
mod discrete;
mod failures;
mod islands;
mod noise;
mod robustness;
pub mod run;
