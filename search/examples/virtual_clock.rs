//! `virtual_clock STUDY SEED SLOTS HORIZON` runs a study's search on a virtual clock, for
//! bench/harness/clock.py. For each simulation it prints the time and the point, and reads a line
//! with the value, the run time, and the series `y` if there is one.

#[path = "../tests/clocked/clock.rs"]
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
        let numbers = reply.split(' ').map(|word| word.parse().expect("a number"));
        let [value, time, series @ ..] = &Vec::<f64>::from_iter(numbers)[..] else {
            panic!("a value and a run time")
        };
        let mut outputs = Outputs::of_value(*value);
        outputs.insert("y", series.to_vec().into());
        (value.is_finite().then_some(outputs), *time)
    });
    Ok(())
}
