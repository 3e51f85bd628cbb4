//! `auto` and the noisy re-evaluation, through the public interface.

mod constraints;
mod convergence;
mod discrete;
mod failures;
mod islands;
mod noise;
mod robustness;
mod state;
mod support;
