//! All that timing decides in an asynchronous search. The same entries in the same order, with the
//! same results, give the same candidates.

use gass_common::evaluation::SimulationId;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum JournalEntry {
    /// From here on there are so many slots.
    Slots(u64),
    /// Candidates were asked for, to fill so many slots.
    Asked(u64),
    Told(SimulationId),
    /// An update began, with all that had been told.
    UpdateBegan,
    UpdateEnded,
    /// The search's state was saved.
    Saved,
    /// The search went back to the last saved state, and was told again what had finished since.
    Resumed,
}

impl JournalEntry {
    /// Its word and its number, which are part of the stored format.
    pub fn columns(self) -> (&'static str, Option<u64>) {
        match self {
            Self::Slots(count) => ("slots", Some(count)),
            Self::Asked(count) => ("asked", Some(count)),
            Self::Told(id) => ("told", Some(id.number())),
            Self::UpdateBegan => ("update began", None),
            Self::UpdateEnded => ("update ended", None),
            Self::Saved => ("saved", None),
            Self::Resumed => ("resumed", None),
        }
    }

    pub fn from_columns(event: &str, value: Option<u64>) -> Option<Self> {
        let number = value.unwrap_or_default();
        let with_number = [
            Self::Slots(number),
            Self::Asked(number),
            Self::Told(SimulationId::from_number(number)),
        ];
        let others = [Self::UpdateBegan, Self::UpdateEnded, Self::Saved, Self::Resumed];
        with_number.into_iter().chain(others).find(|entry| entry.columns() == (event, value))
    }
}
