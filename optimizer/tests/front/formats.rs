//! Stored bytes of every format. Those of format 1 were written by the released build, and their
//! digests are of the rounds that it went on to draw. `run-*` come from whole runs of `gass`.

use std::path::PathBuf;

use gass_optimizer::{Observation, Search, SearchError};

include!("stored_run.rs");

fn fixture(path: &str) -> Vec<u8> {
    std::fs::read(PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(path))
        .unwrap()
}

/// Each fixture's name, bytes and digest.
fn fixtures(format: &str) -> Vec<(String, Vec<u8>, u64)> {
    let table = String::from_utf8(fixture(&format!("{format}/digests.txt"))).unwrap();
    let read = |line: &str| {
        let (name, digest) = line.split_once(' ').unwrap();
        (name.to_owned(), fixture(&format!("{format}/{name}.bin")), digest.parse().unwrap())
    };
    table.lines().map(read).collect()
}

#[test]
fn a_migrated_search_goes_on_as_the_released_build_does() {
    for (name, bytes, digest) in fixtures("format-1") {
        let migrated = Search::from_bytes(&bytes).unwrap().to_bytes();
        assert_eq!(migrated[4], 2);
        for bytes in [bytes, migrated] {
            assert_eq!(go_on(&mut Search::from_bytes(&bytes).unwrap(), ROUNDS), digest, "{name}");
        }
    }
}

/// They hold a history, reports, failures and a screened round, and are written back unchanged.
#[test]
fn format_2_is_still_read_and_written() {
    for (name, bytes, digest) in fixtures("format-2") {
        let mut search = Search::from_bytes(&bytes).unwrap();
        assert!(search.to_bytes() == bytes, "{name}");
        assert_eq!(go_on(&mut search, ROUNDS), digest, "{name}");
    }
}

#[test]
fn a_migrated_round_is_proposed_as_it_was_drawn() {
    let refuses_all =
        crate::support::Rules { grid: Some(1.0), ..crate::support::Rules::new(|_| vec![1.0]) };
    for (name, bytes, _) in
        fixtures("format-1").into_iter().filter(|(name, ..)| name.ends_with("mid"))
    {
        let [mut asked, mut proposing] = [0, 1].map(|_| Search::from_bytes(&bytes).unwrap());
        let proposals: Vec<_> = std::iter::from_fn(|| proposing.propose(&refuses_all)).collect();
        assert!(proposals.iter().flat_map(|proposal| &proposal.point).eq(asked.ask()), "{name}");
        for proposal in proposals {
            proposing.report(proposal.id, observe(&proposal.point)).unwrap();
        }
        go_on(&mut asked, 1);
        assert!(asked.to_bytes() == proposing.to_bytes(), "{name}");
    }
}

#[test]
fn damaged_bytes_are_an_error() {
    let old = fixture("format-1/auto-noisy-mid.bin");
    for bytes in [Search::from_bytes(&old).unwrap().to_bytes(), old] {
        for index in 0..bytes.len() {
            let mut flipped = bytes.clone();
            flipped[index] ^= 1 << (index % 8);
            for damaged in [&flipped, &bytes[..index]] {
                assert_eq!(Search::from_bytes(damaged).err(), Some(SearchError::Damaged));
            }
        }
    }
}
