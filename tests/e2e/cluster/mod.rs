//! A coordinator and its workers, and the faults that they outlive.

mod crashes;
mod disks;
mod elastic;
mod hosts;
mod outages;
mod partitions;
mod protocol;
mod security;
mod workers;
