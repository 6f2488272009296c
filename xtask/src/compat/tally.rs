//! Counts the results in what test programs print.

use std::fmt;

pub struct Tally {
    pub passed: usize,
    failed: usize,
    ignored: usize,
}

impl Tally {
    pub fn of(report: &str) -> Self {
        Self {
            passed: count(report, "passed"),
            failed: count(report, "failed"),
            ignored: count(report, "ignored"),
        }
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (passed, failed, ignored) = (self.passed, self.failed, self.ignored);
        write!(f, "{passed} passed, {failed} failed, {ignored} ignored")
    }
}

/// Adds up one figure of all the lines such as `test result: ok. 3 passed; 0 failed`.
fn count(report: &str, kind: &str) -> usize {
    let results = report
        .lines()
        .filter(|line| line.starts_with("test result"));
    results
        .flat_map(|line| line.split(';'))
        .filter_map(|part| part.strip_suffix(kind)?.split_whitespace().next_back())
        .filter_map(|number| number.parse::<usize>().ok())
        .sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_add_up_over_test_programs() {
        let report = "test result: ok. 12 passed; 0 failed; 1 ignored\n\
                      a test said 5 passed\n\
                      test result: FAILED. 30 passed; 2 failed; 0 ignored\n";
        let counts = ["passed", "failed", "ignored"].map(|kind| count(report, kind));
        assert_eq!(counts, [42, 2, 1]);
    }
}
