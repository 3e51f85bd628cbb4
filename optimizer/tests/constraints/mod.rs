//! Limits on inputs and on outputs.

pub mod cases;
mod equalities;
mod inputs;
mod outputs;
