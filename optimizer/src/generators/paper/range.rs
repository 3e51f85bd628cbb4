//! The values that a numeric setting may take.

use crate::problem::SettingsError;

#[derive(Clone, Copy)]
pub(super) enum Range {
    Positive,
    NotNegative,
    AboveOne,
    /// (0, 1)
    OpenUnit,
    /// \[0, 1\]
    ClosedUnit,
    /// (0, 1\]
    Share,
}

impl Range {
    /// The setting's value, or its default, if it is finite and in this range.
    pub fn read(
        self,
        key: &'static str,
        given: Option<f64>,
        default: f64,
    ) -> Result<f64, SettingsError> {
        let value = given.unwrap_or(default);
        let (holds, wanted) = match self {
            Self::Positive => (value > 0.0, "above 0"),
            Self::NotNegative => (value >= 0.0, "of 0 or more"),
            Self::AboveOne => (value > 1.0, "above 1"),
            Self::OpenUnit => (value > 0.0 && value < 1.0, "above 0 and below 1"),
            Self::ClosedUnit => ((0.0..=1.0).contains(&value), "from 0 to 1"),
            Self::Share => (value > 0.0 && value <= 1.0, "above 0 and at most 1"),
        };
        if holds && value.is_finite() {
            return Ok(value);
        }
        let reason = format!("must be a finite number {wanted}, not {value:?}");
        Err(SettingsError::new(key, reason))
    }
}
