//! Proposals, screens, informed points and stored formats, through the public interface.

mod asynchronous;
mod cases;
mod equalities;
mod formats;
mod inputs;
mod pareto;
mod proposals;
mod support;
mod warm;
