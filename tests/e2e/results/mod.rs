//! Looking at a run: its status, exports, live page and report.

mod page;
mod report;
mod watching;
