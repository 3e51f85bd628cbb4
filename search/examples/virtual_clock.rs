//! `virtual_clock STUDY SEED SLOTS HORIZON` runs a study's search on a virtual clock, for
//! bench/asynchronous.py. For each simulation it prints the time and the point, and reads the value
//! and the run time.

#[path = "../tests/asynchronous/clock.rs"]
mod clock;

use std::error::Error;
use std::io;

use gass_common::outputs::Outputs;

fn main() -> Result<(), Box<dyn Error>> {
    let [_, study, seed, slots, horizon] = &Vec::from_iter(std::env::args())[..] else {
        return Err("usage: virtual_clock STUDY SEED SLOTS HORIZON, where STUDY is its text".into());
    };
    let mut replies = io::stdin().lines();
    let mut cluster = clock::Cluster::new(study, seed.parse()?, slots.parse()?);
    cluster.run(horizon.parse()?, |point, now| {
        println!("{now:?} {}", Vec::from_iter(point.iter().map(|x| format!("{x:?}"))).join(" "));
        let reply = replies.next().and_then(Result::ok).unwrap_or_default();
        let (value, time) = reply.split_once(' ').expect("a value and a run time");
        (value.parse().ok().map(Outputs::of_value), time.parse().expect("a run time"))
    });
    Ok(())
}
