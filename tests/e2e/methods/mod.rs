//! Each kind of search, from the study file to its answer.

mod asynchronous;
mod auto;
mod calibration;
mod cases;
mod exploring;
mod forecasts;
mod fronts;
mod matching;
mod noise;
mod paper;
mod scatter;
