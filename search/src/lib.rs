//! A study's search: which designs to simulate, how good their outputs are, and when to stop.
//! It has no store, socket or clock. A module imports only from those below it in this table.
//!
//! | Module | Job |
//! | --- | --- |
//! | `ask_tell` | A search for a caller who runs the simulations |
//! | `control` | The search itself: its policies, ids, stop rules and saved state |
//! | `analysis` | Importance, standard errors and active bounds, from stored simulations |
//! | `scatter` | The parts of designs, and the margins that a yield needs |
//! | `answer` | The best design or the front, the counts and the warnings |
//! | `amend` | A simulation of an earlier study, in the terms of this one |
//! | `algorithm` | `[algorithm]` as the optimiser's settings |
//! | `space` | Between a study's variables and the optimiser's axes |
//! | `plan` | Which simulations of a design to run next, and when it is settled |
//! | `score` | Goals and constraints, worked out from outputs |

#![cfg_attr(not(test), deny(clippy::disallowed_methods))]

mod algorithm;
mod amend;
mod analysis;
mod answer;
mod ask_tell;
mod control;
mod plan;
mod scatter;
mod score;
mod space;

pub use algorithm::changes as algorithm_changes;
pub use amend::meaning::redefined;
pub use amend::{Translated, Translator};
pub use analysis::bounds::{OnBound, binding_room, on_bounds};
pub use analysis::fit::{Fit, Group, Parameter, span};
pub use analysis::importance::{Importance, Measured, Shares};
pub use analysis::predict::{Forecasts, objection, with_setting};
pub use answer::best::Best;
pub use answer::front::{Front, FrontIds, FrontSummary, front_cautions, spread_along};
pub use answer::scattered::{Scattered, Varied};
pub use answer::slot_use::{SlotUse, few_candidates_per_slot, too_many_slots};
pub use answer::summary::{Spent, StopReason, Summary};
pub use answer::warnings::{RELEASED_TABLES, Warnings};
pub use ask_tell::{AskTell, AskTellError};
pub use control::StudySearch;
pub use control::asynchronous::Update;
pub use control::derive::derive_candidates;
pub use control::earlier::Contenders;
pub use control::first_round::FirstRound;
pub use control::journal::JournalEntry;
pub use control::parts::USUAL_SIMULATIONS;
pub use control::pending::Candidates;
pub use control::state::State;
pub use control::step::{Demand, Round, Step};
pub use gass_optimizer::{Hypervolume, SearchError, Updated};
pub use score::{Assessment, Case, FAILED_CASE, Flaw, Score, ScoreSheet, Simulated, Table, breach};
pub use space::visited::REMEMBERED;
