//! What a study file can say: variables, formulas, stop rules, and the warnings about it.

mod files;
mod numbers;
mod scoring;
mod variables;
mod warnings;
