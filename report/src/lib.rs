//! What a stored run says. This crate only reads: the store's writing half is private to the
//! coordinator. A module imports only from those below it in this table.
//!
//! | Module | Job |
//! | --- | --- |
//! | `http` | The server of the live page and of `/metrics` |
//! | `page` | The page that shows a run |
//! | `export` | The history as CSV or JSON lines |
//! | `predict` | What the outputs would be at other designs |
//! | `status` | How a run stands |
//! | `answer` | All that the history says about the best design, or the front |
//! | `calibration` | The best design's fit to the observations |
//! | `designs` | The best designs, or the front |
//! | `details` | A design's outputs, and its numbers in each case |
//! | `readings` | The outputs of some designs, for models and charts |
//! | `sample` | Some designs from all over the run |

mod answer;
mod calibration;
mod designs;
mod details;
mod export;
mod http;
mod page;
mod predict;
mod readings;
mod sample;
mod status;

pub use answer::Answer;
pub use designs::{Design, Designs};
pub use details::Details;
pub use export::{ExportError, ExportFormat, ExportRows, export, export_posterior};
pub use http::Http;
pub use page::page;
pub use predict::Prediction;
pub use readings::Readings;
pub use status::Status;
