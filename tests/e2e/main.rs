//! End-to-end tests: they drive the real binary, with real processes and sockets.
//! Those that need more than a POSIX shell are ignored by default, and `.ci/run` runs them.

mod cluster;
mod deploy;
mod methods;
mod results;
mod simulators;
mod store;
mod study;
mod support;
mod usage;
