//! `auto` and the noisy re-evaluation, through the public interface.

mod bounds;
mod constraints;
mod convergence;
mod discrete;
mod failures;
mod islands;
mod noise;
mod robustness;
mod slopes;
mod state;
mod support;
