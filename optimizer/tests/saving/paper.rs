//! A saved search continues as if it had never stopped.

use gass_optimizer::{Search, SearchError, Settings};

use crate::paper::{bowl, cube, every_method, step};

#[test]
fn saving_at_every_point_changes_no_bit() {
    let reload = |search: &Search| Search::from_bytes(&search.to_bytes()).unwrap();
    for settings in every_method() {
        let settings = Settings { population_growth: Some(0.2), ..settings };
        let mut steady = Search::new(cube(3), settings, 5).unwrap();
        let mut interrupted = reload(&steady);
        for _ in 0..15 {
            interrupted.ask();
            interrupted = reload(&interrupted);
            assert_eq!(step(&mut interrupted, bowl), step(&mut steady, bowl));
            interrupted = reload(&interrupted);
            assert_eq!(interrupted.to_bytes(), steady.to_bytes());
        }
    }
}

#[test]
fn damaged_bytes_are_an_error() {
    let settings = Settings { population: Some(4), ..every_method().remove(3) };
    let mut search = Search::new(cube(2), settings, 5).unwrap();
    search.ask();
    let bytes = search.to_bytes();
    let error = |bytes: &[u8]| Search::from_bytes(bytes).err();
    for index in 0..bytes.len() {
        assert_eq!(error(&bytes[..index]), Some(SearchError::Damaged));
        for bit in 0..8 {
            let mut flipped = bytes.clone();
            flipped[index] ^= 1 << bit;
            assert_eq!(error(&flipped), Some(SearchError::Damaged));
        }
    }
}

/// One build gives one history on every host. Record the numbers anew when a method changes.
#[test]
fn histories_are_the_same_on_every_host() {
    let last_number = |settings| {
        let mut search = Search::new(cube(12), settings, 5).unwrap();
        for _ in 0..10 {
            step(&mut search, bowl);
        }
        *search.ask().last().unwrap()
    };
    let found: Vec<f64> = every_method().into_iter().map(last_number).collect();
    let recorded = [
        1.2134714612591129,
        1.8041526940762247,
        1.2133014979442494,
        1.8044286137265508,
        1.1484147611937603,
        1.6945337750272491,
        1.1846640478343275,
        2.006973345276304,
    ];
    assert_eq!(found, recorded);
}
