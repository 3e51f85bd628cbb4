//! Failures, grouped by reason.

use std::collections::BTreeMap;

use gass_common::evaluation::{EvaluationId, OUTPUT_HEADING};
use gass_common::text::{grouped, shorten};
use maud::{Markup, html};

const MOST_REASONS: usize = 40;

#[derive(Clone, Default)]
pub(super) struct Reasons(BTreeMap<String, Group>);

#[derive(Clone)]
struct Group {
    count: u64,
    first: EvaluationId,
    example: String,
}

impl Reasons {
    pub fn add(&mut self, id: EvaluationId, error: &str) {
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

/// What failures of one cause have in common: the first line and, since an exit status says
/// little, the simulator's last complaint, with the numbers that vary blanked out.
fn kind_of(error: &str) -> String {
    let first = error.lines().next().unwrap_or_default();
    if first.starts_with("timed out") {
        return first.to_owned();
    }
    let first_stream = error.split(OUTPUT_HEADING).nth(1);
    match first_stream.and_then(|stream| stream.lines().next_back()) {
        Some(complaint) if first.starts_with("no ") => {
            format!("{}: {}", without_numbers(first), without_numbers(complaint))
        }
        Some(complaint) => format!("{first}: {}", without_numbers(complaint)),
        None => without_numbers(first),
    }
}

fn without_numbers(line: &str) -> String {
    let mut blanked = String::new();
    for letter in shorten(line.trim(), 160).chars() {
        let continues_number = blanked.ends_with('#') && ".e+-".contains(letter);
        if letter.is_ascii_digit() {
            blanked.truncate(blanked.trim_end_matches(['#', '-']).len());
            blanked.push('#');
        } else if !continues_number {
            blanked.push(letter);
        }
    }
    blanked
}

#[cfg(test)]
mod tests {
    use super::kind_of;

    #[test]
    fn numbers_that_vary_do_not_split_a_reason() {
        let failure = |complaint: &str| {
            format!(
                "exit status 2\n--- last lines of stderr ---\nstart\n{complaint}\n--- last lines of stdout ---\nbye"
            )
        };
        assert_eq!(
            kind_of(&failure("diverged at t = -1.5e-03 s")),
            "exit status 2: diverged at t = # s"
        );
        assert_eq!(kind_of(&failure("diverged at t = 17 s")), "exit status 2: diverged at t = # s");
        assert_eq!(
            kind_of("timed out after 30s\n--- last lines of stdout ---\nstep 4"),
            "timed out after 30s"
        );
    }
}
