//! End-to-end tests: they drive the real binary, with real processes and sockets.
//! Those that need more than a POSIX shell are ignored by default, and `.ci/run` runs them.

mod amending;
mod asynchronous;
mod auto;
mod calibrating;
mod cluster;
mod crashes;
mod deploy;
mod disks;
mod examples;
mod false_values;
mod fixtures;
mod fronts;
mod hosts;
mod install;
mod links;
mod numbers;
mod objectives;
mod outages;
mod output;
mod page;
mod paper;
mod partitions;
mod protocol;
mod report;
mod resources;
mod resuming;
mod running;
mod scoring;
mod security;
mod setup;
mod spaces;
mod studies;
mod support;
mod warnings;
mod watching;
