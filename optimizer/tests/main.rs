//! The optimiser, through its public interface. It is one program, so that it links once.
//!
//! | Module | Topic |
//! | --- | --- |
//! | `interface` | Proposals, reports and warm starts, for each kind of search |
//! | `auto`, `paper` | What the methods find |
//! | `constraints` | Limits on inputs and on outputs |
//! | `analysis` | What a history shows |
//! | `saving` | A build reads its own saved searches, and gives one history on every host |
//! | `releases` | The programs and the saved searches of earlier releases |

mod analysis;
mod auto;
mod constraints;
mod interface;
mod paper;
mod releases;
mod saving;
mod support;
