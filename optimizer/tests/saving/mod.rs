//! A build goes on exactly from its own saved searches, and gives one history on every host.

mod auto;
mod paper;
