//! Failures, grouped by reason.

use std::collections::BTreeMap;

use gass_common::evaluation::DesignId;
use gass_common::failure::kind_of;
use gass_common::text::grouped;
use maud::{Markup, html};

const MOST_REASONS: usize = 40;

#[derive(Clone, Default)]
pub(super) struct Reasons(BTreeMap<String, Group>);

#[derive(Clone)]
struct Group {
    count: u64,
    first: DesignId,
    example: String,
}

impl Reasons {
    pub fn add(&mut self, id: DesignId, error: &str) {
        let mut key = kind_of(error);
        if self.0.len() >= MOST_REASONS && !self.0.contains_key(&key) {
            key = "other reasons".to_owned();
        }
        self.0
            .entry(key)
            .or_insert_with(|| Group { count: 0, first: id, example: error.to_owned() })
            .count += 1;
    }

    pub fn section(&self) -> Markup {
        let mut groups: Vec<_> = self.0.iter().collect();
        groups.sort_by_key(|(_, group)| std::cmp::Reverse(group.count));
        html! {
            section #failures {
                h2 { "Failures" }
                @if groups.is_empty() { p.note { "None." } } @else {
                    table.wide {
                        tr { th.number { "Count" } th.wide { "Reason" } }
                        @for (kind, group) in groups {
                            tr {
                                td.number { (grouped(group.count)) }
                                td { details id={ "failure-" (group.first) } {
                                    summary { (kind) }
                                    pre { (group.example) }
                                    p.note { "This is the first. To see its files: " code { "gass replay DIR --id " (group.first) } }
                                } }
                            }
                        }
                    }
                }
            }
        }
    }
}
