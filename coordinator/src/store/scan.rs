//! Reads a run's records in order and ahead of their use, a long run on two threads.

use std::collections::VecDeque;

use super::{Record, Store, StoreError};

/// One read holds the store's lock, so it takes no more rows than this.
const ROWS_PER_READ: u64 = 10_000;

pub struct Scan<'a> {
    store: &'a Store,
    /// A second connection, once there is work for one.
    helper: Option<Store>,
    ahead: VecDeque<Record>,
    /// The ids that are still to be read.
    next: u64,
    end: u64,
}

impl<'a> Scan<'a> {
    /// Of the evaluations from `first` on that are finished now.
    pub fn new(store: &'a Store, first: u64) -> Result<Self, StoreError> {
        Ok(Self { store, helper: None, ahead: VecDeque::new(), next: first, end: store.end()? })
    }

    /// The next record, if its id is less than `end`.
    pub fn next_below(&mut self, end: u64) -> Result<Option<Record>, StoreError> {
        while self.ahead.is_empty() && self.next < end.min(self.end) {
            self.read_ahead()?;
        }
        Ok(self.ahead.pop_front_if(|record| record.id.0 < end))
    }

    fn read_ahead(&mut self) -> Result<(), StoreError> {
        let [first, middle, end] = [0, 1, 2].map(|reads| self.next + reads * ROWS_PER_READ);
        if end > self.end {
            (self.ahead, self.next) = (self.store.records(first..middle)?.into(), middle);
            return Ok(());
        }
        let helper = match &mut self.helper {
            Some(helper) => helper,
            none => none.insert(Store::open(self.store.directory())?),
        };
        let mut later = Ok(Vec::new());
        let earlier = std::thread::scope(|scope| {
            let later = &mut later;
            scope.spawn(move || *later = helper.records(middle..end));
            self.store.records(first..middle)
        });
        (self.ahead, self.next) = (earlier?.into(), end);
        self.ahead.extend(later?);
        Ok(())
    }
}
