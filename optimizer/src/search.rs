//! The ask/tell front of every algorithm, and its saved form.

pub struct Search;
pub enum SearchError {}
