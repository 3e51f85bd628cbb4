//! Proposals, reports and warm starts, for each kind of search.

mod asynchronous;
mod pareto;
mod proposals;
mod warm_start;
