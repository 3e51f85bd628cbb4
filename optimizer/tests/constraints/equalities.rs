//! Equalities on outputs, given as narrow bands.

use crate::constraints::cases;

#[test]
fn the_optimum_within_the_band_is_found() {
    for case in cases::on_outputs() {
        for seed in 1..=3 {
            assert!(case.evaluations(seed, case.budget).is_some(), "{}, seed {seed}", case.name);
        }
    }
}
