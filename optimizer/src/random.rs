//! The portable random stream of an iteration.
