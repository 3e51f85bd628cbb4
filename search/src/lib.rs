//! A study's search: which candidates to simulate, how good their outputs are, and when to stop.
//! It has no store, socket or clock.
//!
//! | Module | Job |
//! | --- | --- |
//! | `rounds` | The search itself: proposing in rounds, and being told results in any order |
//! | `opening` | A trial of the first round |
//! | `pending` | The evaluations that have an id and no result yet |
//! | `state` | What is saved to resume it |
//! | `stop` | When it ends |
//! | `algorithm` | `[algorithm]` as the optimiser's settings |
//! | `space` | Between a study's variables and the optimiser's axes |
//! | `equalities` | Linear equalities of inputs, solved for some of them |
//! | `repeats` | The points that have been simulated |
//! | `score` | Goals and constraints, worked out from outputs |
//! | `translate` | A simulation of an earlier study, in the terms of this one |
//! | `summary` | What a run has found |
//! | `warnings` | Signs that its answer is wrong |
//! | `bounds` | The bounds that hold its answer back |

mod algorithm;
mod bounds;
mod equalities;
mod opening;
mod pending;
mod repeats;
mod rounds;
mod score;
mod space;
mod state;
mod stop;
mod summary;
#[cfg(test)]
mod tests;
mod translate;
mod warnings;

pub use algorithm::changes as algorithm_changes;
pub use bounds::{OnBound, on_bounds};
pub use gass_optimizer::SearchError;
pub use opening::Opening;
pub use pending::Candidates;
pub use repeats::REMEMBERED;
pub use rounds::{Round, Step, StudySearch};
pub use score::{Assessment, Flaw, Score, ScoreSheet};
pub use state::State;
pub use summary::{Best, StopReason, Summary};
pub use translate::{Translated, Translator};
