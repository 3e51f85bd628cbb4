//! What earlier releases offered and saved still works.

mod cases;
mod first_interface;
mod saved;
mod second_interface;
