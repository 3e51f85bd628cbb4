//! Running on a cluster.

mod observing;
