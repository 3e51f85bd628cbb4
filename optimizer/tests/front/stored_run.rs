// The run that made the fixtures. It uses only the released interface, so that the released build
// can run it too.

/// `digests.txt` has the digest of so many further rounds.
pub const ROUNDS: usize = 12;

pub fn observe(x: &[f64]) -> Option<Observation> {
    let loss: f64 = x.iter().map(|x| (x - 1.0) * (x - 1.0) * (1.0 + x.abs())).sum();
    Some(Observation { value: -loss, constraints: vec![x[0] - 0.5] })
}

/// Returns a digest of the candidates.
pub fn go_on(search: &mut Search, rounds: usize) -> u64 {
    let (width, mut digest) = (search.marginals().len(), 0_u64);
    for _ in 0..rounds {
        let candidates = search.ask();
        digest = candidates.iter().fold(digest, |sum, x| sum.rotate_left(7).wrapping_add(x.to_bits()));
        let mut observations: Vec<_> = candidates.chunks(width).map(observe).collect();
        // The states from whole runs have their own numbers of constraints.
        if let Err(SearchError::ConstraintCount { expected, .. }) = search.tell(&observations) {
            observations.iter_mut().flatten().for_each(|seen| seen.constraints.resize(expected, 0.0));
            search.tell(&observations).unwrap();
        }
    }
    digest
}
