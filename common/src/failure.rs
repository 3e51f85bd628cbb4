//! The text that says why an evaluation failed.

use crate::text::shorten;

/// In the reason for a failure, this comes before each excerpt of the output.
pub const OUTPUT_HEADING: &str = "\n--- last lines of ";

/// What failures of one cause have in common: the first line and, since an exit status says
/// little, the simulator's last complaint, with the numbers that vary blanked out.
pub fn kind_of(error: &str) -> String {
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
