//! End-to-end tests: they drive the real binary, with real processes and sockets.
//! Those that need more than a POSIX shell are ignored by default, and `.ci/run` runs them.

mod cluster;
mod deploy;
mod examples;
mod objectives;
mod output;
mod paper;
mod crashes;
mod examples;
mod objectives;
mod output;
mod partitions;
mod protocol;
mod resuming;
mod running;
mod security;
mod studies;
mod support;
