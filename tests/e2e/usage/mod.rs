//! What a new user meets: installing, the first commands, the manual, the examples and Python.

mod examples;
mod install;
mod links;
mod manual;
mod python;
mod setup;
