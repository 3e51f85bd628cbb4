//! The coordinator: it has workers evaluate the search's candidates, and stores every simulation.
//!
//! Data flows one way: study → propose → store → scheduler → worker → outputs → store → score → tell.
//!
//! | Module | Job |
//! | --- | --- |
//! | `checked` | A study that has passed every check, with its files |
//! | `resume` | Whether a directory's run is begun, resumed, amended, refused or moved aside |
//! | `amend` | Scoring the stored simulations for an edited study |
//! | `import` | Simulations from another run or a file |
//! | `sources` | Keeping those in step with where they came from |
//! | `scheduler` | Which worker evaluates what, and who is to blame for a failure |
//! | `store` | `run.db` and the directory around it |
//! | `engine` | The search and those two joined: events and the time go in, effects come out |
//! | `driver` | The engine's thread, with the real clock and channels |
//! | `elastic` | Asking for workers while simulations wait |
//! | `progress` | What it tells the terminal and the page |
//! | `updater` | The thread for the slow part of an asynchronous search |
//! | `service` | The gRPC service |
//! | `server` | Starting, serving and ending |
//! | `listen` | Taking ports |
//! | `connections` | The limits on who is connected to them |
//! | `health` | The standard gRPC health service |
//! | `candidate` | One candidate, to be tried outside a run |
//! | `parcel` | A whole run as one stream |
//! | `error` | Why a coordinator cannot start or go on |

mod amend;
mod candidate;
mod checked;
mod connections;
mod driver;
mod elastic;
mod engine;
mod error;
mod health;
mod import;
mod listen;
mod parcel;
mod progress;
mod resume;
mod scheduler;
mod server;
mod service;
mod sources;
pub mod store;
mod updater;

pub use candidate::{Candidate, find_case};
pub use checked::CheckedStudy;
pub use connections::{Connection, Port};
pub use elastic::Elastic;
pub use error::CoordinatorError;
pub use health::Health;
pub use listen::Listen;
pub use parcel::{pack, unpack};
pub use progress::Progress;
pub use resume::Earlier;
pub use server::{Config, Coordinator, Shutdown};
