//! What a caller can do wrong once a search has begun.

/// A misuse of a search, or bytes that it cannot read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum SearchError {
    #[error("values were told before a round was asked for")]
    NothingAsked,
    #[error("the round has {expected} candidates, but {found} observations were told")]
    ObservationCount { expected: usize, found: usize },
    #[error("the problem has {expected} constraints, but an observation has {found}")]
    ConstraintCount { expected: usize, found: usize },
    #[error("the problem has {expected} axes, but a point has {found} coordinates")]
    CoordinateCount { expected: usize, found: usize },
    #[error("proposal {0} was never made, or has been reported already")]
    NotAwaited(u64),
    #[error("the saved search is damaged")]
    Damaged,
    #[error("the saved search has format version {0}, which this build cannot read")]
    UnknownVersion(u32),
}
