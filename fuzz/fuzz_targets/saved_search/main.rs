//! A saved search: loading it, and some steps of whatever is accepted.
//!
//! An input is what the optimiser saves, without its checksum, which would stop every mutation.
//! For the Python package's search, the JSON and a zero byte come first.
//!
//! | Module | Job |
//! | --- | --- |
//! | `seeds` | Inputs from the fixtures, and from new searches |
//! | `steps` | Asking and telling |
//! | `mutation` | Changes that keep an input readable |
#![no_main]

mod mutation;
mod seeds;
mod steps;

use gass_optimizer::{AsynchronousSearch, ParetoSearch, Search};
use gass_search::AskTell;

/// The JSON, if there is any, and the optimiser's part.
fn split(input: &[u8]) -> (&[u8], &[u8]) {
    let end = input.iter().position(|&byte| byte == 0).filter(|_| input.starts_with(b"{"));
    end.map_or((&[], input), |end| (&input[..end], &input[end + 1..]))
}

/// As `gass-optimizer` does it. The seeds would be refused if the two differed.
fn with_checksum(bytes: &[u8]) -> Vec<u8> {
    let (words, rest) = bytes.as_chunks();
    let words = words.iter().map(|&word| u64::from_le_bytes(word));
    let sum = words.chain(rest.iter().map(|&byte| byte.into())).fold(bytes.len() as u64, |a, b| {
        (a ^ b).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29)
    });
    [bytes, &sum.to_le_bytes()].concat()
}

/// Whether the input is accepted.
fn go_on(input: &[u8]) -> bool {
    let (json, optimizer) = split(input);
    let bytes = &with_checksum(optimizer);
    if !json.is_empty() {
        let search = AskTell::restore(bytes, &String::from_utf8_lossy(json));
        return search.map(|mut own| steps::ask_tell(&mut own, 4)).is_ok();
    }
    Search::from_bytes(bytes).map(|mut own| steps::in_rounds(&mut own, 2)).is_ok()
        || AsynchronousSearch::from_bytes(bytes).map(|mut own| steps::lanes(&mut own, 4)).is_ok()
        || ParetoSearch::from_bytes(bytes).map(|mut own| steps::pareto(&mut own, 3)).is_ok()
}

libfuzzer_sys::fuzz_target!(
    init: {
        let seeds = seeds::all();
        assert!(seeds.iter().all(|seed| go_on(seed)), "a seed is refused");
        gass_fuzz::seed("saved_search", seeds);
    },
    |input: &[u8]| {
        go_on(input);
    }
);

libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, most: usize, seed: u32| {
    match mutation::mutated(&data[..size], seed).filter(|own| own.len() <= most) {
        Some(input) => {
            data[..input.len()].copy_from_slice(&input);
            input.len()
        }
        None => libfuzzer_sys::fuzzer_mutate(data, size, most),
    }
});
