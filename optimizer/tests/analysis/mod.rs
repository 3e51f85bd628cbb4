//! What a history shows.

mod bounds;
mod histories;
