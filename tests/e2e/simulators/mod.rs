//! Running a simulator, and reading what it writes.

mod false_values;
mod links;
mod objectives;
mod output;
mod resources;
mod running;
mod tables;
