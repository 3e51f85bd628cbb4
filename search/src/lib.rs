//! A study's search: which candidates to simulate, how good their outputs are, and when to stop.
//! It has no store, socket or clock.
//!
//! | Module | Job |
//! | --- | --- |
//! | `search` | The search itself, under one of two policies |
//! | `rounds` | The default policy: a round at a time, and one history on any cluster |
//! | `asynchronous`, `journal` | The other: a candidate for each free slot, and the record of its timing |
//! | `derive` | The same candidates again, from that record |
//! | `by_hand` | That policy for a caller who runs the simulations, and asks and tells |
//! | `tracker` | What both keep track of |
//! | `step` | What passes between them and whoever has the slots |
//! | `slot_use` | How much slot time rounds leave idle |
//! | `opening` | A trial of the first round |
//! | `pending` | The evaluations that have an id and no result yet |
//! | `state` | What is saved to resume it |
//! | `stop` | When it ends |
//! | `algorithm` | `[algorithm]` as the optimiser's settings |
//! | `optimizer` | The optimiser for one goal or for several |
//! | `space` | Between a study's variables and the optimiser's axes |
//! | `equalities` | Linear equalities of inputs, solved for some of them |
//! | `repeats` | The points that have been simulated |
//! | `score` | Goals and constraints, worked out from outputs |
//! | `translate` | A simulation of an earlier study, in the terms of this one |
//! | `meaning` | Which names mean something else there |
//! | `summary` | What a run has found |
//! | `best` | A point with its score, as the answer has it |
//! | `draws` | The answer to a noisy study, from the repeats of each point |
//! | `front`, `undominated` | With several goals, the simulations that no other dominates |
//! | `importance` | Which inputs matter |
//! | `fit` | How well the answer fits the observations, and its standard errors |
//! | `warnings`, `lengths` | Signs that its answer is wrong |
//! | `bounds` | The bounds that hold its answer back |

mod algorithm;
mod asynchronous;
mod best;
mod bounds;
mod by_hand;
mod derive;
mod draws;
mod equalities;
mod fit;
mod front;
mod importance;
mod journal;
mod lengths;
mod meaning;
mod opening;
mod optimizer;
mod pending;
mod repeats;
mod rounds;
mod score;
mod search;
mod slot_use;
mod space;
mod state;
mod step;
mod stop;
mod summary;
#[cfg(test)]
mod tests;
mod tracker;
mod translate;
mod undominated;
mod warnings;

pub use algorithm::changes as algorithm_changes;
pub use asynchronous::Update;
pub use best::Best;
pub use bounds::{OnBound, binding_room, on_bounds};
pub use by_hand::{ByHandError, SearchByHand};
pub use derive::derive_candidates;
pub use fit::{Fit, Group, Parameter};
pub use front::{Front, FrontIds, FrontSummary, front_cautions, spread_along};
pub use gass_optimizer::{Hypervolume, SearchError};
pub use importance::Importance;
pub use journal::Entry;
pub use meaning::redefined;
pub use opening::Opening;
pub use optimizer::Updated;
pub use pending::Candidates;
pub use repeats::REMEMBERED;
pub use score::{Assessment, Flaw, Score, ScoreSheet};
pub use search::StudySearch;
pub use slot_use::{SlotUse, few_candidates_per_slot, too_many_slots};
pub use state::State;
pub use step::{Demand, Round, Step};
pub use summary::{StopReason, Summary};
pub use translate::{Translated, Translator};
pub use warnings::{RELEASED_TABLES, Warnings};
