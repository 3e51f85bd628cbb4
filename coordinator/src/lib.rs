//! The coordinator: it has workers evaluate the search's candidates, and stores every simulation.
//!
//! Data flows one way: study → propose → store → scheduler → worker → outputs → store → score → tell.
//!
//! | Module | Job |
//! | --- | --- |
//! | `plan` | A study that has passed every check, with its files |
//! | `resume` | Whether a directory's run is begun, resumed, amended, refused or moved aside |
//! | `amend` | Scoring the stored simulations for an edited study |
//! | `import` | Simulations from another run or a file |
//! | `sources` | Keeping those in step with where they came from |
//! | `scheduler` | Which worker evaluates what, and who is to blame for a failure |
//! | `store` | `run.db` and the directory around it |
//! | `engine` | The search and those two joined: events and the time go in, effects come out |
//! | `driver` | The engine's thread, with the real clock and channels |
//! | `progress` | What it tells the terminal and the page |
//! | `updater` | The thread for the slow part of an asynchronous search |
//! | `service` | The gRPC service |
//! | `server` | Starting, serving and ending |
//! | `listen` | Taking ports |
//! | `connections` | The limits on who is connected to them |
//! | `health` | The standard gRPC health service |
//! | `history` | The stored simulations in the present study's terms |
//! | `sample` | Some of them, from all over the run |
//! | `designs` | The best of them, or the front |
//! | `calibration` | The best point's fit to the observations |
//! | `answer` | All that the history says about the best point, or the front |
//! | `status` | How a stored run stands |
//! | `report`, `http` | The page that shows it, and its server |
//! | `candidate` | One candidate, to be tried outside a run |
//! | `export` | The history as CSV or JSON lines |
//! | `parcel` | A whole run as one stream |
//! | `error` | Why a coordinator cannot start or go on |

mod amend;
mod answer;
mod calibration;
mod candidate;
mod connections;
mod designs;
mod driver;
mod engine;
mod error;
mod export;
mod health;
mod history;
mod http;
mod import;
mod listen;
mod parcel;
mod plan;
mod progress;
mod report;
mod resume;
mod sample;
mod scheduler;
mod server;
mod service;
mod sources;
mod status;
mod store;
mod updater;

pub use answer::Answer;
pub use candidate::Candidate;
pub use designs::{Design, Designs};
pub use error::CoordinatorError;
pub use export::{ExportFormat, export};
pub use health::Health;
pub use http::Http;
pub use listen::Listen;
pub use parcel::{pack, unpack};
pub use plan::Plan;
pub use progress::Progress;
pub use report::report;
pub use resume::Earlier;
pub use server::{Config, Coordinator, Farewell};
pub use status::Status;
pub use store::{StoreError, WorkerState};
