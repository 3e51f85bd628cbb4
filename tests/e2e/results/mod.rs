//! Looking at a run: its status, exports, live page and report.

pub mod page;
mod report;
mod watching;
