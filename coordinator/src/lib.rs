//! The coordinator: it samples candidates, has workers evaluate them, and stores every outcome.
//!
//! Data flows one way: study → ask → decode → store → scheduler → worker → store → tell.
//!
//! | Module | Job |
//! | --- | --- |
//! | `plan` | A study that has passed every check, with its files |
//! | `algorithm` | `[algorithm]` as the optimiser's settings |
//! | `resume` | Whether a directory's run is begun, resumed, refused or moved aside |
//! | `search` | The search loop: rounds, repeats, the best so far, and when to stop |
//! | `scheduler` | Which worker evaluates what, and who is to blame for a failure |
//! | `store` | `run.db` and the directory around it |
//! | `engine` | Those three joined: events and the time go in, effects come out |
//! | `driver` | The engine's thread, with the real clock and channels |
//! | `service` | The gRPC service |
//! | `server` | Starting, serving and ending |
//! | `listen` | Taking ports |
//! | `health` | The standard gRPC health service |
//! | `summary` | What a run has found |
//! | `warnings` | Signs that its answer is wrong |
//! | `bounds` | The bounds that hold its answer back |
//! | `status` | How a stored run stands |
//! | `report`, `http` | The page that shows it, and its server |
//! | `sample` | One candidate, to be tried outside a run |
//! | `export` | The history as CSV or JSON lines |

mod algorithm;
mod bounds;
mod driver;
mod engine;
mod error;
mod export;
mod health;
mod http;
mod listen;
mod plan;
mod report;
mod resume;
mod sample;
mod scheduler;
mod search;
mod server;
mod service;
mod status;
mod store;
mod summary;
mod warnings;

pub use bounds::OnBound;
pub use driver::Progress;
pub use error::CoordinatorError;
pub use export::{ExportFormat, export};
pub use health::Health;
pub use http::Http;
pub use listen::Listen;
pub use plan::Plan;
pub use report::report;
pub use sample::Sample;
pub use server::{Config, Coordinator, Farewell};
pub use status::Status;
pub use store::{StoreError, WorkerState};
pub use summary::{Best, StopReason, Summary};
