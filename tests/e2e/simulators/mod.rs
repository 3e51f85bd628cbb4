//! Running a simulator, and reading what it writes.

mod early;
mod false_values;
mod links;
mod objectives;
mod output;
mod resources;
mod running;
mod tables;
