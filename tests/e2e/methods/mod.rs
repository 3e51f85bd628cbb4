//! Each kind of search, from the study file to its answer.

mod asynchronous;
mod auto;
mod calibration;
mod cases;
mod fronts;
mod noise;
mod paper;
