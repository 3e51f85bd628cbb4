//! Going on from a stored run: resuming, amending, importing, and the runs of earlier releases.

mod amending;
mod importing;
mod releases;
mod resuming;
