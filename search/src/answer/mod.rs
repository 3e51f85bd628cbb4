//! What a run has found so far. It is kept up to date with each result, and saved with each commit.
//!
//! | Module | Job |
//! | --- | --- |
//! | `summary` | The counts, the answer and the reason for a stop |
//! | `best` | A point with its score |
//! | `replicates` | The answer to a noisy study, from the repeats of each point |
//! | `front`, `archive` | With several goals, the designs that no other dominates |
//! | `warnings`, `lengths` | Signs that the answer is wrong |
//! | `scattered` | What the parts of the answer have shown |
//! | `slot_use` | How much slot time rounds leave idle |

mod archive;
pub(crate) mod best;
pub(crate) mod front;
mod lengths;
pub(crate) mod replicates;
pub(crate) mod scattered;
pub(crate) mod slot_use;
pub(crate) mod summary;
pub(crate) mod warnings;
