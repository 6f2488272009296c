//! What `--save` writes: a summary on the performance page, the chart, and a file of all the rows.

use std::fs;
use std::process::Command;
use std::thread::available_parallelism;

use serde_json::Value;

use super::table::{self, Reader};
use super::{chart, is_program};
use crate::Result;
use crate::command::Run;
use crate::workspace::list;

const PAGE: &str = "docs/performance.md";
const CHART: &str = "docs/performance.svg";
const ALL_ROWS: &str = "benches/RESULTS.md";
const BEGIN: &str = "<!-- results -->";
const END: &str = "<!-- /results -->";

/// Finds a missing marker now, and not after minutes of measuring.
pub fn check() -> Result {
    page_with("").map(drop)
}

pub fn save(rows: &[Value], noise: &str) -> Result {
    let caption = format!("{}\n{noise}", caption(rows)?);
    let summary = format!(
        "{caption}\n{}\nEvery row is in [{ALL_ROWS}](../{ALL_ROWS}).",
        table::summary(rows)
    );
    fs::write(PAGE, page_with(&summary)?)?;
    let all = format!(
        "# Results\n\nThis file is written by `cargo xtask bench --save`. \
         [Performance](../{PAGE}) gives the method.\n\n{caption}\n{}",
        table::sections(rows, Reader::User)
    );
    fs::write(ALL_ROWS, all)?;
    fs::write(CHART, chart::svg(rows.iter().filter(|row| is_program(row))))?;
    println!("Saved {PAGE}, {CHART} and {ALL_ROWS}");
    Ok(())
}

/// How the figures were taken, and on what machine.
fn caption(rows: &[Value]) -> Result<String> {
    let cpuinfo = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model = cpuinfo
        .lines()
        .find_map(|line| line.strip_prefix("model name")?.split_once(": "));
    let model = model.map_or(String::new(), |(_, name)| format!("{name}, "));
    let rustc = Command::new("rustc").arg("--version").read()?;
    let programs = || rows.iter().filter(|row| is_program(row));
    let rounds = programs().map(|row| list(&row["round_ratios"]).len());
    let runs = match programs().all(|row| row["thrice"] == true) {
        true => "the median of three runs",
        false => "one run",
    };
    Ok(format!(
        "Measured by `cargo xtask bench`, as {runs} of at least {} rounds a row, \
         on {} CPUs ({model}{} {}) with {}.",
        rounds.filter(|&rounds| rounds > 0).min().unwrap_or(0),
        available_parallelism()?,
        std::env::consts::ARCH,
        std::env::consts::OS,
        rustc.split(" (").next().unwrap_or_default().trim(),
    ))
}

/// The performance page as it would be with these results.
fn page_with(results: &str) -> Result<String> {
    let page = fs::read_to_string(PAGE).map_err(|error| format!("{PAGE}: {error}"))?;
    splice(&page, results).ok_or_else(|| format!("{PAGE} needs `{BEGIN}`, then `{END}`").into())
}

fn splice(page: &str, results: &str) -> Option<String> {
    let (before, rest) = page.split_once(BEGIN)?;
    let (_, after) = rest.split_once(END)?;
    Some(format!("{before}{BEGIN}\n{results}\n{END}{after}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_text_between_the_markers_is_replaced() {
        let page = format!("above\n{BEGIN}\nold\n{END}\nbelow\n");
        let expected = format!("above\n{BEGIN}\nnew\n{END}\nbelow\n");
        assert_eq!(splice(&page, "new"), Some(expected));
    }

    #[test]
    fn a_page_without_both_markers_in_order_is_refused() {
        for page in [BEGIN.to_owned(), END.to_owned(), format!("{END}{BEGIN}")] {
            assert_eq!(splice(&page, "new"), None);
        }
    }
}
